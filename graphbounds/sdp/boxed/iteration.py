"""Douglas–Rachford splitting between the cone and the polyhedron of a model's own variables.

Entries that share a variable are averaged, and the averages are projected on the box and the rows. With X = V₊ and
Z = (X − V)/σ, the step Y − X is both the primal residual and σ times the dual one.
"""

import math

import numpy as np

from graphbounds.graph import Array
from graphbounds.linalg.dense import dot, norm
from graphbounds.linalg.douglas_rachford import DouglasRachford, Tuning
from graphbounds.linalg.fallback import first_level, within
from graphbounds.result import Status
from graphbounds.sdp.boxed.epigraphs import Epigraphs
from graphbounds.sdp.boxed.scaling import BlockScales, Units
from graphbounds.sdp.cone import Cone, ConeProjector
from graphbounds.sdp.method import GAP_ALLOWANCE, Errors
from graphbounds.sdp.model import Model, ModelPoint, row_norms
from graphbounds.system.costs import CALL, FLOP, PICK

# The constants were fitted together, on models of eleven kinds.
_SWEEPS = 4
# The error below which float32 is mostly noise, and the steps without a gain after which a level is left.
_SINGLE_FLOOR, _PATIENCE = 2e-6, 200
# σ is reviewed at intervals of this share of the steps so far, and changes by a factor in this range.
_FIRST_REVIEW, _REVIEW_GROWTH, _SMALLEST_STEP, _LARGEST_STEP = 3, 0.2, 1.15, 3.0
# It aims at this multiple of a mean of ‖X‖/‖Z‖ and ‖ΔX‖/‖ΔZ‖, in which the moves since the last review have this share.
_BALANCE, _MOVES = 1.1, 0.8
# The blocks are scaled after so many steps, and whenever those have doubled.
_FIRST_SCALING = 10
# The gap gets its allowance once the steps have grown by this factor, from when that would first have been enough.
_WAIT = 1.6
# A warm start is treated as if it had this many steps behind it.
_WARM_AGE = 20


class BoxedSplitting(DouglasRachford):
    tuning = Tuning(rho=1.8, guard=1.2, memory=10, short_memory=5, diverged=1e140)
    infeasibility = None
    _nearly_at = _size = math.inf

    def __init__(self, model: Model, tolerance: float, start: ModelPoint | None) -> None:
        self._epigraphs, self._tolerance = Epigraphs(model), tolerance
        self._model, self._cone = self._epigraphs.model, Cone(model.layout)
        self._scales = BlockScales(model.layout, start.scales if start else None)
        self._scaling_due = 4 * _WARM_AGE if self._scales.are_given else _FIRST_SCALING
        self._units = Units(self._model, self._epigraphs.limits, self._scales.by_entry(self._scales.logarithms))
        self._row_norms, self._c_norm = row_norms(self._model.R) + 1e-150, norm(self._model.c)
        orders = [bundle.order for bundle in self._cone.bundles]
        self.cost = 10 * CALL + 2 * PICK * model.R.nnz + sum(3 * CALL + 8 * PICK * n**2 + FLOP * n**3 for n in orders)
        """Of one step, in rough nanoseconds."""
        self.effort = self.cost / 250
        self.status: Status | None = None
        self.errors, self._record = Errors(), (math.inf, 0)
        self.age, self._reviewed_at, self._engaged_at = _WARM_AGE * bool(start), 0, 0
        X, Z, multipliers = self._units.vectors(self._epigraphs.forward(start or model.origin()))
        if not start:
            X = self._units.polyhedron.difference(np.zeros_like(X), np.zeros_like(X), _SWEEPS)
        self._X_norm, self._Z = norm(X), Z
        given = start.sigma if start and self._scales.are_given else None
        self.sigma = given or (self._X_norm or 1.0) / (norm(Z) or self._units.gradient_norm or 1.0)
        self._set_penalty(self.sigma, multipliers)
        self._anchor = X, Z
        self.enter(first_level(max(orders), double=tolerance < _SINGLE_FLOOR and bool(start)), X - self.sigma * Z)

    def _set_penalty(self, sigma: float, multipliers: Array) -> None:
        self.sigma, units = sigma, self._units
        units.polyhedron.restart(-sigma * units.gradient, sigma * multipliers, sigma * units.limits)

    def new_projector(self, dtype: np.dtype) -> ConeProjector:
        return ConeProjector(self._cone, dtype.type, compiled=True)

    def may_end(self) -> bool:
        return self.errors.worst < self._tolerance

    def failed(self) -> None:
        self.status = "stalled"

    def wants_check(self) -> bool:
        return False

    def resume(self, tolerance: float) -> None:
        self._tolerance, self.status, self._record = tolerance, None, (math.inf, self.steps)
        self._nearly_at = math.inf

    def point(self) -> ModelPoint:
        point = self._units.point(self._Z / self.sigma, self.sigma)
        return self._epigraphs.back(point._replace(scales=self._scales.logarithms))

    def step(self) -> None:
        super().step()
        if self.status:
            return
        if self.may_end() and self.is_exact:
            self.status = "converged"
            return
        if (residual := max(self.errors.primal, self.errors.dual)) < 0.9 * self._record[0]:
            self._record = (residual, self.steps)
        is_stagnant = self.steps - max(self._record[1], self._engaged_at) > max(_PATIENCE, self.steps // 2)
        if is_stagnant and not self.has_surer_level:
            self.status = "stalled"
        elif is_stagnant or (not self.level and residual < _SINGLE_FLOOR):
            self.enter(self.level + 1, self.following)
            self._engaged_at = self.steps

    def review(self) -> None:
        self._Z = self.positive - self.V
        interval = max(_FIRST_REVIEW, (self._reviewed_at + self.age) * _REVIEW_GROWTH)
        # A point that has leapt is an extrapolation, which may yet be withdrawn.
        before, self._size = self._size, norm(self.V)
        if not self.is_exact or self.steps - self._reviewed_at < interval or self.may_end() or self._size > 2 * before:
            return
        X, Z, self._reviewed_at = self.positive, self._Z / self.sigma, self.steps
        (X0, Z0), self._anchor = self._anchor, (X, Z)
        sizes = (norm(X) or 1e-30) / (norm(Z) or 1e-30)
        moves = (norm(X - X0) or 1e-30) / (norm(Z - Z0) or 1e-30)
        factor = within(_BALANCE * sizes ** (1 - _MOVES) * moves**_MOVES / self.sigma, _LARGEST_STEP)
        change = None
        if self.steps + self.age >= self._scaling_due:
            self._scaling_due, change = 2 * (self.steps + self.age), self._scales.follow(X, Z)
        if change is not None:
            self._rescale(change, factor)
        elif factor != within(factor, _SMALLEST_STEP):
            self._set_penalty(factor * self.sigma, self._units.polyhedron.multipliers / self.sigma)
            self._Z *= factor
            self.restart(X - self._Z, factor)

    def _rescale(self, change: Array, factor: float) -> None:
        """σ changes by the factor, and by as much as the scales change ‖X‖/‖Z‖."""
        old = self._units
        self._units = Units(self._model, self._epigraphs.limits, old.entry_scales * change)
        change = np.r_[change, self._units.outside_lengths / old.outside_lengths]
        X, Z = self.positive, self._Z / self.sigma
        sigma = (
            self.sigma * factor * (norm(X * change) / (norm(X) or 1) or 1) / (norm(Z / change) / (norm(Z) or 1) or 1)
        )
        X, Z = self._anchor = X * change, Z / change
        self._set_penalty(sigma, old.polyhedron.multipliers / self.sigma / old.row_norms * self._units.row_norms)
        self._Z = sigma * Z
        self.restart(X - self._Z, None)
        self._Z = self.positive - self.V

    def other_half(self) -> Array:
        difference = self._units.polyhedron.difference(self.V, self.positive, _SWEEPS)
        self.errors = self._errors(difference)
        return difference

    def _errors(self, difference: Array) -> Errors:
        """The rows, and the model's own units, are looked at only when the rest is within the tolerance."""
        units, size, z = self._units, norm(difference), self._units.polyhedron.variables()
        primal = size / (norm(self.positive) + 1e-9 * self._X_norm + 1e-150)
        dual = size / (max(norm(self._Z), self.sigma * units.gradient_norm) + 1e-150)
        if max(primal, dual) >= self._tolerance:
            return Errors(primal, dual, 0)
        values, multipliers = units.A @ z, units.polyhedron.multipliers / self.sigma
        violation = values - np.where(multipliers != 0, units.rows.ends(multipliers), units.rows.clip(values))
        is_paid = multipliers >= units.limits * (1 - 1e-9)
        objective = dot(units.gradient, z) + units.offset + self._epigraphs.offset
        objective -= dot(multipliers[is_paid], violation[is_paid])
        violation[is_paid] = 0
        primal = max(primal, norm(violation) / (norm(self.positive) + 1e-150))
        scales, blocks = units.entry_scales, slice(len(units.entry_scales))
        X, Z, step = self.positive[blocks], self._Z[blocks], difference[blocks]
        primal = max(primal, norm(step / scales) / (1 + norm(X / scales)))
        primal = max(primal, norm(violation * units.row_norms / self._row_norms) / (1 + norm(X / scales)))
        dual = max(dual, norm(step * scales) / (self.sigma * (1 + self._c_norm) + norm(Z * scales)))
        # To first order, this is how far the objective is from the optimum.
        error = dot(self._Z, difference) / self.sigma + dot(multipliers, violation)
        unit = min(norm(self.positive) * units.gradient_norm, 1) + 1e-150
        errors = Errors(primal, dual, abs(error) / (unit + abs(objective)))
        if errors.worst < self._tolerance:
            self._nearly_at = min(self._nearly_at, self.steps)
        return errors._replace(gap=errors.gap * (GAP_ALLOWANCE if self.steps < _WAIT * self._nearly_at else 1))
