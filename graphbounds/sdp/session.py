"""A run from its options to its ending, for a problem in standard form or for a model."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Literal, NamedTuple

import numpy as np

from graphbounds.exact import float_above
from graphbounds.result import Status
from graphbounds.sdp.bound.dual import promised_claim
from graphbounds.sdp.diagonal import mixing
from graphbounds.sdp.diagonal import run as low_rank
from graphbounds.sdp.diagonal.problem import Diagonal
from graphbounds.sdp.method import Evidence
from graphbounds.sdp.model import Model, ModelPoint
from graphbounds.sdp.model.forms import PrimalForm
from graphbounds.sdp.model.presolve import Presolved
from graphbounds.sdp.problem import Problem
from graphbounds.sdp.run import Run, Settings, Standing
from graphbounds.system import native
from graphbounds.system.cancellation import Cancellation
from graphbounds.system.clock import Budget

SdpStatus = Status | Literal["loose"]

# A run is loose if a proved bound is further from its objective than this, and than so many tolerances.
_LOOSE, _LOOSE_TOLERANCES = 1e-3, 10
# Where the low-rank iteration stalls, the others go on up to this order.
_DENSE_ORDER = 3000
_NO_INTERIOR = (
    "no strictly feasible multipliers were found, so the optimal set seems unbounded; give a trace bound that some "
    "optimum obeys"
)
_TOO_EARLY = "the run ended before any multipliers were proved feasible; give it more time, or a trace bound"


class Promise(NamedTuple):
    """At some optimum, the blocks have traces that add up to at most this, perhaps with the scalars."""

    trace: float
    counts_scalars: bool


@dataclass(frozen=True, eq=False)
class Ending:
    status: SdpStatus
    standing: Standing
    infeasibility: Evidence | None
    point: Callable[[], ModelPoint]
    """Of the model as it was given. It is worked out when it is asked for."""

    @property
    def why_no_bound(self) -> str | None:
        if self.infeasibility or self.standing.lower is not None:
            return None
        return _NO_INTERIOR if self.status in ("converged", "stalled") else _TOO_EARLY


class Session:
    def __init__(self, settings: Settings, budget: Budget, report: Callable[[Standing], None]) -> None:
        self._settings, self._budget, self._report = settings, budget, report
        self._cancellation = budget.cancellation = Cancellation(
            budget.out_of_time, seconds_left=lambda: budget.allowance()[0]
        )
        self._low_rank: Ending | None = None

    def solve_diagonal(self, problem: Problem) -> Ending | None:
        """None unless the low-rank iteration suits, and has had the last word. It needs no model, which may not fit."""
        return self._by_low_rank(problem, lambda point: PrimalForm(Model.of(problem)).back(point))

    def solve(self, presolved: Presolved, start: ModelPoint | None, promise: Promise | None) -> Ending:
        model = presolved.model
        if self._has_fixed_diagonal_alone(model) and (form := PrimalForm(model)).is_exact:
            ending = self._by_low_rank(form.problem, lambda point: presolved.back(form.back(point)))
            if ending:
                return ending
        start = self._low_rank.point() if self._low_rank else start
        claim = promise and promised_claim(model, float_above(promise.trace), promise.counts_scalars)
        with self._cancellation.as_current():
            run = Run(presolved, self._settings, self._budget, self._cancellation)
            if self._low_rank:
                run.keep(self._low_rank.standing)
            status = run.solve(start, claim, self._report)
        return self._ending(status, run.standing(), run.infeasibility, cache(run.point))

    def _has_fixed_diagonal_alone(self, model: Model) -> bool:
        sizes = model.layout.sizes
        return len(sizes) == 1 and not model.R.shape[0] and np.count_nonzero(model.box.finite_ends) == sizes[0]

    def _by_low_rank(self, problem: Problem, back: Callable[..., ModelPoint]) -> Ending | None:
        settings = self._settings
        if settings.method != "fast" or self._low_rank or len(problem.b) < low_rank.LEAST_ORDER:
            return None
        is_dense = len(problem.b) <= _DENSE_ORDER
        if (is_dense and settings.tolerance < low_rank.FINEST_TOLERANCE) or not (diagonal := Diagonal.of(problem)):
            return None
        with self._cancellation.as_current():
            if is_dense and not native.are_at_hand(mixing.sweep):
                return None
            run = low_rank.LowRankRun(diagonal, settings.tolerance, self._budget, self._cancellation)
            status = run.solve(self._report)
        point = partial(run.point, problem)
        self._low_rank = self._ending(status, run.standing(), None, cache(lambda: back(point())))
        return None if status == "stalled" and is_dense else self._low_rank

    def _ending(
        self, status: Status, standing: Standing, infeasibility: Evidence | None, point: Callable[[], ModelPoint]
    ) -> Ending:
        far = max(_LOOSE, _LOOSE_TOLERANCES * self._settings.tolerance)
        is_loose = standing.lower is not None and standing.gap(standing.lower) > far
        return Ending("loose" if status == "converged" and is_loose else status, standing, infeasibility, point)
