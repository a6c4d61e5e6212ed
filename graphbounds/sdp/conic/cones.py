"""Minimise c·x with b − A x in a product of cones, as a model.

A second-order cone ‖u‖ ≤ t is the arrow matrix [[t, uᵀ], [u, tI]] ⪰ 0. A long u is cut into pieces, whose norms are
bounded by new variables, since an arrow's entries grow with the square of its order.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from graphbounds.errors import InputError
from graphbounds.graph import Array
from graphbounds.linalg import packed
from graphbounds.sdp.model import Model, ModelPoint, Ranges
from graphbounds.sdp.problem import LARGEST, Layout

_LONGEST_ARROW = 8


class Cones(NamedTuple):
    """In this order. A semidefinite one has a row for each entry of its square, and only its symmetric part counts."""

    zero: int
    nonnegative: int
    second_order: list[int]
    semidefinite: list[int]


class Conic:
    def __init__(self, c: Array, A: Any, b: Array, cones: Cones, least: Array | None, most: Array | None) -> None:
        """`least` and `most` are any bounds on x."""
        is_idle = (
            (b == np.inf) & (np.arange(len(b)) >= cones.zero) & (np.arange(len(b)) < cones.zero + cones.nonnegative)
        )
        if not all((np.abs(numbers) <= LARGEST).all() for numbers in (c, A.data, b[~is_idle])):
            raise InputError(f"the data holds NaN, or a number that is larger than {LARGEST} in size")
        self._linear, self._count, self.variables = cones.zero + cones.nonnegative, len(b), len(c)
        self._added, self._sizes = 0, list[int]()
        self._entries, self._sources, self._shares = [np.zeros(0, int)], [np.zeros(0, int)], [np.zeros(0)]
        self._length = 0
        scalars = self._add_cones(cones)
        # The slacks b − A x are followed by the new variables, and `_spread` takes them all to the blocks' entries.
        slacks = sparse.block_diag([-sparse.csr_array(A), sparse.eye_array(self._added)], format="csr")
        constants, layout = np.r_[b, np.zeros(self._added)], Layout(self._sizes)
        layout.require_room_to_solve()
        places = np.concatenate(self._entries), np.concatenate(self._sources)
        self._spread = sparse.csr_array((np.concatenate(self._shares), places), (layout.length, len(constants)))
        self._rows = np.r_[np.arange(self._linear), scalars].astype(int)
        G, R = sparse.csr_array(self._spread @ slacks), slacks[self._rows]
        for matrix in G, R:
            matrix.eliminate_zeros()
            matrix.sort_indices()
        lower, free = -constants[self._rows], np.full(len(c) + self._added, np.inf)
        rows = Ranges(lower, np.where(self._rows < cones.zero, lower, np.inf))
        box = Ranges(
            *(far if end is None else np.r_[end, far[len(c) :]] for end, far in ((least, -free), (most, free)))
        )
        c, arrows = np.r_[c, np.zeros(self._added)], len(self._sizes) - self._semidefinite_blocks
        self.model = Model(c, box, R, rows, layout, G, self._spread @ constants, arrows)

    def _add_cones(self, cones: Cones) -> list[int]:
        """The semidefinite ones come first. Returns the rows of those cones that have only one."""
        starts = self._linear + np.cumsum([0, *cones.second_order, *(n * n for n in cones.semidefinite)])
        for order, start in zip(cones.semidefinite, starts[len(cones.second_order) :], strict=False):
            if order > 1:
                row, column = np.triu_indices(order)
                sources = start + np.r_[row * order + column, column * order + row]
                self._add_block(order, np.tile(np.arange(len(row)), 2), sources, 0.5)
        self._semidefinite_blocks = len(self._sizes)
        for size, start in zip(cones.second_order, starts, strict=False):
            if size > 1:
                self._add_norm(start, np.arange(start + 1, start + size))
        return starts[:-1][np.diff(starts) == 1].tolist()

    def _add_norm(self, bound: int, terms: Array) -> None:
        while len(terms) > _LONGEST_ARROW:
            pieces = np.array_split(terms, -(-len(terms) // _LONGEST_ARROW))
            terms = self._count + self._added + np.arange(len(pieces))
            self._added += len(pieces)
            for norm, piece in zip(terms.tolist(), pieces, strict=True):
                self._add_norm(norm, piece)
        order = len(terms) + 1
        self._add_block(order, np.r_[packed.diagonal(order), 1:order], np.r_[np.full(order, bound), terms], 1.0)

    def _add_block(self, order: int, entries: Array, sources: Array, share: float) -> None:
        self._entries.append(self._length + entries)
        self._sources.append(sources)
        self._shares.append(np.full(len(entries), share))
        self._sizes.append(order)
        self._length += packed.triangle_size(order)

    def dual(self, point: ModelPoint) -> Array:
        """For each row of A."""
        dual = self._spread.T @ (point.Z * self.model.layout.weights)
        dual[self._rows] = point.y
        return dual[: self._count]
