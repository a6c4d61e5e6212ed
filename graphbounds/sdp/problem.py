"""Problem (1): minimise ⟨C, X⟩ subject to ⟨A_i, X⟩ ≤ b_i for i < l, ⟨A_j, X⟩ = b_j for the rest, and X ⪰ 0."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from graphbounds.errors import InputError
from graphbounds.graph import Array
from graphbounds.linalg import packed
from graphbounds.system.machine import require_memory

# Data, iterates, scaled copies and LAPACK's workspace, for each stored entry of X.
_BYTES_PER_ENTRY = 200
# Beyond this range, the products in norms and error bounds overflow or vanish.
SMALLEST, LARGEST = 1e-100, 1e100


class Layout:
    """Where each block of X lies in one vector. As in SDPA, a negative size is a diagonal block."""

    def __init__(self, sizes: Sequence[int]) -> None:
        lengths = [packed.triangle_size(size) if size > 0 else -size for size in sizes]
        require_memory(sum(lengths) * _BYTES_PER_ENTRY, "a problem with blocks of these sizes")
        self.sizes = np.array(sizes)
        self.starts = np.cumsum([0, *lengths])
        self.length = int(self.starts[-1])

    def blocks(self) -> Iterator[tuple[int, slice]]:
        for size, start, stop in zip(self.sizes.tolist(), self.starts[:-1], self.starts[1:], strict=True):
            yield size, slice(start, stop)

    def position(self, block: Array, row: Array, column: Array) -> Array:
        low, high, size = np.minimum(row, column), np.maximum(row, column), self.sizes[block]
        return self.starts[block] + np.where(size > 0, packed.position(size, low, high), low)

    @cached_property
    def identity(self) -> Array:
        vector = np.zeros(self.length)
        for size, part in self.blocks():
            vector[part][packed.diagonal(size) if size > 0 else slice(None)] = 1
        return vector

    def matrices(self, vector: Array) -> list[Array]:
        return [packed.symmetric(vector[part]) if size > 0 else vector[part].copy() for size, part in self.blocks()]


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A semidefinite program. Make one with `make_problem`, `read_sdpa` or `random_problem`; its fields are private."""

    layout: Layout
    c: Array
    A: Any
    """One row a constraint. Like c, a row holds the upper triangles of the blocks, unscaled."""
    b: Array
    inequalities: int
    sdpa: bool = False
    """Whether to report as SDPA does, for which (1) is the dual, with C = −F₀."""
    name: str = "SDP"

    def __repr__(self) -> str:
        return f"<Problem {self.name}: {len(self.layout.sizes)} blocks, {len(self.b):,} constraints>"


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
        sides.append(np.asarray([] if b is None else b, float).ravel())
        if parts[-1].shape[0] != len(sides[-1]):
            raise InputError(f"A_{name} has {parts[-1].shape[0]} constraints, but b_{name} has {len(sides[-1])}")
    A, b = sparse.vstack(parts, format="csr"), np.concatenate(sides)
    sizes = np.abs(np.concatenate([c, A.data, b]))
    if not ((sizes == 0) | ((sizes >= SMALLEST) & (sizes <= LARGEST))).all():
        raise InputError(f"the data holds NaN, or a nonzero number that is not from {SMALLEST} to {LARGEST} in size")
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
        flat = sparse.coo_array(constraints)
        if flat.shape[1] != starts[-1]:
            raise InputError(f"{name} has {flat.shape[1]} columns, but the flattened blocks have {starts[-1]} entries")
    else:
        flat = _flattened(layout, constraints, starts, name)
    block = np.searchsorted(starts, flat.col, "right") - 1
    size, offset = layout.sizes[block], flat.col - starts[block]
    row, column = np.where(size > 0, offset // size, offset), np.where(size > 0, offset % size, offset)
    values = flat.data * np.where(row == column, 1.0, 0.5)
    matrix = sparse.csr_array((values, (flat.row, layout.position(block, row, column))), (flat.shape[0], layout.length))
    matrix.eliminate_zeros()
    return matrix


def _flattened(layout: Layout, constraints: Any, starts: Array, name: str) -> Any:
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
            entries = sparse.coo_array(block if size > 0 else np.reshape(block, (1, -1)))
            rows.append(np.full(entries.nnz, index))
            columns.append(start + entries.row.astype(int) * abs(size) + entries.col)
            values.append(entries.data)
    places = (np.concatenate(rows), np.concatenate(columns))
    return sparse.coo_array((np.concatenate(values), places), (len(constraints), starts[-1]))
