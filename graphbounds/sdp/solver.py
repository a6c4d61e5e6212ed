"""Solve a general problem, and prove bounds on its optimum."""

import contextlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Annotated

from graphbounds.errors import InputError
from graphbounds.formats.log import open_log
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
from graphbounds.result import UnsavedError
from graphbounds.sdp.model import Model
from graphbounds.sdp.model.presolve import Presolved
from graphbounds.sdp.problem import Problem
from graphbounds.sdp.run import Settings, Standing
from graphbounds.sdp.session import Ending, Promise, SdpStatus, Session
from graphbounds.sdp.solution import SdpProgress, Solution, progress_of
from graphbounds.sdp.warm import WarmStart
from graphbounds.system import interrupts
from graphbounds.system.clock import Budget, Tick
from graphbounds.system.files import StrPath

_SDPA_NAMES: dict[SdpStatus, SdpStatus] = {
    "primal_infeasible": "dual_infeasible",
    "dual_infeasible": "primal_infeasible",
}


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
    """Solve, and prove bounds on the optimum where they can be had.

    `method` is "fast", or "adal" for extended ADAL as published.
    `trace_bound` promises that some optimal X has at most this trace. `warm_start` is the solution of a problem
    with the same blocks, whose constraints may differ. The other options are those of `graphbounds sdp`. If the log
    cannot be written on the way, the run goes on, and the InputError at its end has the solution as its `result`.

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
    if warm_start and warm_start._problem.layout.sizes.tolist() != problem.layout.sizes.tolist():
        raise InputError("warm_start is the solution of a problem with other blocks")
    describe, order = partial(_progress, budget, problem.sdpa), int(problem.layout.sizes.max())
    with reporting(problem.name, describe, log, callback) as (report, faults), blas_threads(threads, order):
        session = Session(Settings(method, tolerance, check_every, lp, threads), budget, report)
        ending = session.solve_diagonal(problem) or _as_model(session, problem, warm_start, trace_bound)
    last, is_solvable = describe(ending.standing), not ending.infeasibility
    solution = Solution(
        _SDPA_NAMES.get(ending.status, ending.status) if problem.sdpa else ending.status,
        last.objective if is_solvable else None,
        last.bound if is_solvable else None,
        last.lower if is_solvable else None,
        last.upper if is_solvable else None,
        last.primal_residual,
        last.dual_residual,
        budget.iterations,
        budget.seconds,
        ending.standing.found_at if is_solvable else None,
        ending.infeasibility,
        ending.why_no_bound,
        problem,
        WarmStart(partial(Model.of, problem), ending.point),
    )
    if faults:
        raise UnsavedError(str(faults[0]), solution)
    return solution


def _as_model(session: Session, problem: Problem, warm_start: Solution | None, trace_bound: float | None) -> Ending:
    problem.layout.require_room_to_solve()
    model = Model.of(problem)
    promise = Promise(trace_bound, not problem.bounds) if trace_bound else None
    start = warm_start._start.point_for(model) if warm_start else None
    return session.solve(Presolved(model, problem.has_true_ties), start, promise)


def _progress(budget: Budget, sdpa: bool, standing: Standing) -> SdpProgress:
    return progress_of(standing, budget.iterations, budget.seconds, sdpa)


@contextlib.contextmanager
def reporting(
    name: str,
    describe: Callable[[Standing], SdpProgress],
    log: StrPath | None,
    callback: Callable[[SdpProgress], object] | None,
) -> Iterator[tuple[Callable[[Standing], None], list[InputError]]]:
    """What tells the log and the callback, and the faults in writing the log. Signals wait for a safe moment."""
    faults: list[InputError] = []
    with interrupts.deferred(), open_log(log) as write:

        def report(standing: Standing) -> None:
            progress = describe(standing)
            try:
                if write and not faults:
                    write({**vars(progress), "problem": name})
            except InputError as error:
                faults.append(error)
            if callback:
                callback(progress)

        yield report, faults
