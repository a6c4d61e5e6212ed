"""Problem (1): minimise ⟨C, X⟩ subject to ⟨A_i, X⟩ ≤ b_i for i < l, ⟨A_j, X⟩ = b_j for the rest, and X ⪰ 0."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from graphbounds.graph import Array
from graphbounds.linalg import packed
from graphbounds.linalg.dense import require_lapack_order
from graphbounds.system.machine import require_memory

# For each stored entry of X: the data alone, and with iterates, scaled copies and LAPACK's workspace.
_BYTES_TO_HOLD, _BYTES_TO_SOLVE = 24, 300
# Beyond this range, the products in norms and error bounds overflow or vanish.
SMALLEST, LARGEST = 1e-100, 1e100


class Layout:
    """Where each block of X lies in one vector. As in SDPA, a negative size is a diagonal block."""

    def __init__(self, sizes: Sequence[int]) -> None:
        lengths = [packed.triangle_size(size) if size > 0 else -size for size in sizes]
        require_memory(sum(lengths) * _BYTES_TO_HOLD, "a problem with blocks of these sizes")
        require_lapack_order(max(sizes, default=0))
        self.sizes = np.array(sizes, int)
        self.starts = np.cumsum([0, *lengths])
        self.length = int(self.starts[-1])

    def require_room_to_solve(self) -> None:
        require_memory(self.length * _BYTES_TO_SOLVE, "a problem with blocks of these sizes")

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

    @cached_property
    def weights(self) -> Array:
        """How often each entry stands in its matrix."""
        return 2 - self.identity

    @cached_property
    def is_scalar(self) -> Array:
        return np.repeat(self.sizes <= 1, np.diff(self.starts))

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
    free: int = 0
    """The last so many entries, in a diagonal block, may have either sign."""
    bounds: tuple[Array, Array] | None = None
    """On each entry, from below and above. For a diagonal block they replace X ≥ 0. The presolve takes them out."""
    has_true_ties: bool = True
    """Whether numbers of equal size here were so before they were rounded to float64."""
    hermitian: frozenset[int] = frozenset()
    """The blocks that stand for Hermitian ones of half their order."""

    def __repr__(self) -> str:
        return f"<Problem {self.name}: {len(self.layout.sizes)} blocks, {len(self.b):,} constraints>"
