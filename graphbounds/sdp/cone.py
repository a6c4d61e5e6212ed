"""The cone of a problem's blocks and slacks, for vectors whose off-diagonal entries carry a factor √2."""

from typing import NamedTuple

import numpy as np

from graphbounds.graph import Array
from graphbounds.linalg import packed
from graphbounds.linalg.block_projection import bundled
from graphbounds.linalg.dense import norm
from graphbounds.linalg.projection import Projector
from graphbounds.sdp.problem import Layout

_OVERSHOOT = 1.5


class Bundle(NamedTuple):
    """One large block, or small ones along the diagonal of one matrix, which saves calls."""

    order: int
    entries: slice | Array
    """In the vector."""
    places: slice | Array
    """Of those entries, in the packed matrix."""
    roots: Array

    def take(self, vector: Array, dtype: np.dtype | None = None) -> Array:
        if isinstance(self.places, slice):
            return np.divide(vector[self.entries], self.roots, dtype=dtype)
        matrix = np.zeros(packed.triangle_size(self.order), dtype)
        matrix[self.places] = vector[self.entries] / self.roots
        return matrix

    def put(self, vector: Array, matrix: Array) -> None:
        vector[self.entries] = matrix[self.places] * self.roots

    def square(self, vector: Array) -> Array:
        return packed.symmetric(self.take(vector))

    def put_square(self, vector: Array, matrix: Array) -> None:
        """Its symmetric part."""
        self.put(vector, (packed.pack(matrix) + packed.pack(matrix.T)) / 2)

    def indices(self) -> tuple[Array, Array]:
        """The row and the column of each entry."""
        rows, columns = np.triu_indices(self.order)
        return rows[self.places], columns[self.places]


class Cone:
    def __init__(self, layout: Layout, slacks: int = 0, free: int = 0) -> None:
        """The slacks follow the blocks, whose last entries may be free."""
        self.free = np.arange(layout.length - free, layout.length)
        self.identity = np.r_[layout.identity, np.ones(slacks)]
        self.bundles: list[Bundle] = []
        is_scalar = np.r_[layout.is_scalar, np.ones(slacks, bool)]
        self.identity[self.free] = is_scalar[self.free] = False
        self.scalars = np.flatnonzero(is_scalar)
        blocks = sorted((block for block in layout.blocks() if block[0] > 1), key=lambda block: -block[0])
        parts = (part for _, part in blocks)
        for orders in bundled([order for order, _ in blocks]):
            own = tuple(next(parts) for _ in orders)
            entries, places = (own[0], slice(None)) if len(own) == 1 else (np.r_[own], packed.block_places(orders))
            self.bundles.append(Bundle(sum(orders), entries, places, np.sqrt(2 - self.identity[entries])))


class ConeProjector:
    """A Projector on the whole cone."""

    tracks = False

    def __init__(self, cone: Cone, dtype: type = np.float64, compiled: bool = False) -> None:
        self._dtype: np.dtype = np.dtype(dtype)
        self._scalars = cone.scalars
        self._projectors = [(bundle, Projector(bundle.order, self._dtype, compiled)) for bundle in cone.bundles]

    @property
    def share(self) -> float:
        return max((projector.share for _, projector in self._projectors), default=0)

    def _outside_bundles(self, V: Array) -> Array:
        """What follows the cone in V is free."""
        result = V.copy()
        result[self._scalars] = np.maximum(V[self._scalars], 0)
        return result

    def exact(self, V: Array) -> Array:
        result = self._outside_bundles(V)
        for bundle, projector in self._projectors:
            bundle.put(result, projector.exact(bundle.take(V, self._dtype)))
        return result

    def nearby(self, V: Array) -> Array:
        result = self._outside_bundles(V)
        for bundle, projector in self._projectors:
            matrix = bundle.take(V, self._dtype)
            positive = projector.nearby(matrix)
            # A basis with eigenvalues at 0 can give anything, where a projection is never longer than its argument.
            bundle.put(result, positive if norm(positive) < _OVERSHOOT * norm(matrix) else projector.exact(matrix))
        return result

    def stretch(self, factor: float) -> None:
        for _, projector in self._projectors:
            projector.stretch(factor)
