"""`--method fast`: splitting, and an interior-point method where that is forecast to finish sooner."""

import math
from typing import NamedTuple

from graphbounds.linalg.dense import norm
from graphbounds.result import Status
from graphbounds.sdp.method import Errors, Evidence
from graphbounds.sdp.model.forms import Point
from graphbounds.sdp.problem import Problem
from graphbounds.sdp.standard.interior import Interior
from graphbounds.sdp.standard.scaled import Scaled
from graphbounds.sdp.standard.splitting import Splitting
from graphbounds.system.costs import CALL, FLOP, PICK
from graphbounds.system.machine import fits_memory

# The usual number of interior-point steps, and the least and the most that splitting gets, as shares of their cost.
_INTERIOR_STEPS, _LEAST_SHARE, _MOST_SHARE = 20, 0.25, 2.0
_FIRST_FORECAST = 50
_FEASIBLE = 1e-8
# M, its factor and two products of that size. Beyond the order, one step would take a minute.
_BYTES_PER_ENTRY, _LARGEST_ORDER = 32, 15_000


def rough_interior_cost(rows: int, orders: list[int]) -> float:
    """Of a whole run, in nanoseconds, if the rows are light. Infinite where the method is left out."""
    if rows > _LARGEST_ORDER or not fits_memory(_BYTES_PER_ENTRY * rows**2):
        return math.inf
    blocks = sum(CALL * min(n, 60) + 80 * PICK * n**2 + 20 * FLOP * n**3 for n in orders)
    return _INTERIOR_STEPS * (100 * CALL + 10 * PICK * rows**2 + FLOP * rows**3 / 3 + blocks)


class Forecast:
    """How long a splitting will take. Costs come from a model and not from the clock, so that a run repeats."""

    def __init__(self) -> None:
        self._least_errors = [math.inf]

    def add(self, error: float) -> None:
        self._least_errors.append(min(self._least_errors[-1], error))

    def favours(self, cost: float, step_cost: float, tolerance: float) -> bool:
        """Whether to give it up for a method of this cost."""
        steps = len(self._least_errors) - 1
        if steps < _FIRST_FORECAST or steps * step_cost < _LEAST_SHARE * cost:
            return False
        return steps * step_cost > _MOST_SHARE * cost or self._steps_left(tolerance) * step_cost > cost

    def _steps_left(self, tolerance: float) -> float:
        """At the rate of the last third of its steps."""
        span = len(self._least_errors) // 3
        then, now = self._least_errors[-1 - span], self._least_errors[-1]
        return span * math.log(now / tolerance) / math.log(then / now) if then > now > 0 else math.inf


class _Kept(NamedTuple):
    errors: Errors
    objective: float
    point: Point


class Fast:
    """Its errors, objective and point are those of the better of the two methods."""

    def __init__(self, problem: Problem, tolerance: float, start: Point | None = None, is_late: bool = False) -> None:
        """If `is_late`, another splitting has had its turn, and the interior-point method begins at once."""
        self._scaled, self._tolerance = Scaled(problem, published=False), tolerance
        self._splitting = Splitting(self._scaled, tolerance, start)
        self._method: Splitting | Interior = self._splitting
        self._interior: Interior | None = None
        self._kept: _Kept | None = None
        self._forecast = Forecast()
        rows, orders = len(problem.b), [bundle.order for bundle in self._scaled.cone.bundles]
        self._may_finish = rows <= _LARGEST_ORDER
        self._step_cost = 15 * CALL + 8 * PICK * problem.A.nnz + self._splitting.normal.cost
        self._step_cost += sum(3 * CALL + 20 * PICK * n**2 + 2 * FLOP * n**3 for n in orders)
        self.status: Status | None = None
        if is_late and self._may_finish:
            self._interior = Interior(self._scaled, tolerance)
            self._enter_interior()

    @property
    def _best(self) -> Splitting | Interior | _Kept:
        return self._kept if self._kept and self._kept.errors.worst < self._method.errors.worst else self._method

    @property
    def errors(self) -> Errors:
        return self._best.errors

    @property
    def objective(self) -> float:
        return self._best.objective

    @property
    def infeasibility(self) -> Evidence | None:
        return self._method.infeasibility

    def point(self) -> Point:
        best = self._best
        return best.point if isinstance(best, _Kept) else best.point()

    def wants_check(self) -> bool:
        """Once it obeys the equations, an interior point is strictly feasible, and so proves a bound by itself."""
        errors = self._method.errors
        return self._best is self._interior and min(errors.primal, errors.dual) < max(self._tolerance, _FEASIBLE)

    def resume(self, tolerance: float) -> None:
        self._tolerance, self.status = tolerance, None
        self._splitting.resume(tolerance)
        if self._interior:
            self._interior.resume(tolerance)

    def step(self) -> None:
        self._method.step()
        self.status = self._method.status
        if self._method is self._interior:
            self._keep()
            if self.status == "stalled":
                self._leave_interior()
        elif self.status in (None, "stalled") and self._may_finish and self._interior_pays():
            self._enter_interior()

    def _keep(self) -> None:
        if self._best is self._method and self._method.steps:
            self._kept = _Kept(self.errors, self.objective, self.point())

    def _interior_pays(self) -> bool:
        """It is set up only once its factorisations alone would pay."""
        self._forecast.add(self._splitting.errors.worst)
        least = _INTERIOR_STEPS * FLOP * len(self._scaled.b) ** 3 / 3
        if not (self.status or self._forecast.favours(least, self._step_cost, self._tolerance)):
            return False
        self._interior = self._interior or Interior(self._scaled, self._tolerance)
        cost = _INTERIOR_STEPS * self._interior.cost
        return bool(self.status) or self._forecast.favours(cost, self._step_cost, self._tolerance)

    def _enter_interior(self) -> None:
        self._may_finish = False
        if self._interior and fits_memory(_BYTES_PER_ENTRY * len(self._scaled.b) ** 2):
            self._keep()
            self._interior.begin(norm(self._splitting.X), norm(self._splitting.Z))
            self._method, self.status = self._interior, None

    def _leave_interior(self) -> None:
        """Rounding has stopped it. Splitting goes on from the best point, if that is not good enough."""
        self.status = "converged" if self.errors.worst < self._tolerance else None
        self._method = self._splitting = Splitting(self._scaled, self._tolerance, self.point())
        self._interior = None
