"""Bounds and witnesses of the whole graph, from those of its pieces."""

from collections.abc import Iterator
from itertools import zip_longest

import numpy as np

from graphbounds.exact import Exact
from graphbounds.kernel.best import Bounds, Kernel
from graphbounds.kernel.greedy import renamed
from graphbounds.reduce.decomposition import Folded, Open, Piece, Settled
from graphbounds.result import SOURCES, Source
from graphbounds.solve.question import Question


class Assembly:
    def __init__(self, root: Piece, kernels: list[Kernel]) -> None:
        self.root, self.kernels = root, kernels

    def bounds(self, piece: Piece | None = None, known: dict[int, Bounds] | None = None) -> Bounds:
        piece, known = piece or self.root, {} if known is None else known
        if isinstance(piece, Settled):
            return Bounds(*(piece.value,) * 5)
        if isinstance(piece, Open):
            if piece.kernel not in known:
                known[piece.kernel] = self.kernels[piece.kernel].bounds()
            return known[piece.kernel]
        if isinstance(piece, Folded):
            return self.bounds(piece.rest, known)
        columns = zip(*(self.bounds(part, known) for part in piece.parts), strict=True)
        return Bounds(*(sum(column) if piece.joined else max(column) for column in columns))

    def deciding(self, relaxed: bool, piece: Piece | None = None, floor: Exact = 0) -> Iterator[tuple[Kernel, Exact]]:
        """The kernels that can still move the relaxation's enclosure, or the number's, most promising first.

        Each comes with the value below which it ceases to matter. Work done between items is taken into account.
        """
        piece = piece or self.root
        if isinstance(piece, Open):
            yield self.kernels[piece.kernel], floor
        elif isinstance(piece, Folded):
            yield from self.deciding(relaxed, piece.rest, floor)
        elif not isinstance(piece, Settled):
            known: dict[int, Bounds] = {}
            parts = [(*self.bounds(part, known).ends(relaxed), part) for part in piece.parts]
            if piece.joined:
                for lower, upper, part in sorted(parts, key=lambda item: len(item[2].vertices)):
                    if lower < upper:
                        yield from self.deciding(relaxed, part)
                return
            floor = max(floor, *(lower for lower, _, _ in parts))
            for _, upper, part in sorted(parts, key=lambda item: -item[1]):
                if upper > floor:
                    yield from self.deciding(relaxed, part, floor)
                    floor = max(floor, self.bounds(part).ends(relaxed)[0])

    def source(self, colouring: bool, piece: Piece | None = None, needed: Exact | None = None) -> Source:
        """What proved the end that is no witness: the last of SOURCES that any part of the proof needs."""
        piece = piece or self.root
        if isinstance(piece, Settled):
            return "witness"
        if isinstance(piece, Open):
            return self.kernels[piece.kernel].source(needed)
        if isinstance(piece, Folded):
            return max("reduction", self.source(colouring, piece.rest, needed), key=SOURCES.index)
        parts, needed = piece.parts, None if piece.joined else needed
        if not piece.joined and colouring:
            parts = [max(parts, key=lambda part: self.bounds(part).lower)]
        elif not piece.joined and needed is None:
            needed = self.bounds(piece).upper
        distinct = {part.kernel if isinstance(part, Open) else -1 - i: part for i, part in enumerate(parts)}.values()
        return max("reduction", *(self.source(colouring, part, needed) for part in distinct), key=SOURCES.index)

    def clique(self, piece: Piece) -> tuple[Exact, list[int]]:
        if isinstance(piece, Settled):
            return piece.value, piece.clique
        if isinstance(piece, Open):
            kernel = self.kernels[piece.kernel]
            return kernel.clique_weight, [piece.vertices[v] for v in kernel.clique]
        if isinstance(piece, Folded):
            return self.clique(piece.rest)
        found = [self.clique(part) for part in piece.parts]
        if piece.joined:
            return sum(weight for weight, _ in found), [v for _, clique in found for v in clique]
        return max(found, key=lambda item: item[0])

    def colouring(self, piece: Piece) -> list[list[int]]:
        if isinstance(piece, Settled):
            return [list(stable) for _, stable in piece.cover]
        if isinstance(piece, Open):
            return [stable for _, stable in renamed(self.kernels[piece.kernel].cover, piece.vertices)]
        if isinstance(piece, Folded):
            classes = self.colouring(piece.rest)
            class_of = {v: stable for stable in classes for v in stable}
            for u, v in reversed(piece.folds):
                class_of[u] = class_of[v]
                class_of[u].append(u)
            return classes
        found = [self.colouring(part) for part in piece.parts]
        if piece.joined:
            return [stable for classes in found for stable in classes]
        return [[v for stable in alike if stable for v in stable] for alike in zip_longest(*found)]

    def witness(self, question: Question, bounds: Bounds) -> list[list[int]]:
        """The colouring, or the clique as a single class, checked against the graph as it was given."""
        graph, colouring = question.graph, question.side.colouring
        classes = [sorted(part) for part in (self.colouring(self.root) if colouring else [self.clique(self.root)[1]])]
        colour = list(range(-len(graph), 0))
        for index, part in enumerate(classes):
            for v in part:
                colour[v] = index
        ends = np.array(colour, np.int32)[graph.edges]
        inside, listed = np.count_nonzero(ends[:, 0] == ends[:, 1]), sum(map(len, classes))
        pairs = sum(len(part) * (len(part) - 1) // 2 for part in classes)
        if colouring:
            whole = listed == len(graph) and min(colour, default=0) >= 0 and len(classes) == bounds.upper
        else:
            whole = sum(question.weights[v] for v in set(classes[0])) == bounds.lower
        if not whole or inside != (pairs if colouring == question.flipped else 0):
            raise AssertionError("a witness failed its check against the graph; please report this as a bug")
        return classes
