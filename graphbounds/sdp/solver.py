"""Solve a general problem: iterate, post-process, and keep the best bound."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from graphbounds.errors import InputError
from graphbounds.exact import float_above, float_below
from graphbounds.formats.log import open_log
from graphbounds.graph import Array
from graphbounds.linalg.threads import blas_threads
from graphbounds.options import CHECK_EVERY, TIME_LIMIT, TOLERANCE, LpName, SdpMethodName, validate
from graphbounds.result import Status, UnsavedError
from graphbounds.sdp.adal import Adal
from graphbounds.sdp.dual_bound import TraceBound, dual_bound, implied_trace_bound
from graphbounds.sdp.fast import Fast
from graphbounds.sdp.lp import DualLp
from graphbounds.sdp.problem import Problem
from graphbounds.sdp.rays import Evidence
from graphbounds.sdp.scaled import Point
from graphbounds.system import interrupts
from graphbounds.system.clock import Budget, Tick
from graphbounds.system.driver import drive
from graphbounds.system.files import StrPath

_METHODS: dict[str, type[Fast | Adal]] = {"fast": Fast, "adal": Adal}
_SDPA_NAMES: dict[Status, Status] = {"primal_infeasible": "dual_infeasible", "dual_infeasible": "primal_infeasible"}
# An LP may take as long as the iterations before it, but is given at least this many seconds.
_LEAST_LP_SECONDS = 1.0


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


def solve(
    problem: Problem,
    *,
    method: SdpMethodName = "fast",
    tolerance: float = TOLERANCE,
    time_limit: float = TIME_LIMIT,
    max_iterations: int | None = None,
    check_every: int = CHECK_EVERY,
    lp: LpName = "highs",
    trace_bound: float | None = None,
    threads: int | None = None,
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
    validate(tolerance=tolerance, time_limit=time_limit, max_iterations=max_iterations, check_every=check_every)
    validate(lp=lp, trace_bound=trace_bound, threads=threads)
    if method not in _METHODS:
        raise InputError(f"method must be {' or '.join(_METHODS)}, not {method!r}")
    budget = Budget(time_limit, max_iterations, _tick)
    faults: list[InputError] = []
    start = warm_start._point if warm_start else None
    if start and (start.X.shape, start.y.shape) != (problem.c.shape, problem.b.shape):
        raise InputError("warm_start is the solution of a problem with other blocks or another number of constraints")
    with interrupts.deferred(), blas_threads(threads, int(problem.layout.sizes.max())), open_log(log) as write:
        post = _PostProcessing(problem, lp, trace_bound, budget, always_lp=method == "adal")
        iteration = _METHODS[method](problem, tolerance, start)

        def check() -> None:
            post.run(iteration.point(), is_last=bool(iteration.status or budget.exhausted()))
            progress = post.progress(iteration)
            try:
                if write and not faults:
                    write(_log_record(problem, progress))
            except InputError as error:
                faults.append(error)
            if callback:
                callback(progress)

        status = drive(iteration, budget, check_every, check)
    last, point, solvable = post.progress(iteration), iteration.point(), status not in _SDPA_NAMES
    solution = Solution(
        _SDPA_NAMES.get(status, status) if problem.sdpa else status,
        last.objective if solvable else None,
        last.bound if solvable else None,
        last.primal_residual,
        last.dual_residual,
        budget.iterations,
        budget.seconds,
        post.found_at if solvable else None,
        problem.layout.matrices(point.X),
        problem.layout.matrices(point.Z),
        point.y,
        point,
        None if solvable else iteration.infeasibility,
    )
    if faults:
        raise UnsavedError(str(faults[0]), solution)
    return solution


class _PostProcessing:
    """Proves bounds from LP (8), where it is feasible, and from the iterate's own y. It keeps the best."""

    def __init__(
        self, problem: Problem, lp: LpName, trace_bound: float | None, budget: Budget, always_lp: bool
    ) -> None:
        """Without `always_lp`, the LP is a last resort for a run that ends with no bound."""
        self._problem, self._budget, self._always_lp = problem, budget, always_lp
        self._lp = None if lp == "closed-form" else DualLp(problem, lp)
        self._trace = implied_trace_bound(problem)
        if trace_bound is not None and not (self._trace and self._trace.covered.all()):
            self._trace = TraceBound(float_above(trace_bound), np.ones(len(problem.layout.sizes), bool))
        self._best: float | None = None
        self._last_run = 0.0
        self.found_at: float | None = None

    def run(self, point: Point, is_last: bool) -> None:
        self._offer(point.y)
        if self._lp and (self._always_lp or (is_last and self._best is None)):
            allowed = self._budget.seconds - self._last_run if self._always_lp and not self._budget.exhausted() else 0.0
            self._offer(self._lp.multipliers(point.Z, max(allowed, _LEAST_LP_SECONDS)))
        self._last_run = self._budget.seconds

    def _offer(self, y: Array | None) -> None:
        bound = None if y is None else dual_bound(self._problem, y, self._trace)
        if bound is not None and (self._best is None or bound > self._best):
            self._best, self.found_at = bound, self._budget.seconds

    def progress(self, method: Fast | Adal) -> SdpProgress:
        objective, residuals = method.objective, (method.errors.primal, method.errors.dual)
        bound = None if self._best is None else float_below(self._best)
        if self._problem.sdpa:
            objective, bound, residuals = -objective, None if bound is None else -bound, residuals[::-1]
        return SdpProgress(self._budget.iterations, self._budget.seconds, objective, bound, *residuals)


def _log_record(problem: Problem, progress: SdpProgress) -> dict[str, Any]:
    lower, upper = (None, progress.bound) if problem.sdpa else (progress.bound, None)
    return {**vars(progress), "lower": lower, "upper": upper, "problem": problem.name}
