"""The fast form of ADAL for any problem: Douglas–Rachford splitting on one vector V.

    X = D V₊              Z = (V₊ − V) / σD
    y = (A D² Aᵀ)⁻¹ ((b − A X)/σ + A D² (C − Z))
    V ← V + ρ σ D (Aᵀy + Z − C)

D is 1, but small for a scalar variable that is at 0, so that an active inequality pulls as an equality would.
Rows that need conjugate gradients get a proximal term on y, whose centres are the tail of V.
"""

import math

import numpy as np
from scipy import sparse

from graphbounds.graph import Array
from graphbounds.linalg.douglas_rachford import DouglasRachford, Tuning
from graphbounds.linalg.fallback import first_level, within
from graphbounds.sdp.cone import ConeProjector
from graphbounds.sdp.model.forms import Point
from graphbounds.sdp.standard.first_order import FirstOrder
from graphbounds.sdp.standard.scaled import Scaled

# The error below which float32 is mostly noise, and the steps without a gain after which a level is left.
_SINGLE_FLOOR, _PATIENCE = 3e-6, 150
# Conjugate gradients may leave this share of the last step's length.
_ACCURACY, _DAMPING = 0.2, 0.01
# D for a variable at 0. It is renewed whenever the steps have grown by this factor.
_PINNED, _PINNING_GROWTH = 0.14, 1.5
# σ is reviewed at intervals of this share of the steps so far, or soon if one residual is this many times the other.
_FIRST_REVIEW, _REVIEW_GROWTH, _SOON, _LOPSIDED = 3, 0.25, 8, 4
# It aims at a multiple of ‖X‖/‖Z‖. That leans toward the residual that lags, by this power of their ratio.
_FIRST_BALANCE, _BALANCE_POWER, _BALANCE_RANGE, _BALANCE_AGE = 2.0, 0.4, 1000.0, 10
_LARGEST_STEP, _SMALLEST_STEP = 2.6, 1.15
# A warm start is treated as if it had this many steps behind it.
_WARM_AGE = 50


class Splitting(FirstOrder, DouglasRachford):
    tuning = Tuning(rho=1.5, guard=1.1, memory=10, short_memory=10)
    residual = 1.0

    def __init__(self, scaled: Scaled, tolerance: float, start: Point | None) -> None:
        super().__init__(scaled, tolerance, start, _DAMPING)
        self._centre, self._D = self.y[self.normal.damped], np.ones_like(self.X)
        self._balance = _FIRST_BALANCE
        self.age, self._reviewed_at, self._pinned_at = _WARM_AGE * bool(start), 0, 0
        largest = max((bundle.order for bundle in scaled.cone.bundles), default=0)
        self._enter(first_level(largest, double=bool(start)), self._joined())

    def _joined(self) -> Array:
        return np.r_[self.X / self._D - self.sigma * self._D * self.Z, self.sigma * math.sqrt(_DAMPING) * self._centre]

    def _enter(self, level: int, V: Array) -> None:
        self.enter(level, V)
        self._engaged_at = self.steps

    def new_projector(self, dtype: np.dtype) -> ConeProjector:
        return ConeProjector(self.scaled.cone, dtype.type)

    def may_end(self) -> bool:
        return self.errors.worst < self.tolerance

    def failed(self) -> None:
        self.status = "stalled"

    def step(self) -> None:
        if not self.steps and self.age and self._is_solved():
            self.steps, self.status = 1, "converged"
            return
        super().step()
        if not self.status:
            # X and Z in float32 are a little indefinite too.
            self.status = self.verdict() if (self.is_exact and self.level) or not self.may_end() else None
            self._review_level()

    def _is_solved(self) -> bool:
        """Whether the start is. An interior point would be spoilt by the first projection."""
        scaled, project = self.scaled, ConeProjector(self.scaled.cone).exact
        self.X, self.Z = project(self.X), project(self.Z)
        self.errors = scaled.errors(
            self.X, self.y, scaled.A @ self.X - scaled.b, self._transpose @ self.y + self.Z - scaled.C
        )
        return self.errors.worst < self.tolerance

    def review(self) -> None:
        size, scalars = len(self.X), self.scaled.cone.scalars
        self.X = self.positive[:size]
        self.Z, self._centre = (self.X - self.V[:size]) / self.sigma, self.V[size:] / (self.sigma * math.sqrt(_DAMPING))
        self.X[scalars] *= self._D[scalars]
        self.Z[scalars] /= self._D[scalars]
        if self.is_exact and self._review_is_due():
            self._reviewed_at, before = self.steps, self.sigma
            if self._review_penalty() | self._review_pins():
                self.restart(self._joined(), self.sigma / before)

    @property
    def _lag(self) -> float:
        return max(self.errors.dual, 1e-300) / max(self.errors.primal, 1e-300)

    def _review_is_due(self) -> bool:
        """The last level changes nothing in haste, which is what makes it sure."""
        interval = max(_FIRST_REVIEW, (self._reviewed_at + self.age) * _REVIEW_GROWTH)
        is_lopsided = self.is_accelerated and self._lag != within(self._lag, _LOPSIDED)
        return self.steps - self._reviewed_at >= (min(interval, _SOON) if is_lopsided else interval)

    def _review_penalty(self) -> bool:
        if self.steps + self.age > _BALANCE_AGE:
            self._balance = within(self._balance * within(self._lag, 16) ** _BALANCE_POWER, _BALANCE_RANGE)
        factor = within(self._balance * self.norm_ratio() / self.sigma, _LARGEST_STEP)
        if factor == within(factor, _SMALLEST_STEP):
            return False
        self.sigma *= factor
        return True

    def _review_pins(self) -> bool:
        scaled, scalars = self.scaled, self.scaled.cone.scalars
        pins = np.where(self.X[scalars] > 0, 1, _PINNED)
        if self.steps < _PINNING_GROWTH * self._pinned_at or np.array_equal(pins, self._D[scalars]):
            return False
        self._D[scalars], self._pinned_at = pins, self.steps
        self.normal.reweigh(scaled.rows @ sparse.diags_array(self._D[: scaled.length]), self._D[scaled.length :] ** 2)
        return True

    def other_half(self) -> Array:
        """σ times the violation of the dual constraint."""
        scaled, scalars, excess = self.scaled, self.scaled.cone.scalars, self.Z - self.scaled.C
        violation, weighted = scaled.A @ self.X - scaled.b, excess.copy()
        weighted[scalars] *= self._D[scalars] ** 2
        right = -violation / self.sigma - scaled.A @ weighted
        right[self.normal.damped] += _DAMPING * self._centre
        self.y = self.normal.solve(right, self.y, _ACCURACY * self.residual / self.sigma)
        excess += self._transpose @ self.y
        self.errors = scaled.errors(self.X, self.y, violation, excess)
        excess[scalars] *= self._D[scalars]
        return self.sigma * np.r_[excess, math.sqrt(_DAMPING) * (self.y[self.normal.damped] - self._centre)]

    def _review_level(self) -> None:
        residual = max(self.errors.primal, self.errors.dual)
        too_coarse = not self.level and (residual < _SINGLE_FLOOR or self.errors.worst < self.tolerance)
        stagnant = min(self.steps_without_gain, self.steps - self._engaged_at) > max(_PATIENCE, self.steps // 3)
        if (too_coarse or stagnant) and self.has_surer_level:
            self._enter(self.level + 1, self.following)
