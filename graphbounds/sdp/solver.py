"""Solve a general problem: iterate, post-process, and keep the best bound."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Annotated, Any

import numpy as np

from graphbounds.errors import InputError
from graphbounds.exact import float_below
from graphbounds.formats.log import open_log
from graphbounds.graph import Array
from graphbounds.linalg.threads import blas_threads
from graphbounds.options import (
    CHECK_EVERY,
    TIME_LIMIT,
    TOLERANCE,
    CheckEvery,
    LpName,
    MaxIterations,
    SdpMethodName,
    Threads,
)
from graphbounds.options.flags import NOT_NEGATIVE, POSITIVE, validate
from graphbounds.result import Status, UnsavedError
from graphbounds.sdp.adal import Adal
from graphbounds.sdp.bound.post_processing import PostProcessing
from graphbounds.sdp.bound.rays import Evidence
from graphbounds.sdp.fast import Fast
from graphbounds.sdp.problem import Problem
from graphbounds.sdp.scaled import Errors, Point
from graphbounds.system import interrupts
from graphbounds.system.cancellation import GRACE_SECONDS, Abandoned
from graphbounds.system.clock import Budget, Tick
from graphbounds.system.driver import drive
from graphbounds.system.files import StrPath

_METHODS: dict[str, type[Fast | Adal]] = {"fast": Fast, "adal": Adal}
_SDPA_NAMES: dict[Status, Status] = {"primal_infeasible": "dual_infeasible", "dual_infeasible": "primal_infeasible"}
# Long steps are checked whenever the time has grown by this factor. A check takes about as long as the longest step.
_CHECK_GROWTH, _LONG_STEP_SECONDS = 3, 0.1
_NO_INTERIOR = (
    "no bound on the trace is known, and no strictly feasible multipliers were found, so the feasible set seems "
    "unbounded; give a trace bound that some optimum obeys"
)
_TOO_EARLY = "the run ended before any multipliers were proved feasible; let it converge, or give a trace bound"


@dataclass(frozen=True)
class SdpProgress:
    """The state after a post-processing step. Only `bound` is proved."""

    iteration: int
    seconds: float
    objective: float
    bound: float | None
    primal_residual: float
    dual_residual: float


@dataclass(frozen=True, eq=False)
class Solution:
    """The end of a run.

    Attributes
    ----------
    status
        "converged", or why not.
    objective
        ⟨C, X⟩ at the last iterate: an estimate. None if the problem is infeasible or unbounded.
    bound
        A proved lower bound on the minimum, or None. For a problem from `read_sdpa`, signs and the words primal
        and dual are SDPA's, so this is an upper bound on the maximum.
    why_no_bound
        The reason, if there is an objective and no bound.
    infeasibility
        With a status that ends in "infeasible": "proved" by a checked ray, or "numerical", which is a guess.
    X, Z, y
        The last iterate: lists of blocks, and the multipliers of the inequalities, then of the equalities.
    """

    status: Status
    objective: float | None
    bound: float | None
    primal_residual: float
    dual_residual: float
    iterations: int
    seconds: float
    bound_seconds: float | None
    X: list[Array] = field(repr=False)
    Z: list[Array] = field(repr=False)
    y: Array = field(repr=False)
    _point: Point = field(repr=False)
    infeasibility: Evidence | None = None
    why_no_bound: str | None = None


def solve(
    problem: Problem,
    *,
    method: SdpMethodName = "fast",
    tolerance: Annotated[float, POSITIVE] = TOLERANCE,
    time_limit: Annotated[float, NOT_NEGATIVE] = TIME_LIMIT,
    max_iterations: MaxIterations = None,
    check_every: CheckEvery = CHECK_EVERY,
    lp: LpName = "highs",
    trace_bound: Annotated[float | None, POSITIVE] = None,
    threads: Threads = None,
    log: StrPath | None = None,
    callback: Callable[[SdpProgress], object] | None = None,
    warm_start: Solution | None = None,
    _tick: Tick | None = None,
) -> Solution:
    """Solve, and prove a bound on the optimum where one can be had.

    `method` is "fast", or "adal" for extended ADAL as published.
    `trace_bound` promises that some optimal X has at most this trace. `warm_start` is the solution of a problem
    of the same shape. The other options are those of `graphbounds sdp`. If the log cannot be written on the
    way, the run goes on, and the InputError at its end has the solution as its `result`.

    Examples
    --------
    The least eigenvalue of C, with X₁₁ held to ¼ or less:

    >>> import numpy as np
    >>> from graphbounds import sdp
    >>> problem = sdp.make_problem(np.diag([1, 3]), A_eq=[np.eye(2)], b_eq=[1], A_ub=[np.diag([1, 0])], b_ub=[0.25])
    >>> solution = sdp.solve(problem)
    >>> solution.status, round(solution.objective, 4), 2.4999 < solution.bound <= 2.5
    ('converged', 2.5, True)
    """
    validate(solve, locals())
    budget = Budget(time_limit, max_iterations, _tick)
    faults: list[InputError] = []
    start = warm_start._point if warm_start else None
    if start and (start.X.shape, start.y.shape) != (problem.c.shape, problem.b.shape):
        raise InputError("warm_start is the solution of a problem with other blocks or another number of constraints")
    with interrupts.deferred(), blas_threads(threads, int(problem.layout.sizes.max())), open_log(log) as write:

        def report(progress: SdpProgress) -> None:
            try:
                if write and not faults:
                    write(_log_record(problem, progress))
            except InputError as error:
                faults.append(error)
            if callback:
                callback(progress)

        run = _Run(problem, PostProcessing(problem, lp, threads, budget, always_lp=method == "adal"), budget, report)
        status = run.solve(partial(_METHODS[method], problem, tolerance, start), tolerance, trace_bound, check_every)
    last, point, solvable = run.progress(), run.point, status not in _SDPA_NAMES
    solution = Solution(
        _SDPA_NAMES.get(status, status) if problem.sdpa else status,
        last.objective if solvable else None,
        last.bound if solvable else None,
        last.primal_residual,
        last.dual_residual,
        budget.iterations,
        budget.seconds,
        run.post.found_at if solvable else None,
        problem.layout.matrices(point.X),
        problem.layout.matrices(point.Z),
        point.y,
        point,
        None if solvable else run.method.infeasibility,
        (_NO_INTERIOR if run.looked_inside else _TOO_EARLY) if solvable and last.bound is None else None,
    )
    if faults:
        raise UnsavedError(str(faults[0]), solution)
    return solution


class _Run:
    """A method whose steps can be given up. What is reported is copied from it between them."""

    method: Fast | Adal

    def __init__(
        self, problem: Problem, post: PostProcessing, budget: Budget, report: Callable[[SdpProgress], None]
    ) -> None:
        self._problem, self.post, self._budget, self._report = problem, post, budget, report
        self.point = Point(np.zeros_like(problem.c), np.zeros_like(problem.b), np.zeros_like(problem.c))
        self._objective, self._errors, self.looked_inside = 0.0, Errors(), False
        self._longest_step = self._checked_at = 0.0

    def solve(self, make: Callable[[], Fast | Adal], tolerance: float, trace_bound: float | None, every: int) -> Status:
        self._tolerance = tolerance
        try:
            self.post.find_trace_bound(trace_bound)
            if self.post.effort > 1e6 * _LONG_STEP_SECONDS:
                self.post.run_quickly(self.point.y)
            self.method = self.post.waited(make)
            return drive(self, self._budget, every, self._check)
        except Abandoned:
            self.post.run_quickly(self.point.y)
            self._report(self.progress())
            return "interrupted" if interrupts.received() else "time_limit"

    @property
    def status(self) -> Status | None:
        """No step begins that would leave no time for its check."""
        late = self._is_slow and 2 * self._longest_step > self._budget.allowance()[0] + GRACE_SECONDS
        return self.method.status or ("time_limit" if late else None)

    @property
    def _is_slow(self) -> bool:
        return self._longest_step > _LONG_STEP_SECONDS

    def step(self) -> None:
        started = self._budget.seconds
        self.post.waited(self.method.step)
        self._longest_step = max(self._longest_step, self._budget.seconds - started)
        if self._is_slow:
            self._copy()

    def wants_check(self) -> bool:
        due = _CHECK_GROWTH * max(self._checked_at, 2 * self._longest_step)
        return self.method.wants_check() or (self._is_slow and self._budget.seconds > due)

    def _copy(self) -> None:
        self.point, self._objective, self._errors = self.method.point(), self.method.objective, self.method.errors

    def _check(self) -> None:
        self._copy()
        self.post.run(self.point, is_last=bool(self.status or self._budget.exhausted()))
        if self.method.status == "converged":
            with contextlib.suppress(Abandoned):
                self.post.improve(self.point, self._objective, self._tolerance)
            self.looked_inside = not self._budget.out_of_time()
        self._checked_at = self._budget.seconds
        self._report(self.progress())

    def progress(self) -> SdpProgress:
        objective, residuals = self._objective, (self._errors.primal, self._errors.dual)
        bound = None if self.post.best is None else float_below(self.post.best)
        if self._problem.sdpa:
            objective, bound, residuals = 0.0 - objective, None if bound is None else 0.0 - bound, residuals[::-1]
        return SdpProgress(self._budget.iterations, self._budget.seconds, objective, bound, *residuals)


def _log_record(problem: Problem, progress: SdpProgress) -> dict[str, Any]:
    lower, upper = (None, progress.bound) if problem.sdpa else (progress.bound, None)
    return {**vars(progress), "lower": lower, "upper": upper, "problem": problem.name}
