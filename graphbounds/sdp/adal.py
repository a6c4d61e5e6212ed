"""Extended ADAL (Battista and De Santis, 2021). The slacks s and their duals p are vectors, never part of a matrix."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.linalg import LinAlgError
from scipy import sparse

from graphbounds.graph import Array
from graphbounds.linalg.dense import dot, norm
from graphbounds.linalg.projection import Projector
from graphbounds.result import Status
from graphbounds.sdp import rays
from graphbounds.sdp.normal import NormalEquations
from graphbounds.sdp.problem import Problem

_SIGMA_RANGE = (1e-6, 1e6)
# Small residuals can hide a large duality gap on a badly scaled problem, so the gap must be near the tolerance too.
_GAP_ALLOWANCE = 10
# A run has stalled if its error has not fallen by a tenth in this many iterations, nor in the last half of them.
_PATIENCE = 5000
_RAY_INTERVAL = 50
# A ray is looked at when it shows that any feasible point of the scaled problem has a norm above the inverse of this.
_RAY_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Point:
    """An iterate in the problem's own units. X and Z are upper triangles, as in `Layout`."""

    X: Array
    y: Array
    Z: Array
    sigma: float | None = None


class Adal:
    """The iteration, on data scaled to unit rows, ‖b‖ = 1 and ‖C‖ = 1.

    Off-diagonal entries carry a factor √2, so that dot products of vectors are inner products of matrices.
    """

    def __init__(self, problem: Problem, tolerance: float, start: Point | None = None) -> None:
        self.problem, self.tolerance, self.l = problem, tolerance, problem.inequalities
        self._root = np.sqrt(2 - problem.layout.identity)
        A = problem.A @ sparse.diags_array(self._root)
        self._row_norms = np.sqrt(A.power(2).sum(axis=1))
        self._row_norms[self._row_norms == 0] = 1
        self.A = sparse.csr_array(sparse.diags_array(1 / self._row_norms) @ A)
        self._transpose = self.A.T.tocsr()
        b, C = problem.b / self._row_norms, problem.c * self._root
        self._b_norm, self._c_norm = norm(b) or 1.0, norm(C) or 1.0
        self.b, self.C = b / self._b_norm, C / self._c_norm
        self._normal = NormalEquations(self.A, self.l)
        self._cones = [(part, Projector(n, np.dtype(float))) for n, part in problem.layout.blocks() if n > 1]

        self.X, self.Z, self.y = np.zeros_like(C), np.zeros_like(C), np.zeros_like(b)
        self.s, self.p = np.zeros(self.l), np.zeros(self.l)
        self.sigma, self.k = 1.0, 0
        if start:
            self._resume(start)
        self.status: Status | None = None
        self.primal_residual = self.dual_residual = self.error = 1.0
        self._record, self._steps = (math.inf, 0), 0
        self._anchor, self._next_ray = (self.X, self.y), 0
        self.infeasibility: rays.Evidence | None = None

    def step(self) -> None:
        A, b, C, sigma, l = self.A, self.b, self.C, self.sigma, self.l  # noqa: E741
        shifted = self.X / sigma - C
        right = b / sigma - A @ (shifted + self.Z)
        right[:l] -= self.s / sigma + self.p
        y = self._normal.solve(right, self.y, accuracy=self.error / sigma / 10)
        W, w = shifted + self._transpose @ y, self.s / sigma + y[:l]
        try:
            W_plus, w_plus = self._project(W), np.maximum(w, 0)
        except LinAlgError:
            self.status = "stalled"
            return
        X, s = sigma * W_plus, sigma * w_plus
        self._measure(X, s, y)
        self.X, self.Z, self.s, self.p, self.y = X, W_plus - W, s, w_plus - w, y
        omega = 2 ** (-self.k / 100)
        self.sigma, self.k = (1 - omega) * sigma + omega * self._norm_ratio(), self.k + 1
        self._steps += 1
        self.status = self._verdict()

    def wants_check(self) -> bool:
        return False

    @property
    def objective(self) -> float:
        return dot(self.C, self.X) * self._b_norm * self._c_norm

    def point(self) -> Point:
        X, Z = self.X * self._b_norm / self._root, self.Z * self._c_norm / self._root
        return Point(X, self.y * self._c_norm / self._row_norms, Z, self.sigma)

    def _resume(self, start: Point) -> None:
        self.X, self.Z = start.X * self._root / self._b_norm, start.Z * self._root / self._c_norm
        self.y = start.y * self._row_norms / self._c_norm
        self.s, self.p = np.maximum(self.b - self.A @ self.X, 0)[: self.l], np.maximum(-self.y[: self.l], 0)
        self.sigma = start.sigma or self._norm_ratio()
        # σ is nearly settled already: start its weight ω at 1/32.
        self.k = 500

    def _project(self, W: Array) -> Array:
        result = np.maximum(W, 0)
        for part, cone in self._cones:
            result[part] = cone.exact(W[part] / self._root[part]) * self._root[part]
        return result

    def _norm_ratio(self) -> float:
        """‖X‖/‖Z‖ of the standard form, whose matrices hold s and p too."""
        primal, dual = math.hypot(norm(self.X), norm(self.s)), math.hypot(norm(self.Z), norm(self.p))
        return min(max(primal / dual, _SIGMA_RANGE[0]), _SIGMA_RANGE[1]) if primal and dual else self.sigma

    def _measure(self, X: Array, s: Array, y: Array) -> None:
        """Relative residuals, each the worse of the scaled and the original problem's."""
        violation = self.A @ X - self.b
        violation[: self.l] += s
        original = norm(violation * self._row_norms) * self._b_norm / (1 + norm(self.problem.b))
        self.primal_residual = max(original, norm(violation) / 2)
        # By the X-update, Aᵀy + Z − C is the change in X, over σ.
        dual = math.hypot(norm(X - self.X), norm(s - self.s)) / self.sigma
        self.dual_residual = dual * max(self._c_norm / (1 + self._c_norm), 1 / 2)
        values, unit = (dot(self.C, X), dot(self.b, y)), min(1 / (self._b_norm * self._c_norm), 1)
        gap = abs(values[0] - values[1]) / (unit + abs(values[0]) + abs(values[1]))
        self.error = max(self.primal_residual, self.dual_residual, gap / _GAP_ALLOWANCE)

    def _verdict(self) -> Status | None:
        if self.error < self.tolerance:
            return "converged"
        if self._steps % _RAY_INTERVAL == 0 and (ray := self._ray()):
            return ray
        if self.error < 0.9 * self._record[0]:
            self._record = (self.error, self._steps)
        return "stalled" if self._steps - self._record[1] > max(_PATIENCE, self._steps // 2) else None

    def _ray(self) -> Status | None:
        """Where there is no solution the iterates drift, and the drift tends to a Farkas ray."""
        dX, dy = self.X - self._anchor[0], self.y - self._anchor[1]
        self._anchor = (self.X, self.y)
        if self._steps < self._next_ray:
            return None
        dy[: self.l] = np.minimum(dy[: self.l], 0)
        # bᵀdy > 0 with Aᵀdy ⪯ 0: no X is feasible.
        rise = dot(self.b, dy)
        if rise > _RAY_TOLERANCE * norm(dy) and norm(self._project(self._transpose @ dy)) < _RAY_TOLERANCE * rise:
            return self._judged("primal_infeasible", rays.judge_multipliers, dy / self._row_norms)
        # ⟨C, dX⟩ < 0 with dX ⪰ 0 and A(dX) within the constraints' cone: no y is feasible.
        dX = self._project(dX)
        violation, fall = self.A @ dX, -dot(self.C, dX)
        violation[: self.l] = np.maximum(violation[: self.l], 0)
        if fall > _RAY_TOLERANCE * norm(dX) and norm(violation) < _RAY_TOLERANCE * fall:
            return self._judged("dual_infeasible", rays.judge_direction, dX / self._root)
        return None

    def _judged(
        self, status: Status, judge: Callable[[Problem, Array], rays.Evidence | None], ray: Array
    ) -> Status | None:
        """Bad scaling looks like a ray too. After one that fails, the next waits until the iterations have doubled."""
        self.infeasibility, self._next_ray = judge(self.problem, ray), 2 * self._steps
        return status if self.infeasibility else None
