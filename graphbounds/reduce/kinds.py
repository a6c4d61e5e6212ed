"""The pieces that keep the relaxation: a graph without its dominated vertices, in parts, or with a user's witness."""

from dataclasses import dataclass
from itertools import takewhile, zip_longest

import numpy as np

from graphbounds.container.records import record
from graphbounds.exact import Exact
from graphbounds.graph import Array
from graphbounds.kernel.best import Bounds
from graphbounds.proof.steps import Step, Steps
from graphbounds.reduce.pieces import (
    AnyGraph,
    Deciding,
    Known,
    Leaves,
    Opens,
    Piece,
    Solution,
    best_relaxed,
    best_witness,
    strongest,
)
from graphbounds.reduce.rules import Dominations
from graphbounds.result import SOURCES, Source


@record("dominated")
@dataclass
class Dominated(Piece):
    vertices: list[int]
    dominations: Dominations
    rest: Piece

    def bounds(self, leaves: Leaves, known: Known) -> Bounds:
        return self.rest.bounds(leaves, known)

    def deciding(self, leaves: Leaves, relaxed: bool, cutoff: Exact) -> Deciding:
        return self.rest.deciding(leaves, relaxed, cutoff)

    def source(self, leaves: Leaves, needed: Exact | None) -> Source:
        return max("reduction", self.rest.source(leaves, needed), key=SOURCES.index)

    def witness(self, leaves: Leaves) -> list[list[int]]:
        classes = self.rest.witness(leaves)
        class_of = {v: stable for stable in classes for v in stable}
        for u, v in reversed(self.dominations) if leaves.colouring else ():
            class_of[u] = class_of[v]
            class_of[u].append(u)
        return classes

    def steps(self, leaves: Leaves) -> Steps:
        yield self._step(upper=not leaves.colouring)
        yield from self.rest.steps(leaves)

    def opposite_steps(self, leaves: Leaves) -> Steps:
        yield self._step(upper=leaves.colouring)
        yield from self.rest.opposite_steps(leaves)

    def _step(self, upper: bool) -> Step:
        return (
            {"rule": "fold", "pairs": self.dominations}
            if upper
            else {"rule": "subgraph", "vertices": self.rest.vertices}
        )

    def solution(self, leaves: Leaves, weights: Array, upper: bool) -> Solution:
        """In B, a dominated vertex copies the row of the one that stands in for it."""
        vertices, matrix = self.rest.solution(leaves, weights, upper)
        row = {v: place for place, v in enumerate(vertices)}
        for u, v in reversed(self.dominations) if upper else ():
            row[u] = row[v]
        return list(row), matrix[np.ix_(rows := list(row.values()), rows)]

    def opens(self, graph: AnyGraph) -> Opens:
        return self.rest.opens(graph)


@record("split")
@dataclass
class Split(Piece):
    vertices: list[int]
    joined: bool
    """Whether all edges between the parts are present, so that values add, or none, so that the largest counts."""
    parts: list[Piece]

    def bounds(self, leaves: Leaves, known: Known) -> Bounds:
        columns = zip(*(part.bounds(leaves, known) for part in self.parts), strict=True)
        return Bounds(*(sum(column) if self.joined else max(column) for column in columns))

    def deciding(self, leaves: Leaves, relaxed: bool, cutoff: Exact) -> Deciding:
        known: Known = {}
        parts = [(*part.bounds(leaves, known).ends(relaxed), part) for part in self.parts]
        if self.joined:
            for lower, upper, part in sorted(parts, key=lambda item: len(item[2].vertices)):
                yield from part.deciding(leaves, relaxed, 0) if lower < upper else ()
            return
        cutoff = max(cutoff, *(lower for lower, _, _ in parts))
        for _, upper, part in sorted(parts, key=lambda item: -item[1]):
            if upper > cutoff:
                yield from part.deciding(leaves, relaxed, cutoff)
                cutoff = max(cutoff, part.bounds(leaves, {}).ends(relaxed)[0])

    def source(self, leaves: Leaves, needed: Exact | None) -> Source:
        parts, needed = self.parts, None if self.joined else needed
        if not self.joined and leaves.colouring:
            parts = [max(parts, key=lambda part: part.bounds(leaves, {}).lower)]
        elif not self.joined and needed is None:
            needed = self.bounds(leaves, {}).upper
        distinct = {getattr(part, "kernel", -1 - i): part for i, part in enumerate(parts)}.values()
        return max("reduction", *(part.source(leaves, needed) for part in distinct), key=SOURCES.index)

    def witness(self, leaves: Leaves) -> list[list[int]]:
        if not self.joined and not leaves.colouring:
            return best_witness(leaves, self.parts)
        found = [part.witness(leaves) for part in self.parts]
        if self.joined and leaves.colouring:
            return [stable for classes in found for stable in classes]
        return [[v for part in alike if part for v in part] for alike in zip_longest(*found)]

    def steps(self, leaves: Leaves) -> Steps:
        if self.joined or not leaves.colouring:
            yield {"rule": "sum" if self.joined else "max", "parts": [part.vertices for part in self.parts]}
            for part in self.parts:
                yield from part.steps(leaves)
            return
        if len(chosen := strongest(leaves, self.parts)) > 1:
            yield {"rule": "both"}
        for part in chosen:
            yield {"rule": "subgraph", "vertices": part.vertices}
            yield from part.steps(leaves)

    def opposite_steps(self, leaves: Leaves) -> Steps:
        parts = self.parts
        if self.joined or leaves.colouring:
            yield {"rule": "sum" if self.joined else "max", "parts": [part.vertices for part in parts]}
        else:
            parts = [best_relaxed(leaves, parts, upper=False)]
            yield {"rule": "subgraph", "vertices": parts[0].vertices}
        for part in parts:
            yield from part.opposite_steps(leaves)

    def solution(self, leaves: Leaves, weights: Array, upper: bool) -> Solution:
        """Between separate parts B is 1/t, and between joined ones 0. Joined parts of X share their handle."""
        if not (upper or self.joined):
            return best_relaxed(leaves, self.parts, upper).solution(leaves, weights, upper)
        found = [part.solution(leaves, weights, upper) for part in self.parts]
        vertices, start = [v for listed, _ in found for v in listed], 0
        if upper:
            between = 0 if self.joined else 1 / float(self.bounds(leaves, {}).relaxed_upper)
            whole, shares = np.full((len(vertices),) * 2, float(between)), [1.0] * len(found)
        else:
            images = [X @ np.sqrt(weights[listed]) for listed, X in found]
            values = np.array(
                [image @ np.sqrt(weights[listed]) for image, (listed, _) in zip(images, found, strict=True)]
            )
            whole = np.outer(handle := np.concatenate(images), handle) / values.sum()
            shares = list(values / values.sum())
        for (listed, matrix), share in zip(found, shares, strict=True):
            whole[start : start + len(listed), start : start + len(listed)], start = share * matrix, start + len(listed)
        return vertices, whole

    def opens(self, graph: AnyGraph) -> Opens:
        for part in self.parts:
            yield from part.opens(graph)


@record("started")
@dataclass
class Started(Piece):
    """The whole graph, with a witness that the user brought."""

    classes: list[list[int]]
    value: Exact
    rest: Piece

    def bounds(self, leaves: Leaves, known: Known) -> Bounds:
        (low, high, lower, upper, reach), value = self.rest.bounds(leaves, known), self.value
        if leaves.colouring:
            return Bounds(low, min(high, value), lower, min(upper, value), min(reach, value)).uncrossed()
        return Bounds(max(low, value), high, max(lower, value), upper, max(reach, value)).uncrossed()

    def deciding(self, leaves: Leaves, relaxed: bool, cutoff: Exact) -> Deciding:
        cutoff = cutoff if leaves.colouring else max(cutoff, self.value)
        found = self.rest.deciding(leaves, relaxed, cutoff)
        return takewhile(lambda _: relaxed or not self.bounds(leaves, {}).exact, found)

    def source(self, leaves: Leaves, needed: Exact | None) -> Source:
        return self.rest.source(leaves, needed)

    def witness(self, leaves: Leaves) -> list[list[int]]:
        rest = self.rest.bounds(leaves, {})
        is_better = self.value <= rest.upper if leaves.colouring else self.value >= rest.lower
        return self.classes if is_better else self.rest.witness(leaves)

    def steps(self, leaves: Leaves) -> Steps:
        return self.rest.steps(leaves)

    def opposite_steps(self, leaves: Leaves) -> Steps:
        own, rest = (piece.bounds(leaves, {}).ends(relaxed=True)[leaves.colouring] for piece in (self, self.rest))
        return self.rest.opposite_steps(leaves) if own == rest else super().opposite_steps(leaves)

    def solution(self, leaves: Leaves, weights: Array, upper: bool) -> Solution:
        own, rest = (piece.bounds(leaves, {}).ends(relaxed=True)[upper] for piece in (self, self.rest))
        return self.rest.solution(leaves, weights, upper) if own == rest else super().solution(leaves, weights, upper)

    def opens(self, graph: AnyGraph) -> Opens:
        return self.rest.opens(graph)
