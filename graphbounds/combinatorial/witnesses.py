"""The best clique and cover of one kernel, and the search for better ones.

Effort is counted in modelled microseconds and never read from a clock, so a seed repeats a search exactly.
"""

import random
from collections.abc import Callable
from functools import cached_property

import numpy as np

from graphbounds.combinatorial.bits import BitGraph
from graphbounds.combinatorial.cliques import clique_walk
from graphbounds.combinatorial.colourings import TabuColouring, dsatur_order, regrouped, rounded_order
from graphbounds.combinatorial.greedy import Cover, cover_weight, first_fit, greedy_clique
from graphbounds.exact import Exact
from graphbounds.graph import Array

# When only the clique is wanted, a cover is of use only if it can meet it. One this much heavier will not.
_HOPELESS_COVER = 2.5
_TABU_SLICE = 100


def iteration_cost(order: int) -> float:
    """What one iteration of the SDP costs, in the same units."""
    return 30 + 0.011 * order**2 + 6e-6 * order**3


class Witnesses:
    def __init__(self, graph: BitGraph, clique: list[int], cover: Cover, colouring: bool, seed: int) -> None:
        """`colouring` says that the cover is the answer that the user wants, and not the clique."""
        self.graph, self._colouring, self._seed = graph, colouring, seed
        self.clique, self.cover = clique, cover
        self.lower, self.upper = graph.weight(clique), cover_weight(cover)
        self._clique_credit = self._cover_credit = 0.0
        self._walks = self._rounds = 0
        self._guide: Array | None = None
        self._tabu: TabuColouring | None = None

    @cached_property
    def matrix(self) -> Array:
        return self.graph.matrix()

    @cached_property
    def _rng(self) -> random.Random:
        return random.Random(self._seed)

    @cached_property
    def _degrees(self) -> Array:
        return np.array([row.bit_count() for row in self.graph.rows])

    @cached_property
    def _unit_weights(self) -> bool:
        return set(self.graph.weights) == {1}

    def offer_clique(self, clique: list[int]) -> None:
        if (weight := self.graph.weight(clique)) > self.lower:
            self.clique, self.lower = clique, weight

    def offer_cover(self, cover: Cover) -> None:
        """An equally good cover is taken too, which lets a search cross a plateau."""
        if (weight := cover_weight(cover)) <= self.upper:
            self.cover, self.upper = cover, weight

    def round_clique(self, occupancy: Array) -> None:
        """Take vertices by the diagonal of the SDP's X, which from now on guides the walks too."""
        self._guide = np.nan_to_num(occupancy)
        self.offer_clique(greedy_clique(self.graph, np.argsort(-self._guide).tolist()))

    def round_cover(self, similarity: Array) -> None:
        """Colour by the Gram matrix of the SDP's vector colouring."""
        order = rounded_order(self.matrix, np.nan_to_num(similarity).clip(-1e9, 1e9))
        self.offer_cover(first_fit(self.graph, order))

    def search(self, effort: float, floor: Exact, ceiling: Exact, stop: Callable[[], object]) -> None:
        """Spend the effort on each side that can still improve: no cover is below `floor`, no clique over `ceiling`."""
        wants_cover = self.upper > floor and (
            self._colouring or (floor <= self.lower and self.upper <= _HOPELESS_COVER * self.lower)
        )
        share = 0.0 if not wants_cover else 1.0 if self.lower >= ceiling else 0.7 if self._colouring else 0.3
        self._clique_credit += effort * (1 - share)
        self._cover_credit += effort * share
        while self._clique_credit > 0 and self.lower < min(ceiling, self.upper) and not stop():
            self._clique_credit -= self._walk()
        while self._cover_credit > 0 and self.upper > max(floor, self.lower) and not stop():
            before, cost = self.upper, self._recolour()
            # A step that succeeds is free, so that a search that is getting somewhere goes on.
            self._cover_credit -= cost if self.upper == before or not self._unit_weights else 0

    def _walk(self) -> float:
        """Ties go in turn by the guide, blurred a little, and by chance alone."""
        self._walks += 1
        order = self.graph.order
        noise = np.frombuffer(self._rng.randbytes(2 * order), "<u2") / 2**16
        guide = self._degrees if self._guide is None else self._guide
        priority = noise if self._walks % 3 == 0 else 0.8 * (guide - guide.min()) / (np.ptp(guide) or 1) + 0.2 * noise
        clique, moves = clique_walk(self.graph, self.matrix, priority, self._rng)
        self.offer_clique(clique)
        return 30 + order / 8 + moves * (4 + order / 700)

    def _recolour(self) -> float:
        self._rounds += 1
        order = self.graph.order
        first_fit_cost = order * (0.6 + len(self.cover) * (0.015 + order / 2e5))
        if self._rounds == 1 and self._unit_weights:
            self.offer_cover(first_fit(self.graph, dsatur_order(self.matrix, len(self.cover))))
            return first_fit_cost + order * (4 + order / 700)
        if self._rounds % 5 or not self._unit_weights:
            self.offer_cover(regrouped(self.graph, self.cover, self._rng))
            return first_fit_cost
        if self._tabu is None or self._tabu.colours >= len(self.cover):
            self._tabu = TabuColouring(self.matrix, self.cover, self._rng)
        moves = _TABU_SLICE * (1 + min(self._rounds // 50, 20))
        if (sequence := self._tabu.search(moves)) is not None:
            self.offer_cover(first_fit(self.graph, sequence))
        return moves * (14 + order / 80)
