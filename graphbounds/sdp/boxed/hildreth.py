"""The projection on a box and some rows, by Hildreth's method, in compiled code.

The nearest point to t is clip(t + Aᵀμ), for the right multipliers μ. A sweep improves μ a row at a time. It is kept
between iterations, so a few sweeps are enough, and nothing is factorised.
"""

from typing import Any, NamedTuple

import numpy as np

from graphbounds.graph import Array
from graphbounds.sdp.model import Ranges
from graphbounds.system import native
from graphbounds.system.native.language import Doubles, Int32s, Int64s, compiled, routine

# A short row's step is this many times the plain one. A row with more entries is solved, by Newton's method.
_RELAXATION, _SHORT = 1.3, 12
# That takes at most so many steps, and counts at least this share of the row as unclipped.
_NEWTON_STEPS, _LEAST_SLOPE = 12, 0.02
# It ends at this share of the first violation, or after a step whose slope was too large for it to go far wrong.
_SOLVED, _NOISE, _SURE_SLOPE = 0.05, 1e-14, 0.6
# Compiled code assumes that its numbers are finite.
_FAR = 1e150
_ENTRIES, _VARIABLES, _ROWS = range(3)


class Arrays(NamedTuple):
    registers: Int64s
    # By entry: multiples · z[at] + constants.
    at: Int32s
    multiples: Doubles
    constants: Doubles
    V: Doubles
    X: Doubles
    difference: Doubles
    # By variable.
    descent: Doubles
    z: Doubles
    """Before it is clipped."""
    pull: Doubles
    """Aᵀμ."""
    lower: Doubles
    upper: Doubles
    # By row.
    starts: Int64s
    columns: Int32s
    values: Doubles
    floors: Doubles
    ceilings: Doubles
    limits: Doubles
    multipliers: Doubles
    active: Int32s


class Polyhedron:
    """The vectors multiples · z[at] + constants, for z in the box and its rows within their ranges.

    The multiples of each variable, and the entries of each row, have squares that add up to 1.
    """

    def __init__(
        self, at: Array, multiples: Array, constants: Array, box: Ranges, A: Any, rows: Ranges, limits: Array
    ) -> None:
        """No multiplier passes its limit. A row whose multiplier is there may be violated, at that price."""
        self._A, self._box, count = A, box, len(box.lower)
        registers, rows_count = np.array([len(at), count, A.shape[0]], np.int64), A.shape[0]
        by_entry = at.astype(np.int32), multiples, constants, *np.zeros((3, len(at)))
        by_variable = *np.zeros((3, count)), *np.clip(box, -_FAR, _FAR)
        listed = A.indptr.astype(np.int64), A.indices.astype(np.int32), A.data
        by_row = *np.clip([*rows, limits], -_FAR, _FAR), np.zeros(rows_count), np.zeros(rows_count, np.int32)
        self._a = Arrays._make((registers, *by_entry, *by_variable, *listed, *by_row))
        self._project = native.bind(project, self._a)

    @property
    def multipliers(self) -> Array:
        return self._a.multipliers

    @property
    def unclipped(self) -> Array:
        return self._a.z

    def variables(self) -> Array:
        """Of the last projection."""
        return self._box.clip(self._a.z)

    def restart(self, descent: Array, multipliers: Array, limits: Array) -> None:
        """With another step down the objective, which moves each point before it is projected."""
        a = self._a
        a.descent[:], a.limits[:] = descent, np.minimum(limits, _FAR)
        a.multipliers[:] = multipliers
        a.pull[:] = self._A.T @ a.multipliers

    def difference(self, V: Array, X: Array, sweeps: int) -> Array:
        """Y − X, for Y the projection of 2X − V."""
        a = self._a
        a.V[:], a.X[:] = V, X
        self._project(sweeps)
        return a.difference.copy()


@routine
def project(a: Arrays, sweeps: int) -> int:
    """The first sweep visits every row, and the others those that have a multiplier."""
    r, count = a.registers, 0
    for j in range(r[_VARIABLES]):
        a.z[j] = a.descent[j]
    for e in range(r[_ENTRIES]):
        a.z[np.uint32(a.at[e])] += a.multiples[e] * (a.X[e] + a.X[e] - a.V[e] - a.constants[e])
    for j in range(r[_VARIABLES]):
        a.z[j], a.pull[j] = a.z[j] + a.pull[j], a.z[j]
    for row in range(r[_ROWS]):
        _improve(a, row)
        a.active[count] = row
        count += a.multipliers[row] != 0
    for _ in range(sweeps - 1):
        for k in range(count):
            _improve(a, a.active[k])
    for j in range(r[_VARIABLES]):
        a.pull[j] = a.z[j] - a.pull[j]
    for e in range(r[_ENTRIES]):
        at = np.uint32(a.at[e])
        a.difference[e] = a.multiples[e] * min(max(a.z[at], a.lower[at]), a.upper[at]) + a.constants[e] - a.X[e]
    return count


@compiled
def _improve(a: Arrays, row: int) -> None:
    start, end = a.starts[row], a.starts[row + 1]
    if end - start > _SHORT:
        _solve(a, row)
        return
    value = 0.0
    for k in range(start, end):
        j = np.uint32(a.columns[k])
        value += a.values[k] * min(max(a.z[j], a.lower[j]), a.upper[j])
    _move(a, row, _stepped(a, row, value, _RELAXATION if end - start > 1 else 1.0))


@compiled
def _solve(a: Arrays, row: int) -> None:
    """The row's value is piecewise linear in its multiplier. The slope is the sum of the unclipped squares."""
    low, high, enough = -_FAR, _FAR, 0.0
    for _ in range(_NEWTON_STEPS):
        value = slope = 0.0
        for k in range(a.starts[row], a.starts[row + 1]):
            j = np.uint32(a.columns[k])
            clipped = min(max(a.z[j], a.lower[j]), a.upper[j])
            value += a.values[k] * clipped
            slope += a.values[k] * a.values[k] * (clipped == a.z[j])
        now = a.multipliers[row]
        plain = _stepped(a, row, value, 1.0) - now
        if abs(plain) <= enough:
            return
        enough = enough or _SOLVED * abs(plain) + _NOISE * abs(now)
        low, high = now if plain > 0 else low, now if plain < 0 else high
        newton = _stepped(a, row, value, 1 / max(slope, _LEAST_SLOPE))
        _move(a, row, newton if low <= newton <= high else (low + high) / 2)
        if slope > _SURE_SLOPE:
            return


@compiled
def _stepped(a: Arrays, row: int, value: float, length: float) -> float:
    """The multiplier after a step of this length."""
    now = a.multipliers[row]
    at_floor, at_ceiling = now + length * (a.floors[row] - value), now + length * (a.ceilings[row] - value)
    return min(max(at_floor, 0.0) + min(at_ceiling, 0.0), a.limits[row])


@compiled
def _move(a: Arrays, row: int, multiplier: float) -> None:
    change, a.multipliers[row] = multiplier - a.multipliers[row], multiplier
    if change:
        for k in range(a.starts[row], a.starts[row + 1]):
            a.z[np.uint32(a.columns[k])] += change * a.values[k]
