"""The first clique and cover of a large sparse graph, in linear time."""

from weakref import WeakKeyDictionary

import numpy as np

from graphbounds.graph import Array
from graphbounds.primitives import packing, peeling
from graphbounds.primitives.peeling import Ranking
from graphbounds.primitives.sparse import SparseGraph
from graphbounds.primitives.weighted_cover import WeightedCover
from graphbounds.system.cancellation import Abandoned, Cancellation

_HASTY_ROUNDS = 8

_rankings: WeakKeyDictionary[SparseGraph, Ranking] = WeakKeyDictionary()


def ranking(graph: SparseGraph, cancellation: Cancellation) -> Ranking:
    """The smallest-last order, which is found once for all who ask."""
    if graph not in _rankings:
        _rankings[graph] = peeling.smallest_last(graph, cancellation)
    return _rankings[graph]


def first_witnesses(
    graph: SparseGraph, cancellation: Cancellation, exactly: bool = False
) -> tuple[list[int], WeightedCover]:
    """If there is no time even for these, a clique that needs no compiled code, and a set for each vertex.

    Weights that are too large for 64 bits are rounded up in the cover, unless it is wanted `exactly`.
    """
    whole, unit = (graph.whole, graph.unit) if exactly else graph.coarse
    heaviest = [int(whole.argmax())] if graph.order else []
    try:
        order = ranking(graph, cancellation).order
        if graph.complemented:
            cover = packing.clique_cover(graph, order[::-1], whole, unit, cancellation)
            order = _by_merit(graph, order[::-1])
        else:
            cover = WeightedCover.of_classes(peeling.first_fit(graph, order, cancellation), whole, unit)
        clique = clique_in_order(graph, order, cancellation)
    except Abandoned:
        return max(_hasty_clique(graph), heaviest, key=graph.weight), singletons(graph)
    return max(clique, heaviest, key=graph.weight), cover


def _hasty_clique(graph: SparseGraph) -> list[int]:
    """In each round, a stable set takes every vertex with more weight for each neighbour than all its neighbours."""
    if not graph.complemented:
        return clique_in_order(graph, (-graph.coarse[0]).argsort(), Cancellation())
    noise = 1 + np.random.default_rng(0).random(graph.order) / 1000
    merit, taken = (noise * graph.coarse[0] / (graph.degrees + 1)).astype(np.float32), np.zeros(graph.order, bool)
    tails, is_open = graph.tails, np.ones(graph.order, bool)
    tails, heads = tails[tails < graph.heads], graph.heads[tails < graph.heads]
    for _ in range(_HASTY_ROUNDS):
        wins = is_open.copy()
        wins[np.where(merit[tails] < merit[heads], tails, heads)] = False
        taken |= wins
        is_open[wins] = is_open[heads[wins[tails]]] = is_open[tails[wins[heads]]] = False
        remains = is_open[tails] & is_open[heads]
        tails, heads = tails[remains], heads[remains]
    return np.flatnonzero(taken).tolist()


def singletons(graph: SparseGraph) -> WeightedCover:
    return WeightedCover(np.arange(graph.order + 1), np.arange(graph.order, dtype=np.int32), graph.whole, graph.unit)


def _by_merit(graph: SparseGraph, order: Array) -> Array:
    """The most weight for each neighbour first, and equals in this order."""
    return order[((graph.degrees + 1) / graph.coarse[0])[order].argsort(kind="stable")]


def clique_in_order(graph: SparseGraph, order: Array, cancellation: Cancellation) -> list[int]:
    """Each vertex in turn joins a clique of H if it can."""
    if graph.complemented:
        return packing.stable_set(graph, order, cancellation).tolist()
    clique, candidates, beside = [], order, np.zeros(graph.order, bool)
    while len(candidates):
        clique.append(int(candidates[0]))
        beside[neighbours := graph.neighbours(clique[-1])] = True
        candidates = candidates[beside[candidates]]
        beside[neighbours] = False
    return clique
