"""The linear system of the y-update, (AAᵀ + diag(1_l, 0)) y = r, prepared once."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from graphbounds.graph import Array
from graphbounds.linalg import dense, packed

# The system is solved as (… + δI) y = r + δ·(last y). That has the same fixed points, and is definite even when
# equalities are dependent.
_PROXIMAL = 1e-9
DENSE_ROWS = 3000
# The most entries that AAᵀ, or its sparse factor, may have. A factor that serves one solve must be far smaller.
FACTOR_ENTRIES, _ENTRIES_FOR_ONCE = 20_000_000, 500_000
# A factor that fills more than this share of its triangle is slow to make, and rows that mix so well suit iteration.
_MOST_FILL = 0.25
_CG_STEPS = 500
# A column whose squares add up to more than this is preconditioned exactly, up to so many of them.
_SHARED_WEIGHT, _SHARED_COLUMNS, _LEAST_DIAGONAL = 2.5, 2000, 1e-3


class NormalEquations:
    """Rows that share no entry of X with another are solved by a division. The rest go by their size."""

    def __init__(self, A: Any, inequalities: int, damping: float = 0, is_for_once: bool = False) -> None:
        """`damping` is added to the diagonal, where the rows need conjugate gradients."""
        uses = np.bincount(A.indices, minlength=A.shape[1])
        is_empty = (A.power(2).sum(axis=1) == 0) & (np.arange(A.shape[0]) >= inequalities)
        self._coupled = np.flatnonzero((abs(A) @ (uses > 1) > 0) | is_empty)
        products = int(np.square(uses[uses > 1]).sum())
        self.kind = _kind(A[self._coupled], products, _ENTRIES_FOR_ONCE if is_for_once else FACTOR_ENTRIES)
        self._damping = damping if self.kind == "conjugate gradients" else 0
        self.damped = self._coupled if self._damping else self._coupled[:0]
        """The rows that have it."""
        self.cost = 2.0 * min(len(self._coupled) ** 2, 100 * A.nnz)
        """Of one solve, in rough nanoseconds."""
        self.reweigh(A, np.ones(inequalities))

    def reweigh(self, A: Any, slack_weights: Array) -> None:
        """Go on with other numbers in the same places, and these weights for 1_l."""
        shift = np.r_[slack_weights, np.zeros(A.shape[0] - len(slack_weights))]
        shift[self._coupled] += _PROXIMAL + self._damping
        self._diagonal, self._rows, self._shift = A.power(2).sum(axis=1) + shift, A[self._coupled], shift[self._coupled]
        self._columns = self._rows.T.tocsr()
        self._direct = self._factorised() if self.kind.endswith("Cholesky") else None
        if self.kind == "conjugate gradients":
            self._precondition = _preconditioner(self._rows, self._shift)

    def _factorised(self) -> Callable[[Array], Array]:
        matrix = sparse.csr_array(self._rows @ self._columns + sparse.diags_array(self._shift))
        if self.kind == "dense Cholesky" and (factor := dense.cholesky(matrix.toarray(order="F"))) is not None:
            return partial(dense.cholesky_solve, factor)
        # Without pivoting and with a symmetric ordering, SuperLU's LU is a Cholesky factorisation.
        return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}).solve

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

        residual = right - apply(y)
        accuracy = max(min(accuracy, dense.norm(residual) / 10), 1e-15 * dense.norm(right))
        direction, last_product = np.zeros_like(y), 1.0
        for _ in range(_CG_STEPS):
            if dense.norm(residual) <= accuracy:
                break
            preconditioned = self._precondition(residual)
            product = dense.dot(residual, preconditioned)
            direction = dense.add_multiple(preconditioned, product / last_product, direction)
            image, last_product = apply(direction), product
            length = product / dense.dot(direction, image)
            y, residual = dense.add_multiple(y, length, direction), dense.add_multiple(residual, -length, image)
        return y


def _kind(rows: Any, products: int, most_entries: int) -> str:
    if not rows.shape[0]:
        return "diagonal"
    if rows.shape[0] <= DENSE_ROWS:
        return "dense Cholesky"
    if products > most_entries:
        return "conjugate gradients"
    pattern = sparse.csr_array(abs(rows) @ abs(rows).T + sparse.eye_array(rows.shape[0]))
    most_entries = min(most_entries, max(int(_MOST_FILL * rows.shape[0] ** 2 / 2), _ENTRIES_FOR_ONCE))
    return "sparse Cholesky" if _envelope(pattern) <= most_entries else "conjugate gradients"


def _preconditioner(rows: Any, shift: Array) -> Callable[[Array], Array]:
    """Woodbury's inverse of D + UUᵀ, for U the few columns that many rows share and D the rest's diagonal."""
    weights = rows.power(2).sum(axis=0)
    heaviest = (-weights).argsort()[:_SHARED_COLUMNS]
    U = rows[:, heaviest[weights[heaviest] > _SHARED_WEIGHT]].tocsr()
    diagonal = np.maximum(rows.power(2).sum(axis=1) - U.power(2).sum(axis=1) + shift, _LEAST_DIAGONAL)
    scaled = sparse.csr_array(sparse.diags_array(1 / diagonal) @ U)
    inner = (U.T @ scaled + sparse.eye_array(U.shape[1])).toarray(order="F")
    if not U.shape[1] or (factor := dense.cholesky(inner)) is None:
        return lambda residual: residual / diagonal
    inverse, gather = packed.pack(dense.cholesky_solve(factor, np.eye(len(factor)))), scaled.T.tocsr()
    return lambda residual: residual / diagonal - scaled @ dense.symmetric_product(inverse, gather @ residual)


def _envelope(matrix: Any) -> int:
    """The entries of a banded factor, which a fill-reducing ordering rarely exceeds."""
    order = reverse_cuthill_mckee(matrix, symmetric_mode=True)
    rank = np.argsort(order)
    return int((rank - np.minimum.reduceat(rank[matrix.indices], matrix.indptr[:-1])).sum())
