"""Symmetric matrices as vectors: the upper triangle, row by row. Every pass over one costs half as much."""

from functools import lru_cache

import numpy as np

from graphbounds.graph import Array
from graphbounds.linalg.routines import routines


def triangle_size(order: int) -> int:
    return order * (order + 1) // 2


def order_of(packed: Array) -> int:
    return int((2 * len(packed)) ** 0.5)


@lru_cache(maxsize=64)
def diagonal(order: int) -> Array:
    """Where the diagonal entries lie."""
    rows = np.arange(order)
    return position(order, rows, rows)


def position(order: int | Array, row: Array, column: Array) -> Array:
    """Where entry (row, column) lies, for row ≤ column."""
    return row * order - row * (row + 1) // 2 + column


def block_places(orders: list[int]) -> Array:
    """Where the entries of these packed blocks lie, in the matrix that has them along its diagonal."""
    offsets = np.cumsum([0, *orders])
    pairs = np.hstack([np.add(np.triu_indices(n), offset) for n, offset in zip(orders, offsets, strict=False)])
    return position(int(offsets[-1]), *pairs)


def pack(matrix: Array) -> Array:
    """Pack a float matrix from its lower triangle."""
    return routines(matrix.dtype).trttp(matrix, uplo="L")[0]


def pack_mask(matrix: Array) -> Array:
    return matrix[~np.tri(len(matrix), k=-1, dtype=bool)]


def unpack(packed: Array) -> Array:
    """A Fortran-ordered matrix with only its lower triangle filled, as LAPACK wants it."""
    return routines(packed.dtype).tpttr(order_of(packed), packed, uplo="L")[0]


def symmetric(packed: Array) -> Array:
    lower = unpack(packed)
    full = lower + lower.T
    np.fill_diagonal(full, lower.diagonal())
    return full


def outer(vector: Array, dtype: np.dtype) -> Array:
    """vvᵀ, packed."""
    order = len(vector)
    zeros = np.zeros(triangle_size(order), dtype)
    return routines(dtype).spr(order, 1.0, vector.astype(dtype), zeros, lower=1, overwrite_ap=1)


def restrict(packed: Array, kept: Array) -> Array:
    """The principal submatrix on `kept`, in that order."""
    return pack(symmetric(packed).take(kept, 0).take(kept, 1).T)
