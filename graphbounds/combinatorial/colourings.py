"""Colourings: DSATUR, rounding of a vector colouring, and two local searches."""

import random

import numpy as np

from graphbounds.graph import Array
from graphbounds.kernel.bits import BitGraph, members
from graphbounds.kernel.greedy import Cover, first_fit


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
