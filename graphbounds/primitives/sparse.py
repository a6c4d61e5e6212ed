"""Graphs as lists of neighbours, in space that grows only with their edges."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from graphbounds.container.records import record
from graphbounds.exact import Exact
from graphbounds.graph import Array, Graph, bit_matrix, bits_of
from graphbounds.primitives.bits import BitGraph
from graphbounds.primitives.units import HEAVIEST, coarsened, in_units, multiples, total

# Weights that are too large for 64 bits are rounded up, to about this total.
_COARSE_TOTAL = 2**50
# A subgraph with less than this share of the vertices looks its neighbours up, and needs no array for the others.
_SMALL_SHARE = 1 / 64


def starts_of(lengths: Array) -> Array:
    starts = np.zeros(len(lengths) + 1, np.int64)
    lengths.cumsum(out=starts[1:])
    return starts


def spans(starts: Array, lengths: Array) -> Array:
    """The ranges with these starts and lengths, end to end."""
    ends = lengths.cumsum()
    return np.arange(ends[-1] if len(ends) else 0) + (starts - ends + lengths).repeat(lengths)


def places_in(vertices: Array, order: int, wanted: Array) -> Array:
    """Where each wanted vertex stands among these ascending ones, or −1."""
    if 0 < len(vertices) < _SMALL_SHARE * order and len(wanted) < _SMALL_SHARE * order:
        places = vertices.searchsorted(wanted).astype(np.int32)
        return np.where(vertices.take(places, mode="clip") == wanted, places, np.int32(-1))
    place = np.full(order, -1, np.int32)
    place[vertices] = np.arange(len(vertices))
    return place[wanted]


@record("lists")
@dataclass(frozen=True, eq=False)
class SparseGraph:
    """Vertex v has the weight whole[v] · unit, and the neighbours heads[starts[v] : starts[v + 1]], ascending."""

    starts: Array
    heads: Array
    whole: Array
    unit: Exact
    complemented: bool
    """Whether H is the complement, so that its cliques are the stable sets here."""

    @staticmethod
    def from_arcs(tails: Array, heads: Array, whole: Array, unit: Exact, complemented: bool) -> "SparseGraph":
        keys = tails.astype(np.int64) << 32
        keys |= heads
        keys.sort()
        starts = starts_of(np.bincount(tails, minlength=len(whole)))
        return SparseGraph(starts, keys.astype(np.int32), whole, unit, complemented)

    @staticmethod
    def from_edges(edges: Array, weights: Sequence[Exact], complemented: bool) -> "SparseGraph":
        return SparseGraph.from_arcs(edges.ravel(), edges[:, ::-1].ravel(), *in_units(weights), complemented)

    @staticmethod
    def from_bits(bits: Array, weights: Sequence[Exact], complemented: bool) -> "SparseGraph":
        return SparseGraph(*bit_matrix.lists(bits, len(bits)), *in_units(weights), complemented)

    @staticmethod
    def of_graph(graph: Graph, weights: Sequence[Exact], complemented: bool) -> "SparseGraph":
        if (bits := bits_of(graph)) is None:
            return SparseGraph.from_edges(graph.edges, weights, complemented)
        return SparseGraph.from_bits(bits, weights, complemented)

    @property
    def order(self) -> int:
        return len(self.whole)

    @property
    def size(self) -> int:
        """Its vertices and arcs."""
        return len(self.whole) + len(self.heads)

    @cached_property
    def degrees(self) -> Array:
        return self.starts[1:] - self.starts[:-1]

    @property
    def tails(self) -> Array:
        return np.arange(self.order, dtype=np.int32).repeat(self.degrees)

    @cached_property
    def weights(self) -> tuple[Exact, ...]:
        return tuple(multiples(self.whole, self.unit))

    @cached_property
    def coarse(self) -> tuple[Array, Exact]:
        """Whole weights of 64 bits and their unit, rounded up if they must be."""
        if self.whole.dtype != object and self.whole.sum(dtype=float) < HEAVIEST:
            return self.whole, self.unit
        return coarsened(self.whole, self.unit, _COARSE_TOTAL)

    def weight(self, vertices: Array | list[int]) -> Exact:
        return total(self.whole[vertices], self.unit)

    def neighbours(self, v: int) -> Array:
        return self.heads[self.starts[v] : self.starts[v + 1]]

    def induced(self, vertices: Array) -> "SparseGraph":
        """The subgraph on these vertices, which are in ascending order."""
        if len(vertices) == self.order:
            return self
        degrees = self.degrees[vertices]
        heads = places_in(vertices, self.order, self.heads[spans(self.starts[vertices], degrees)])
        inside = heads >= 0
        starts = starts_of(inside)[starts_of(degrees)]
        return SparseGraph(starts, heads[inside], self.whole[vertices], self.unit, self.complemented)

    def matrix(self) -> Array:
        """The adjacency matrix of H, for an engine that has room for it."""
        matrix = np.full((self.order,) * 2, self.complemented)
        matrix[self.tails, self.heads] = not self.complemented
        np.fill_diagonal(matrix, False)
        return matrix

    def bits(self) -> BitGraph:
        return BitGraph.from_matrix(self.matrix(), self.weights)
