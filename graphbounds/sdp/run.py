"""One run on a model: iterate, prove bounds on the way, and at the end spend a little more on them."""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice
from typing import NamedTuple

from graphbounds.linalg.dense import dot
from graphbounds.options import LpName, SdpMethodName
from graphbounds.result import Status
from graphbounds.sdp.bound.claims import Claim
from graphbounds.sdp.bound.lp import DualLp
from graphbounds.sdp.bound.post_processing import PostProcessing
from graphbounds.sdp.method import Errors, Evidence, Method
from graphbounds.sdp.model import Model, ModelPoint
from graphbounds.sdp.model.forms import PrimalForm
from graphbounds.sdp.model.presolve import Presolved
from graphbounds.sdp.standard.adal import Adal
from graphbounds.sdp.strategy import InForm, Strategy, interior_cost, is_small, standard_effort
from graphbounds.system import interrupts
from graphbounds.system.cancellation import GRACE_SECONDS, Abandoned, Cancellation
from graphbounds.system.clock import Budget
from graphbounds.system.driver import drive

# Long steps are checked whenever the time has grown by this factor. A check takes about as long as the longest step.
_CHECK_GROWTH, _LONG_STEP_SECONDS = 3, 0.1
# An LP, and the work on the bounds after convergence, may take as long as the iterations did, or this many seconds.
_LEAST_SECONDS = 1.0
# That work aims at a gap of this many tolerances, within these limits, and of a few tolerances in any case.
_AIM, _FINEST_AIM, _COARSEST_AIM, _FEW = 50, 1e-6, 5e-4, 5
# Past the coarsest aim, it gets only this share of that time.
_FINE_SHARE = 0.1
# The iteration goes on to a tolerance that is this many times finer, at most so often.
_REFINEMENT, _REFINEMENTS = 2.5, 4
# A search for an interior point may take as many steps as the run did, or these. That for `upper` gets this share.
_LEAST_STEPS, _SHARE_ABOVE = 2000, 0.4
_INTERIOR_STEPS = 100
# A run that has had no bound for this many seconds searches for one before it goes on.
_WITHOUT_BOUND_SECONDS = 3.0
# One that converges with none may take this long for it, if the interior-point method fits in that time.
_LAST_RESORT_SECONDS = 8.0


@dataclass(frozen=True)
class Settings:
    method: SdpMethodName
    tolerance: float
    check_every: int
    lp: LpName
    threads: int | None


class Standing(NamedTuple):
    """Of the minimum. Only `lower` and `upper` are proved."""

    objective: float = 0.0
    errors: Errors = Errors()
    lower: float | None = None
    upper: float | None = None
    found_at: float | None = None
    """When `lower` was."""

    def gap(self, end: float | None) -> float:
        return math.inf if end is None else abs(self.objective - end) / (1 + abs(self.objective))


def _fits(model: Model, seconds: float) -> bool:
    """Whether the interior-point method does, with room for an error in its modelled cost."""
    return interior_cost(model) < 1e9 * seconds / 4


class Run:
    """Steps can be given up. What is reported is copied from the method between them."""

    _method: Method

    def __init__(self, presolved: Presolved, settings: Settings, budget: Budget, cancellation: Cancellation) -> None:
        self._presolved, self._model = presolved, presolved.model
        self._settings, self._budget, self._cancellation = settings, budget, cancellation
        self._post = PostProcessing(self._model, budget, cancellation, Strategy)
        self._point, self._errors = self._model.origin(), Errors()
        self._longest_step = self._checked_at = self._searched_at = 0.0
        self._is_small = is_small(self._model)
        self.infeasibility: Evidence | None = None
        if settings.lp == "gurobi":
            self._lp  # noqa: B018

    @cached_property
    def _given_form(self) -> PrimalForm:
        return PrimalForm(self._presolved.given)

    @cached_property
    def _lp(self) -> DualLp:
        return DualLp(self._given_form.problem, self._settings.lp)

    def point(self) -> ModelPoint:
        """Of the model as it was given."""
        return self._presolved.back(self._point)

    def standing(self) -> Standing:
        below, above = self._post.below, self._post.above
        upper = None if above.best is None else 0.0 - above.best
        return Standing(dot(self._model.c, self._point.x), self._errors, below.best, upper, below.found_at)

    def keep(self, proved: Standing) -> None:
        """The bounds of an earlier run."""
        self._post.below.keep(proved.lower)
        self._post.above.keep(None if proved.upper is None else -proved.upper)

    def solve(self, start: ModelPoint | None, promise: Claim | None, report: Callable[[Standing], None]) -> Status:
        post, self._report = self._post, report
        post.below.lasting += filter(None, [promise])
        try:
            post.find_trace_bound()
            if post.effort > 1e6 * _LONG_STEP_SECONDS:
                post.prove_quickly(self._point)
            self._method = post.waited(partial(self._begin, start))
            return drive(self, self._budget, self._settings.check_every, self._check)
        except Abandoned:
            post.prove_quickly(self._point)
            report(self.standing())
            return "interrupted" if interrupts.received() else "time_limit"

    def _begin(self, start: ModelPoint | None) -> Method:
        if self._settings.method == "fast":
            return Strategy(self._model, self._settings.tolerance, start and self._presolved.forward(start))
        form = self._given_form
        adal = Adal(form.problem, self._settings.tolerance, start and form.forward(start))
        return InForm(form, adal, standard_effort(self._presolved.given))

    # What the driver asks

    @property
    def status(self) -> Status | None:
        """No step begins that would leave no time for its check."""
        late = self._is_slow and 2 * self._longest_step > self._budget.allowance()[0] + GRACE_SECONDS
        return self._method.status or ("time_limit" if late else None)

    @property
    def _is_slow(self) -> bool:
        return self._longest_step > _LONG_STEP_SECONDS

    def step(self) -> None:
        started = self._budget.working_seconds
        self._cancellation.wait_for(self._method.step, self._method.effort)
        self._longest_step = max(self._longest_step, self._budget.working_seconds - started)
        if self._is_slow:
            self._copy()

    def wants_check(self) -> bool:
        due = _CHECK_GROWTH * max(self._checked_at, 2 * self._longest_step)
        return self._method.wants_check() or (self._is_slow and self._budget.seconds > due)

    def _copy(self) -> None:
        point, self._errors = self._method.point(), self._method.errors
        self._point = point if self._settings.method == "fast" else self._presolved.forward(point)

    def _check(self) -> Status | None:
        """Returns the status from before any work on the bounds, which may resume the method."""
        self._copy()
        post, status, budget = self._post, self.status, self._budget
        self.infeasibility = self._method.infeasibility
        if not self.infeasibility:
            post.prove_below(self._point, self._method.wants_check())
            if self._settings.method == "adal":
                self._try_lp()
        if status or budget.exhausted():
            with contextlib.suppress(Abandoned):
                self._finish(status)
        elif post.below.best is None and budget.seconds > max(_WITHOUT_BOUND_SECONDS, 4 * self._searched_at):
            self._spend(self._search(post.search_below, budget.iterations // 4), budget.seconds / 4, self._has_no_bound)
            self._searched_at = budget.seconds
        self._checked_at = budget.seconds
        self._report(self.standing())
        return status

    def _try_lp(self) -> None:
        """LP (8) of the paper."""
        if self._settings.lp == "closed-form":
            return
        budget, form = self._budget, self._given_form
        seconds = 0.0 if budget.exhausted() else min(budget.seconds - self._checked_at, budget.allowance()[0])
        point = form.forward(self.point())
        solve = partial(self._lp.multipliers, point.Z, max(seconds, _LEAST_SECONDS), self._settings.threads)
        if (y := self._cancellation.wait_for(solve, standard_effort(self._presolved.given))) is not None:
            self._post.prove_below(self._presolved.forward(form.back(point._replace(y=y))))

    # After the last step

    def _finish(self, status: Status | None) -> None:
        post, budget, settings = self._post, self._budget, self._settings
        if self.infeasibility or interrupts.received():
            return
        seconds = max(budget.working_seconds, _LEAST_SECONDS)
        ends, fine_ends = (budget.seconds + max(share * seconds, _LEAST_SECONDS) for share in (1, _FINE_SHARE))
        if status == "converged" or (status == "stalled" and self._has_no_bound()):
            if self._has_no_bound() and _fits(self._model, _LAST_RESORT_SECONDS):
                seconds = max(seconds, _LAST_RESORT_SECONDS)
            work = self._for_lower(seconds)
            self._spend(work, seconds, self._has_no_bound)
            self._spend(work, ends - budget.seconds, lambda: self._is_far(self.standing().lower, _COARSEST_AIM))
            self._spend(work, fine_ends - budget.seconds, lambda: self._is_far(self.standing().lower))
        if self._has_no_bound() and settings.method == "fast" and self._is_small:
            self._try_lp()
        if not budget.out_of_time():
            post.prove_above(self._point)
        if status == "converged" and not post.has_seen_interior:
            self._spend(self._for_upper(), ends - budget.seconds, lambda: self._is_far(self.standing().upper))

    def _has_no_bound(self) -> bool:
        return self._post.below.best is None

    def _is_far(self, end: float | None, least: float = _FINEST_AIM) -> bool:
        tolerance = self._settings.tolerance
        return self.standing().gap(end) > max(min(_AIM * tolerance, _COARSEST_AIM), _FEW * tolerance, least)

    def _spend(self, work: Iterator[object], seconds: float, is_wanted: Callable[[], bool]) -> None:
        """The work yields after each of its steps."""
        ends, done = self._budget.seconds + seconds, object()
        while self._budget.seconds < ends and not self._budget.out_of_time() and is_wanted():
            if next(work, done) is done:
                return

    def _search(self, search: Callable[[ModelPoint, float, int], Iterator[None]], steps: int) -> Iterator[None]:
        return search(self._point, max(self._settings.tolerance, min(self._errors.worst, 1e-2)), steps)

    def _for_lower(self, seconds: float) -> Iterator[None]:
        """The ways to a closer lower bound, each for as long as the last has not sufficed."""
        post, tolerance, steps = self._post, self._settings.tolerance, max(self._budget.iterations, _LEAST_STEPS)
        search = self._search(post.search_below, steps)
        if _fits(self._model, seconds):
            yield from self._by_interior_points(tolerance / 100)
        while self._has_no_bound() and next(search, search) is None:
            yield
        for done in range(_REFINEMENTS * (self._settings.method == "fast" and self._method.status == "converged")):
            self._method.resume(tolerance / _REFINEMENT ** (done + 1))
            yield from self._follow(self._method, steps)
        yield from search

    def _for_upper(self) -> Iterator[None]:
        if self._is_small:
            yield from self._by_interior_points(self._settings.tolerance)
            self._post.prove_above(self._point)
        else:
            steps = max(int(_SHARE_ABOVE * self._budget.iterations), 16)
            yield from islice(self._search(self._post.search_above, steps), steps + 1)

    def _by_interior_points(self, tolerance: float) -> Iterator[None]:
        """Begun as deep inside as the solution is large, the method is feasible early, and its points are proofs."""
        method = self._post.waited(partial(Strategy, self._model, tolerance, self._point, is_late=True))
        yield from self._follow(method, _INTERIOR_STEPS)

    def _follow(self, method: Method, steps: int) -> Iterator[None]:
        """Its point becomes the run's if it converges, unless that is published ADAL's."""
        for step in range(1, steps + 1):
            self._cancellation.wait_for(method.step, method.effort)
            if method.status or method.wants_check() or step % self._settings.check_every == 0:
                self._post.prove_below(point := method.point(), method.wants_check())
                if method.errors.worst < self._errors.worst and self._settings.method == "fast":
                    self._point, self._errors = point, method.errors
            yield
            if method.status:
                return
