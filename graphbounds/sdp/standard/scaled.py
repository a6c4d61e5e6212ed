"""A problem as the methods want it: unit rows, ‖b‖ = 1 and ‖C‖ = 1. And how far a point is from solving it.

Off-diagonal entries carry a factor √2, so that dot products of vectors are inner products of matrices. The slacks s
follow X in one vector, and their duals p follow Z.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from graphbounds.graph import Array
from graphbounds.linalg.dense import dot, norm
from graphbounds.sdp.cone import Cone
from graphbounds.sdp.method import Errors
from graphbounds.sdp.model.forms import Point
from graphbounds.sdp.problem import Problem

_EQUILIBRATIONS = 5


class Scaled:
    def __init__(self, problem: Problem, published: bool) -> None:
        """Unless `published`, each block and each scalar variable gets a scale too, and the gap is measured harder."""
        self._published = published
        self.problem, self.slacks, self.length = problem, problem.inequalities, problem.layout.length
        self.cone, self._root = Cone(problem.layout, self.slacks, problem.free), np.sqrt(problem.layout.weights)
        A = problem.A @ sparse.diags_array(self._root)
        self._scales = np.ones(self.length) if published else _block_scales(problem, A)
        A = A @ sparse.diags_array(self._scales)
        self._row_norms = _row_norms(A)
        self.rows = sparse.csr_array(sparse.diags_array(1 / self._row_norms) @ A)
        """A, without the slacks."""
        b, C = problem.b / self._row_norms, problem.c * self._root * self._scales
        self._b_norm, self._c_norm = norm(b) or 1.0, norm(C) or 1.0
        self.b, self.C = b / self._b_norm, np.r_[C / self._c_norm, np.zeros(self.slacks)]
        self._primal_units = self._row_norms * self._b_norm / (1 + norm(problem.b))
        self._dual_units = self._c_norm / np.r_[self._scales, np.ones(self.slacks)] / (1 + norm(problem.c * self._root))

    @cached_property
    def A(self) -> Any:
        return sparse.hstack([self.rows, sparse.eye_array(len(self.b), self.slacks)], format="csr")

    def errors(self, X: Array, y: Array, violation: Array, dual_violation: Array) -> Errors:
        """The violations are A(X) − b and Aᵀy + Z − C."""
        primal = max(norm(violation * self._primal_units), norm(violation) / 2)
        dual = max(norm(dual_violation * self._dual_units), norm(dual_violation) / 2)
        values, unit = (dot(self.C, X), dot(self.b, y)), min(1 / (self._b_norm * self._c_norm), 1)
        gap, sizes = abs(values[0] - values[1]), [abs(value) for value in values]
        if self._published:
            return Errors(primal, dual, gap / (unit + sum(sizes)))
        # To first order ⟨C, X⟩ is off by yᵀ(A(X) − b), which the dual's error can cancel in the gap.
        return Errors(primal, dual, max(gap, abs(dot(y, violation))) / (unit + max(sizes)))

    def objective(self, X: Array) -> float:
        return dot(self.C, X) * self._b_norm * self._c_norm

    def matrix(self, X: Array) -> Array:
        """In the problem's own units."""
        return X[: self.length] * self._b_norm * self._scales / self._root

    def multipliers(self, y: Array) -> Array:
        return y * self._c_norm / self._row_norms

    def point(self, X: Array, y: Array, Z: Array, sigma: float | None = None) -> Point:
        dual = Z[: self.length] * self._c_norm / self._scales / self._root
        return Point(self.matrix(X), self.multipliers(y), dual, sigma)

    def iterate(self, point: Point) -> tuple[Array, Array, Array]:
        """X, y and Z, with the slacks that they imply."""
        X, Z = point.X * self._root / self._scales / self._b_norm, point.Z * self._root * self._scales / self._c_norm
        y = point.y * self._row_norms / self._c_norm
        s, p = np.maximum(self.b - self.rows @ X, 0)[: self.slacks], np.maximum(-y[: self.slacks], 0)
        return np.r_[X, s], y, np.r_[Z, p]


def _row_norms(A: Any) -> Array:
    norms = np.sqrt(A.power(2).sum(axis=1))
    norms[norms == 0] = 1
    return norms


def _block_scales(problem: Problem, A: Any) -> Array:
    """For each entry, after Ruiz: rows get unit norm, and blocks the same mean square over the columns in use."""
    layout, scales = problem.layout, np.ones(problem.layout.length)
    begins = np.repeat(layout.sizes < 0, np.diff(layout.starts))
    begins[layout.starts[:-1]] = True
    groups = begins.cumsum() - 1
    for _ in range(_EQUILIBRATIONS * (groups[-1] > 0)):
        current = A @ sparse.diags_array(scales)
        squares = (sparse.diags_array(1 / _row_norms(current)) @ current).power(2).sum(axis=0)
        sums, used = np.bincount(groups, squares), np.bincount(groups, squares > 0)
        means = np.divide(sums, used, out=np.ones(len(sums)), where=sums > 0)
        scales *= means[groups] ** -0.25
        scales /= np.exp(np.log(scales).mean())
    return scales
