"""Equations that must hold exactly, which no float does: an exact solution is shown to lie near an inexact one.

If M has full row rank, M ξ = r has a solution with ‖ξ‖ ≤ ‖r‖ / σ_min(M) (as in Jansson, Chaykin and Keil, 2007).
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from graphbounds.graph import Array
from graphbounds.linalg import packed
from graphbounds.linalg.dense import norm
from graphbounds.proof.semidefinite import proves_semidefinite
from graphbounds.sdp.bound.floors import OUTWARD, rounding
from graphbounds.sdp.model import row_norms, times_rows
from graphbounds.sdp.normal import DENSE_ROWS, NormalEquations

# Gershgorin's discs serve where they show at least this of σ_min².
_DOMINANT = 1e-3
_INVERSE_ITERATIONS = 6
# Rows of such lengths would lose digits to underflow, and count as empty.
_SHORTEST = 1e-140


class Equations:
    def __init__(self, matrix: Any) -> None:
        """Its entries may be off by a few roundings."""
        norms = row_norms(matrix)
        self._used = (norms > _SHORTEST) & np.isfinite(norms)
        self._norms = norms[self._used]
        self._rows = times_rows(matrix[self._used], 1 / self._norms)
        self._rows.eliminate_zeros()

    @cached_property
    def _normal(self) -> NormalEquations:
        return NormalEquations(self._rows, 0)

    def solution(self, right: Array) -> Array:
        """The shortest, as nearly as floats give it."""
        right = right[self._used] / self._norms
        y = np.zeros_like(right)
        for _ in range(3 * bool(len(y))):
            y = self._normal.solve(right, y, 0)
        return self._rows.T @ y

    def radius(self, sizes: Array) -> float:
        """Any right side of at most these sizes has a solution of at most this length. Infinite if that is unproved."""
        if sizes[~self._used].any() or not self.is_regular:
            return math.inf
        return 2 * (norm(sizes[self._used] / self._norms) + _SHORTEST * sizes.any()) / math.sqrt(self._least_square)

    @property
    def is_regular(self) -> bool:
        return self._least_square > 0

    @cached_property
    def _least_square(self) -> float:
        """At most the least eigenvalue of MMᵀ, whose diagonal is 1."""
        rows, sizes = self._rows, abs(self._rows)
        if not rows.shape[0]:
            return 1.0
        sums = sizes @ (sizes.T @ np.ones(rows.shape[0]))
        # This bounds the norm of the error in MMᵀ, and the error of those sums.
        error = 4 * float(rounding(np.diff(rows.indptr).max() + rows.shape[0])) * float(sums.max())
        if (by_discs := 2 - float(sums.max()) - error) > _DOMINANT:
            return by_discs
        coupled = np.flatnonzero(sizes @ (np.bincount(rows.indices, minlength=rows.shape[1]) > 1))
        if not 0 < len(coupled) <= DENSE_ROWS:
            return 0.0
        shift, gram = min(self._estimate(), 1) / 4, packed.pack((rows[coupled] @ rows[coupled].T).toarray(order="F"))
        diagonal = (gram[packed.diagonal(len(coupled))] - shift) * (1 - OUTWARD)
        return shift - error if proves_semidefinite(gram, diagonal) else 0.0

    def _estimate(self) -> float:
        """From above, by inverse iteration."""
        vector = np.random.default_rng(0).standard_normal(self._rows.shape[0])
        for _ in range(_INVERSE_ITERATIONS):
            vector = self._normal.solve(vector / norm(vector), np.zeros_like(vector), 0)
        return 1 / norm(vector)
