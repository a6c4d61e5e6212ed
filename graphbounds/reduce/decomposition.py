"""Take a graph apart, into pieces that greedy witnesses settle and kernels that need more. Relaxations are kept.

All of it is stated on H, the graph whose cliques are counted.
"""

from collections.abc import Sequence

import numpy as np

from graphbounds.exact import Exact
from graphbounds.graph import Array, Graph, edge_count
from graphbounds.primitives.bits import BitGraph, members
from graphbounds.primitives.first import first_witnesses
from graphbounds.primitives.greedy import Cover, cover_weight, greedy_pair, renamed
from graphbounds.primitives.sparse import SparseGraph
from graphbounds.primitives.units import are_long
from graphbounds.primitives.weighted_cover import WeightedCover
from graphbounds.reduce import rules
from graphbounds.reduce.kinds import Dominated, Split
from graphbounds.reduce.pieces import Open, Piece, Seed, Settled
from graphbounds.system.cancellation import Cancellation
from graphbounds.system.machine import fits_memory
from graphbounds.system.native.language import MOST_MEMBERS

# Bit sets serve up to this order always, and beyond it while there are at most so many pairs of vertices for each edge.
BIT_ORDER, _PAIRS_PER_EDGE = 1000, 32
# Long weights, as floats are, make the engines on bit sets slow. The stable sets of a graph with such weights are
# sought on lists past this order, if it has at most so many edges for each vertex.
_LONG_WEIGHT_ORDER, _LONG_WEIGHT_EDGES = 150, 15
# Past the widest compiled bit sets, lists serve more engines. With more edges than this they take too much room.
_MOST_LISTED = 2**23
# What the engines on bit sets hold for each pair.
_BYTES_PER_PAIR = 8
# Each level costs a greedy colouring. Below this depth, what is left becomes a kernel as it is.
DEEPEST = 60


def suits_bits(order: int, edges: int, always: int = 0, has_long_weights: bool = False) -> bool:
    if has_long_weights and order > _LONG_WEIGHT_ORDER and edges <= _LONG_WEIGHT_EDGES * order:
        return False
    if order <= max(always, BIT_ORDER):
        return True
    if order**2 > _PAIRS_PER_EDGE * edges:
        return False
    return edges > _MOST_LISTED or (order < MOST_MEMBERS and fits_memory(_BYTES_PER_PAIR * order**2))


class Decomposition:
    """Makes pieces, and lists their kernels."""

    def __init__(self, cancellation: Cancellation, kernels: Sequence[Seed] = ()) -> None:
        self.cancellation, self.kernels = cancellation, list(kernels)
        self._known: dict[BitGraph, int] = {}

    def whole(self, graph: Graph, weights: Sequence[Exact], complement: bool, reduce: bool) -> Piece:
        """H is the graph, or its complement. Vertices of weight zero are left out.

        A large graph is one kernel at first, since witnesses alone often settle it.
        """
        is_long = complement and reduce and len(weights) <= BIT_ORDER and are_long(weights)
        if not suits_bits(len(weights), edge_count(graph), has_long_weights=is_long):
            lists = SparseGraph.of_graph(graph, weights, complement)
            vertices = np.flatnonzero(lists.whole)
            return self.listed(lists.induced(vertices), vertices)
        bits, names = BitGraph.of_graph(graph, weights, complement), range(len(weights))
        mask = bits.everything if all(weights) else sum(1 << v for v in names if weights[v])
        return self.dense(bits, names, mask) if reduce or not mask else self._open(bits, names, mask)

    def start_afresh(self, count: int) -> None:
        """Keep only so many kernels, and share none of them with the pieces to come, which may be their own."""
        del self.kernels[count:]
        self._known.clear()

    def listed(
        self, graph: SparseGraph, names: Array, witnesses: tuple[list[int], WeightedCover] | None = None
    ) -> Piece:
        """A kernel that stays as lists."""
        if not graph.order:
            return Settled([], [], [], 0)
        self.kernels.append(Seed(graph, names.tolist(), *(witnesses or first_witnesses(graph, self.cancellation))))
        return Open(self.kernels[-1].vertices, len(self.kernels) - 1)

    def dense(
        self, graph: BitGraph, names: Sequence[int], mask: int, depth: int = 0, undominated: bool = False
    ) -> Piece:
        vertices = [names[v] for v in members(mask)]
        clique, cover = greedy_pair(graph, mask)
        if (value := graph.weight(clique)) == cover_weight(cover):
            return Settled(vertices, [names[v] for v in clique], renamed(cover, names), value)
        if depth < DEEPEST and not (len(vertices) > BIT_ORDER and self.cancellation.expired()):
            rest, dominations = (mask, []) if undominated else rules.drop_dominated(graph, mask)
            if dominations:
                pairs = [(names[u], names[v]) for u, v in dominations]
                return Dominated(vertices, pairs, self.dense(graph, names, rest, depth + 1, undominated=True))
            for joined in (False, True):
                if len(parts := rules.components(graph, mask, joined)) > 1:
                    return Split(vertices, joined, [self.dense(graph, names, part, depth + 1) for part in parts])
        return self._open(graph, names, mask, (clique, cover) if mask == graph.everything else None)

    def _open(
        self, graph: BitGraph, names: Sequence[int], mask: int, witnesses: tuple[list[int], Cover] | None = None
    ) -> Open:
        local = members(mask)
        vertices, kernel = [names[v] for v in local], graph.induced(local)
        if (index := self._known.setdefault(kernel, len(self.kernels))) == len(self.kernels):
            self.kernels.append(Seed(kernel, vertices, *(witnesses or greedy_pair(kernel, kernel.everything))))
        return Open(vertices, index)
