"""What every rule works with: the graph, and a goal within it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from graphbounds.checker.archive import Archive
from graphbounds.checker.progress import Progress
from graphbounds.exact import Exact
from graphbounds.graph import Array, Graph

Value = tuple[Any, Any]
"""What a step proves: a bound on the relaxation, and one on the number itself."""


@dataclass(frozen=True)
class Goal:
    """To bound ω(H[vertices]) from above, or χ from below. H is the graph or, if `flipped`, its complement."""

    vertices: set[int]
    upper: bool
    flipped: bool

    def on(self, vertices: set[int]) -> "Goal":
        return Goal(vertices, self.upper, self.flipped)


Expansion = tuple[list[Goal], Callable[[list[Value]], Value]]
"""The goals that a step leaves, and how their values give its own."""


def each(combine: Callable[[Any], Any], values: list[Value]) -> Value:
    """No parts at all make up only the empty graph, whose values are 0."""
    values = values or [(0, 0)]
    return combine(value[0] for value in values), combine(value[1] for value in values)


class Subject:
    """The graph that a certificate is about, and the certificate's arrays."""

    def __init__(self, graph: Graph, weighted: bool, strengthened: bool, archive: Archive, progress: Progress) -> None:
        self.strengthened, self.archive, self.progress = strengthened, archive, progress
        self.weights = graph.weights if weighted and graph.weights else [1] * len(graph)
        self.integral = all(isinstance(weight, int) for weight in self.weights)
        arcs = np.concatenate([graph.edges[:, ::-1], graph.edges])
        arcs = arcs[np.argsort(arcs[:, 0], kind="stable")]
        self.heads, self.starts = arcs[:, 1], np.searchsorted(arcs[:, 0], np.arange(len(graph) + 1)).tolist()
        self.position = np.full(len(graph), -1, np.int32)
        self.checked: set[tuple[Any, ...]] = set()

    def neighbours(self, v: int) -> Array:
        return self.heads[self.starts[v] : self.starts[v + 1]]

    def links(self, vertices: list[int]) -> tuple[Array, Array]:
        """The graph's edges within these vertices, both ways, as positions in the list."""
        rows = [self.neighbours(v) for v in vertices]
        self.position[vertices] = np.arange(len(vertices))
        heads = self.position[np.concatenate([self.heads[:0], *rows])]
        self.position[vertices] = -1
        tails = np.repeat(np.arange(len(rows), dtype=np.int32), [len(row) for row in rows])
        return tails[heads >= 0], heads[heads >= 0]

    def edges(self, vertices: set[int], goal: Goal) -> int:
        count = len(self.links(list(vertices))[0]) // 2 if len(vertices) > 1 else 0
        return math.comb(len(vertices), 2) - count if goal.flipped else count

    def non_edges(self, vertices: set[int], goal: Goal) -> int:
        return math.comb(len(vertices), 2) - self.edges(vertices, goal)

    def floor(self, value: Exact) -> Exact:
        return math.floor(value) if self.integral else value
