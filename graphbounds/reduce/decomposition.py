"""Take a graph apart, into pieces that greedy witnesses settle and kernels that need an SDP.

All of it is stated on H, the graph whose cliques are counted. A checkpoint of version 1 names its kernels by
their vertices, so which kernels come out must not change.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from graphbounds.exact import Exact
from graphbounds.graph import Array
from graphbounds.kernel.bits import BitGraph, members
from graphbounds.kernel.greedy import Cover, Sets, cover_weight, greedy_pair, renamed
from graphbounds.proof.form import SDP_BYTES_PER_ENTRY, require_sdp_memory
from graphbounds.reduce import rules
from graphbounds.reduce.rules import Folds, Neighbours
from graphbounds.system.machine import require_memory

# Bit sets serve up to the first order always, and up to the second if the mean degree is high.
BIT_ORDER, _DENSE_BIT_ORDER, _SPARSE_DEGREE = 1000, 20_000, 32
# Above this order not even a greedy colouring is quick, and no SDP fits any machine.
_LARGEST_KERNEL = 40_000
_SPARSE_BYTES_PER_EDGE = 300
# Each level costs a greedy colouring. Below this depth, what is left becomes a kernel as it is.
_DEEPEST = 60


@dataclass(slots=True)
class Settled:
    vertices: list[int]
    clique: list[int]
    cover: Sets
    value: Exact


@dataclass(slots=True)
class Open:
    vertices: list[int]
    kernel: int
    """The position in `Decomposition.kernels`. Equal pieces share one."""


@dataclass(slots=True)
class Folded:
    vertices: list[int]
    folds: Folds
    rest: "Piece"


@dataclass(slots=True)
class Split:
    vertices: list[int]
    joined: bool
    """Whether all edges between the parts are present, so that values add, or none, so that the largest counts."""
    parts: list["Piece"]


Piece = Settled | Open | Folded | Split


@dataclass(slots=True)
class Seed:
    """A kernel as the reductions leave it, with the vertices of its first appearance."""

    graph: BitGraph
    vertices: list[int]
    clique: list[int]
    cover: Cover


class Pieces(NamedTuple):
    root: Piece
    kernels: list[Seed]


class Decomposition:
    """H is the graph with these edges, or its complement. Vertices of weight zero are left out."""

    def __init__(self, edges: Array, weights: Sequence[Exact], complement: bool, reduce: bool = True) -> None:
        self.kernels: list[Seed] = []
        self._known: dict[BitGraph, int] = {}
        self._weights, self._complement = weights, complement
        order = len(weights)
        if reduce and order > BIT_ORDER and (order > _DENSE_BIT_ORDER or 2 * len(edges) < _SPARSE_DEGREE * order):
            self.root = self._from_sparse(edges)
            return
        if not reduce:
            require_memory(SDP_BYTES_PER_ENTRY * order**2, f"an SDP on all {order:,} vertices")
        require_memory(3 * order**2, f"reducing {order:,} vertices")
        graph, names = BitGraph.from_edges(edges, weights, complement), range(order)
        mask = graph.everything if all(weights) else sum(1 << v for v in names if weights[v])
        self.root = self._dense(graph, names, mask, 0) if reduce or not mask else self._open(graph, names, mask)

    @property
    def pieces(self) -> Pieces:
        return Pieces(self.root, self.kernels)

    def _dense(self, graph: BitGraph, names: Sequence[int], mask: int, depth: int, folded: bool = False) -> Piece:
        vertices = [names[v] for v in members(mask)]
        clique, cover = greedy_pair(graph, mask)
        if (value := graph.weight(clique)) == cover_weight(cover):
            return Settled(vertices, [names[v] for v in clique], renamed(cover, names), value)
        if depth < _DEEPEST:
            rest, folds = (mask, []) if folded else rules.fold(graph, mask)
            if folds:
                pairs = [(names[u], names[v]) for u, v in folds]
                return Folded(vertices, pairs, self._dense(graph, names, rest, depth + 1, folded=True))
            for joined in (False, True):
                if len(parts := rules.components(graph, mask, joined)) > 1:
                    return Split(vertices, joined, [self._dense(graph, names, part, depth + 1) for part in parts])
        return self._open(graph, names, mask, (clique, cover) if mask == graph.everything else None)

    def _open(
        self, graph: BitGraph, names: Sequence[int], mask: int, witnesses: tuple[list[int], Cover] | None = None
    ) -> Open:
        local = members(mask)
        vertices, kernel = [names[v] for v in local], graph.induced(local)
        if (index := self._known.setdefault(kernel, len(self.kernels))) == len(self.kernels):
            self.kernels.append(Seed(kernel, vertices, *(witnesses or greedy_pair(kernel, kernel.everything))))
        return Open(vertices, index)

    def _from_sparse(self, edges: Array) -> Piece:
        require_memory(_SPARSE_BYTES_PER_EDGE * len(edges), f"reducing {len(edges):,} edges")
        alive = np.array([weight > 0 for weight in self._weights])
        edges = edges[alive[edges].all(axis=1)]
        touched = np.bincount(edges.ravel(), minlength=len(alive)) > 0
        neighbours: Neighbours = {v: set() for v in np.flatnonzero(touched).tolist()}
        for u, v in edges.tolist():
            neighbours[u].add(v)
            neighbours[v].add(u)
        parts = [self._isolated(np.flatnonzero(alive & ~touched).tolist()), self._sparse(neighbours, 0)]
        return Split(np.flatnonzero(alive).tolist(), self._complement, parts)

    def _isolated(self, vertices: list[int]) -> Settled:
        """Vertices without edges: in H they are one clique or one stable set."""
        weights = self._weights
        if self._complement or not vertices:
            return Settled(vertices, vertices, [(weights[v], [v]) for v in vertices], sum(weights[v] for v in vertices))
        heaviest = max(vertices, key=weights.__getitem__)
        return Settled(vertices, [heaviest], [(weights[heaviest], vertices)], weights[heaviest])

    def _sparse(self, neighbours: Neighbours, depth: int) -> Piece:
        """The sets of neighbours are used up."""
        vertices = sorted(neighbours)
        if len(vertices) > BIT_ORDER and depth < _DEEPEST:
            for of_complement in (False, True):
                if len(parts := rules.components_sparse(neighbours, of_complement)) > 1:
                    pieces = [self._sparse(_induced(neighbours, part), depth + 1) for part in parts]
                    return Split(vertices, of_complement != self._complement, pieces)
            if folds := rules.fold_sparse(neighbours, self._weights, self._complement):
                return Folded(vertices, folds, self._sparse(neighbours, depth + 1))
        if len(vertices) > _LARGEST_KERNEL:
            require_sdp_memory(len(vertices))
        position = {v: i for i, v in enumerate(vertices)}
        edges = [(position[u], position[v]) for u in vertices for v in neighbours[u] if u < v]
        graph = BitGraph.from_edges(edges, [self._weights[v] for v in vertices], self._complement)
        return self._dense(graph, vertices, graph.everything, depth)


def _induced(neighbours: Neighbours, part: list[int]) -> Neighbours:
    inside = set(part)
    return {v: neighbours[v] & inside for v in part}
