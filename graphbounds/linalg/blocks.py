"""Block diagonalisation of a partition's algebra: in one basis all its members are the same few small blocks, repeated.

The basis comes from a random member. Its eigenspaces within each class of vertices are the algebra's smallest
pieces, and the pieces that a second member links make up one block (after Murota, Kanno, Kojima and Kojima).
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from graphbounds.graph import Array
from graphbounds.linalg import packed
from graphbounds.linalg.dense import column_products, eigendecomposition, gram, product
from graphbounds.linalg.partition import Partition

# Smaller relative differences between eigenvalues, and smaller links, are rounding.
_ZERO = 1e-9
# The change of basis may have this many entries for each one of a packed matrix.
_DENSEST = 4
# A matrix whose fullest row has more than one entry in this many is kept dense.
_DENSE_ROWS = 16


class _Entries(NamedTuple):
    """A sparse matrix. scipy.sparse would take longer to import than most of these graphs take to solve."""

    rows: Array
    columns: Array
    values: Array

    def as_map(self, size: int, dtype: np.dtype) -> Callable[[Array], Array]:
        """The product with a vector, for a square matrix of this size."""
        counts = np.bincount(self.rows, minlength=size)
        if size < _DENSE_ROWS * counts.max():
            matrix = np.bincount(self.rows * size + self.columns, self.values, size * size).reshape(size, size)
            return partial(column_products, matrix.astype(dtype).T)
        # Rows are padded to one length, and laid out so that the sum runs over whole vectors.
        order = np.argsort(self.rows.astype(np.min_scalar_type(size)), kind="stable")
        rows = self.rows[order]
        slots = np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
        columns, values = np.zeros((counts.max(), size), np.intp), np.zeros((counts.max(), size), dtype)
        columns[slots, rows], values[slots, rows] = self.columns[order], self.values[order]
        return lambda vector: np.einsum("ij,ij->j", values, vector.take(columns, mode="wrap"))


class Blocks(NamedTuple):
    orders: list[int]
    """Descending. The blocks lie packed, end to end, in one vector."""
    split: _Entries
    join: _Entries
    """The maps from a vector of scaled classes to the blocks, and back."""


class _Piece(NamedTuple):
    vertices: Array
    basis: Array


def find_blocks(partition: Partition) -> Blocks | None:
    """None if the algebra has a block that is not real and symmetric, or the result fails its test."""
    order, size = packed.order_of(partition.classes), len(partition.counts)
    groups = sorted(_linked_pieces(partition, order), key=len, reverse=True)
    starts = np.cumsum([0, *(packed.triangle_size(len(group)) for group in groups)])
    if starts[-1] != size:
        return None
    found, room = [], _DENSEST * len(partition.classes)
    for group, start in zip(groups, starts, strict=False):
        if (entries := _class_values(partition, group, order, room)) is None:
            return None
        found.append(entries._replace(columns=entries.columns + start))
        room -= len(entries.values)
    classes, places, values = map(np.concatenate, zip(*found, strict=True))
    if size * max(np.bincount(classes).max(), np.bincount(places).max()) > _DENSEST * len(partition.classes):
        return None
    # The change of basis is orthogonal, once each entry is counted as often as it stands in the whole matrix.
    roots, in_matrix = np.sqrt(partition.counts), np.where(partition.rows == partition.columns, 1, 2)
    in_blocks = np.concatenate([_repeats(group) for group in groups])
    split = _Entries(places, classes, values * (in_matrix * roots)[classes] / in_blocks[places])

    sample = np.bincount(places, split.values * (partition.sample * roots)[classes], size)
    squares = np.concatenate([packed.pack(gram(packed.symmetric(part))) for part in np.split(sample, starts[1:-1])])
    if np.abs(np.bincount(classes, values * squares[places], size) - partition.square).max() > 1e-7 * order:
        return None
    return Blocks([len(group) for group in groups], split, _Entries(classes, places, values * roots[classes]))


def _linked_pieces(partition: Partition, order: int) -> list[list[_Piece]]:
    """For each block, its pieces, with their bases turned to agree with each other."""
    first = packed.symmetric(partition.sample[partition.classes])
    second = packed.symmetric(np.random.default_rng(1).standard_normal(len(partition.counts))[partition.classes])
    colours, pieces = partition.classes[packed.diagonal(order)], []
    for colour in np.unique(colours):
        vertices = np.flatnonzero(colours == colour)
        values, vectors = eigendecomposition(first[vertices[:, None], vertices])
        ends = [*np.flatnonzero(np.diff(values) > _ZERO * len(values)) + 1, len(values)]
        pieces += [_Piece(vertices, vectors[:, a:b]) for a, b in zip([0, *ends], ends, strict=False)]
    groups = []
    while pieces:
        leader, *others = pieces
        image, group, pieces = product(second[:, leader.vertices], leader.basis), [leader], []
        for piece in others:
            alike = piece.basis.shape[1] == leader.basis.shape[1]
            link = product(piece.basis.T, image[piece.vertices]) if alike else np.zeros(1)
            if (size := math.sqrt(np.square(link).sum() / len(link))) > _ZERO * order:
                group.append(_Piece(piece.vertices, product(piece.basis, link / size)))
            else:
                pieces.append(piece)
        groups.append(group)
    return groups


def _class_values(partition: Partition, group: list[_Piece], order: int, room: int) -> _Entries | None:
    """The sparse map from one packed block to the value that it gives each class, or None if there is no room."""
    slots, filled = np.bincount([piece.vertices[0] for piece in group]).max(), np.zeros(order, int)
    index, basis = np.full((order, slots), -1), np.zeros((order, slots, group[0].basis.shape[1]))
    for number, (vertices, vectors) in enumerate(group):
        slot = filled[vertices[0]]
        index[vertices, slot], basis[vertices, slot] = number, vectors
        filled[vertices] += 1
    if len(partition.counts) * slots * max(slots, basis.shape[2]) > 2 * room:
        return None
    values = np.einsum("cpk,cqk->cpq", basis[partition.rows], basis[partition.columns])
    p, q = np.broadcast_arrays(index[partition.rows][:, :, None], index[partition.columns][:, None, :])
    used = np.abs(values) > 1e-14
    p, q = p[used], q[used]
    return _Entries(used.nonzero()[0], packed.position(len(group), np.minimum(p, q), np.maximum(p, q)), values[used])


def _repeats(group: list[_Piece]) -> Array:
    repeats = np.full(packed.triangle_size(len(group)), 2.0)
    repeats[packed.diagonal(len(group))] = 1
    return repeats * group[0].basis.shape[1]
