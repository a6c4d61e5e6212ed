"""What a sparse kernel is taken apart into: for its relaxation, or further for its number alone."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from graphbounds.container.fields import require
from graphbounds.container.records import record
from graphbounds.exact import Exact
from graphbounds.graph import Array
from graphbounds.kernel.best import Bounds, Kernel
from graphbounds.kernel.engine import Aim
from graphbounds.primitives import peeling
from graphbounds.primitives.first import ranking
from graphbounds.primitives.sparse import SparseGraph
from graphbounds.primitives.weighted_cover import WeightedCover
from graphbounds.proof.steps import Steps
from graphbounds.reduce.decomposition import Decomposition
from graphbounds.reduce.pieces import AnyGraph, Deciding, Known, Leaves, Opens, Piece, Solution
from graphbounds.reduce.shrinking import Shrunk, shrink
from graphbounds.reduce.splitting import Splitting
from graphbounds.result import Source
from graphbounds.system.cancellation import Cancellation

# A kernel that has its engines already is exchanged only for one with at most this share of its vertices.
_WORTHWHILE = 0.9
# Structions hide a graph's cliques and its symmetry. So up to this order, a remainder with this many times the edges
# must at least halve the vertices.
_SEARCHED_ORDER, _DENSER = 5000, 2
_UNBOUNDED: Any = math.inf
# The relaxation of another graph is not the one that the result shows.
_FOR_THE_WHOLE: dict[Source, Source] = {"witness": "reduction", "relaxation": "search"}


@record("peeled")
@dataclass
class Peeled(Piece):
    """A whole kernel, less the vertices that cannot lift its number above `value`."""

    graph: SparseGraph = field(init=False)
    """The kernel's, which a checkpoint does not repeat."""
    peeled: Array
    """In the order in which they went."""
    value: Exact
    rest: Piece
    keeps_relaxation = False

    def bounds(self, leaves: Leaves, known: Known) -> Bounds:
        """Of the whole's relaxation, it knows only what witnesses and a subgraph show."""
        upper = max(self.value, (rest := self.rest.bounds(leaves, known)).upper)
        if leaves.colouring:
            return Bounds(rest.relaxed_lower, upper, rest.lower, upper, upper)
        return rest._replace(relaxed_upper=_UNBOUNDED, upper=upper)

    def deciding(self, leaves: Leaves, relaxed: bool, cutoff: Exact) -> Deciding:
        return self.rest.deciding(leaves, relaxed, cutoff)

    def source(self, leaves: Leaves, needed: Exact | None) -> Source:
        rest = self.rest.source(leaves, needed)
        return rest if leaves.colouring else _FOR_THE_WHOLE.get(rest, rest)

    def witness(self, leaves: Leaves) -> list[list[int]]:
        """A peeled vertex meets fewer than `value` coloured neighbours. The core keeps its classes."""
        if not leaves.colouring:
            return self.rest.witness(leaves)
        given = np.zeros(self.graph.order, np.int32)
        for colour, stable in enumerate(self.rest.witness(leaves), 1):
            given[stable] = colour
        colours = peeling.first_fit(self.graph, self.peeled[::-1], Cancellation(), given)
        return [stable for _, stable in WeightedCover.of_classes(colours, self.graph.whole, 1).sets()]

    def steps(self, leaves: Leaves) -> Steps:
        if leaves.colouring:
            yield {"rule": "subgraph", "vertices": self.rest.vertices}
        else:
            yield {"rule": "peel", "value": str(self.value), "vertices": self.peeled.tolist()}
        yield from self.rest.steps(leaves)

    def opposite_steps(self, leaves: Leaves) -> Steps:
        if leaves.colouring:
            yield from super().opposite_steps(leaves)
        else:
            yield {"rule": "subgraph", "vertices": self.rest.vertices}
            yield from self.rest.opposite_steps(leaves)

    def solution(self, leaves: Leaves, weights: Array, upper: bool) -> Solution:
        return super().solution(leaves, weights, upper) if upper else self.rest.solution(leaves, weights, upper)

    def opens(self, graph: AnyGraph) -> Opens:
        assert isinstance(graph, SparseGraph)
        require(0 <= self.peeled.min(initial=0) <= self.peeled.max(initial=0) < graph.order, "a vertex is out of range")
        self.graph = graph
        return self.rest.opens(graph)


@record("reduced")
@dataclass
class Reduced(Piece):
    """A whole kernel, shrunk for its stability number. The rest has a numbering of its own."""

    shrunk: Shrunk
    rest: Piece
    keeps_relaxation = keeps_names = False

    def bounds(self, leaves: Leaves, known: Known) -> Bounds:
        lower, upper = (self.shrunk.gain + end for end in self.rest.bounds(leaves, known).ends(relaxed=False))
        return Bounds(lower, _UNBOUNDED, lower, upper, lower)

    def deciding(self, leaves: Leaves, relaxed: bool, cutoff: Exact) -> Deciding:
        return self.rest.deciding(leaves, relaxed, max(cutoff - self.shrunk.gain, 0))

    def source(self, leaves: Leaves, needed: Exact | None) -> Source:
        return _FOR_THE_WHOLE.get(rest := self.rest.source(leaves, None), rest)

    def witness(self, leaves: Leaves) -> list[list[int]]:
        return [self.shrunk.lifted(self.rest.witness(leaves)[0])]

    def steps(self, leaves: Leaves) -> Steps:
        yield from self.shrunk.steps()
        yield from self.rest.steps(leaves)

    def opens(self, graph: AnyGraph) -> Opens:
        self.shrunk.require_sound()
        return self.rest.opens(self.shrunk.rest)


def remainder(
    decomposition: Decomposition, kernel: Kernel, aim: Aim, known: Exact, enough: Callable[[], bool]
) -> Piece | None:
    """`known` is a lower bound on the number, from this kernel or another. None if the kernel is best left whole."""
    if not (graph := kernel.reducible):
        return None
    found: Piece | None = None
    if aim is not Aim.RELAXATION and graph.complemented and not kernel.side.colouring:
        found = _reduced(decomposition, graph, _WORTHWHILE if kernel.has_bits else 1, enough)
    elif aim is not Aim.RELAXATION and not graph.complemented and not kernel.has_bits:
        found = _peeled(decomposition, graph, known, keeps_lists=aim is Aim.SHORT_SEARCH)
    if found or kernel.has_bits or (aim is Aim.SHORT_SEARCH and not graph.complemented):
        return found
    # Where the rules for the number found nothing, no vertex is dominated.
    undominated = aim is not Aim.RELAXATION and graph.complemented and not kernel.side.colouring
    witnesses = kernel.clique, kernel.best_cover()
    return Splitting(decomposition).apart(graph, np.arange(graph.order), witnesses, undominated=undominated)


def _reduced(
    decomposition: Decomposition, graph: SparseGraph, share: float, enough: Callable[[], bool]
) -> Reduced | None:
    shrunk = shrink(graph, decomposition.cancellation, enough)
    is_denser = len(shrunk.rest.heads) > _DENSER * len(graph.heads) and 2 * shrunk.rest.order > graph.order
    if shrunk.rest.order >= share * graph.order or (is_denser and graph.order <= _SEARCHED_ORDER):
        return None
    return Reduced(shrunk, Splitting(decomposition).piece(shrunk.rest, np.arange(shrunk.rest.order), undominated=True))


def _peeled(decomposition: Decomposition, graph: SparseGraph, value: Exact, keeps_lists: bool) -> Peeled | None:
    """Peel off the vertices that, with all their neighbours still there, weigh at most the value."""
    order, degrees = ranking(graph, decomposition.cancellation)
    alike = graph.whole.dtype != object and not np.ptp(graph.whole)
    weights = (degrees + 1) * graph.whole[0] if alike else _weights_with_earlier(graph, order)
    count = int(np.flatnonzero(weights > value // graph.unit).max(initial=-1)) + 1
    if count > _WORTHWHILE * graph.order:
        return None
    core = np.sort(order[:count])
    make = decomposition.listed if keeps_lists else Splitting(decomposition).piece
    peeled = Peeled(order[count:][::-1], value, make(graph.induced(core), core))
    peeled.graph = graph
    return peeled


def _weights_with_earlier(graph: SparseGraph, order: Array) -> Array:
    """By place in the order. A running sum may wrap around, which leaves its differences right."""
    place = order.argsort()
    earlier = np.where(place[graph.heads] < place[graph.tails], graph.whole[graph.heads], 0)
    sums = np.concatenate([earlier[:0], [0], earlier.cumsum()])[graph.starts]
    return (np.diff(sums) + graph.whole)[order]
