"""What every rule works with: the graph, and a goal within it."""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from graphbounds.checker.adjacency import Arcs, Bits
from graphbounds.checker.progress import Progress
from graphbounds.container.reading import Archive
from graphbounds.exact import Exact
from graphbounds.graph import Array
from graphbounds.system.machine import require_memory

_BYTES_PER_PAIR = 40

Value = tuple[Any, Any]
"""What a step proves: a bound on the relaxation, and one on the number itself."""


class Table(NamedTuple):
    """Rows, end to end. Each says that Σ coefficients · x[members] ≤ right, for every clique within the vertices."""

    vertices: set[int]
    starts: Array
    sizes: Array
    members: Array
    coefficients: Array
    rights: Array
    weights: dict[tuple[Exact, int], Array]
    """The graph's, in the last unit that was asked for."""


@dataclass(frozen=True)
class Goal:
    """To bound ω(H[vertices]) from above, or χ from below. H is the graph or, if `flipped`, its complement."""

    subject: "Subject"
    vertices: set[int]
    upper: bool
    flipped: bool
    strict: bool = False
    """Whether only cones over a clique may answer it."""
    table: Table | None = None

    def on(self, vertices: set[int]) -> "Goal":
        return Goal(self.subject, vertices, self.upper, self.flipped, self.strict, self.table)


Expansion = tuple[list[Goal], Callable[[list[Value]], Value]]
"""The goals that a step leaves, and how their values give its own."""


def each(combine: Callable[[Any], Any], values: list[Value]) -> Value:
    """No parts at all make up only the empty graph, whose values are 0."""
    values = values or [(0, 0)]
    return combine(value[0] for value in values), combine(value[1] for value in values)


class Subject:
    """The graph that a certificate is about, or one that a step has made of it, and the certificate's arrays."""

    def __init__(
        self, graph: Arcs | Bits, weights: Sequence[Exact], relaxation: str, archive: Archive, progress: Progress
    ) -> None:
        self.relaxation, self.archive, self.progress = relaxation, archive, progress
        self.version: int = archive.manifest.get("version", 0)
        self.strengthened = relaxation != "theta"
        self.checked: set[tuple[Any, ...]] = set()
        self._take(graph, weights)

    def _take(self, graph: Arcs | Bits, weights: Sequence[Exact]) -> None:
        self.graph, self.weights, self.integral = graph, weights, all(weight.denominator == 1 for weight in weights)

    def new_goal(self, tails: Array, heads: Array, weights: Sequence[Exact]) -> Goal:
        """To bound from above the stability number of the graph with these arcs."""
        subject = copy.copy(self)
        subject._take(Arcs(tails, heads, len(weights)), weights)
        return Goal(subject, set(range(len(weights))), upper=True, flipped=True)

    def renumbered(self, goal: Goal) -> Goal:
        """The same goal, on a graph that has only its vertices."""
        subject, vertices = copy.copy(self), sorted(goal.vertices)
        subject._take(self.graph.induced(vertices), [self.weights[v] for v in vertices])
        return Goal(subject, set(range(len(vertices))), goal.upper, goal.flipped)

    def links(self, vertices: list[int]) -> tuple[Array, Array]:
        return self.graph.links(vertices)

    def non_links(self, vertices: list[int]) -> tuple[Array, Array]:
        require_memory(_BYTES_PER_PAIR * len(vertices) ** 2, f"the complement on {len(vertices):,} vertices")
        tails, heads = self.matrix(vertices, flipped=True).nonzero()
        return tails, heads

    def matrix(self, vertices: list[int], flipped: bool) -> Array:
        """The adjacency matrix of these vertices, in the graph or in its complement."""
        matrix = self.graph.matrix(vertices)
        matrix ^= flipped
        np.fill_diagonal(matrix, False)
        return matrix

    def arcs(self, vertices: list[int], goal: Goal) -> tuple[Array, Array]:
        """The edges of H within these vertices, both ways, as positions in the list. The tails ascend."""
        return self.non_links(vertices) if goal.flipped else self.links(vertices)

    def adjacent(self, tails: Array, heads: Array, goal: Goal) -> Array:
        """For each pair of vertices, whether it is an edge of H."""
        return (self.graph.linked(tails, heads) != goal.flipped) & (tails != heads)

    def all_stable(self, sets: list[list[int]], goal: Goal) -> bool:
        """Whether none of these sets, each of distinct vertices, holds an edge of H."""
        if goal.flipped:
            return self.graph.all_cliques(sets)
        return not any(self.graph.count(listed) for listed in sets if len(listed) > 1)

    def edges(self, vertices: set[int], goal: Goal) -> int:
        count = self.graph.count(list(vertices)) if len(vertices) > 1 else 0
        return math.comb(len(vertices), 2) - count if goal.flipped else count

    def non_edges(self, vertices: set[int], goal: Goal) -> int:
        return math.comb(len(vertices), 2) - self.edges(vertices, goal)

    def semidefinite(self, value: Exact, goal: Goal) -> Value:
        """What a matrix of this value proves. The fractional relaxation lies above the semidefinite ones."""
        if goal.upper:
            return math.inf if self.relaxation == "fractional" else value, self.floor(value)
        return value, math.ceil(value)

    def floor(self, value: Exact) -> Exact:
        return math.floor(value) if self.integral else value
