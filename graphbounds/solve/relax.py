"""Solve one kernel's relaxation: iterate, prove, look for witnesses, and keep the best."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from graphbounds.combinatorial.witnesses import iteration_cost
from graphbounds.exact import Exact, relative_gap
from graphbounds.graph import Array
from graphbounds.linalg import packed
from graphbounds.linalg.threads import blas_threads
from graphbounds.options import Options
from graphbounds.proof.enclosure import prove_lower, prove_upper
from graphbounds.result import Status
from graphbounds.sdp.driver import drive
from graphbounds.solve.kernel import Kernel
from graphbounds.system.clock import Budget
from graphbounds.theta.fast import FastIteration

if TYPE_CHECKING:
    from graphbounds.theta.published import PublishedIteration

# The search gets the cost of this many iterations before the SDP, and then this share of every iteration.
_FIRST_SEARCH, _SEARCH_SHARE = 3, 0.05
# Reported ends are rounded outward, which must not reopen the gap.
_GAP_SAFETY = 1 - 1e-6


def closed(lower: Exact | float, upper: Exact | float, gap: float) -> bool:
    return upper <= lower or (upper < math.inf and relative_gap(lower, upper) < gap * _GAP_SAFETY)


def require_lp(kernel: Kernel, solver: str) -> None:
    from graphbounds.sdp.lp import require_solver
    from graphbounds.theta.formulation import lp_entries

    free, signed, _ = lp_entries(kernel.relaxation(), dual=not kernel.side.colouring)
    size = int(free.sum() + signed.sum())
    require_solver(solver, size, size)


class Relax:
    """`floor` is a lower bound from elsewhere in the graph. `report` hears of each check, and may end the run."""

    def __init__(
        self, kernel: Kernel, floor: Exact, options: Options, budget: Budget, report: Callable[[], Status | None]
    ) -> None:
        self._kernel, self._floor, self._options, self._budget, self._report = kernel, floor, options, budget, report
        self._early = options.stop_at_integer or options.target is not None
        self._searched_at = self._rounded_at = budget.iterations
        self._started = budget.iterations

    def run(self) -> Status:
        kernel, options, budget = self._kernel, self._options, self._budget
        if verdict := self._verdict():
            return verdict
        kernel.search(_FIRST_SEARCH * iteration_cost(kernel.graph.order), budget.exhausted)
        if verdict := self._report() or self._verdict() or budget.exhausted():
            return verdict
        self._relaxation = kernel.relaxation()
        with blas_threads(options.threads, kernel.graph.order):
            self._method = self._start()
            return drive(self._method, budget, options.check_every, self._check)

    def _start(self) -> "FastIteration | PublishedIteration":
        if self._options.method == "fast":
            return FastIteration(self._relaxation, self._options.wanted_gap, self._kernel.iterate, self._early)
        from graphbounds.theta.published import PublishedIteration

        return PublishedIteration(self._relaxation, self._options.wanted_tolerance, self._kernel.iterate)

    def _check(self) -> Status | None:
        kernel, method, relaxation = self._kernel, self._method, self._relaxation
        extreme = method.extreme_eigenvalue
        M = self._repaired(method.dual(), dual=True)
        upper, above = prove_upper(relaxation, M, kernel.above.value if kernel.above else math.inf, extreme)
        kernel.above = above or kernel.above
        X = self._repaired(method.primal(), dual=False)
        lower, below = prove_lower(relaxation, X, kernel.below.value if kernel.below else 0.0, extreme)
        kernel.below, kernel.iterate = below or kernel.below, method.iterate()
        self._search(M)

        if verdict := self._report() or self._verdict():
            return verdict
        bounds = kernel.bounds()
        known = float(max(kernel.witnesses.lower, self._floor))
        method.observe(
            (max(lower, known), min(upper, float(kernel.witnesses.upper))),
            (float(max(bounds.relaxed_lower, known)), float(bounds.relaxed_upper)),
        )
        return None

    def _repaired(self, candidate: Array, dual: bool) -> Array:
        """An LP solver, if one was asked for, treats the useful side. The proof's own clipping is the closed form."""
        if self._options.lp == "closed-form" or dual == self._kernel.side.colouring or self._budget.exhausted():
            return candidate
        from graphbounds.theta.formulation import repaired_by_lp

        seconds = max(self._budget.time_limit - self._budget.seconds, 0)
        return repaired_by_lp(self._relaxation, candidate, dual, self._options.lp, seconds)

    def _search(self, M: Array) -> None:
        kernel, witnesses, now = self._kernel, self._kernel.witnesses, self._budget.iterations
        witnesses.round_clique(self._method.occupancy())
        # Rounding a colouring costs a few iterations, so it waits until their number has doubled.
        if now - self._started >= 2 * (self._rounded_at - self._started):
            bounds = kernel.bounds()
            if witnesses.upper > bounds.lower and kernel.side.colouring:
                witnesses.round_cover(packed.symmetric(-M))
                self._rounded_at = now
        effort = _SEARCH_SHARE * (now - self._searched_at) * self._method.cost * iteration_cost(kernel.graph.order)
        kernel.search(effort, self._budget.exhausted)
        self._searched_at = now

    def _verdict(self) -> Status | None:
        kernel, bounds = self._kernel, self._kernel.bounds()
        ends: tuple[Exact | float, Exact | float] = (max(bounds.relaxed_lower, self._floor), bounds.relaxed_upper)
        if self._options.method == "adal":
            # The published method is a reference, so witnesses may not end its run for it.
            ends = (kernel.below.value if kernel.below else 0, kernel.above.value if kernel.above else math.inf)
        if closed(*ends, self._options.wanted_gap):
            return "converged"
        return "settled" if self._early and bounds.spent(kernel.side.colouring) else None
