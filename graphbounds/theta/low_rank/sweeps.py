"""The passes of the low-rank iteration over its vectors, in compiled code.

A sweep moves every vector at once, from one half of `vectors` into the other. With d = z_i·z_j + κ on a listed pair:

    f = y + σ_ij d, cut at 0 on a pair that may be positive           y ← y + η (f − y)
    g_i = μ_i z_i + Σ f z_j − √w_i e                                  z_i ← z_i − step_i g_i + momentum

Each vertex reads only the old half and writes only its own places, so threads change nothing in the result.
Both arcs of a pair hold its y, and they stay equal.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from graphbounds.graph import Array
from graphbounds.system import costs, native
from graphbounds.system.cancellation import Cancellation, threads_fit
from graphbounds.system.load import free_cores
from graphbounds.system.native import language
from graphbounds.system.native.language import Int32s, Int64s, Lanes, Singles, compiled, root, routine, total
from graphbounds.theta.low_rank.arcs import Arcs

# Places in `Arrays.registers`. WIDTH is the rows of lanes in a vector, and FRONT where the present half begins.
ORDER, WIDTH, FRONT, FORM = range(4)
# Places in `Arrays.numbers`.
MOMENTUM, DUAL_STEP, REACH, DRIFT, OFFSET, MOST_OFFSET = range(6)
# Forms: μ is 1, or keeps z_i on the unit sphere, or rises with |z_i|² while y stands still.
FREE, SPHERE, PROBE = range(3)
# What `run` can do. It is given one of these, plus TASKS times a number.
SWEEPS, SWEEP_PART, MEASURE_PART, FINISH, TASKS = range(5)
# How much of Nesterov's look ahead is taken. It damps the stiff modes, at the price of a shorter step.
LOOK_AHEAD = 0.2
_POWER_STEPS, _OFFSET_STEP = 3, 0.1
# A pair's two ends make twice the curvature of one, and a few power steps fall short of even that.
_CURVATURE, _LEAST_CURVATURE = 2.6, 1e-4
# A vector whose step is too long swings back and forth, with a descent of nearly twice its momentum. While the
# squares are in more than this ratio, its step is cut by this share at each sweep.
_SWING, _CAUTION = 2.2, 0.04
# A thread is worth waking for this effort.
_EFFORT_A_THREAD = 600


class Arrays(NamedTuple):
    registers: Int64s
    numbers: Singles
    bounds: Int64s
    """Where each part of the vertices begins."""
    starts: Int64s
    # By arc.
    heads: Int32s
    ceilings: Singles
    penalties: Singles
    multipliers: Singles
    forces: Singles
    # Rows of lanes.
    vectors: Lanes
    momenta: Lanes
    axis: Lanes
    """e, the first unit vector."""
    # By vertex, given.
    roots: Singles
    scales: Singles
    """σ_ij is the product of two. For a probe, the inverse of what its diagonal costs."""
    stiffness: Singles
    axis_stiffness: Singles
    # By vertex, found.
    diagonal: Singles
    """μ. For a probe it is given, and `strains` is what the probe adds."""
    slopes: Singles
    strains: Singles
    pulls: Singles
    grips: Singles
    """|g_i|², Σ (f − y)², Σ f, and Σ σ_ij over the pairs that bind."""


class Sweeper:
    """Runs the routine on these arrays, on as many threads as pay."""

    def __init__(self, arrays: Arrays, threads: int) -> None:
        work = arrays.starts + 2 * np.arange(len(arrays.starts))
        self.effort = sweep_effort(len(work) - 1, len(arrays.heads), int(arrays.registers[WIDTH]))
        threaded = native.is_compiled(run, arrays) and threads_fit(threads)
        self._parts = max(min(threads, int(self.effort / _EFFORT_A_THREAD)), 1) if threaded else 1
        self.arrays = arrays._replace(bounds=work.searchsorted(np.linspace(0, work[-1], self._parts + 1)))
        self._call = native.bind(run, self.arrays)

    @property
    def vectors(self) -> Array:
        """A view of the present half, with a row for each vertex."""
        order, width, front, _ = self.arrays.registers
        return self.arrays.vectors[front : front + order * width].reshape(order, -1)

    def sweep(self, count: int) -> None:
        if self._parts == 1:
            self._call(SWEEPS + TASKS * count)
        else:
            self._by_parts(SWEEP_PART, count)

    def measure(self) -> None:
        if self._parts == 1:
            self._call(MEASURE_PART)
        else:
            self._by_parts(MEASURE_PART, 1)

    def _by_parts(self, task: int, count: int) -> None:
        from concurrent.futures import ThreadPoolExecutor

        here = max(self._parts - free_cores() + 1, 1)
        with ThreadPoolExecutor(self._parts - 1) as pool:
            for _ in range(count):
                others = [pool.submit(self._call, task + TASKS * part) for part in range(here, self._parts)]
                for part in range(here):
                    self._call(task + TASKS * part)
                for other in others:
                    other.result()
                if task == SWEEP_PART:
                    self._call(FINISH)


@cache
def _sample() -> Arrays:
    return new_arrays(Arcs.of_pairs(2, np.array([0]), np.array([1])), np.zeros((2, language.LANES)), FREE)


def is_ready(cancellation: Cancellation) -> bool:
    return native.is_ready(run, _sample(), cancellation)


def slowdown(cancellation: Cancellation) -> float:
    """Of a sweep, if it is known that there will be no machine code. Each row of lanes is then a call to NumPy."""
    return 3 * costs.SLOWDOWN if is_ready(cancellation) and not native.is_compiled(run, _sample()) else 1


def load(cancellation: Cancellation) -> bool:
    return native.load(run, _sample(), cancellation)


def sweep_effort(order: int, arcs: int, width: int) -> float:
    return costs.sweep(order, arcs, width) * slowdown(Cancellation.current())


def new_arrays(arcs: Arcs, rows: Array, form: int) -> Arrays:
    """At rest at these rows, whose length is a multiple of the lanes."""
    order, width = len(rows), rows.shape[1] // language.LANES
    vectors, axis = language.lanes(2 * order * width), language.lanes(width)
    vectors[: order * width], axis[0, 0] = rows.reshape(-1, language.LANES), 1
    settings = np.array([order, width, 0, form], np.int64), np.zeros(MOST_OFFSET + 1, np.float32), np.zeros(2, np.int64)
    rows_of_lanes, by_vertex = (vectors, language.lanes(order * width), axis), np.zeros((9, order), np.float32)
    return Arrays._make([*settings, *arc_fields(arcs).values(), *rows_of_lanes, *by_vertex])


def arc_fields(arcs: Arcs) -> dict[str, Array]:
    ceilings = np.where(arcs.signed, np.float32(0), np.float32(np.inf))
    penalties, forces = np.zeros((2, len(ceilings)), np.float32)
    fields = arcs.starts, arcs.heads, ceilings, penalties, arcs.multipliers, forces
    return dict(zip(Arrays._fields[3:], fields, strict=False))


@routine
def run(a: Arrays, request: int) -> int:
    """The number is of whole sweeps to make, or names a part of the vertices. A sweep by parts needs a FINISH."""
    task, number = request % TASKS, request // TASKS
    whole = task == SWEEPS
    for _ in range(number if whole else task != FINISH):
        for i in range(0 if whole else a.bounds[number], a.registers[ORDER] if whole else a.bounds[number + 1]):
            if task == MEASURE_PART:
                _measure(a, i)
            else:
                _visit(a, i)
        if whole:
            _finish(a)
    if task == FINISH:
        _finish(a)
    return 0


@compiled
def _visit(a: Arrays, i: int) -> None:
    form, here = a.registers[FORM], _row(a, i)
    if form == PROBE:
        a.strains[i] = _product(a, here, here) * a.scales[i]
        mu, extra = a.diagonal[i] + a.strains[i], 4.0 * a.strains[i]
    else:
        balance = _weigh(a, i)
        a.diagonal[i] = balance if form == SPHERE else 1
        mu, extra = a.diagonal[i], 0.0
    _move(a, i, mu, 2 * abs(mu) + extra + _LEAST_CURVATURE)
    if form == SPHERE:
        _normalise(a, _other_row(a, i))


@compiled
def _weigh(a: Arrays, i: int) -> Any:
    """Find the forces on i, and step their multipliers. Returns the μ that would leave g_i at a right angle to z_i."""
    here, offset, eta = _row(a, i), a.numbers[OFFSET], a.numbers[DUAL_STEP]
    balance = strain = pull = grip = np.float32(0)
    for k in range(a.starts[i], a.starts[i + 1]):
        d, y = _product(a, here, _row(a, a.heads[k])), a.multipliers[k]
        f = min(y + a.penalties[k] * (d + offset), a.ceilings[k])
        a.forces[k], a.multipliers[k] = f, y + eta * (f - y)
        balance, strain, pull = balance - f * d, strain + (f - y) * (f - y), pull + f
        grip += a.penalties[k] if f < a.ceilings[k] else np.float32(0)
    a.strains[i], a.pulls[i], a.grips[i] = strain, pull, grip
    return balance


@compiled
def _move(a: Arrays, i: int, mu: float, curvature: float) -> None:
    here, there, beta = _row(a, i), _other_row(a, i), a.numbers[MOMENTUM]
    step = a.numbers[REACH] / (a.stiffness[i] + curvature)
    along_axis = a.numbers[REACH] / (a.axis_stiffness[i] + curvature) - step
    slope = swing = a.axis[0] * 0.0
    for b in range(a.registers[WIDTH]):
        z, own = a.vectors[here + b], i * a.registers[WIDTH] + b
        g = _pulled(a, i, b, z * mu - a.axis[b] * a.roots[i])
        descent = g * (a.axis[b] * along_axis + step)
        a.momenta[own] = momentum = a.momenta[own] * beta - descent
        a.vectors[there + b] = z + momentum + (momentum * (beta - 1) - descent) * LOOK_AHEAD
        slope, swing = slope + g * g, swing + descent * descent - momentum * momentum * _SWING
    a.slopes[i] = total(slope)
    if total(swing) > 0:
        a.stiffness[i] += _CAUTION * (a.stiffness[i] + curvature)
        a.axis_stiffness[i] += _CAUTION * (a.axis_stiffness[i] + curvature)


@compiled
def _finish(a: Arrays) -> None:
    """Change halves, and move κ as the vectors move, toward forces that add up to the order."""
    r = a.registers
    r[FRONT] = r[ORDER] * r[WIDTH] - r[FRONT]
    if r[FORM] == SPHERE:
        pull = grip = 0.0
        for i in range(r[ORDER]):
            pull, grip = pull + a.pulls[i], grip + a.grips[i]
        beta, descent = a.numbers[MOMENTUM], _OFFSET_STEP * a.numbers[REACH] * (pull - r[ORDER]) / grip
        a.numbers[DRIFT] = drift = beta * a.numbers[DRIFT] - descent
        a.numbers[OFFSET] += drift + (drift * (beta - 1) - descent) * LOOK_AHEAD
        if a.numbers[OFFSET] > a.numbers[MOST_OFFSET]:
            a.numbers[OFFSET], a.numbers[DRIFT] = a.numbers[MOST_OFFSET], 0


@compiled
def _measure(a: Arrays, i: int) -> None:
    """Set the penalties at i, and bound the curvature that they and the multipliers give: along e, and across it."""
    along = squares = lifted = 0.0
    for k in range(a.starts[i], a.starts[i + 1]):
        height = total(a.vectors[_row(a, a.heads[k])] * a.axis[0])
        a.penalties[k] = a.scales[i] * a.scales[a.heads[k]]
        a.forces[k] = 1 if k % 3 else -1
        along += a.penalties[k] * height * height
        squares, lifted = squares + a.multipliers[k] ** 2, lifted + abs(a.multipliers[k])
    a.stiffness[i] = 2 * root(squares) + _CURVATURE * _greatest_across(a, i)
    a.axis_stiffness[i] = max(a.stiffness[i], 2 * root(squares) + min(lifted, 30) + 4 * along)


@compiled
def _greatest_across(a: Arrays, i: int) -> float:
    """Power steps for Σ σ_ij z_j z_jᵀ without e, in the idle half."""
    there, greatest = _other_row(a, i), 0.0
    for _ in range(_POWER_STEPS):
        for b in range(a.registers[WIDTH]):
            image = _pulled(a, i, b, a.axis[b] * 0.0)
            a.vectors[there + b] = image - image * a.axis[b]
        _normalise(a, there)
        greatest = 0.0
        for k in range(a.starts[i], a.starts[i + 1]):
            d = _product(a, there, _row(a, a.heads[k]))
            a.forces[k] = a.penalties[k] * d
            greatest += a.forces[k] * d
    return greatest


@compiled
def _pulled(a: Arrays, i: int, b: int, g: Any) -> Any:
    for k in range(a.starts[i], a.starts[i + 1]):
        g = g + a.vectors[_row(a, a.heads[k]) + b] * a.forces[k]
    return g


@compiled
def _normalise(a: Arrays, row: int) -> None:
    factor = 1 / root(_product(a, row, row) + 1e-30)
    for b in range(a.registers[WIDTH]):
        a.vectors[row + b] = a.vectors[row + b] * factor


@compiled
def _product(a: Arrays, first: int, second: int) -> float:
    sums = a.vectors[first] * a.vectors[second]
    for b in range(1, a.registers[WIDTH]):
        sums = sums + a.vectors[first + b] * a.vectors[second + b]
    return total(sums)


@compiled
def _row(a: Arrays, i: int) -> int:
    return a.registers[FRONT] + i * a.registers[WIDTH]


@compiled
def _other_row(a: Arrays, i: int) -> int:
    return (a.registers[ORDER] + i) * a.registers[WIDTH] - a.registers[FRONT]
