"""A problem from the caller's matrices. Each number is the exact one rounded once, which the proofs allow for."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from graphbounds.errors import InputError
from graphbounds.graph import Array
from graphbounds.sdp import hermitian
from graphbounds.sdp.building.bounds import entry_bounds
from graphbounds.sdp.building.data import blocks_of, exact_numbers, rounded
from graphbounds.sdp.problem import Layout, Problem

_Part = tuple[Array, Array, Array, Array]
"""Rows, columns, values, and whether each is an imaginary part."""
_NO_PART = np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros(0, bool)


class _Entries(NamedTuple):
    """Of some constraints. One place may occur several times."""

    constraint: Array
    block: Array
    row: Array
    column: Array
    values: Array
    is_imaginary: Array


class _Rows(NamedTuple):
    matrix: Any
    """Over the upper triangles."""
    rounded: Array
    """The columns in which a number was."""


def make_problem(
    C: Any,
    *,
    A_eq: Any = None,
    b_eq: Any = None,
    A_ub: Any = None,
    b_ub: Any = None,
    lower: Any = None,
    upper: Any = None,
) -> Problem:
    """Build min ⟨C, X⟩ subject to A_eq(X) = b_eq, A_ub(X) ≤ b_ub and X ⪰ 0.

    Parameters
    ----------
    C
        A dense or sparse square matrix, or a list of blocks. A one-dimensional block is a diagonal one:
        a vector of variables, which are at least 0 unless `lower` says otherwise.
    A_eq, A_ub
        A list of constraints, each shaped like C, with None for a zero block. Or one sparse matrix with a row
        for each constraint, whose columns are the blocks flattened row by row and laid end to end.
    b_eq, b_ub
        The right-hand sides.
    lower, upper
        Bounds on the entries of X: one number for all, or shaped like C with a number or None for any block.
        An infinite one is no bound, so a variable with a `lower` of −∞ is free.

    Only the symmetric part of a matrix counts, as in ⟨A, X⟩. A block with complex data is Hermitian, and ⟨A, X⟩ is
    the real part of trace(AᴴX). Its entries cannot have bounds.

    Raises
    ------
    InputError
        If shapes do not agree, or an entry is not finite.
    """
    shapes = [np.shape(block) for block in blocks_of(C)]
    if not shapes or any(len(shape) not in (1, 2) or shape[0] != shape[-1] or not shape[0] for shape in shapes):
        raise InputError(f"each block of C must be a square matrix or a vector; the shapes are {shapes}")
    sizes = np.array([shape[0] if len(shape) == 2 else -shape[0] for shape in shapes])
    listed, sides = [_listed(sizes, [C], "C")[1]], []
    for name, A, b in (("ub", A_ub, b_ub), ("eq", A_eq, b_eq)):
        count, entries = _listed(sizes, [] if A is None else A, f"A_{name}")
        listed.append(entries)
        sides.append(exact_numbers([] if b is None else b).ravel())
        if count != len(sides[-1]):
            raise InputError(f"A_{name} has {count} constraints, but b_{name} has {len(sides[-1])}")
    is_complex = np.isin(np.arange(len(sizes)), np.concatenate([each.block[each.is_imaginary] for each in listed]))
    if (is_complex & (sizes <= 1)).any():
        raise InputError(f"block {(is_complex & (sizes <= 1)).argmax()} holds real variables, so its data must be real")
    layout = Layout((sizes * (1 + is_complex)).tolist())
    c, *parts = (_rows(layout, is_complex, *each) for each in zip((1, *map(len, sides)), listed, strict=True))
    A, b = sparse.vstack([part.matrix for part in parts], format="csr"), rounded(np.concatenate(sides))
    given = None if lower is None and upper is None else entry_bounds(layout, is_complex, lower, upper)
    # The presolve compares the objective's entries for scalar variables alone.
    is_exact = not layout.is_scalar[c.rounded].any() and not any(len(part.rounded) for part in parts)
    return Problem(
        layout,
        c.matrix.toarray().ravel(),
        A,
        b,
        len(sides[0]),
        bounds=given and (given.lower, given.upper),
        has_true_ties=is_exact and bool((b == np.concatenate(sides)).all()) and not (given and given.are_rounded),
        hermitian=frozenset(np.flatnonzero(is_complex).tolist()),
    )


def _listed(sizes: Array, constraints: Any, name: str) -> tuple[int, _Entries]:
    """How many constraints there are, in either of the user's forms, and their entries."""
    starts = np.cumsum([0, *np.where(sizes > 0, sizes**2, -sizes)])
    if sparse.issparse(constraints) or (isinstance(constraints, np.ndarray) and constraints.ndim == 2):
        count, width = constraints.shape
        if width != starts[-1]:
            raise InputError(f"{name} has {width} columns, but the flattened blocks have {starts[-1]} entries")
        parts = _parts(constraints)
    else:
        count, parts = len(constraints), _flattened(sizes, constraints, starts, name)
    constraint, flat, values, is_imaginary = map(np.concatenate, zip(_NO_PART, *parts, strict=True))
    block = np.searchsorted(starts, flat, "right") - 1
    size, offset = sizes[block], flat - starts[block]
    row, column = np.where(size > 0, offset // size, offset), np.where(size > 0, offset % size, offset)
    return count, _Entries(constraint, block, row, column, values, is_imaginary)


def _rows(layout: Layout, is_complex: Array, count: int, entries: _Entries) -> _Rows:
    constraint, block, row, column, values, _ = entries
    if (twice := is_complex[block]).any():
        orders = layout.sizes[block[twice]] // 2
        rows, columns, signs = hermitian.embedded(orders, row[twice], column[twice], entries.is_imaginary[twice])
        order = np.r_[np.flatnonzero(~twice), np.tile(np.flatnonzero(twice), 2)]
        constraint, block, values = constraint[order], block[order], values[order]
        row, column = np.r_[row[~twice], rows], np.r_[column[~twice], columns]
        values[len(values) - len(signs) :] *= signs
    places = constraint * layout.length + layout.position(block, row, column)
    places, sums, is_rounded = _summed(places, values, row != column)
    matrix = sparse.csr_array((sums, np.divmod(places, layout.length)), (count, layout.length))
    matrix.eliminate_zeros()
    return _Rows(matrix, places[is_rounded] % layout.length)


def _flattened(sizes: Array, constraints: Any, starts: Array, name: str) -> Iterator[_Part]:
    for index, constraint in enumerate(constraints):
        blocks = blocks_of(constraint)
        if len(blocks) != len(sizes):
            raise InputError(f"{name}[{index}] has {len(blocks)} blocks, but C has {len(sizes)}")
        for block, size, start in zip(blocks, sizes.tolist(), starts[:-1], strict=True):
            if block is None:
                continue
            if np.shape(block) != (wanted := (size, size) if size > 0 else (-size,)):
                raise InputError(f"{name}[{index}] has a block of shape {np.shape(block)} where C has {wanted}")
            for row, column, values, is_imaginary in _parts(block):
                yield np.full(len(values), index), start + row * abs(size) + column, values, is_imaginary


def _parts(matrix: Any) -> Iterator[_Part]:
    """The real one, and any imaginary one. A vector is one row."""
    listed = matrix.tocoo() if sparse.issparse(matrix) else None
    data = listed.data if listed is not None else matrix
    data = np.asarray(data) if hasattr(data, "dtype") else np.array(data, object)
    parts = [data.real, data.imag] if data.dtype.kind == "c" else [data]
    if data.dtype == object and any(isinstance(number, complex | np.complexfloating) for number in data.flat):
        parts = [np.frompyfunc(lambda x, part=part: getattr(x, part, x), 1, 1)(data) for part in ("real", "imag")]
    for is_imaginary, part in enumerate(parts):
        numbers = np.atleast_2d(exact_numbers(part))
        row, column = numbers.nonzero()
        values = numbers[row, column]
        if listed is not None:
            row, column = listed.row[column].astype(np.int64), listed.col[column].astype(np.int64)
        yield row, column, values, np.full(len(values), bool(is_imaginary))


def _summed(places: Array, values: Array, halved: Array) -> tuple[Array, Array, Array]:
    """Each place once, the sum of its values, which counts half off the diagonal, and whether that was rounded."""
    rounded(values)
    distinct, first, group, counts = np.unique(places, return_index=True, return_inverse=True, return_counts=True)
    # The sum of two floats is rounded once. Any other is taken exactly.
    exactly = (counts > 2)[group] | (values.dtype == object)
    floats = np.where(exactly, 0, values).astype(float)
    sums, last = np.bincount(group, floats, len(distinct)), first.copy()
    np.maximum.at(last, group, np.arange(len(group)))
    is_rounded = (counts == 2) & ((sums - floats[first] != floats[last]) | (sums - floats[last] != floats[first]))
    totals: defaultdict[int, Fraction] = defaultdict(Fraction)
    for index, value in zip(group[exactly].tolist(), values[exactly].tolist(), strict=True):
        totals[index] += Fraction(value)
    sums[list(totals)] = rounded(np.array(list(totals.values()), object))
    is_rounded[list(totals)] = [total != float(total) for total in totals.values()]
    return distinct, rounded(np.where(halved[first], sums / 2, sums)), is_rounded
