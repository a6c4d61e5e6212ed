"""The vectors that the fast iteration works on: packed matrices, or one number for each class of equal entries."""

from collections.abc import Callable

import numpy as np

from graphbounds.graph import Array
from graphbounds.linalg import packed
from graphbounds.linalg.block_projection import BlockProjector
from graphbounds.linalg.blocks import Blocks, find_blocks
from graphbounds.linalg.partition import Partition, stable_partition
from graphbounds.linalg.projection import Projector
from graphbounds.proof.form import EntryRules, Relaxation

# On smaller graphs Python's overhead is most of an iteration, and blocks would only add to it.
SYMMETRY_ORDER = 100


class Space:
    """Packed matrices as they are."""

    def __init__(self, relaxation: Relaxation) -> None:
        self.rules: EntryRules = relaxation
        self._order = relaxation.order

    def compress(self, matrix: Array) -> Array:
        return matrix

    def expand(self, vector: Array) -> Array:
        return vector

    def evened(self, values: Array) -> Array:
        """One number a vertex, made equal on vertices that are alike."""
        return values

    def diagonal(self, vector: Array) -> Array:
        return vector[self.rules.diagonal].astype(float)

    def diagonal_entries(self, values: Array) -> Array:
        """What the vector of Diag(values) has at `rules.diagonal`."""
        return values

    def multiplier(self, scale: Array, dtype: np.dtype) -> Array:
        """What to multiply a vector by for the matrix to become DXD."""
        return packed.outer(scale, dtype)

    def projector(self, dtype: np.dtype) -> Projector | BlockProjector:
        return Projector(self._order, dtype)


class SymmetricSpace(Space):
    """A class holds its entries' value times the root of their number, so norms and dot products are unchanged."""

    def __init__(self, relaxation: Relaxation, partition: Partition, blocks: Blocks) -> None:
        self._partition, self._blocks = partition, blocks
        self._roots = np.sqrt(partition.counts)
        self._of_vertex = partition.classes[relaxation.diagonal]
        self._vertex_roots = self._roots[self._of_vertex]
        edge = relaxation.adjacency[partition.rows, partition.columns]
        self.rules = EntryRules(relaxation.rule, edge, np.unique(self._of_vertex))

    def compress(self, matrix: Array) -> Array:
        return (np.bincount(self._partition.classes, matrix) / self._roots).astype(matrix.dtype)

    def expand(self, vector: Array) -> Array:
        return (vector / self._roots).astype(vector.dtype).take(self._partition.classes)

    def evened(self, values: Array) -> Array:
        return np.bincount(self._of_vertex, values)[self._of_vertex] / self._vertex_roots**2

    def diagonal(self, vector: Array) -> Array:
        return vector[self._of_vertex] / self._vertex_roots

    def diagonal_entries(self, values: Array) -> Array:
        return np.bincount(self._of_vertex, values / self._vertex_roots)[self.rules.diagonal]

    def multiplier(self, scale: Array, dtype: np.dtype) -> Array:
        return (scale[self._partition.rows] * scale[self._partition.columns]).astype(dtype)

    def projector(self, dtype: np.dtype) -> Projector | BlockProjector:
        return BlockProjector(self._blocks, dtype)


def smallest_space(relaxation: Relaxation, stop: Callable[[], object]) -> Space:
    """Use the graph's symmetry if it has enough. Only speed depends on this: the proofs see whole matrices."""
    if relaxation.order >= SYMMETRY_ORDER and not stop():
        partition = stable_partition(relaxation.edge, relaxation.weights, stop)
        if partition and not stop() and (blocks := find_blocks(partition)):
            return SymmetricSpace(relaxation, partition, blocks)
    return Space(relaxation)
