"""What reductions make of a graph: a tree of pieces, with kernels for its open leaves.

Each kind of piece says how its bounds and witnesses are added up, how it is certified, and how it is saved.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from graphbounds.container.fields import require
from graphbounds.container.records import record
from graphbounds.exact import Exact
from graphbounds.graph import Array
from graphbounds.kernel.best import Bounds, Kernel
from graphbounds.kernel.solution import clique_matrix, cover_matrix, solution
from graphbounds.primitives.bits import BitGraph
from graphbounds.primitives.first import singletons
from graphbounds.primitives.greedy import Cover, Sets
from graphbounds.primitives.sparse import SparseGraph
from graphbounds.primitives.weighted_cover import WeightedCover
from graphbounds.proof.steps import Steps, cover_step
from graphbounds.result import Source

AnyGraph = BitGraph | SparseGraph
Opens = Iterator[tuple[AnyGraph, "Open"]]
Deciding = Iterator[tuple[Kernel, Exact]]
Solution = tuple[list[int], Array]
"""Some vertices, and a matrix on them."""
Known = dict[int, Bounds]
"""The bounds of the kernels that have been added up so far."""


@dataclass(slots=True)
class Seed:
    """A kernel as the reductions leave it, with the vertices of its first appearance."""

    graph: BitGraph | SparseGraph
    vertices: list[int]
    clique: list[int]
    cover: Cover | WeightedCover


class Leaves(NamedTuple):
    """The kernels, and what some have since been taken apart into: under True for the relaxation, else the number."""

    colouring: bool
    kernels: list[Kernel]
    remainders: dict[Kernel, dict[bool, "Piece"]]


class Piece(ABC):
    """Each kind but a kernel's own view is a record, and a checkpoint holds it as it is."""

    vertices: list[int]
    keeps_relaxation = True
    """Whether it serves the relaxations too. Otherwise it serves only the number."""
    keeps_names = True

    @abstractmethod
    def bounds(self, leaves: Leaves, known: Known) -> Bounds: ...

    @abstractmethod
    def deciding(self, leaves: Leaves, relaxed: bool, cutoff: Exact) -> Deciding:
        """The kernels that can still move the relaxation's enclosure, or the number's, most promising first.

        Each comes with the value below which it ceases to matter. Work done between items is taken into account.
        """

    @abstractmethod
    def source(self, leaves: Leaves, needed: Exact | None) -> Source:
        """What proved the end that is no witness: the last of SOURCES that a bound of `needed` rests on."""

    @abstractmethod
    def witness(self, leaves: Leaves) -> list[list[int]]:
        """The colouring, or the clique as a single class."""

    @abstractmethod
    def steps(self, leaves: Leaves) -> Steps:
        """Its certificate."""

    def solution(self, leaves: Leaves, weights: Array, upper: bool) -> Solution:
        """What gives that end of its relaxation, as kernel/solution.py defines it. By default it is the witness."""
        classes = self.witness(leaves)
        if not upper:
            return classes[0], clique_matrix(weights[classes[0]])
        return _covered([(1, stable) for stable in classes])

    def opposite_steps(self, leaves: Leaves) -> Steps:
        """The certificate of the relaxation's other side. By default it is the witness."""
        classes = self.witness(leaves)
        yield (
            cover_step((1, stable) for stable in classes)
            if leaves.colouring
            else {"rule": "clique", "vertices": classes[0]}
        )

    def opens(self, graph: AnyGraph) -> Opens:
        """Its open pieces, each with the graph that its vertices are in, given the graph that its own are in."""
        return iter(())


@record("settled")
@dataclass
class Settled(Piece):
    vertices: list[int]
    clique: list[int]
    cover: Sets
    value: Exact

    def bounds(self, leaves: Leaves, known: Known) -> Bounds:
        return Bounds(*(self.value,) * 5)

    def deciding(self, leaves: Leaves, relaxed: bool, cutoff: Exact) -> Deciding:
        return iter(())

    def source(self, leaves: Leaves, needed: Exact | None) -> Source:
        return "witness"

    def witness(self, leaves: Leaves) -> list[list[int]]:
        return [list(stable) for _, stable in self.cover] if leaves.colouring else [self.clique]

    def steps(self, leaves: Leaves) -> Steps:
        yield {"rule": "clique", "vertices": self.clique} if leaves.colouring else cover_step(self.cover)

    def solution(self, leaves: Leaves, weights: Array, upper: bool) -> Solution:
        return _covered(self.cover) if upper else (self.clique, clique_matrix(weights[self.clique]))


@dataclass
class _Own(Piece):
    """A kernel by its own engines, beside its remainders."""

    kernel: Kernel

    def bounds(self, leaves: Leaves, known: Known) -> Bounds:
        return self.kernel.bounds()

    def deciding(self, leaves: Leaves, relaxed: bool, cutoff: Exact) -> Deciding:
        yield self.kernel, cutoff

    def source(self, leaves: Leaves, needed: Exact | None) -> Source:
        return self.kernel.source(needed)

    def witness(self, leaves: Leaves) -> list[list[int]]:
        kernel = self.kernel
        return [stable for _, stable in kernel.sets()] if leaves.colouring else [kernel.clique]

    def steps(self, leaves: Leaves) -> Steps:
        return self.kernel.steps()

    def opposite_steps(self, leaves: Leaves) -> Steps:
        return self.kernel.relaxation_steps(upper=leaves.colouring)

    def solution(self, leaves: Leaves, weights: Array, upper: bool) -> Solution:
        return list(range(self.kernel.order)), solution(self.kernel, weights, upper)


def _views(leaves: Leaves, kernel: Kernel) -> list[Piece]:
    return [_Own(kernel), *leaves.remainders.get(kernel, {}).values()]


def kernel_bounds(leaves: Leaves, kernel: Kernel, known: Known) -> Bounds:
    """The best of its own bounds and its remainders'."""
    if kernel not in leaves.remainders:
        return kernel.bounds()
    columns = zip(*(view.bounds(leaves, known) for view in _views(leaves, kernel)), strict=True)
    best = max, min, max, min, min if leaves.colouring else max
    return Bounds(*(pick(column) for pick, column in zip(best, columns, strict=True))).uncrossed()


@record("open")
@dataclass
class Open(Piece):
    vertices: list[int]
    kernel: int
    """The position in `Leaves.kernels`. Equal pieces share one."""

    def bounds(self, leaves: Leaves, known: Known) -> Bounds:
        if self.kernel not in known:
            known[self.kernel] = kernel_bounds(leaves, leaves.kernels[self.kernel], known)
        return known[self.kernel]

    def deciding(self, leaves: Leaves, relaxed: bool, cutoff: Exact) -> Deciding:
        """The kernel itself or, also if it has just been taken apart, what is left of it."""
        kernel = leaves.kernels[self.kernel]
        if not relaxed and self.bounds(leaves, {}).exact:
            return
        if not (remainders := leaves.remainders.get(kernel, {})).keys() & {relaxed, True}:
            yield kernel, max(cutoff, self.bounds(leaves, {}).ends(relaxed)[0]) if remainders else cutoff
        if remainder := (remainders := leaves.remainders.get(kernel, {})).get(relaxed) or remainders.get(True):
            lower, upper = self.bounds(leaves, {}).ends(relaxed)
            if upper > max(cutoff, lower):
                yield from remainder.deciding(leaves, relaxed, max(cutoff, lower))

    def source(self, leaves: Leaves, needed: Exact | None) -> Source:
        views = _views(leaves, leaves.kernels[self.kernel])
        if leaves.colouring:
            return max(views, key=lambda view: view.bounds(leaves, {}).lower).source(leaves, needed)
        most = self.bounds(leaves, {}).upper if needed is None else needed
        return min(views, key=lambda view: max(view.bounds(leaves, {}).upper, most)).source(leaves, most)

    def witness(self, leaves: Leaves) -> list[list[int]]:
        best = best_witness(leaves, _views(leaves, leaves.kernels[self.kernel]))
        return [renamed_vertices(part, self.vertices) for part in best]

    def steps(self, leaves: Leaves) -> Steps:
        views = strongest(leaves, _views(leaves, leaves.kernels[self.kernel]))
        yield from self._renumbering()
        if len(views) > 1:
            yield {"rule": "both"}
        for view in views:
            yield from view.steps(leaves)

    def opposite_steps(self, leaves: Leaves) -> Steps:
        yield from self._renumbering()
        yield from best_relaxed(leaves, _views(leaves, leaves.kernels[self.kernel]), leaves.colouring).opposite_steps(
            leaves
        )

    def _renumbering(self) -> Steps:
        if self.vertices[-1] != len(self.vertices) - 1:
            yield {"rule": "renumber"}

    def solution(self, leaves: Leaves, weights: Array, upper: bool) -> Solution:
        best = best_relaxed(leaves, _views(leaves, leaves.kernels[self.kernel]), upper)
        vertices, matrix = best.solution(leaves, weights[self.vertices], upper)
        return [self.vertices[v] for v in vertices], matrix

    def opens(self, graph: AnyGraph) -> Opens:
        yield graph, self


def best_witness(leaves: Leaves, choices: list[Piece]) -> list[list[int]]:
    def merit(piece: Piece) -> Exact:
        return -piece.bounds(leaves, {}).upper if leaves.colouring else piece.bounds(leaves, {}).lower

    return (max(choices, key=merit) if len(choices) > 1 else choices[0]).witness(leaves)


def best_relaxed(leaves: Leaves, choices: list[Piece], upper: bool) -> Piece:
    return (min if upper else max)(choices, key=lambda piece: piece.bounds(leaves, {}).ends(relaxed=True)[upper])


def _covered(sets: Sets) -> Solution:
    place = {v: place for place, v in enumerate({v for _, stable in sets for v in stable})}
    return list(place), cover_matrix([(amount, [place[v] for v in stable]) for amount, stable in sets], len(place))


def strongest(leaves: Leaves, choices: list[Piece]) -> list[Piece]:
    """One or two that have the best bound on the relaxation, and the best on the number."""
    found = (choice.bounds(leaves, {}) for choice in choices)
    merits = [(b.relaxed_lower, b.lower) if leaves.colouring else (-b.relaxed_upper, -b.upper) for b in found]
    best = dict.fromkeys([max(merits), max(merits, key=lambda merit: merit[::-1])])
    return [choices[merits.index(merit)] for merit in best]


def rebuilt_seeds(piece: Piece, graph: AnyGraph, known: int, have_bits: Sequence[bool]) -> list[Seed]:
    """The kernels from this position on, for a piece from a checkpoint. Their witnesses are trivial."""
    seeds: dict[int, Seed] = {}
    for source, found in piece.opens(graph):
        if found.kernel >= known and found.kernel not in seeds:
            seeds[found.kernel] = _seed(source, found.vertices, have_bits[found.kernel])
    return [seeds[index] for index in range(known, known + len(seeds))]


def _seed(source: AnyGraph, vertices: list[int], has_bits: bool) -> Seed:
    listed = np.array(vertices, np.int64)
    require(listed[0] >= 0 and listed[-1] < source.order and (np.diff(listed) > 0).all(), "a kernel is malformed")
    graph = source.induced(vertices) if isinstance(source, BitGraph) else source.induced(listed)
    if isinstance(graph, SparseGraph) and not has_bits:
        return Seed(graph, vertices, [], singletons(graph))
    bits = graph if isinstance(graph, BitGraph) else graph.bits()
    return Seed(bits, vertices, [], [(weight, 1 << v) for v, weight in enumerate(bits.weights)])


class Pieces(NamedTuple):
    root: Piece
    kernels: list[Seed]


def renamed_vertices(vertices: list[int], names: Sequence[int]) -> list[int]:
    """With vertex v called names[v]. Names ascend, so if the last is its own place, all are."""
    return vertices if not names or names[-1] == len(names) - 1 else [names[v] for v in vertices]
