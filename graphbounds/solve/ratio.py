"""χ ≥ ⌈|S| / α(S)⌉ for any set S of vertices, since no colour takes more than α(S) of them."""

import random
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from graphbounds.combinatorial.cliques import clique_walk
from graphbounds.combinatorial.witnesses import Witnesses
from graphbounds.graph import Array
from graphbounds.kernel.bits import BitGraph
from graphbounds.kernel.greedy import greedy_pair
from graphbounds.proof.form import Rule
from graphbounds.solve.question import Side
from graphbounds.solve.tree import Tree

_WALKS = 6
# Each round of peeling takes off up to this share of the vertices.
_PEEL = 0.08


@dataclass
class RatioBound:
    """`tree` bounds the stable sets of the subgraph on `vertices`."""

    vertices: list[int]
    tree: Tree

    @staticmethod
    def on(graph: BitGraph, vertices: list[int], rule: Rule, seed: int, keep_proofs: bool) -> "RatioBound":
        complement = graph.induced(vertices).complement()
        witnesses = Witnesses(complement, *greedy_pair(complement, complement.everything), colouring=False, seed=seed)
        side = Side(Rule.SCHRIJVER if rule is Rule.SZEGEDY else rule, colouring=False, integral=True)
        return RatioBound(vertices, Tree(witnesses, side, keep_proofs))

    @property
    def bound(self) -> int:
        return -(-len(self.vertices) // self.tree.bound)

    def needed(self, beyond: int) -> int:
        """The bound on α(S) that would prove χ > beyond."""
        return (len(self.vertices) - 1) // beyond


def promising_subgraph(
    graph: BitGraph, beyond: int, rng: random.Random, stop: Callable[[], object]
) -> list[int] | None:
    """Vertices S that seem, by local search, to have |S| / α(S) > beyond. None if there seem to be none.

    The vertices with few neighbours and in many large stable sets are peeled off in rounds. Of the sets met on
    the way, the one with the best ratio is taken.
    """
    vertices, best, best_ratio = list(range(graph.order)), None, float(beyond)
    complement = graph.complement()
    while len(vertices) > best_ratio and not stop():
        part = complement.induced(vertices)
        matrix = part.matrix()
        noise: list[Array] = [np.array([rng.random() for _ in vertices]) for _ in range(_WALKS)]
        found = [clique_walk(part, matrix, priority, rng)[0] for priority in noise]
        if (ratio := len(vertices) / max(map(len, found))) > best_ratio:
            best, best_ratio = vertices, ratio
        looseness = matrix.mean(axis=1) + np.bincount(np.concatenate(found), minlength=len(vertices)) / (4 * _WALKS)
        ranking, least = np.argsort(looseness), int(len(vertices) * (1 - _PEEL)) or 1
        # Cut at the widest step in looseness, which is where a tight core ends.
        count = least + int(np.diff(looseness[ranking][least - 1 :]).argmax())
        vertices = sorted(vertices[v] for v in ranking[:count])
    return best
