"""What every rule works with: the graph, and a goal within it."""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from graphbounds.checker.archive import Archive
from graphbounds.checker.progress import Progress
from graphbounds.exact import Exact
from graphbounds.graph import Array
from graphbounds.system.machine import require_memory

_BYTES_PER_PAIR = 40

Value = tuple[Any, Any]
"""What a step proves: a bound on the relaxation, and one on the number itself."""


@dataclass(frozen=True)
class Goal:
    """To bound ω(H[vertices]) from above, or χ from below. H is the graph or, if `flipped`, its complement."""

    subject: "Subject"
    vertices: set[int]
    upper: bool
    flipped: bool
    strict: bool = False
    """Whether only cones over a clique may answer it."""

    def on(self, vertices: set[int]) -> "Goal":
        return Goal(self.subject, vertices, self.upper, self.flipped, self.strict)


Expansion = tuple[list[Goal], Callable[[list[Value]], Value]]
"""The goals that a step leaves, and how their values give its own."""


def ranges(starts: Array, lengths: Array) -> Array:
    """The runs of whole numbers with these starts and lengths, one after another."""
    return (starts + lengths - lengths.cumsum()).repeat(lengths) + np.arange(lengths.sum())


def each(combine: Callable[[Any], Any], values: list[Value]) -> Value:
    """No parts at all make up only the empty graph, whose values are 0."""
    values = values or [(0, 0)]
    return combine(value[0] for value in values), combine(value[1] for value in values)


class Subject:
    """The graph that a certificate is about, or one that a step has made of it, and the certificate's arrays."""

    def __init__(
        self, edges: Array, weights: Sequence[Exact], strengthened: bool, archive: Archive, progress: Progress
    ) -> None:
        self.strengthened, self.archive, self.progress = strengthened, archive, progress
        self.checked: set[tuple[Any, ...]] = set()
        self._take(edges.ravel(), edges[:, ::-1].ravel(), weights)

    def _take(self, tails: Array, heads: Array, weights: Sequence[Exact]) -> None:
        self.weights, self.integral = weights, all(weight.denominator == 1 for weight in weights)
        self._arcs = np.sort(tails.astype(np.int64) << 32 | heads)
        self._heads, self._starts = (
            self._arcs.astype(np.int32),
            self._arcs.searchsorted(np.arange(len(weights) + 1) << 32),
        )
        self._position = np.full(len(weights), -1, np.int32)

    def new_goal(self, tails: Array, heads: Array, weights: Sequence[Exact]) -> Goal:
        """To bound from above the stability number of the graph with these arcs."""
        subject = copy.copy(self)
        subject._take(tails, heads, weights)
        return Goal(subject, set(range(len(weights))), upper=True, flipped=True)

    def neighbours(self, v: int) -> Array:
        return self._heads[self._starts[v] : self._starts[v + 1]]

    def links(self, vertices: list[int]) -> tuple[Array, Array]:
        """The graph's edges within these vertices, both ways, as positions in the list."""
        listed = np.array(vertices, np.int64)
        degrees = self._starts[listed + 1] - self._starts[listed]
        self._position[listed] = np.arange(len(listed))
        heads = self._position[self._heads[ranges(self._starts[listed], degrees)]]
        self._position[listed] = -1
        tails = np.arange(len(listed), dtype=np.int32).repeat(degrees)
        return tails[heads >= 0], heads[heads >= 0]

    def non_links(self, vertices: list[int]) -> tuple[Array, Array]:
        require_memory(_BYTES_PER_PAIR * len(vertices) ** 2, f"the complement on {len(vertices):,} vertices")
        apart = ~np.eye(len(vertices), dtype=bool)
        apart[self.links(vertices)] = False
        tails, heads = apart.nonzero()
        return tails, heads

    def arcs(self, vertices: list[int], goal: Goal) -> tuple[Array, Array]:
        """The edges of H within these vertices, both ways, as positions in the list. The tails ascend."""
        return self.non_links(vertices) if goal.flipped else self.links(vertices)

    def adjacent(self, tails: Array, heads: Array, goal: Goal) -> Array:
        """For each pair of vertices, whether it is an edge of H."""
        wanted = tails << 32 | heads
        linked = self._arcs.searchsorted(wanted, "right") > self._arcs.searchsorted(wanted)
        return (linked != goal.flipped) & (tails != heads)

    def all_stable(self, sets: list[list[int]], goal: Goal) -> bool:
        """Whether none of these sets, each of distinct vertices, holds an edge of H."""
        if not goal.flipped:
            return not any(len(self.links(listed)[0]) for listed in sets if len(listed) > 1)
        members, sizes = np.fromiter(chain.from_iterable(sets), np.int64), np.fromiter(map(len, sets), np.int64)
        if (self._starts[members + 1] - self._starts[members] < sizes.repeat(sizes) - 1).any():
            return False
        # Each member must be next to the one so many places on, in its own set.
        places, ends = np.arange(len(members)), sizes.cumsum().repeat(sizes)
        for distance in range(1, sizes.max(initial=0)):
            places = places[places + distance < ends[places]]
            wanted = members[places] << 32 | members[places + distance]
            if (self._arcs.take(self._arcs.searchsorted(wanted), mode="clip") != wanted).any():
                return False
        return True

    def edges(self, vertices: set[int], goal: Goal) -> int:
        count = len(self.links(list(vertices))[0]) // 2 if len(vertices) > 1 else 0
        return math.comb(len(vertices), 2) - count if goal.flipped else count

    def non_edges(self, vertices: set[int], goal: Goal) -> int:
        return math.comb(len(vertices), 2) - self.edges(vertices, goal)

    def floor(self, value: Exact) -> Exact:
        return math.floor(value) if self.integral else value
