"""The best clique and cover of one kernel, and the search for better ones.

Effort is counted in modelled microseconds and never read from a clock, so a seed repeats a search exactly.
"""

import random
from collections.abc import Callable
from functools import cached_property

import numpy as np

from graphbounds.combinatorial.cliques import clique_walk
from graphbounds.combinatorial.colourings import TabuColouring, dsatur_order, regrouped, rounded_order
from graphbounds.exact import Exact
from graphbounds.graph import Array
from graphbounds.kernel.bits import BitGraph, members
from graphbounds.kernel.greedy import Cover, cover_weight, first_fit, greedy_clique

# When only the clique is wanted, a cover is of use only if it can meet it. One this much heavier will not.
_HOPELESS_COVER = 1.6
_TABU_SLICE = 100
# Before the SDP, this many times the effort goes to large witnesses that are one apart.
_LAST_STEP = 5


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
        share = 0.0 if not wants_cover else 1.0 if self.lower >= ceiling else 0.6 if self._colouring else 0.3
        self._clique_credit += effort * (1 - share)
        self._cover_credit += effort * share
        while self._clique_credit > 0 and self.lower < min(ceiling, self.upper) and not stop():
            before, cost = self.lower, self._walk()
            self._clique_credit -= self._charge(cost, self.lower > before)
        while self._cover_credit > 0 and self.upper > max(floor, self.lower) and not stop():
            before, cost = self.upper, self._recolour()
            self._cover_credit -= self._charge(cost, self.upper < before)

    def _charge(self, cost: float, succeeded: bool) -> float:
        """Success is free, so a search that gets somewhere goes on. So nearly is the last step to sparing the SDP."""
        if not self._unit_weights:
            return cost
        return (
            0 if succeeded else cost / _LAST_STEP if self._guide is None and self.upper == self.lower + 1 > 8 else cost
        )

    def _walk(self) -> float:
        """Ties go in turn by the guide, by nearness to a vertex that is hard to cover, and by chance alone."""
        self._walks += 1
        order, turn = self.graph.order, self._walks % 3
        priority = np.frombuffer(self._rng.randbytes(2 * order), "<u2") / 2**16
        if turn:
            guide = self._around_the_last_set() if turn == 2 else self._degrees if self._guide is None else self._guide
            priority = 0.9 * (guide - guide.min()) / (np.ptp(guide) or 1) + 0.1 * priority
        clique, moves = clique_walk(self.graph, self.matrix, priority, self._rng)
        self.offer_clique(clique)
        return 40 + order / 6 + moves * (4.5 + order / 600)

    def _around_the_last_set(self) -> Array:
        """A clique that meets the cover has a vertex in each set, and the last sets have the fewest to try."""
        rows = self.graph.rows
        v = self._rng.choice(members(self._rng.choice(self.cover[-3:])[1]))
        shared = np.array([(row & rows[v]).bit_count() for row in rows]) * self.matrix[v]
        shared[v] = 1.2 * shared.max() + 1
        return shared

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
