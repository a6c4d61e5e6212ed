"""The semidefinite projection, and extreme eigenvalues, of a matrix that is given by its classes of equal entries."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from graphbounds.graph import Array
from graphbounds.linalg import packed
from graphbounds.linalg.blocks import Blocks
from graphbounds.linalg.eigen import extreme_eigenvalue
from graphbounds.linalg.projection import Projector

# Small blocks are laid along the diagonal of one matrix of up to this order, which saves calls.
_BUNDLE_ORDER = 56


class _Bundle(NamedTuple):
    part: slice
    """Its blocks, in the vector of all blocks."""
    places: Array
    """Where their entries lie in the bundle's packed matrix."""
    matrix: Array
    projector: Projector


class BlockProjector:
    """A Projector that works block by block."""

    tracks = False

    def __init__(self, blocks: Blocks, dtype: np.dtype) -> None:
        self._bundles, start = [], 0
        for orders in bundled(blocks.orders):
            total, places = sum(orders), packed.block_places(orders)
            part, matrix = slice(start, start + len(places)), np.zeros(packed.triangle_size(total), dtype)
            self._bundles.append(_Bundle(part, places, matrix, Projector(total, dtype)))
            start = part.stop
        self._split, self._join = blocks.split.as_map(start, dtype), blocks.join.as_map(start, dtype)

    def exact(self, V: Array) -> Array:
        blocks = [bundle.projector.exact(matrix)[bundle.places] for bundle, matrix in self._matrices(V)]
        self.share = max(bundle.projector.share for bundle in self._bundles)
        return self._join(np.concatenate(blocks))

    def nearby(self, V: Array) -> Array:
        return self._join(np.concatenate([b.projector.nearby(matrix)[b.places] for b, matrix in self._matrices(V)]))

    def stretch(self, factor: float) -> None:
        for bundle in self._bundles:
            bundle.projector.stretch(factor)

    def extreme_eigenvalue(self, V: Array, largest: bool) -> float:
        values = [extreme_eigenvalue(matrix, largest) for _, matrix in self._matrices(V)]
        return max(values) if largest else min(values)

    def _matrices(self, V: Array) -> Iterator[tuple[_Bundle, Array]]:
        blocks = self._split(V)
        for bundle in self._bundles:
            bundle.matrix[bundle.places] = blocks[bundle.part]
            yield bundle, bundle.matrix


def bundled(orders: list[int]) -> list[list[int]]:
    bundles: list[list[int]] = []
    for order in orders:
        if bundles and sum(bundles[-1]) + order <= _BUNDLE_ORDER:
            bundles[-1].append(order)
        else:
            bundles.append([order])
    return bundles
