"""One run of the low-rank iteration. It has converged once its two proved bounds are close."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from graphbounds.graph import Array
from graphbounds.linalg import dense, packed
from graphbounds.result import Status
from graphbounds.sdp.diagonal.mixing import Mixing
from graphbounds.sdp.diagonal.problem import Diagonal
from graphbounds.sdp.method import GAP_ALLOWANCE, Errors
from graphbounds.sdp.model.forms import Point
from graphbounds.sdp.problem import Problem
from graphbounds.sdp.run import Standing
from graphbounds.system import interrupts
from graphbounds.system.cancellation import Abandoned, Cancellation
from graphbounds.system.clock import Budget
from graphbounds.system.native.language import LANES

# Smaller problems are left to the other methods, and so are tolerances that float32 does not reach.
LEAST_ORDER, FINEST_TOLERANCE = 60, 3e-7
# The gap may be GAP_ALLOWANCE tolerances, but no more than this unless the tolerance itself is.
_WIDEST_GAP = 1e-5
# The first rank is a multiple of the lanes near this times √n. The optimum's rank is usually half of that.
_RANK = 0.7
# A row overshoots by 1 less this over the sweeps so far, within these limits.
_LAG, _LEAST_OVERSHOOT, _MOST_OVERSHOOT = 12.0, 0.7, 0.99
# The sweeps between two looks grow by this factor. One call makes at most about this many products of rows.
_FIRST_SWEEPS, _GROWTH, _PRODUCTS_A_CALL = 20, 1.3, 4e6
# An estimate of the least eigenvalue is from above, so the shift is this many times as large.
_LANCZOS_STEPS, _SAFETY = 60, 1.6
# It has stalled if this many times the sweeps have not halved the estimated gap.
_PATIENCE = 5


class LowRankRun:
    infeasibility = None

    def __init__(self, diagonal: Diagonal, tolerance: float, budget: Budget, cancellation: Cancellation) -> None:
        self._diagonal, self._budget, self._cancellation = diagonal, budget, cancellation
        self._gap = min(GAP_ALLOWANCE * tolerance, max(tolerance, _WIDEST_GAP))
        self._random = np.random.default_rng(0)
        rank = LANES * max(round(_RANK * math.sqrt(diagonal.order) / LANES), 1)
        self._factor: Array = self._random.standard_normal((diagonal.order, rank))
        self._pulls, self._shift = diagonal.row_sums, 0.0
        lower = diagonal.lower(diagonal.row_sums, factorises=False)
        self._standing = Standing(float(diagonal.own.sum()), Errors(), lower, None, budget.seconds)

    def standing(self) -> Standing:
        return self._standing

    def point(self, problem: Problem) -> Point:
        roots, places = self._diagonal.roots, packed.diagonal(self._diagonal.order)
        rows = self._factor * (roots / np.linalg.norm(self._factor, axis=1))[:, None]
        Z = problem.c.copy()
        Z[places] = self._pulls / roots**2
        y = (problem.c[problem.A.indices] - Z[problem.A.indices]) / problem.A.data
        return Point(packed.pack(dense.gram(rows)), y, Z)

    def solve(self, report: Callable[[Standing], None]) -> Status:
        try:
            return self._iterate(report)
        except Abandoned:
            report(self._standing)
            return "interrupted" if interrupts.received() else "time_limit"

    def _iterate(self, report: Callable[[Standing], None]) -> Status:
        budget, record, proved_gap, doubt = self._budget, (math.inf, 0), math.inf, 1.0
        mixing, since = Mixing(self._diagonal.matrix, self._factor), 0
        while True:
            self._sweep(mixing, max(int((_GROWTH - 1) * (budget.iterations - since)), _FIRST_SWEEPS), since)
            stop, gap = budget.exhausted(), self._look(mixing.factor)
            if gap < record[0] / 2:
                record = (gap, budget.iterations)
            has_stalled = budget.iterations - since > _PATIENCE * max(record[1] - since, 200)
            if gap * doubt <= self._gap and not stop:
                # Half the room that is left is given to the shift, so that one factorisation is nearly always enough.
                doubt *= 1 if self._prove(self._shift * math.sqrt(0.9 * self._gap / max(gap, 1e-12))) else 1.5
            elif stop or has_stalled or (gap < proved_gap / 10 and self._proof_effort < 1e5 * budget.working_seconds):
                proved_gap = gap
                any(self._prove(self._shift * widening) for widening in (1, 4, 30))
            report(self._standing)
            if self._standing.gap(self._standing.lower) <= self._gap:
                return "interrupted" if stop == "interrupted" else "converged"
            if stop or (has_stalled and self._factor.shape[1] ** 2 > 2 * self._diagonal.order):
                return stop or "stalled"
            if has_stalled:
                extra = 0.02 * self._random.standard_normal((self._diagonal.order, LANES))
                mixing, since = Mixing(self._diagonal.matrix, np.c_[self._factor, extra]), budget.iterations
                record = (math.inf, since)

    def _sweep(self, mixing: Mixing, count: int, since: int) -> None:
        budget, products = (
            self._budget,
            (self._diagonal.matrix.nnz + len(mixing.factor)) * mixing.factor.shape[1] / LANES,
        )
        overshoot = min(max(1 - _LAG / (budget.iterations - since + count), _LEAST_OVERSHOOT), _MOST_OVERSHOOT)
        while count > 0:
            sweeps = min(count, int(_PRODUCTS_A_CALL / products) + 1, budget.allowance()[1] or count)
            mixing.sweep(sweeps, overshoot)
            budget.spend(sweeps)
            count = 0 if budget.exhausted() else count - sweeps

    def _look(self, factor: Array) -> float:
        """Returns the gap that a proof would leave."""
        diagonal, self._factor = self._diagonal, factor.astype(float)
        self._pulls = -np.einsum("ij,ij->i", self._factor, diagonal.matrix @ self._factor)
        steps = min(_LANCZOS_STEPS + self._budget.iterations // 10, 300)
        least = dense.least_by_lanczos(lambda v: diagonal.matrix @ v + self._pulls * v, diagonal.order, steps)
        self._shift = _SAFETY * max(-least, 1e-8 * float(diagonal.row_sums.mean()))
        objective = float(diagonal.own.sum() - self._pulls.sum())
        gap = self._shift * diagonal.order / (1 + abs(objective))
        dual = self._shift / (1 + dense.norm(diagonal.matrix.data))
        self._standing = self._standing._replace(objective=objective, errors=Errors(0.0, dual, gap))
        return gap

    @property
    def _proof_effort(self) -> float:
        layout = self._cancellation.wait_for(lambda: self._diagonal.layout, 20 * len(self._diagonal.values))
        return 3 * layout.plan.effort if layout else math.inf

    def _prove(self, shift: float) -> bool:
        standing, diagonal = self._standing, self._diagonal
        self._standing = standing = standing._replace(upper=diagonal.upper(self._factor))
        lower = self._cancellation.wait_for(partial(diagonal.lower, self._pulls + shift), self._proof_effort)
        if lower is not None and (standing.lower is None or lower > standing.lower):
            self._standing = standing._replace(lower=lower, found_at=self._budget.seconds)
        return lower is not None
