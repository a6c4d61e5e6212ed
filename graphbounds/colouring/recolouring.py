"""Colourings: DSATUR, rounding of a vector colouring, and two local searches."""

import random

import numpy as np

from graphbounds.exact import Exact
from graphbounds.graph import Array
from graphbounds.kernel.bits import BitGraph, members
from graphbounds.kernel.engine import Aim, Turn
from graphbounds.kernel.greedy import Cover, first_fit
from graphbounds.kernel.local import LocalSearch
from graphbounds.linalg import packed

# When only the clique is wanted, a cover is of use only if it can meet it. One this much heavier will not.
_HOPELESS_COVER = 1.6
_TABU_SLICE = 100


class Recolouring(LocalSearch):
    _rounds = 0
    _tabu: "TabuColouring | None" = None

    def can_gain(self, aim: Aim, floor: Exact) -> bool:
        kernel, bounds = self.kernel, self.kernel.bounds()
        if kernel.side.colouring:
            return kernel.cover_weight > max(bounds.lower, floor if aim is Aim.NUMBER else 0)
        clique = kernel.clique_weight
        return bounds.relaxed_lower <= clique < kernel.cover_weight <= _HOPELESS_COVER * clique

    def work(self, turn: Turn) -> float:
        kernel = self.kernel
        if kernel.similarity is not None:
            similarity, kernel.similarity = np.nan_to_num(packed.symmetric(kernel.similarity)).clip(-1e9, 1e9), None
            kernel.offer_cover(first_fit(kernel.graph, rounded_order(kernel.matrix, similarity)))
        return super().work(turn)

    def attempt(self) -> float:
        self._rounds += 1
        kernel, graph, order = self.kernel, self.kernel.graph, self.kernel.graph.order
        first_fit_cost = order * (0.6 + len(kernel.cover) * (0.015 + order / 2e5))
        if self._rounds == 1 and kernel.unit_weights:
            kernel.offer_cover(first_fit(graph, dsatur_order(kernel.matrix, len(kernel.cover))))
            return first_fit_cost + order * (4 + order / 700)
        if self._rounds % 5 or not kernel.unit_weights:
            kernel.offer_cover(regrouped(graph, kernel.cover, self.rng))
            return first_fit_cost
        if self._tabu is None or self._tabu.colours >= len(kernel.cover):
            self._tabu = TabuColouring(kernel.matrix, kernel.cover, self.rng)
        moves = _TABU_SLICE * (1 + min(self._rounds // 50, 20))
        if (sequence := self._tabu.search(moves)) is not None:
            kernel.offer_cover(first_fit(graph, sequence))
        return moves * (14 + order / 80)


def dsatur_order(matrix: Array, colours: int) -> list[int]:
    """The order in which DSATUR colours the vertices. First fit in that order gives its colouring."""
    order = len(matrix)
    urgency = matrix.sum(axis=1) / order
    # The last row takes every vertex that would need more colours than are already known to do.
    blocked = np.zeros((colours + 1, order), bool)
    sequence = []
    for _ in range(order):
        v = int(urgency.argmax())
        sequence.append(v)
        urgency[v] = -np.inf
        if (colour := int(blocked[:, v].argmin())) < colours:
            urgency += matrix[v] > blocked[colour]
            blocked[colour] |= matrix[v]
    return sequence


def rounded_order(matrix: Array, similarity: Array) -> list[int]:
    """Grow one class at a time from the vertices whose vectors lie closest to it."""
    urgency, sequence = matrix.sum(axis=1).astype(float), []
    while urgency[v := int(urgency.argmax())] > -np.inf:
        closeness = np.where(urgency > -np.inf, 0.0, -np.inf)
        while closeness[v] > -np.inf:
            sequence.append(v)
            closeness += similarity[v]
            closeness[matrix[v]] = closeness[v] = urgency[v] = -np.inf
            v = int(closeness.argmax())
    return sequence


def regrouped(graph: BitGraph, cover: Cover, rng: random.Random) -> Cover:
    """A round of Culberson's iterated greedy: first fit, class by class, never needs more colours than before."""
    classes, choice = [stable for _, stable in reversed(cover)], rng.random()
    if choice < 0.4:
        classes.sort(key=int.bit_count, reverse=True)
    elif choice < 0.6:
        rng.shuffle(classes)
    return first_fit(graph, dict.fromkeys(v for stable in classes for v in members(stable)))


class TabuColouring:
    """TabuCol (Hertz and de Werra): look for a colouring with one colour fewer by moving vertices in conflict."""

    def __init__(self, matrix: Array, cover: Cover, rng: random.Random) -> None:
        self._matrix, self._rng, self.colours = matrix, rng, len(cover) - 1
        smallest, *classes = sorted((members(stable) for _, stable in cover), key=len)
        self._colour = np.zeros(len(matrix), int)
        # For each colour and vertex, the neighbours that have it, plus a little noise to break ties.
        self._clashes = np.random.default_rng(rng.getrandbits(32)).random((self.colours, len(matrix))) / 2
        for colour, vertices in enumerate(classes):
            self._colour[vertices] = colour
            self._clashes[colour] += matrix[vertices].sum(axis=0)
        for v in smallest:
            self._colour[v] = self._clashes[:, v].argmin()
            self._clashes[self._colour[v]] += matrix[v]
        self._free_at = np.zeros(self._clashes.shape, int)
        self._move = 0

    def search(self, moves: int) -> list[int] | None:
        """Go on for this many moves. On success, the vertices in the order of their colours."""
        matrix, colour, clashes, free_at = self._matrix, self._colour, self._clashes, self._free_at
        everyone = np.arange(len(matrix))
        for _ in range(moves):
            self._move += 1
            own = clashes[colour, everyone]
            troubled = (own >= 1).nonzero()[0]
            if not len(troubled):
                return np.argsort(colour, kind="stable").tolist()
            change = clashes.take(troubled, axis=1) - own[troubled].astype(int)
            change[free_at.take(troubled, axis=1) > self._move] = np.inf
            change[colour[troubled], everyone[: len(troubled)]] = np.inf
            new, index = divmod(int(change.argmin()), len(troubled))
            v = troubled[index]
            old, colour[v] = colour[v], new
            clashes[old] -= matrix[v]
            clashes[new] += matrix[v]
            clashes[old, v] = int(clashes[old, v]) + self._rng.random() / 2
            free_at[old, v] = self._move + 1 + int(0.6 * len(troubled) + 10 * self._rng.random())
        return None
