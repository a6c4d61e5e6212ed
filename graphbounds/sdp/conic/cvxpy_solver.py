"""The solver as CVXPY sees it."""

import inspect
import math
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np
from cvxpy import settings
from cvxpy.constraints import PSD, SOC, NonNeg, Zero
from cvxpy.reductions import Dgp2Dcp, FlipObjective
from cvxpy.reductions.solution import Solution
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.reductions.solvers.solving_chain import SolvingChain

from graphbounds.errors import InputError
from graphbounds.exact import float_above, float_below, text_above, text_below
from graphbounds.graph import Array
from graphbounds.linalg.threads import blas_threads
from graphbounds.options.flags import validate
from graphbounds.sdp.conic.cones import Cones, Conic
from graphbounds.sdp.method import Evidence
from graphbounds.sdp.model.presolve import Presolved
from graphbounds.sdp.run import Settings, Standing
from graphbounds.sdp.session import Ending, Promise, SdpStatus, Session
from graphbounds.sdp.solution import SdpProgress, loose_line
from graphbounds.sdp.solver import reporting, solve
from graphbounds.sdp.strategy import is_small
from graphbounds.sdp.warm import WarmStart
from graphbounds.system.clock import Budget
from graphbounds.system.workers import warn

# CVXPY's users are used to eight digits from interior-point solvers on small models, and to four on large ones.
_SMALL_TOLERANCE, _LARGE_TOLERANCE = 1e-8, 3e-5
# A run that stalls under this error has a solution that is only inaccurate.
_NEARLY = 1e-3
_DIGITS = 8
_LOGARITHM = "a geometric program is solved for the logarithm of its objective"
_DEFAULTS = {
    name: parameter.default
    for name, parameter in inspect.signature(solve).parameters.items()
    if name not in ("problem", "warm_start", "_tick")
}
_STATUSES: dict[SdpStatus, str] = {
    "converged": settings.OPTIMAL,
    "loose": settings.OPTIMAL_INACCURATE,
    "primal_infeasible": settings.INFEASIBLE,
    "dual_infeasible": settings.UNBOUNDED,
}


@dataclass(frozen=True)
class Statistics:
    """`solver_stats.extra_stats`. The fields are those of `Solution`, for the objective as it was written."""

    status: SdpStatus
    bound: float | None
    lower: float | None
    upper: float | None
    primal_residual: float
    dual_residual: float
    infeasibility: Evidence | None
    why_no_bound: str | None


class _Objective(NamedTuple):
    """As it was written, in terms of the minimum that CVXPY hands over."""

    offset: float
    is_maximised: bool
    is_logarithm: bool

    def progress(self, standing: Standing, budget: Budget) -> SdpProgress:
        if self.is_logarithm:
            standing = standing._replace(lower=None, upper=None)
        lower = None if standing.lower is None else float_below(Fraction(standing.lower) + Fraction(self.offset))
        upper = None if standing.upper is None else float_above(Fraction(standing.upper) + Fraction(self.offset))
        objective, (primal, dual, _) = standing.objective + self.offset, standing.errors
        if not self.is_maximised:
            return SdpProgress(budget.iterations, budget.seconds, objective, lower, primal, dual, lower, upper)
        lower, upper = (None if end is None else 0.0 - end for end in (upper, lower))
        return SdpProgress(budget.iterations, budget.seconds, -objective, upper, primal, dual, lower, upper)


class _Answer(NamedTuple):
    ending: Ending
    last: SdpProgress
    x: Array
    dual: Array
    is_logarithm: bool


class GraphboundsSolver(ConicSolver):
    SUPPORTED_CONSTRAINTS: ClassVar[list[Any]] = [Zero, NonNeg, SOC, PSD]
    BOUNDED_VARIABLES = True
    _last: WarmStart | None = None

    def __eq__(self, other: object) -> bool:
        """So that a problem keeps its compilation, and its warm start, when it is given another of these."""
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(type(self))

    def name(self) -> str:
        return "GRAPHBOUNDS"

    def import_solver(self) -> None:
        pass

    def cite(self, data: Any) -> str:
        return "Battista and De Santis, Dealing with inequalities in large scale Semidefinite Programs, 2021"

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        data, inverse = super().apply(problem)
        data[settings.OFFSET], count = inverse[settings.OFFSET], len(data[settings.B])
        # The rows of a batch of semidefinite constraints come interleaved. They are put one matrix after the other.
        shapes = [constraint.shape for constraint in problem.constr_map[PSD]]
        starts = count - np.cumsum([math.prod(shape) for shape in reversed(shapes)], dtype=int)[::-1]
        data["order"] = np.arange(count)
        for start, shape in zip(starts, shapes, strict=True):
            rows = data["order"][start : start + math.prod(shape)]
            rows[:] = rows.reshape(shape[-1] ** 2, -1).T.flatten()
        return data, inverse

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> _Answer:
        budget, options, dims = Budget(0), _options(solver_opts), data[self.DIMS]
        budget.time_limit, budget.max_iterations = options["time_limit"], options["max_iterations"]
        cones = Cones(dims.zero, dims.nonneg, dims.soc, dims.psd)
        ends, rows = (data.get(settings.LOWER_BOUNDS), data.get(settings.UPPER_BOUNDS)), data["order"]
        conic = Conic(data[settings.C], data[settings.A].tocsr()[rows], data[settings.B][rows], cones, *ends)
        model, presolved, objective = conic.model, Presolved(conic.model), self._objective(float(data[settings.OFFSET]))
        start = self._last.point_for(model) if warm_start and self._last and self._last.suits(model) else None
        tolerance = options["tolerance"] or (_SMALL_TOLERANCE if is_small(presolved.model) else _LARGE_TOLERANCE)
        chosen = Settings(options["method"], tolerance, options["check_every"], options["lp"], options["threads"])
        promise = Promise(options["trace_bound"], False) if options["trace_bound"] else None

        def watch(progress: SdpProgress) -> None:
            if verbose:
                settings.LOGGER.info(_line(progress))
            if options["callback"]:
                options["callback"](progress)

        describe, order = partial(objective.progress, budget=budget), int(model.layout.sizes.max(initial=1))
        with reporting("SDP", describe, options["log"], watch) as (report, faults), blas_threads(chosen.threads, order):
            ending = Session(chosen, budget, report).solve(presolved, start, promise)
        point = ending.point()
        self._last = None if ending.infeasibility else WarmStart(lambda: model, ending.point)
        last = describe(ending.standing)
        for fault in faults:
            warn(str(fault))
        if ending.status == "loose":
            warn(loose_line(last.objective, last.bound))
        return _Answer(
            ending, last, point.x[: conic.variables], conic.dual(point)[rows.argsort()], objective.is_logarithm
        )

    def invert(self, solution: _Answer, inverse_data: Any) -> Solution:
        ending, last, zero = solution.ending, solution.last, inverse_data[self.DIMS].zero
        standing, status = ending.standing, _STATUSES.get(ending.status, settings.USER_LIMIT)
        if ending.status == "stalled":
            status = settings.OPTIMAL_INACCURATE if standing.errors.worst < _NEARLY else settings.SOLVER_ERROR
        ends = (None,) * 3 if ending.infeasibility else (last.bound, last.lower, last.upper)
        why = _LOGARITHM if solution.is_logarithm else ending.why_no_bound
        extra = Statistics(ending.status, *ends, last.primal_residual, last.dual_residual, ending.infeasibility, why)
        raw = {"status": status, "value": standing.objective, "primal": solution.x}
        inverted = super().invert(
            raw | {"eq_dual": solution.dual[:zero], "ineq_dual": solution.dual[zero:]}, inverse_data
        )
        for constraint in inverse_data[self.NEQ_CONSTR]:
            if isinstance(constraint, PSD) and constraint.id in inverted.dual_vars:
                inverted.dual_vars[constraint.id] = np.reshape(inverted.dual_vars[constraint.id], constraint.shape, "F")
        inverted.attr = {
            settings.SOLVE_TIME: last.seconds,
            settings.NUM_ITERS: last.iteration,
            settings.EXTRA_STATS: extra,
        }
        return inverted

    def _objective(self, offset: float) -> _Objective:
        """CVXPY tells a solver nothing of the objective's sense, so it is read from the chain that is calling."""
        frame = inspect.currentframe()
        while frame and not isinstance(frame.f_locals.get("self"), SolvingChain):
            frame = frame.f_back
        kinds = [type(each) for each in frame.f_locals["self"].reductions] if frame else []
        return _Objective(offset, FlipObjective in kinds, Dgp2Dcp in kinds)


def _options(given: dict[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in given.items() if name != "use_quad_obj"}
    if unknown := sorted(given.keys() - _DEFAULTS.keys()):
        raise InputError(f"{unknown[0]} is no option of this solver; it takes {', '.join(_DEFAULTS)}")
    validate(solve, given)
    return _DEFAULTS | {"tolerance": None} | given


def _line(progress: SdpProgress) -> str:
    lower = "-inf" if progress.lower is None else text_below(progress.lower, _DIGITS)
    upper = "inf" if progress.upper is None else text_above(progress.upper, _DIGITS)
    return (
        f"iteration {progress.iteration}, {progress.seconds:.2f} s: {lower} <= optimum <= {upper}, proved; objective "
        f"{progress.objective:.{_DIGITS}g}, residuals {progress.primal_residual:.1e} and {progress.dual_residual:.1e}"
    )
