"""The argument of residual.py for a sparse matrix: B = LLᵀ + R for any L, and R is diagonally dominant."""

import numpy as np

from graphbounds.graph import Array
from graphbounds.linalg.dense import product
from graphbounds.linalg.sparse_cholesky import Factor, Plan, Triangle, blocks, factorise

_UNIT = 2.0**-53


def lowering(plan: Plan, order: int) -> float:
    """What is taken off a diagonal near 1 before the factorisation, and so is left in R."""
    return 32 * (plan.entries + 4 * order) * _UNIT


def bordered(matrix: Triangle, corner: float) -> Triangle:
    """With one more row, of ones."""
    order, rows, columns, entries = matrix
    last = np.full(order + 1, order, rows.dtype), np.arange(order + 1, dtype=rows.dtype), np.r_[np.ones(order), corner]
    return Triangle(order + 1, *map(np.concatenate, zip((rows, columns, entries), last, strict=True)))


def dominates_its_sparse_residual(matrix: Triangle, plan: Plan, room: float = 1) -> bool:
    """True only if the matrix is positive semidefinite. Its rows ascend. A larger `room` asks for more to spare."""
    order, rows, columns, entries = matrix
    on_diagonal = rows == columns
    if np.count_nonzero(on_diagonal) < order or not entries[on_diagonal].min() > 1e-290:
        return False
    # Powers of two bring the diagonal into [½, 2), exactly but for underflow. No entry of a semidefinite B is larger.
    scale = np.ldexp(1.0, -(np.frexp(entries[on_diagonal])[1] // 2))
    with np.errstate(over="ignore", under="ignore"):
        B = matrix._replace(entries=entries * scale[rows] * scale[columns])
    if not np.abs(B.entries).max() < 2:
        return False
    L = factorise(B._replace(entries=B.entries - room * lowering(plan, order) * on_diagonal), plan.split)
    if L is None:
        return False

    diagonal, radii = np.zeros((2, order))
    _add_lead(B, L, diagonal, radii)
    _add_core(B, L, diagonal, radii)
    # A positive diagonal shows that the rows of L have squares under 2, near enough. So R_ij is off by at most
    # 2u(k + 4), for k the entries in row j of L, and a row of R by the sum of those.
    # Each factor 2 is far more than the relative error of the sum it multiplies, and underflow.
    terms = (0 if L.lead is None else L.lead.nnz) + len(L.core) * (len(L.core) + 1) // 2
    return bool((diagonal > 2 * (radii + 2 * _UNIT * (terms + 4 * order))).all())


def _add_lead(B: Triangle, L: Factor, diagonal: Array, radii: Array) -> None:
    """The sparse columns of R."""
    if L.lead is None:
        return
    from scipy import sparse

    split = L.lead.shape[1]
    lead = B.columns < split
    given = sparse.csr_array((B.entries[lead], (B.rows[lead], B.columns[lead])), L.lead.shape)
    R = (given - L.lead @ L.lead[:split].T).tocoo()
    diagonal[:split], below = R.diagonal(), R.row > R.col
    for ends in (R.row, R.col):
        radii += np.bincount(ends[below], np.abs(R.data[below]), B.order)


def _add_core(B: Triangle, L: Factor, diagonal: Array, radii: Array) -> None:
    """The dense columns of R, a few at a time."""
    split = B.order - len(L.core)
    rest = None if L.lead is None else L.lead[split:]
    for start, stop in blocks(len(L.core)):
        first, last = split + start, split + stop
        L.core[:stop, start:stop] = np.tril(L.core[:stop, start:stop], -start)
        R = -product(L.core[start:, :stop], L.core[start:stop, :stop].T)
        if rest is not None:
            R -= (rest[start:] @ rest[start:stop].T).toarray()
        given = (first <= B.columns) & (B.columns < last)
        R[B.rows[given] - first, B.columns[given] - first] += B.entries[given]
        diagonal[first:last], R = R.diagonal(), np.abs(np.tril(R, -1))
        radii[first:] += R.sum(axis=1)
        radii[first:last] += R.sum(axis=0)
