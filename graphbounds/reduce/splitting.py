"""Take a graph of lists apart by dominations, components and joins, which keep relaxations, to pieces for bit sets."""

import contextlib

import numpy as np

from graphbounds.graph import Array
from graphbounds.primitives.bits import BitGraph, members
from graphbounds.primitives.first import first_witnesses
from graphbounds.primitives.regions import Regions, regions
from graphbounds.primitives.sparse import SparseGraph
from graphbounds.primitives.units import LONG
from graphbounds.primitives.weighted_cover import WeightedCover
from graphbounds.reduce import domination, rules
from graphbounds.reduce.decomposition import DEEPEST, Decomposition, suits_bits
from graphbounds.reduce.kinds import Dominated, Split
from graphbounds.reduce.pieces import Piece
from graphbounds.system.cancellation import Abandoned

Witnesses = tuple[list[int], WeightedCover]

# A piece that witnesses have not settled gets bit sets up to this order, so that every engine can work on it.
PIECE_BIT_ORDER = 2500


class Splitting:
    def __init__(self, decomposition: Decomposition) -> None:
        self._decomposition, self._cancellation = decomposition, decomposition.cancellation

    def piece(self, graph: SparseGraph, names: Array, depth: int = 0, undominated: bool = False) -> Piece:
        """The graph with vertex v called names[v]. `undominated` says that no vertex is dominated."""
        if _suits_bits(graph):
            return self._dense(graph, names, depth)
        witnesses = first_witnesses(graph, self._cancellation)
        apart = self.apart(graph, names, witnesses, depth, undominated)
        return apart or self._decomposition.listed(graph, names, witnesses)

    def apart(
        self, graph: SparseGraph, names: Array, witnesses: Witnesses, depth: int = 0, undominated: bool = False
    ) -> Piece | None:
        """None if the graph is best left as it is."""
        if _suits_bits(graph):
            return self._dense(graph, names, depth)
        if depth >= DEEPEST or self._cancellation.expired() or graph.weight(witnesses[0]) == witnesses[1].weight:
            return None
        with contextlib.suppress(Abandoned):
            if not undominated and len((kept_and_pairs := domination.drop_dominated(graph, self._cancellation))[1]):
                kept, pairs = kept_and_pairs
                rest = self.piece(graph.induced(kept), names[kept], depth + 1, undominated=True)
                return Dominated(names.tolist(), list(zip(*names[pairs].T.tolist(), strict=True)), rest)
            if (components := regions(graph, self._cancellation)).count > 1:
                return self._components(graph, names, witnesses, components, depth + 1)
            if len(parts := _joined_parts(graph)) > 1:
                pieces = [self.piece(graph.induced(part), names[part], depth + 1) for part in parts]
                return Split(names.tolist(), not graph.complemented, pieces)
        return None

    def _dense(self, graph: SparseGraph, names: Array, depth: int) -> Piece:
        bits = graph.bits()
        return self._decomposition.dense(bits, names.tolist(), bits.everything, depth)

    def _components(
        self, graph: SparseGraph, names: Array, witnesses: Witnesses, components: Regions, depth: int
    ) -> Split:
        """Those that the witnesses settle stay together as one kernel, as do any that there is no time for."""
        (clique, cover), pieces, together = witnesses, [], np.ones(graph.order, bool)
        for part in components.parts(_unsettled(graph, witnesses, components)):
            if self._cancellation.expired():
                break
            pieces.append(self.piece(graph.induced(part), names[part], depth, undominated=True))
            together[part] = False
        if len(rest := np.flatnonzero(together)):
            inside = rest.searchsorted(np.array(clique)[together[clique]]).tolist() or [0]
            known = inside, cover.restricted(rest, graph.order)
            pieces.append(self._decomposition.listed(graph.induced(rest), names[rest], known))
        return Split(names.tolist(), graph.complemented, pieces)


def _suits_bits(graph: SparseGraph) -> bool:
    is_long = graph.complemented and graph.whole.max(initial=0) >= LONG
    return suits_bits(graph.order, len(graph.heads) // 2, PIECE_BIT_ORDER, is_long)


def _unsettled(graph: SparseGraph, witnesses: Witnesses, components: Regions) -> Array:
    """For each component, whether its share of the cover seems heavier than the clique that it must meet."""
    (clique, cover), labels = witnesses, components.labels
    meetings = np.unique(labels[cover.members].astype(np.int64) << 32 | cover.owners)
    amounts = (cover.amounts / cover.amounts.max()).astype(float) * float(int(cover.amounts.max()) * cover.unit)
    covers = np.bincount(meetings >> 32, amounts[meetings & 0xFFFFFFFF])
    whole, unit = graph.coarse
    cliques = np.bincount(labels[clique], whole[clique] * float(unit), components.count)
    return covers > (cliques if graph.complemented else cliques.sum()) * (1 + 1e-13)


def _joined_parts(graph: SparseGraph) -> list[Array]:
    """The components of the complement. All vertices with under half the others as neighbours lie in one."""
    is_hub = 2 * graph.degrees >= graph.order
    hubs, others = np.flatnonzero(is_hub), np.flatnonzero(~is_hub)
    if not len(hubs):
        return []
    # The others become one last vertex, next to the hubs that are next to all of them.
    among = graph.induced(hubs)
    matrix = np.zeros((len(hubs) + 1,) * 2, bool)
    matrix[among.tails, among.heads] = True
    matrix[-1, :-1] = matrix[:-1, -1] = graph.degrees[hubs] - among.degrees == len(others)
    small = BitGraph.from_matrix(matrix, ())
    parts = map(members, rules.components(small, small.everything >> (not len(others)), of_complement=True))
    return [np.union1d(hubs[part[:-1]], others) if part[-1] == len(hubs) else hubs[part] for part in parts]
