"""A problem from the caller's matrices. Each number is the exact one rounded once, which the proofs allow for."""

import numbers
from collections import defaultdict
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import sparse

from graphbounds.errors import InputError
from graphbounds.graph import Array
from graphbounds.sdp.problem import LARGEST, SMALLEST, Layout, Problem

_OUT_OF_RANGE = f"the data holds NaN, or a nonzero number that is not from {SMALLEST} to {LARGEST} in size"

_Entries = tuple[Array, Array, Array]
"""Rows, columns and values. One place may occur several times."""


def make_problem(C: Any, *, A_eq: Any = None, b_eq: Any = None, A_ub: Any = None, b_ub: Any = None) -> Problem:
    """Build min ⟨C, X⟩ subject to A_eq(X) = b_eq, A_ub(X) ≤ b_ub and X ⪰ 0.

    Parameters
    ----------
    C
        A dense or sparse square matrix, or a list of blocks. A one-dimensional block is a diagonal one:
        a vector of variables that are at least 0.
    A_eq, A_ub
        A list of constraints, each shaped like C, with None for a zero block. Or one sparse matrix with a row
        for each constraint, whose columns are the blocks flattened row by row and laid end to end.
    b_eq, b_ub
        The right-hand sides.

    Only the symmetric part of a matrix counts, as in ⟨A, X⟩.

    Raises
    ------
    InputError
        If shapes do not agree, or an entry is not finite.
    """
    shapes = [np.shape(block) for block in _blocks(C)]
    if not shapes or any(len(shape) not in (1, 2) or shape[0] != shape[-1] or not shape[0] for shape in shapes):
        raise InputError(f"each block of C must be a square matrix or a vector; the shapes are {shapes}")
    layout = Layout([shape[0] if len(shape) == 2 else -shape[0] for shape in shapes])
    c = _rows(layout, [C], "C").toarray().ravel()
    parts, sides = [], []
    for name, A, b in (("ub", A_ub, b_ub), ("eq", A_eq, b_eq)):
        parts.append(_rows(layout, [] if A is None else A, f"A_{name}"))
        sides.append(_rounded(_numbers([] if b is None else b).ravel()))
        if parts[-1].shape[0] != len(sides[-1]):
            raise InputError(f"A_{name} has {parts[-1].shape[0]} constraints, but b_{name} has {len(sides[-1])}")
    A, b = sparse.vstack(parts, format="csr"), np.concatenate(sides)
    return Problem(layout, c, A, b, len(sides[0]))


def _blocks(matrix: Any) -> list[Any]:
    """A list is a list of blocks, unless it is a matrix written as nested lists of numbers."""
    if isinstance(matrix, list | tuple) and any(item is None or hasattr(item, "shape") for item in matrix):
        return list(matrix)
    return [matrix]


def _rows(layout: Layout, constraints: Any, name: str) -> Any:
    """Constraints in either of the user's forms, as rows over the upper triangles."""
    widths = np.where(layout.sizes > 0, layout.sizes**2, -layout.sizes)
    starts = np.cumsum([0, *widths])
    if sparse.issparse(constraints) or (isinstance(constraints, np.ndarray) and constraints.ndim == 2):
        count, width = constraints.shape
        if width != starts[-1]:
            raise InputError(f"{name} has {width} columns, but the flattened blocks have {starts[-1]} entries")
        constraint, flat, values = _entries(constraints)
    else:
        count, (constraint, flat, values) = len(constraints), _flattened(layout, constraints, starts, name)
    block = np.searchsorted(starts, flat, "right") - 1
    size, offset = layout.sizes[block], flat - starts[block]
    row, column = np.where(size > 0, offset // size, offset), np.where(size > 0, offset % size, offset)
    places, sums = _summed(constraint * layout.length + layout.position(block, row, column), values, row != column)
    matrix = sparse.csr_array((sums, np.divmod(places, layout.length)), (count, layout.length))
    matrix.eliminate_zeros()
    return matrix


def _flattened(layout: Layout, constraints: Any, starts: Array, name: str) -> _Entries:
    rows, columns, values = [np.zeros(0, int)], [np.zeros(0, int)], [np.zeros(0)]
    for index, constraint in enumerate(constraints):
        blocks = _blocks(constraint)
        if len(blocks) != len(layout.sizes):
            raise InputError(f"{name}[{index}] has {len(blocks)} blocks, but C has {len(layout.sizes)}")
        for block, size, start in zip(blocks, layout.sizes.tolist(), starts[:-1], strict=True):
            if block is None:
                continue
            if np.shape(block) != (wanted := (size, size) if size > 0 else (-size,)):
                raise InputError(f"{name}[{index}] has a block of shape {np.shape(block)} where C has {wanted}")
            row, column, value = _entries(block)
            rows.append(np.full(len(value), index))
            columns.append(start + row * abs(size) + column)
            values.append(value)
    return np.concatenate(rows), np.concatenate(columns), np.concatenate(values)


def _entries(matrix: Any) -> _Entries:
    """A vector is one row."""
    if sparse.issparse(matrix):
        listed = matrix.tocoo()
        return listed.row.astype(np.int64), listed.col.astype(np.int64), _numbers(listed.data)
    dense = np.atleast_2d(_numbers(matrix))
    row, column = dense.nonzero()
    return row, column, dense[row, column]


def _numbers(data: Any) -> Array:
    """Floats where they hold the numbers exactly, and otherwise fractions."""
    array = np.asarray(data) if hasattr(data, "dtype") else np.array(data, object)
    small_integers = array.dtype.kind in "iu" and (np.abs(array.astype(float)) < 2**53).all()
    if small_integers or array.dtype.kind == "b" or (array.dtype.kind == "f" and array.itemsize <= 8):
        return array.astype(float)
    return np.array([_fraction(number) for number in array.flat], object).reshape(array.shape)


def _fraction(number: Any) -> Fraction:
    if not issubclass(type(number), numbers.Real | Decimal | np.bool_):
        raise InputError(f"the data must be real numbers, not {type(number).__name__}")
    try:
        if number and not SMALLEST / 2 < abs(float(number)) < 2 * LARGEST:
            raise InputError(_OUT_OF_RANGE)
        return Fraction(*number.as_integer_ratio()) if hasattr(number, "as_integer_ratio") else Fraction(int(number))
    except OverflowError:
        raise InputError(_OUT_OF_RANGE) from None


def _summed(places: Array, values: Array, halved: Array) -> tuple[Array, Array]:
    """Each place once, with the sum of its values, which counts half off the diagonal."""
    _rounded(values)
    distinct, first, group, counts = np.unique(places, return_index=True, return_inverse=True, return_counts=True)
    # The sum of two floats is rounded once. Any other is taken exactly.
    exactly = (counts > 2)[group] | (values.dtype == object)
    sums = np.bincount(group, np.where(exactly, 0, values).astype(float), len(distinct))
    totals: defaultdict[int, Fraction] = defaultdict(Fraction)
    for index, value in zip(group[exactly].tolist(), values[exactly].tolist(), strict=True):
        totals[index] += Fraction(value)
    sums[list(totals)] = _rounded(np.array(list(totals.values()), object))
    return distinct, _rounded(np.where(halved[first], sums / 2, sums))


def _rounded(values: Array) -> Array:
    floats = values.astype(float)
    if not ((values == 0) | ((np.abs(floats) >= SMALLEST) & (np.abs(floats) <= LARGEST))).all():
        raise InputError(_OUT_OF_RANGE)
    return floats
