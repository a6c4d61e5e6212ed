"""The moments' own constraints, and the projection on them by Hildreth's method, in compiled code.

Each entry of the scaled matrix is a multiple of one moment. The unknowns z are the moments less their least values, in
units that make the matrix's norm the plain one. So the polyhedron is z ≥ 0 and one row for each cut, and the nearest
point to t is z = (t + Aᵀμ)₊. A sweep improves μ a row at a time. It is kept between iterations, so a few are enough.
Nothing is factorised, so a row can come or go at no cost.
"""

from typing import NamedTuple

import numpy as np

from graphbounds.graph import Array
from graphbounds.linalg import packed
from graphbounds.proof.moments import LARGEST_SUPPORT, Cuts, Moments
from graphbounds.system import native
from graphbounds.system.native.language import Int32s, Int64s, Singles, compiled, root, routine

# A row's step is this many times the plain one, which is too short where some of its moments are clipped.
_RELAXATION = 1.4
_ENTRIES, _MOMENTS, _ROWS, _DIAGONALS, _VERTICES = range(5)


class Rows(NamedTuple):
    """The cuts as rows of norm 1: Σ values · z ≥ floor."""

    registers: Int64s
    members: Int32s
    b: Int32s
    of_pair: Int32s
    # By moment: its size for a unit of z, and its least value.
    units: Singles
    least: Singles
    starts: Int32s
    columns: Int32s
    values: Singles
    floors: Singles
    norms: Singles


class Projection(NamedTuple):
    registers: Int64s
    # By entry of the packed matrix.
    at: Int32s
    multiples: Singles
    V: Singles
    X: Singles
    difference: Singles
    diagonal: Int64s
    # By moment.
    target: Singles
    z: Singles
    """Before it is clipped."""
    pull: Singles
    """Aᵀμ."""
    offsets: Singles
    # By row.
    starts: Int32s
    columns: Int32s
    values: Singles
    floors: Singles
    multipliers: Singles


class Polyhedron:
    def __init__(self, moments: Moments, scale: Array, least: Array, corner_is_fixed: bool, cuts: Cuts) -> None:
        """`least` is by moment. The cuts' multipliers are those of the polynomials q, times σ."""
        self._moments, self._cuts, self._least, self._is_fixed = moments, cuts, least, corner_is_fixed
        multiples = packed.outer(scale, np.dtype(np.float32))
        # In the norm of a packed matrix, the diagonal counts half.
        lengths = np.sqrt(moments.totals(np.square(multiples)) / 2).astype(np.float32)
        self.units = np.divide(1, lengths, out=np.zeros_like(lengths), where=lengths > 0)
        self.units[-1] = 0
        multiples *= self.units[moments.at]
        self._offsets = (least * lengths).astype(np.float32)
        rows = self._rows = self._built(cuts)
        registers = np.array([len(multiples), moments.count + 1, len(cuts.b), moments.order], np.int64)
        V, X, difference = np.zeros((3, len(multiples)), np.float32)
        target, z, pull = np.zeros((3, moments.count + 1), np.float32)
        listed = rows.starts, rows.columns, rows.values, rows.floors, (cuts.multipliers * rows.norms).astype(np.float32)
        self._a = Projection(
            registers,
            moments.at,
            multiples,
            V,
            X,
            difference,
            moments.diagonal,
            target,
            z,
            pull,
            self._offsets,
            *listed,
        )
        self._project = native.bind(project, self._a)
        self._project(0)
        self.size = int(rows.starts[-1])
        """The entries of all rows."""

    def _built(self, cuts: Cuts) -> Rows:
        sizes = np.count_nonzero(cuts.members, axis=1)
        room, count = int((sizes * (sizes + 1) // 2 + 1).sum()), len(sizes)
        units = self.units.copy()
        units[0] *= not self._is_fixed
        registers = np.array([0, 0, count, 0, self._moments.vertices], np.int64)
        given = cuts.members.ravel(), cuts.b, self._moments.of_pair.ravel(), units, self._least.astype(np.float32)
        by_entry = np.zeros(count + 1, np.int32), np.empty(room, np.int32), np.empty(room, np.float32)
        rows = Rows(registers, *given, *by_entry, *np.zeros((2, count), np.float32))
        native.bind(build, rows)(0)
        return rows

    def __len__(self) -> int:
        return len(self._cuts.b)

    @property
    def cuts(self) -> Cuts:
        return Cuts(self._cuts.members, self._cuts.b, self._a.multipliers / self._rows.norms)

    def moments(self) -> Array:
        """Of the last projection."""
        return (np.maximum(self._a.z, 0) + self._offsets) * self.units

    def set_gradient(self, gradient: Array) -> None:
        """The objective's, by moment, times σ."""
        self._a.target[:] = gradient * self.units - self._offsets
        if self._is_fixed:
            self._a.target[0] = -1e30

    def difference(self, V: Array, X: Array, sweeps: int) -> Array:
        """Y − X, for Y the nearest point to 2X − V that the gradient has moved."""
        a = self._a
        a.V[:], a.X[:] = V, X
        self._project(sweeps)
        return a.difference.copy()


@routine
def build(a: Rows, _: int) -> int:
    order, count = a.registers[_VERTICES], 0
    for row in range(a.registers[_ROWS]):
        b, first = a.b[row], row * LARGEST_SUPPORT
        count = _put(a, row, count, 0, b * (b + 1))
        for i in range(first, first + LARGEST_SUPPORT):
            if not a.members[i]:
                break
            u = abs(a.members[i]) - 1
            count = _put(a, row, count, 1 + u, -2 * b if a.members[i] > 0 else 2 * b + 2)
            for j in range(first, i):
                moment = a.of_pair[u * order + abs(a.members[j]) - 1]
                if moment >= 0:
                    count = _put(a, row, count, moment, 2 if (a.members[i] > 0) == (a.members[j] > 0) else -2)
        a.starts[row + 1], a.norms[row] = count, root(a.norms[row] + 1e-30)
        a.floors[row] /= a.norms[row]
        for k in range(a.starts[row], count):
            a.values[k] /= a.norms[row]
    return count


@compiled
def _put(a: Rows, row: int, count: int, moment: int, coefficient: int) -> int:
    value = coefficient * a.units[moment]
    a.floors[row] -= coefficient * a.least[moment]
    a.norms[row] += value * value
    a.columns[count], a.values[count] = moment, value
    return count + (value != 0)


@routine
def project(a: Projection, sweeps: int) -> int:
    """With no sweeps, it only works out Aᵀμ."""
    r, zero = a.registers, np.float32(0)
    if not sweeps:
        for row in range(r[_ROWS]):
            for k in range(a.starts[row], a.starts[row + 1]):
                a.pull[a.columns[k]] += a.multipliers[row] * a.values[k]
        return 0
    for c in range(r[_MOMENTS]):
        a.z[c] = a.target[c]
    for e in range(r[_ENTRIES]):
        a.difference[e] = a.multiples[e] * (a.X[e] + a.X[e] - a.V[e])
    for i in range(r[_DIAGONALS]):
        a.difference[a.diagonal[i]] *= np.float32(0.5)
    for e in range(r[_ENTRIES]):
        a.z[np.uint32(a.at[e])] += a.difference[e]
    for c in range(r[_MOMENTS]):
        a.z[c], a.pull[c] = a.z[c] + a.pull[c], a.z[c]
    for _ in range(sweeps):
        _sweep(a)
    for c in range(r[_MOMENTS]):
        a.pull[c] = a.z[c] - a.pull[c]
    for e in range(r[_ENTRIES]):
        moment = np.uint32(a.at[e])
        a.difference[e] = a.multiples[e] * (max(a.z[moment], zero) + a.offsets[moment]) - a.X[e]
    return 0


@compiled
def _sweep(a: Projection) -> None:
    zero = np.float32(0)
    for row in range(a.registers[_ROWS]):
        start, end = a.starts[row], a.starts[row + 1]
        # Two sums, so that neither waits for the other.
        even, odd = zero, zero if (end - start) % 2 == 0 else a.values[end - 1] * max(a.z[a.columns[end - 1]], zero)
        for k in range(start, end - 1, 2):
            even += a.values[k] * max(a.z[a.columns[k]], zero)
            odd += a.values[k + 1] * max(a.z[a.columns[k + 1]], zero)
        change = max(np.float32(_RELAXATION) * (a.floors[row] - even - odd), -a.multipliers[row])
        if change:
            a.multipliers[row] += change
            for k in range(start, end):
                a.z[a.columns[k]] += change * a.values[k]
