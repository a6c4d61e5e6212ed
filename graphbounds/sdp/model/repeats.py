"""Rows of a sparse matrix that are the same, found by their content."""

from typing import Any

import numpy as np

from graphbounds.graph import Array
from graphbounds.sdp.model import times_rows

_ODD = np.uint64(0x9E3779B97F4A7C15)


def row_keys(matrix: Any) -> Array:
    """Equal rows have equal keys, and others hardly ever."""
    mixed = (matrix.data + 0.0).view(np.uint64) ^ ((matrix.indices.astype(np.uint64) + np.uint64(1)) * _ODD)
    for _ in range(2):
        mixed = (mixed ^ (mixed >> np.uint64(31))) * _ODD
    return np.diff(np.r_[np.uint64(0), mixed.cumsum()][matrix.indptr])


def parallel_rows(matrix: Any) -> tuple[Array, Array]:
    """For each row, the first that equals it up to a sign, and that sign.

    No row may be empty. Other multiples are left alone, since rounding hides whether they are multiples.
    """
    matrix.sort_indices()
    signs = np.sign(matrix.data[matrix.indptr[:-1]])
    alike = times_rows(matrix, signs)
    _, first, group = np.unique(row_keys(alike), return_index=True, return_inverse=True)
    first = first[group]
    repeated = np.flatnonzero(first != np.arange(len(first)))
    by_chance = repeated[np.diff((alike[repeated] != alike[first[repeated]]).indptr) > 0]
    first[by_chance] = by_chance
    return first, signs * signs[first]


def matched(keys: Array, old_keys: Array, old_values: Array) -> Array:
    """For each key its old value, or 0. Rows that repeat share the sum of theirs."""
    _, group = np.unique(np.r_[keys, old_keys], return_inverse=True)
    new, old = group[: len(keys)], group[len(keys) :]
    return np.bincount(old, old_values, len(group))[new] / np.bincount(new)[new]
