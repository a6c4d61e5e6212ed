"""The vectors that the fast iteration works on: packed matrices, or what symmetry leaves of them."""

from collections.abc import Callable

import numpy as np

from graphbounds.graph import Array
from graphbounds.linalg import packed
from graphbounds.linalg.block_projection import BlockProjector
from graphbounds.linalg.blocks import Blocks, find_blocks
from graphbounds.linalg.eigen import extreme_eigenvalue
from graphbounds.linalg.partition import Partition, stable_partition
from graphbounds.linalg.projection import Projector, TrackingProjector
from graphbounds.proof.form import EntryRules, Relaxation, Rule

# On smaller graphs Python's overhead is most of an iteration, and blocks would only add to it.
SYMMETRY_ORDER = 100
# Twins are merged if that leaves at most this share of the vertices.
_MERGED_SHARE = 0.95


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
        return TrackingProjector(self._order, dtype)

    def extreme_eigenvalue(self, matrix: Array, largest: bool) -> float:
        return extreme_eigenvalue(matrix, largest)


class TwinSpace(Space):
    """One row for each class of twins, which are adjacent vertices with the same weight and other neighbours.

    An optimal X has equal rows for twins. So a matrix A is held as PᵀAP, for P the classes' vectors of length 1.
    """

    def __init__(self, relaxation: Relaxation, firsts: Array, classes: Array) -> None:
        """`firsts` has a vertex of each class, and `classes` the class of each vertex."""
        self._order, self._firsts, self._classes, self._sizes = len(firsts), firsts, classes, np.bincount(classes)
        edge = packed.pack_mask(relaxation.adjacency[np.ix_(firsts, firsts)])
        self.rules = EntryRules(relaxation.rule, edge, packed.diagonal(self._order))
        self._places = packed.restrict(np.arange(len(edge), dtype=float), classes).astype(np.intp)
        self._roots = packed.outer(np.sqrt(self._sizes), np.dtype(float))

    def compress(self, matrix: Array) -> Array:
        sums, diagonal = np.bincount(self._places, matrix), self.rules.diagonal
        sums[diagonal] = 2 * sums[diagonal] - np.bincount(self._classes, matrix[packed.diagonal(len(self._classes))])
        return (sums / self._roots).astype(matrix.dtype)

    def expand(self, vector: Array) -> Array:
        return (vector / self._roots).astype(vector.dtype).take(self._places)

    def evened(self, values: Array) -> Array:
        return (np.bincount(self._classes, values) / self._sizes)[self._classes]

    def diagonal(self, vector: Array) -> Array:
        return (vector[self.rules.diagonal] / self._sizes)[self._classes]

    def diagonal_entries(self, values: Array) -> Array:
        return values[self._firsts]

    def multiplier(self, scale: Array, dtype: np.dtype) -> Array:
        return packed.outer(scale[self._firsts], dtype)

    def extreme_eigenvalue(self, matrix: Array, largest: bool) -> float:
        """The difference of two twins has the eigenvalue 0."""
        return (max if largest else min)(extreme_eigenvalue(self.compress(matrix), largest), 0.0)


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
        # The early bounds of the other rules need Z's own diagonal.
        if (
            relaxation.rule is Rule.SZEGEDY
            and len((twins := _twins(relaxation))[0]) <= _MERGED_SHARE * relaxation.order
        ):
            return TwinSpace(relaxation, *twins)
    return Space(relaxation)


def _twins(relaxation: Relaxation) -> tuple[Array, Array]:
    """The first vertex of each class, and the class of each vertex."""
    closed = np.packbits(relaxation.adjacency | np.eye(relaxation.order, dtype=bool), axis=1)
    keys = np.ascontiguousarray(np.c_[closed, relaxation.weights[:, None].view(np.uint8)])
    return np.unique(keys.view(f"V{keys.shape[1]}").ravel(), return_index=True, return_inverse=True)[1:]
