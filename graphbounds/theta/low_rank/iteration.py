"""The low-rank iteration: an augmented Lagrangian on one short vector for each vertex.

    for α and ω:   maximise Σ 2√w_i e·z_i − |z_i|²   subject to   z_i·z_j = 0 on the non-edges of H
    for χ:         maximise κ, with |z_i| = 1,       subject to   z_i·z_j + κ = 0 on the edges of H

The values are ϑ and 1 + 1/κ. The strengthened ones ask for "≥ 0" on the other pairs, which are listed as they break.
sweeps.py makes the steps. This file chooses their length, the penalty and the rank. Nothing here is trusted.
"""

import math

import numpy as np

from graphbounds.graph import Array
from graphbounds.kernel.iterate import Vectors
from graphbounds.linalg.dense import eigendecomposition, gram
from graphbounds.proof.gram import pair_products
from graphbounds.system import costs
from graphbounds.system.native.language import LANES
from graphbounds.theta.low_rank import sweeps
from graphbounds.theta.low_rank.arcs import Arcs
from graphbounds.theta.low_rank.sweeps import DUAL_STEP, LOOK_AHEAD, MOMENTUM, MOST_OFFSET, OFFSET, REACH, Sweeper

# The constants were fitted on generated families: random, power-law, Delaunay and Mycielski graphs.
# Friction is 1 − momentum. It starts at the first, and from then on is the second over the sweeps, down to the third.
_FRICTION, _FRICTION_SWEEPS, _LEAST_FRICTION = 0.2, 60, 0.04
# The multipliers swing ever wider if their step is more than the friction.
_DUAL_SHARE = 0.8
# The share of the longest stable step that is taken: at first, and after so many sweeps.
_FIRST_REACH, _REACH, _RAMP = 0.15, 1.0, 30
# A residual that grows this many times between two reviews is divergence. The step is then cut by the second, and
# regains the third at each review. Below the fourth, the iteration gives up.
_DIVERGED, _RETREAT, _RECOVERY, _LEAST_REACH = 20, 0.6, 1.03, 0.03
# Each measure of the curvature falls short in its own way, so this share of the last is kept.
_STIFFNESS_MEMORY = 0.9
# In a colouring, σ moves by this factor if what it adds to the forces is outside this range of the gradient.
_SIGMA, _SIGMA_STEP, _BALANCE, _SIGMA_RANGE = 3.0, 1.3, (1.0, 6.0), (2.0, 100.0)
# Each vertex is scaled by this power of |z_i|² over the mean, plus the floor.
_SCALE_POWER, _SCALE_FLOOR = -0.25, 0.03
# In a colouring, by this power of the norm of its multipliers.
_LOAD_POWER, _LOAD_FLOOR = 0.5, 0.6
_LONGEST_REVIEW, _LEAST_SEPARATION = 100, 40
# A direction counts as used if it has this share of the mean weight. The rank is tight if this share of them are.
_USED, _TIGHT = 0.02, 0.7
# A warm start is treated as if it had this many sweeps behind it.
_WARM_AGE = 100
# New dimensions start with this share of a random vector.
_NOISE = 0.1
_MEASURE_SWEEPS = 4
# A feasibility problem needs no multipliers in the end, so each review keeps only this share of them.
_FADING = 0.5


class LowRankIteration:
    floor = 0.0
    """In a colouring, an upper bound just above the value. κ is kept from passing the one that gives it, which leaves
    a feasibility problem with an interior."""

    def __init__(
        self, arcs: Arcs, roots: Array | None, rank: int, start: Vectors | None, threads: int, seed: int
    ) -> None:
        """`roots` is √w, at most 1, or None for a colouring. The arcs hold the start's multipliers."""
        self.roots, self.threads, self.random = roots, threads, np.random.default_rng(seed)
        self.arcs, self._equalities = arcs, int(np.count_nonzero(~arcs.signed))
        self.sweeps = self._next_review = _WARM_AGE if start else 0
        self.effort, self.stalled, self._reach = 0.0, False, _REACH
        self.residual, self._slope, self._strain = math.inf, 0.0, 0.0
        self.separating, self._next_separation, self._negligible = bool(arcs.signed.any()), 0, 0.0
        rows = self._random_rows(rank)
        self.sigma, offset = _SIGMA, 1 / (1 + math.sqrt(self._equalities / arcs.order))
        if start:
            rows, self.sigma, offset = self._continued(start.rows, rows), start.sigma, start.offset
        self._place(rows, offset if roots is None else 0.0)

    def _random_rows(self, rank: int) -> Array:
        """For α, vertex i has the share x_i ≈ 1/√degree that it would have in a random graph."""
        rows = self.random.standard_normal((self.arcs.order, rank), np.float32)
        rows[:, 0] = 0
        rows /= np.linalg.norm(rows, axis=1)[:, None]
        if self.roots is not None:
            shares = 0.9 / np.sqrt(1 + np.diff(self.arcs.starts))
            rows *= (self.roots * np.sqrt(shares * (1 - shares)))[:, None]
            rows[:, 0] = self.roots * shares
        return rows

    def _continued(self, given: Array, fresh: Array) -> Array:
        """The given rows, made up to whole lanes. Noise lets them leave the dimensions that they lie in."""
        rows = _NOISE * self._random_rows(max(-(-given.shape[1] // LANES) * LANES, fresh.shape[1]))
        rows[~given.any(axis=1), : fresh.shape[1]] = fresh[~given.any(axis=1)]
        rows[given.any(axis=1), : given.shape[1]] = given[given.any(axis=1)]
        return rows

    def _place(self, rows: Array, offset: float) -> None:
        arrays = sweeps.new_arrays(self.arcs, rows, sweeps.SPHERE if self.roots is None else sweeps.FREE)
        arrays.roots[:], arrays.numbers[OFFSET] = 0 if self.roots is None else self.roots, offset
        self.sweeper, self._next_review = Sweeper(arrays, self.threads), self.sweeps
        self._keep()

    def _keep(self) -> None:
        """The point to go back to, should the next sweeps diverge."""
        self._safe, self._safe_residual = (self.rows.copy(), self.arcs.multipliers.copy(), self.offset), math.inf

    @property
    def rows(self) -> Array:
        return self.sweeper.vectors

    @property
    def offset(self) -> float:
        return float(self.sweeper.arrays.numbers[OFFSET])

    # One iteration

    def advance(self, count: int) -> None:
        """Make so many sweeps, with the reviews that fall among them."""
        last = self.sweeps + count
        while self.sweeps < last and not self.stalled:
            if self.sweeps >= self._next_review:
                self._review()
            batch = 1 if self._safe_residual == math.inf else min(last, self._next_review) - self.sweeps
            self.sweeper.sweep(batch)
            self.sweeps, self.effort = self.sweeps + batch, self.effort + batch * self.sweeper.effort
            self._guard()

    def _guard(self) -> None:
        a = self.sweeper.arrays
        with np.errstate(all="ignore"):
            size = float(np.square(self.rows[:, 0]).sum() + 1e-30) if self.roots is not None else len(a.roots)
            self._slope, self._strain = math.sqrt(a.slopes.sum() / size), math.sqrt(a.strains.sum() / len(a.roots))
        self.residual = math.hypot(self._slope, self._strain)
        if self._safe_residual == math.inf:
            self._safe_residual = self.residual + 1e-5
        if not self.residual < _DIVERGED * self._safe_residual:
            rows, self.arcs.multipliers[:], offset = self._safe
            self._reach *= _RETREAT
            self.stalled, self._slope, self._strain = self._reach < _LEAST_REACH, 0.0, 0.0
            self._place(rows, offset)

    def _review(self) -> None:
        self._balance()
        self._reach = min(self._reach * _RECOVERY, _REACH)
        scales = self._scales()
        if self.separating and self.sweeps >= self._next_separation:
            self._separate(scales)
        a = self.sweeper.arrays
        a.scales[:] = scales
        before = a.stiffness.copy()
        self.sweeper.measure()
        np.maximum(a.stiffness, _STIFFNESS_MEMORY * before, out=a.stiffness)
        friction = min(max(_FRICTION_SWEEPS / (self.sweeps + 1), _LEAST_FRICTION), _FRICTION)
        beta, reach = 1 - friction, self._reach * min(_FIRST_REACH + self.sweeps / _RAMP, 1)
        stable = 2 * (1 + beta) / (1 + 2 * beta * LOOK_AHEAD)
        a.numbers[[MOMENTUM, DUAL_STEP, REACH]] = beta, _DUAL_SHARE * friction, reach * stable
        a.numbers[MOST_OFFSET] = 1 / (self.floor - 1) if self.floor else np.inf
        self._next_review = self.sweeps + min(3 + self.sweeps // 3, _LONGEST_REVIEW)
        if self.separating:
            self._next_review = min(self._next_review, self._next_separation)
        self.effort += _MEASURE_SWEEPS * self.sweeper.effort
        self._keep()

    def _balance(self) -> None:
        """A larger σ moves the multipliers faster, as they must when they gather on a small subgraph."""
        if self.floor:
            self.arcs.multipliers[:] *= _FADING
        elif self.roots is None and self.sweeps >= _RAMP:
            lagging, leading = self._strain > _BALANCE[1] * self._slope, self._strain < _BALANCE[0] * self._slope
            self.sigma = float(np.clip(self.sigma * _SIGMA_STEP ** (lagging - leading), *_SIGMA_RANGE))

    def _scales(self) -> Array:
        if self.roots is None:
            loads = np.sqrt(self.arcs.sums(np.square(self.arcs.multipliers)))
            return ((loads / (loads.mean() or 1) + _LOAD_FLOOR) ** _LOAD_POWER * math.sqrt(self.sigma)).astype(
                np.float32
            )
        squares = np.einsum("ij,ij->i", self.rows, self.rows)
        mean = float(squares.mean()) + 1e-20
        return (squares / mean + _SCALE_FLOOR) ** _SCALE_POWER * math.sqrt(self.sigma / mean)

    def begin_separating(self, negligible: float) -> None:
        """The shortest vectors, up to this share of the value, get no signed pairs."""
        self._next_review = self._next_review if self.separating else self.sweeps
        self.separating, self._negligible = True, negligible

    def _separate(self, scales: Array) -> None:
        """The pairs take memory like that of the vectors, and about as much time as the sweeps between two looks."""
        rows, order = self.rows, self.arcs.order
        squares = np.einsum("ij,ij->i", rows, rows)
        ascending = np.sort(squares)
        alive = squares >= ascending[ascending.cumsum().searchsorted(self._negligible * squares.sum())]
        most = self._equalities + order * rows.shape[1] // 2
        self.arcs = self.arcs.separated(rows, self.offset, scales * alive, most)
        self.sweeper = Sweeper(self.sweeper.arrays._replace(**sweeps.arc_fields(self.arcs)), self.threads)
        effort = costs.separation(order, rows.shape[1])
        self.effort += effort
        self._next_separation = self.sweeps + max(
            _LEAST_SEPARATION, self.sweeps // 6, int(effort / self.sweeper.effort)
        )

    # The rank

    def is_tight(self) -> bool:
        """Whether the vectors use nearly all their dimensions. In a colouring, each counts as much as its μ."""
        rows = self.rows[:, 1:] * np.sqrt(np.abs(self.sweeper.arrays.diagonal))[:, None]
        weights = eigendecomposition(gram(np.asfortranarray(rows.T)))[0]
        return bool(np.mean(weights > _USED * weights.mean()) > _TIGHT)

    def widen(self, directions: Array) -> None:
        """Add a third more dimensions, the first of them along directions in which the Lagrangian falls."""
        rank = wider(self.rows.shape[1])
        self._place(
            self._continued(
                np.c_[self.rows, directions + _NOISE * self._random_rows(LANES + 1)[:, 1:]], self._random_rows(rank)
            ),
            self.offset,
        )

    def nudge(self, directions: Array) -> None:
        """Leave a saddle, along directions in which the Lagrangian falls."""
        rows = self.rows.copy()
        rows[:, 1 - LANES :] += directions[:, 1:]
        self._place(rows, self.offset)

    # What it has found

    def objective(self) -> float:
        """The Lagrangian, in units of the heaviest vertex: an estimate that is far ahead of the proofs."""
        if self.roots is None:
            return 1 + 1 / max(self.offset, 1e-30)
        rows, arcs, forward = self.rows, self.arcs, self.arcs.forward
        products = pair_products(rows, arcs.tails[forward], arcs.heads[forward])
        by_vertex = 2 * self.roots * rows[:, 0] - np.einsum("ij,ij->i", rows, rows)
        return float(by_vertex.sum() - 2 * (arcs.multipliers[forward] * products).sum(dtype=float))

    def vectors(self) -> Vectors:
        arcs, forward = self.arcs, self.arcs.forward
        pairs = arcs.tails[forward], arcs.heads[forward], arcs.multipliers[forward]
        return Vectors(self.rows.copy(), *pairs, self.sigma, self.offset)


def first_rank(order: int, pairs: int, fill: float = 0) -> int:
    """A random graph needs about 0.6·√pairs and some to spare. One whose factor has little fill needs far less."""
    wanted = min(0.8 * math.sqrt(pairs), max(10 * pairs / order + 20, 4.5 * math.sqrt(fill / order)), order)
    return math.ceil(wanted / LANES) * LANES


def wider(rank: int) -> int:
    return rank + max(rank // 3 // LANES, 1) * LANES
