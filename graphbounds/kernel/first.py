"""The first clique and cover of a large sparse graph, in linear time."""

from weakref import WeakKeyDictionary

import numpy as np

from graphbounds.graph import Array
from graphbounds.kernel import packing, peeling
from graphbounds.kernel.family import Family
from graphbounds.kernel.peeling import Ranking
from graphbounds.kernel.sparse import SparseGraph
from graphbounds.system.patience import Abandoned, Patience

_rankings: WeakKeyDictionary[SparseGraph, Ranking] = WeakKeyDictionary()


def ranking(graph: SparseGraph, patience: Patience) -> Ranking:
    """The smallest-last order, which is found once for all who ask."""
    if graph not in _rankings:
        _rankings[graph] = peeling.smallest_last(graph, patience)
    return _rankings[graph]


def first_witnesses(graph: SparseGraph, patience: Patience, exactly: bool = False) -> tuple[list[int], Family]:
    """If there is no time even for these, the heaviest vertex and a set for each vertex.

    Weights that are too large for 64 bits are rounded up in the cover, unless it is wanted `exactly`.
    """
    whole, unit = (graph.whole, graph.unit) if exactly else graph.coarse
    heaviest = [int(whole.argmax())] if graph.order else []
    try:
        order = ranking(graph, patience).order
        if graph.complemented:
            cover = packing.clique_cover(graph, order[::-1], whole, unit, patience)
            order = _by_merit(graph, order[::-1])
        else:
            cover = Family.of_classes(peeling.first_fit(graph, order, patience), whole, unit)
        clique = clique_in_order(graph, order, patience)
    except Abandoned:
        return heaviest, singletons(graph)
    return max(clique, heaviest, key=graph.weight), cover


def singletons(graph: SparseGraph) -> Family:
    return Family(np.arange(graph.order + 1), np.arange(graph.order, dtype=np.int32), graph.whole, graph.unit)


def _by_merit(graph: SparseGraph, order: Array) -> Array:
    """The most weight for each neighbour first, and equals in this order."""
    return order[((graph.degrees + 1) / graph.coarse[0])[order].argsort(kind="stable")]


def clique_in_order(graph: SparseGraph, order: Array, patience: Patience) -> list[int]:
    """Each vertex in turn joins a clique of H if it can."""
    if graph.complemented:
        return packing.stable_set(graph, order, patience).tolist()
    clique, candidates, beside = [], order, np.zeros(graph.order, bool)
    while len(candidates):
        clique.append(int(candidates[0]))
        beside[neighbours := graph.neighbours(clique[-1])] = True
        candidates = candidates[beside[candidates]]
        beside[neighbours] = False
    return clique
