"""The engine that tells two colours from three, by breadth-first search."""

import numpy as np

from graphbounds.exact import Exact
from graphbounds.graph import Array
from graphbounds.kernel.engine import Aim, Engine, TimeSlice
from graphbounds.primitives.regions import regions
from graphbounds.primitives.sparse import SparseGraph
from graphbounds.primitives.weighted_cover import WeightedCover
from graphbounds.proof.evidence import Recorded
from graphbounds.system import costs


class OddCycle(Engine):
    def can_gain(self, aim: Aim, cutoff: Exact) -> bool:
        bounds = self.kernel.bounds()
        return max(bounds.lower, cutoff) <= 2 < bounds.upper

    def work(self, turn: TimeSlice) -> float:
        graph = self.kernel.sparse
        assert graph
        depths, tails = regions(graph, self.cancellation).depths, graph.tails
        level = np.flatnonzero(depths[tails] == depths[graph.heads])
        if len(level):
            arc = level[depths[tails[level]].argmin()]
            cycle = _closed(graph, depths, int(tails[arc]), int(graph.heads[arc]))
            self.kernel.offer_certified(Recorded(3, "cycle", [{"rule": "cycle", "vertices": cycle}]))
        else:
            self.kernel.offer_listed_cover(WeightedCover.of_classes(depths % 2, graph.whole, 1))
        return costs.PASS * graph.size


def _closed(graph: SparseGraph, depths: Array, u: int, v: int) -> list[int]:
    """The cycle that an edge within one level closes, through the vertex where the paths to its ends part."""
    tails, parents = graph.tails, np.zeros(graph.order, np.int64)
    upward = depths[graph.heads] < depths[tails]
    parents[tails[upward]] = graph.heads[upward]
    parent, left, right = parents.tolist(), [u], [v]
    while left[-1] != right[-1]:
        left.append(parent[left[-1]])
        right.append(parent[right[-1]])
    return left + right[-2::-1]
