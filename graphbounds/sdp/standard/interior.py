"""The second-order finish: an infeasible interior-point method, with the HKM direction and Mehrotra's corrector.

A(ΔX) = b − A(X)        AᵀΔy + ΔZ = C − Aᵀy − Z        ΔX + X ΔZ Z⁻¹ = (τI − ΔX′ΔZ′) Z⁻¹ − X, made symmetric

The predictor ΔX′, ΔZ′ has τ = 0 and no second-order term. τ is the lower, the further the predictor could go.
"""

import contextlib
import math
from typing import NamedTuple

import numpy as np
from numpy.linalg import LinAlgError
from scipy import sparse

from graphbounds.graph import Array
from graphbounds.linalg import dense, eigen, packed
from graphbounds.linalg.dense import dot, norm, product
from graphbounds.result import Status
from graphbounds.sdp.cone import Cone
from graphbounds.sdp.method import Errors, Evidence
from graphbounds.sdp.model.forms import Point
from graphbounds.sdp.standard.drift import Drift
from graphbounds.sdp.standard.scaled import Scaled
from graphbounds.sdp.standard.schur import SaddlePoint, Schur
from graphbounds.system.costs import CALL, FLOP, PICK

# A step goes this share of the way to the boundary: from the first after a short step, to the second after a full one.
_CAUTIOUS, _BOLD = 0.9, 0.99
# It gives up after so many steps in all, or so many without a gain.
_MOST_STEPS, _PATIENCE = 200, 12
_REFINEMENTS = 3
# From this order on, step lengths are estimated, and products look for sparsity.
_LANCZOS_ORDER, _LANCZOS_STEPS, _SPARSE_SHARE = 150, 25, 0.02
# A step that leaves the cone is shortened by this factor, at most so many times.
_RETREAT, _RETREATS = 0.85, 10
# An iterate is looked at as a ray once a scaled objective has passed this.
_RUNAWAY = 1e3
# The start is this many times as deep in the cone as a solution is thought to be large.
_DEPTH = 10


class _Direction(NamedTuple):
    X: Array
    y: Array
    Z: Array


class _Factored:
    """A point inside the cone. Any other raises LinAlgError."""

    def __init__(self, cone: Cone, vector: Array) -> None:
        self._cone, self.vector, self.scalars = cone, vector, vector[cone.scalars]
        self.squares = [bundle.square(vector) for bundle in cone.bundles]
        self._factors = [dense.inverse_factor(square.copy("F")) for square in self.squares]

    def inverses(self) -> list[Array]:
        return [packed.symmetric(packed.pack(dense.gram(factor.T))) for factor in self._factors]

    def reach(self, direction: Array) -> float:
        """About how many times the direction can be added before the boundary is met."""
        least = (direction[self._cone.scalars] / self.scalars).min(initial=0)
        for bundle, factor in zip(self._cone.bundles, self._factors, strict=True):
            least = min(least, _least_relative(factor, bundle.take(direction)))
        return -1 / least if least < 0 else math.inf

    def moved(self, direction: Array, length: float) -> tuple["_Factored", float]:
        """The point that far along, or a nearer one if that is outside, and how far it is."""
        for _ in range(_RETREATS):
            with contextlib.suppress(LinAlgError):
                return _Factored(self._cone, self.vector + length * direction), length
            length *= _RETREAT
        raise LinAlgError


def _least_relative(factor: Array, D: Array) -> float:
    """The least eigenvalue of F D Fᵀ, for a packed D."""
    if len(factor) < _LANCZOS_ORDER:
        return eigen.extreme_eigenvalue(packed.pack(product(product(factor, packed.symmetric(D)), factor.T)), False)

    def apply(vector: Array) -> Array:
        return dense.combination(factor, dense.symmetric_product(D, dense.column_products(factor, vector)))

    return dense.least_by_lanczos(apply, len(factor), _LANCZOS_STEPS)


def _times(symmetric: Array, other: Array) -> Array:
    if len(other) >= _LANCZOS_ORDER and np.count_nonzero(symmetric) < _SPARSE_SHARE * symmetric.size:
        return sparse.csr_array(symmetric) @ other
    return product(symmetric, other)


class Interior:
    def __init__(self, scaled: Scaled, tolerance: float) -> None:
        self.scaled, self._tolerance, self._cone = scaled, tolerance, scaled.cone
        self._schur, self._drift = Schur(scaled.cone, scaled.A), Drift(scaled)
        self._transpose, self._order = scaled.A.T.tocsr(), float(scaled.cone.identity.sum()) or 1.0
        self._free = scaled.A[:, self._cone.free]
        orders = [bundle.order for bundle in self._cone.bundles]
        self.cost = self._schur.cost + 100 * CALL + sum(60 * CALL + 80 * PICK * n**2 + 20 * FLOP * n**3 for n in orders)
        """Of one step, in rough nanoseconds."""
        self.status: Status | None = None
        self.errors, self._record, self.steps = Errors(), (math.inf, 0), 0

    def begin(self, primal_size: float, dual_size: float) -> None:
        """Start from multiples of I, given guesses at ‖X‖ and ‖Z‖."""
        identity = self._cone.identity
        starts = (_DEPTH * max(size, 1) * identity for size in (primal_size, dual_size))
        self._primal, self._dual = (_Factored(self._cone, start) for start in starts)
        self.y, self._share = np.zeros_like(self.scaled.b), _CAUTIOUS
        self._measure()

    @property
    def infeasibility(self) -> Evidence | None:
        return self._drift.evidence

    @property
    def objective(self) -> float:
        return self.scaled.objective(self.X)

    def resume(self, tolerance: float) -> None:
        self._tolerance, self.status = tolerance, None

    def point(self) -> Point:
        return self.scaled.point(self.X, self.y, self.Z)

    def step(self) -> None:
        self.steps += 1
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                self._factorise()
                self._advance(self._corrector(self._direction(-self.X)))
                self.status = self._verdict()
        except (LinAlgError, FloatingPointError):
            self.status = "stalled"

    def _factorise(self) -> None:
        self._inverses = self._dual.inverses()
        self._pull = self._over_Z(self.X, self._dual_violation)
        pairs = list(zip(self._primal.squares, self._inverses, strict=True))
        M = self._schur.matrix(self._primal.scalars / self._dual.scalars, pairs)
        self._system = SaddlePoint(M, self._free)

    def _over_Z(self, left: Array, right: Array) -> Array:
        """left · right · Z⁻¹, made symmetric."""
        result, scalars = np.zeros_like(left), self._cone.scalars
        result[scalars] = left[scalars] * right[scalars] / self._dual.scalars
        for bundle, inverse in zip(self._cone.bundles, self._inverses, strict=True):
            bundle.put_square(result, product(bundle.square(left), _times(bundle.square(right), inverse)))
        return result

    def _direction(self, target: Array) -> _Direction:
        """`target` is the right side of the third equation. M is ill-conditioned, so Δy is refined."""
        dZ, dy, free = -self._dual_violation, np.zeros_like(self.y), self._cone.free
        dX = target + self._pull
        dX[free] = 0
        left = -self._violation - self.scaled.A @ dX
        for done in range(_REFINEMENTS * bool(len(dy))):
            change, of_free = self._system.solve(left, dZ[free])
            image = self._transpose @ change
            better = dX + self._over_Z(self.X, image)
            better[free] += of_free
            before, left = norm(left), -self._violation - self.scaled.A @ better
            if done and norm(left) >= before:
                break
            dX, dy, dZ = better, dy + change, dZ - image
            if norm(left) < max(norm(self._violation), self._tolerance / 100) / 100:
                break
        dZ[free] = 0
        return _Direction(dX, dy, dZ)

    def _lengths(self, direction: _Direction) -> tuple[float, float]:
        reaches = self._primal.reach(direction.X), self._dual.reach(direction.Z)
        return min(self._share * reaches[0], 1), min(self._share * reaches[1], 1)

    def _corrector(self, predictor: _Direction) -> _Direction:
        primal, dual = self._lengths(predictor)
        now, then = dot(self.X, self.Z), dot(self.X + primal * predictor.X, self.Z + dual * predictor.Z)
        tau = now / self._order * min(max(then / now, 0), 1) ** max(3 * min(primal, dual) ** 2, 1)
        inverse = np.zeros_like(self.X)
        inverse[self._cone.scalars] = 1 / self._dual.scalars
        for bundle, square in zip(self._cone.bundles, self._inverses, strict=True):
            bundle.put(inverse, packed.pack(square))
        return self._direction(tau * inverse - self._over_Z(predictor.X, predictor.Z) - self.X)

    def _advance(self, direction: _Direction) -> None:
        primal, dual = self._lengths(direction)
        self._primal, primal = self._primal.moved(direction.X, primal)
        self._dual, dual = self._dual.moved(direction.Z, dual)
        self.y = self.y + dual * direction.y
        self._share = _CAUTIOUS + (_BOLD - _CAUTIOUS) * min(primal, dual)
        self._measure()

    def _measure(self) -> None:
        self.X, self.Z = self._primal.vector, self._dual.vector
        self._violation = self.scaled.A @ self.X - self.scaled.b
        self._dual_violation = self._transpose @ self.y + self.Z - self.scaled.C
        self.errors = self.scaled.errors(self.X, self.y, self._violation, self._dual_violation)

    def _verdict(self) -> Status | None:
        # One more step costs little and gains a digit, so the gap has no allowance.
        if max(self.errors) < self._tolerance:
            return "converged"
        # Where there is no solution, the iterate itself grows into a ray.
        runs_away = max(dot(self.scaled.b, self.y), -dot(self.scaled.C, self.X)) > _RUNAWAY
        if runs_away and (ray := self._drift.verdict(self.X, self.y, self.steps)):
            return ray
        merit = self.errors.primal + self.errors.dual + dot(self.X, self.Z)
        if merit < 0.9 * self._record[0]:
            self._record = (merit, self.steps)
        return "stalled" if self.steps >= min(_MOST_STEPS, self._record[1] + _PATIENCE) else None
