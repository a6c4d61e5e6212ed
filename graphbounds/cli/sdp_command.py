"""sdp: a general problem in SDPA sparse format."""

import json as json_module
import time
from typing import TYPE_CHECKING, Annotated

import typer

from graphbounds.cli import parameters as shared
from graphbounds.display import terminal
from graphbounds.display.panel import STAMP_HEADER, Display, progress_toward, stamp
from graphbounds.exact import text_above, text_below
from graphbounds.options import (
    CHECK_EVERY,
    TIME_LIMIT,
    TOLERANCE,
    CheckEvery,
    Lp,
    MaxIterations,
    SdpMethodName,
    Threads,
    TimeLimit,
)
from graphbounds.options.flags import POSITIVE, SOLVER, STOPPING, Flag
from graphbounds.system.machine import announce_threads

if TYPE_CHECKING:
    from graphbounds.sdp import SdpProgress, Solution

_DIGITS = 8
_FIELDS = (
    "status",
    "objective",
    "bound",
    "lower",
    "upper",
    "primal_residual",
    "dual_residual",
    "iterations",
    "seconds",
    "bound_seconds",
    "infeasibility",
    "why_no_bound",
)
_ENDINGS = {
    "converged": "converged",
    "loose": "not converged",
    "time_limit": "not converged: stopped at the time limit",
    "iteration_limit": "not converged: stopped at the iteration limit",
    "stalled": "not converged: stalled (the problem may be ill-posed; rescale its data, or loosen --tolerance)",
    "interrupted": "not converged: interrupted",
    "primal_infeasible": "primal infeasible: no x makes the sum of x_i F_i - F_0 semidefinite",
    "dual_infeasible": "dual infeasible: no semidefinite Y meets the constraints",
}
_EVIDENCE = {
    "proved": "proved by a ray that was checked, rounding included",
    "numerical": "this is a numerical guess: its ray holds for data within a millionth of yours, and is not proved",
}


def sdp(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A .dat-s file, which may be compressed.")],
    method: Annotated[SdpMethodName, Flag(SOLVER, "fast, or adal for extended ADAL as published.", "NAME")] = "fast",
    lp: Lp = "highs",
    trace_bound: Annotated[
        float | None, Flag(SOLVER, "Your promise that some optimal Y has at most this trace.", "T"), POSITIVE
    ] = None,
    check_every: CheckEvery = CHECK_EVERY,
    threads: Threads = None,
    tolerance: Annotated[float, Flag(STOPPING, "The residual tolerance.", "T"), POSITIVE] = TOLERANCE,
    time_limit: TimeLimit = None,
    max_iterations: MaxIterations = None,
    json: shared.Json = False,
    quiet: shared.Quiet = False,
    log: shared.Log = None,
) -> None:
    """Solve a general SDP in SDPA sparse format, and prove a bound on it."""
    started = terminal.launched or time.perf_counter()
    announce_threads(threads)
    from graphbounds.result import UnsavedError
    from graphbounds.sdp import solve
    from graphbounds.sdp.sdpa import read_noted
    from graphbounds.system import interrupts
    from graphbounds.system.files import require_distinct

    display, best, is_headed = Display(quiet), None, False

    def watch(progress: "SdpProgress") -> None:
        nonlocal best, is_headed
        residual = max(progress.primal_residual, progress.dual_residual)
        proved = "no certified bound" if progress.bound is None else f"optimum ≤ {text_above(progress.bound, _DIGITS)}"
        display.headline = f"{proved}   objective {progress.objective:.{_DIGITS}g}"
        display.detail, display.fraction = f"residual {residual:.1e}; ", progress_toward(residual, tolerance)
        if not (is_headed or terminal.is_live()):
            display.line(f"{STAMP_HEADER}proved bound, and the unproved objective")
        is_headed = True
        if progress.bound != best or (best is None and not terminal.is_live()):
            best = progress.bound
            display.line(f"{stamp(progress.iteration, progress.seconds)}{display.headline}")

    with terminal.guarded():
        require_distinct(file, log)
        problem = read_noted(file, display.note)
        spent = time.perf_counter() - started
        with interrupts.deferred(terminate=True):
            unsaved = None
            try:
                with display.showing():
                    solution = solve(
                        problem,
                        method=method,
                        tolerance=tolerance,
                        time_limit=max((TIME_LIMIT if time_limit is None else time_limit) - spent, 0),
                        max_iterations=max_iterations,
                        check_every=check_every,
                        lp=lp,
                        trace_bound=trace_bound,
                        threads=threads,
                        log=log,
                        callback=watch,
                        _tick=display.tick,
                    )
            except UnsavedError as error:
                solution, unsaved = error.result, error
            row = {"problem": problem.name} | {key: getattr(solution, key) for key in _FIELDS}
            terminal.say(*([json_module.dumps(row)] if json else _lines(problem.name, solution, trace_bound)))
            raise unsaved or typer.Exit(terminal.signal_status())


def _lines(name: str, solution: "Solution", trace_bound: float | None) -> list[str]:
    from graphbounds.sdp.solution import loose_line

    lines = [f"{name}: {_ENDINGS[solution.status]}; {solution.iterations:,} iterations, {solution.seconds:.1f} s"]
    if solution.infeasibility:
        lines.append(_EVIDENCE[solution.infeasibility])
    if solution.objective is not None:
        if solution.status == "loose":
            lines.append(loose_line(solution.objective, solution.bound))
        residuals = f"residuals {solution.primal_residual:.1e} and {solution.dual_residual:.1e}"
        lines += [f"objective {solution.objective:.{_DIGITS}g}, an estimate; {residuals}"] * bool(solution.iterations)
        if solution.bound is None:
            lines.append(f"no certified bound: {solution.why_no_bound} (--trace-bound)")
        else:
            proviso = f" if the trace bound {trace_bound!r} holds" if trace_bound else ""
            lines.append(f"optimum ≤ {text_above(solution.bound, _DIGITS)}, proved{proviso}")
        if solution.lower is not None:
            lines.append(f"optimum ≥ {text_below(solution.lower, _DIGITS)}, proved")
    return lines
