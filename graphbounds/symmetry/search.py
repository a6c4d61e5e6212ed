"""The search for a graph's automorphisms, which keep its edges and weights. It can stop at any time with a subgroup."""

import math
import random
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from graphbounds.graph import Array, Graph, edge_count
from graphbounds.primitives.bits import BitGraph
from graphbounds.primitives.sparse import SparseGraph
from graphbounds.primitives.units import narrowed
from graphbounds.symmetry import refinement
from graphbounds.symmetry.groups import Generator, Group
from graphbounds.symmetry.refinement import DEPTH, FINISHED, FOUND, GAVE_UP, LEVEL, MOVED, STEPS, Arrays
from graphbounds.system import costs, native
from graphbounds.system.cancellation import Cancellation

# Symmetry is of little use if there are more orbits than this share of the vertices.
_USEFUL_SHARE = 0.7
# A first look takes this many rounds of colour refinement, and on bit sets counts neighbours in so many random sets.
_ROUNDS, _COUNTS = 3, 3
# Rows of bits are quicker than lists, up to this many pairs of vertices for each edge.
_PAIRS_PER_EDGE = 32
# The generators may move this many vertices in all.
_MOST_MOVED = 2**25


class GroupSearch:
    def __init__(self, graph: BitGraph | SparseGraph) -> None:
        if isinstance(graph, BitGraph) and graph.order > _PAIRS_PER_EDGE:
            graph = _in_best_form(graph)
        self._graph, self._generators, self._moved = graph, list[Generator](), 0
        self.finished, self.spent = not graph.order, 0.0
        self._group: Group | None = None

    @cached_property
    def seems_symmetric(self) -> bool:
        """A first look, which loads no machine code and rules out nearly every graph that has little symmetry."""
        colours, rng = self._colours, random.Random(0)
        for _ in range(_ROUNDS * int(colours.max() < _USEFUL_SHARE * len(colours))):
            before, signatures = colours.max(), _neighbour_counts(self._graph, colours, rng)
            colours = np.unique(signatures * len(colours) + colours, return_inverse=True)[1]
            if colours.max() >= _USEFUL_SHARE * len(colours) or colours.max() == before:
                break
        return bool(colours.max() < _USEFUL_SHARE * len(colours))

    @property
    def has_generators(self) -> bool:
        return bool(self._generators)

    @property
    def complete(self) -> bool:
        """Whether the group is the whole one."""
        return self.finished and not (self._graph.order and self._arrays.registers[GAVE_UP])

    @property
    def useful(self) -> Group | None:
        """The group, once the search has ended, if it has few enough orbits."""
        is_useful = self.finished and len(self.group.representatives) < _USEFUL_SHARE * self._graph.order
        return self.group if is_useful else None

    @property
    def usual_effort(self) -> float:
        """About what a graph with a large group takes."""
        graph = self._graph
        return 200 + costs.automorphisms(graph.size if isinstance(graph, SparseGraph) else graph.order**2 // 3)

    def advance(self, effort: float, cancellation: Cancellation) -> float:
        """Returns the effort spent."""
        a, graph, before = self._arrays, self._graph, self.spent
        size = graph.size if isinstance(graph, SparseGraph) else graph.order**2
        native.has_code(refinement.advance, a, size, cancellation)
        compiled = native.is_compiled(refinement.advance, a)
        call = (native.bind if compiled else native.interpreted)(refinement.advance, a)
        while not self.finished and self.spent - before < effort:
            steps = int(a.registers[STEPS])
            outcome = call(int(min(effort, 1e5) / costs.REFINEMENT_STEP / (1 if compiled else costs.SLOWDOWN)) + 1)
            self.spent += 10 + costs.REFINEMENT_STEP * (int(a.registers[STEPS]) - steps)
            self.finished, self._group = outcome == FINISHED, None
            if outcome == FOUND:
                self._generators.append(Generator(support := a.support[: a.registers[MOVED]].copy(), a.image[support]))
                self._moved += len(support)
            if self._moved > _MOST_MOVED:
                self.give_up()
            if cancellation.stop():
                break
        return self.spent - before

    def give_up(self) -> None:
        """Make do with the subgroup that has been found."""
        self._arrays.registers[GAVE_UP] |= not self.finished
        self.finished = True

    @property
    def group(self) -> Group:
        if self._group is None:
            a = self._arrays
            orbits = a.leader[: self._graph.order].astype(np.intp)
            while ((shorter := orbits[orbits]) != orbits).any():
                orbits = shorter
            order = math.prod(a.orbit_size[: a.registers[DEPTH]].clip(1).tolist())
            largest = int(np.bincount(orbits).max(initial=1))
            self._group = Group(self._graph.order, list(self._generators), orbits, max(order, largest))
        return self._group

    def summary(self) -> dict[str, Any]:
        """As `--stats` and `info --symmetry` give it."""
        group = self.group
        sizes, counts = np.unique(np.bincount(group.orbits)[group.representatives], return_counts=True)
        return {
            "vertices": group.degree,
            "orbits": len(group.representatives),
            "orbit_sizes": np.c_[sizes, counts][::-1].tolist(),
            "generators": len(group.generators),
            "log10_order": round(math.log10(group.order), 9),
            "complete": self.complete,
        }

    @cached_property
    def _colours(self) -> Array:
        """Equal for equal weights."""
        if isinstance(graph := self._graph, SparseGraph):
            return np.unique(narrowed(graph.whole), return_inverse=True)[1]
        numbers = {weight: number for number, weight in enumerate(set(graph.weights))}
        return np.fromiter(map(numbers.__getitem__, graph.weights), np.intp, graph.order)

    @cached_property
    def _arrays(self) -> Arrays:
        graph, order, registers = self._graph, self._graph.order, np.zeros(refinement.REGISTERS, np.int64)
        names = [name for name in Arrays._fields if name not in ("registers", "starts", "heads", "rows", "digests")]
        arrays = dict(zip(names, np.zeros((len(names), order + 8), np.int32), strict=True))
        if isinstance(graph, SparseGraph):
            lists, rows, most = (graph.starts, graph.heads), np.zeros((0, 0), np.uint8), graph.degrees.max(initial=0)
        else:
            lists, rows, most = (np.zeros(0, np.int64), np.zeros(0, np.int32)), graph.bits(), order
        registers[[refinement.ORDER, refinement.WIDTH, LEVEL]] = order, rows.shape[1], -2
        sizes, vertices = np.bincount(self._colours), self._colours.argsort()
        ends, every = sizes.cumsum(), np.arange(order + 8)
        arrays["keys"][:] = 1 + _keys(1 << (order + 8).bit_length())[: order + 8] % ((2**31 - 1) // (int(most) + 1))
        arrays["vertices"][:order], arrays["position"][vertices] = vertices, every[:order]
        arrays["cell"][:order], arrays["end"][ends - sizes] = (ends - sizes)[self._colours], ends
        arrays["leader"][:], arrays["image"][:], arrays["members"][:] = every, every, 1
        digests = np.zeros(2 * order + 2, np.int64)
        return Arrays(registers, *lists, rows.ravel(), digests=digests, **arrays)


def _in_best_form(graph: BitGraph) -> BitGraph | SparseGraph:
    """A graph has the automorphisms of its complement."""
    arcs, pairs = sum([row.bit_count() for row in graph.rows]), graph.order * (graph.order - 1)
    if _PAIRS_PER_EDGE * min(arcs, pairs - arcs) > 2 * pairs:
        return graph
    return SparseGraph.from_bits((graph.complement() if 2 * arcs > pairs else graph).bits(), graph.weights, False)


def whole_group(graph: Graph, effort: float) -> GroupSearch:
    numbers: dict[object, int] = {}
    weights = [numbers.setdefault(weight, len(numbers) + 1) for weight in graph.weights or [1] * len(graph)]
    kind = BitGraph if _PAIRS_PER_EDGE * edge_count(graph) > len(graph) ** 2 else SparseGraph
    search = GroupSearch(kind.of_graph(graph, weights, False))
    search.advance(effort, Cancellation.current())
    return search


@lru_cache(4)
def _keys(count: int) -> Array:
    return np.frombuffer(random.Random(0).randbytes(4 * count), np.uint32).astype(np.int64)


def _neighbour_counts(graph: BitGraph | SparseGraph, colours: Array, rng: random.Random) -> Array:
    """For each vertex, a number below 2³¹ that depends only on its neighbours' colours."""
    keys = np.frombuffer(rng.randbytes(2 * len(colours)), np.uint16).astype(np.int64)[colours]
    if isinstance(graph, SparseGraph):
        return np.diff(np.r_[0, (keys + 1)[graph.heads].cumsum()][graph.starts]) % 2**31
    counts: Array = np.zeros(graph.order, np.int64)
    for bit in range(_COUNTS if colours.any() else 1):
        mask = int.from_bytes(np.packbits((keys ^ keys[0]) >> bit & 1 == 0, bitorder="little").tobytes(), "little")
        counts = counts * 1009 + [(row & mask).bit_count() for row in graph.rows]
    return counts % 2**31
