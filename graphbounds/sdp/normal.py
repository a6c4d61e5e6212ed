"""The linear system of the y-update, (AAᵀ + diag(1_l, 0)) y = r, prepared once."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from graphbounds.graph import Array
from graphbounds.linalg import dense

# The system is solved as (… + δI) y = r + δ·(last y). That has the same fixed points, and is definite even when
# equalities are dependent.
_PROXIMAL = 1e-9
DENSE_ROWS = 3000
# The most entries that AAᵀ, or its sparse factor, may have.
FACTOR_ENTRIES = 20_000_000
_CG_STEPS = 500


class NormalEquations:
    """Rows that share no entry of X with another are solved by a division. The rest go by their size."""

    def __init__(self, A: Any, inequalities: int) -> None:
        slack = (np.arange(A.shape[0]) < inequalities).astype(float)
        self._diagonal = A.power(2).sum(axis=1) + slack
        uses = np.bincount(A.indices, minlength=A.shape[1])
        self._coupled = np.flatnonzero((abs(A) @ (uses > 1) > 0) | (self._diagonal == 0))
        self._diagonal[self._coupled] += _PROXIMAL
        self._rows, self._shift = A[self._coupled], slack[self._coupled] + _PROXIMAL
        self._direct: Callable[[Array], Array] | None = None
        self.kind = "diagonal"
        if len(self._coupled):
            self._prepare(products=int(np.square(uses[uses > 1]).sum()))

    def _prepare(self, products: int) -> None:
        self._columns = self._rows.T.tocsr()
        self.kind = "conjugate gradients"
        small = len(self._coupled) <= DENSE_ROWS
        if not small and products > FACTOR_ENTRIES:
            return
        matrix = sparse.csr_array(self._rows @ self._columns + sparse.diags_array(self._shift))
        if small and (factor := dense.cholesky(matrix.toarray(order="F"))) is not None:
            self.kind, self._direct = "dense Cholesky", partial(dense.cholesky_solve, factor)
        elif _envelope(matrix) <= FACTOR_ENTRIES:
            # Without pivoting and with a symmetric ordering, SuperLU's LU is a Cholesky factorisation.
            lu = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
            self.kind, self._direct = "sparse Cholesky", lu.solve

    def solve(self, right: Array, last: Array, accuracy: float) -> Array:
        """`accuracy` is the residual that conjugate gradients may leave."""
        y = right / self._diagonal
        if len(self._coupled):
            start = last[self._coupled]
            right = right[self._coupled] + _PROXIMAL * start
            y[self._coupled] = self._direct(right) if self._direct else self._iterate(right, start, accuracy)
        return y

    def _iterate(self, right: Array, y: Array, accuracy: float) -> Array:
        # SciPy's cg takes its dot products from NumPy's BLAS, whose threads would fight those of the eigensolver.
        def apply(vector: Array) -> Array:
            return self._rows @ (self._columns @ vector) + self._shift * vector

        diagonal = self._diagonal[self._coupled]
        residual = right - apply(y)
        accuracy = max(min(accuracy, dense.norm(residual) / 10), 1e-15 * dense.norm(right))
        direction, last_product = np.zeros_like(y), 1.0
        for _ in range(_CG_STEPS):
            if dense.norm(residual) <= accuracy:
                break
            preconditioned = residual / diagonal
            product = dense.dot(residual, preconditioned)
            direction = dense.add_multiple(preconditioned, product / last_product, direction)
            image, last_product = apply(direction), product
            length = product / dense.dot(direction, image)
            y, residual = dense.add_multiple(y, length, direction), dense.add_multiple(residual, -length, image)
        return y


def _envelope(matrix: Any) -> int:
    """The entries of a banded factor, which a fill-reducing ordering rarely exceeds."""
    order = reverse_cuthill_mckee(matrix, symmetric_mode=True)
    rank = np.argsort(order)
    return int((rank - np.minimum.reduceat(rank[matrix.indices], matrix.indptr[:-1])).sum())
