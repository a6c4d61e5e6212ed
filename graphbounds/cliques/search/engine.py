"""The engine that searches a whole kernel, against limits that fall as time is added.

Asked for a clique above a limit well over ω, a search ends much sooner. So each round takes the lowest
limit that a few times the effort so far will buy, as far as a small part of its search predicts. The last round is
the witness's own weight, which settles the number.
"""

import math
import random
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from graphbounds.cliques.search import orders, searcher
from graphbounds.cliques.search.searcher import Ordered, Outcome
from graphbounds.cliques.search.spans import SavedSearch, Search
from graphbounds.container.fields import require
from graphbounds.container.records import record
from graphbounds.exact import Exact
from graphbounds.graph import Array
from graphbounds.kernel.best import Kernel
from graphbounds.kernel.engine import Aim, Engine, Outlook, Setting, TimeSlice
from graphbounds.kernel.saved import EngineState
from graphbounds.kernel.tasks import Tasks
from graphbounds.primitives.bits import BitGraph
from graphbounds.primitives.first import ranking
from graphbounds.primitives.units import common_unit
from graphbounds.system import costs
from graphbounds.system.machine import core_count
from graphbounds.system.native import language

# A round may cost this effort, and this many times all effort so far. The last may cost much more.
_FIRST_ROUND, _GROWTH = 20_000, 4
_FIRST_LAST_ROUND, _LAST_GROWTH = 200_000, 30
# A search is judged once it has had this share of what it may cost.
_TRIAL, _LAST_TRIAL = 0.03, 0.01
# A round may overrun its allowance by this many times what it has had.
_LEEWAY = 3
# Of the effort that the time limit leaves, a round counts on this share, unless it is the last.
_SAFE = 0.7
# Where less than this many rounds' effort is left, one round takes it all.
_FINAL_STRETCH = 5
# With weights, limits are told apart to this share of the gap.
_RESOLUTION = 64
# The order by classes is tried once the search has cost this many times as much as finding it.
_SECOND_ORDER = 3
# One order takes over from the other if it seems this many times quicker.
_CLEARLY = 3
# Up to this order, a search is over before a second thread would have begun.
_THREADED_ORDER = 64


class _Round(NamedTuple):
    upper: Exact
    """The bound at which it was planned."""
    allowed: float
    last: float
    """What it may cost, and what it may if it is the last."""


@record("rounds")
@dataclass(eq=False)
class SavedRounds(EngineState):
    spent: float
    round: tuple[Exact, float, float]
    orders: list[tuple[list[int], list[SavedSearch]]]


class DecisionSearch(Engine):
    def __init__(self, kernel: Kernel, setting: Setting) -> None:
        super().__init__(kernel, setting)
        self._spent = self._horizon = 0.0
        self._resolution: Exact = 0
        self._searches: list[Search] = []
        self._current: Search | None = None
        self._round = _Round(0, 0, 0)
        self._given_up = False
        """Whether its last choice was that a short search cannot settle the kernel."""

    @cached_property
    def _orders(self) -> list[Ordered]:
        """The most promising first."""
        if not self._on_bits:
            return [self._ordered(ranking(self.kernel.lists, self.cancellation).order)]
        return [self._ordered(orders.smallest_last(self.kernel.matrix))]

    @cached_property
    def _tasks(self) -> Tasks:
        threads = 1 if self.kernel.order <= _THREADED_ORDER else self.setting.options.threads or core_count()
        return Tasks(self.setting, threads)

    @cached_property
    def _unit(self) -> Exact:
        return common_unit(self.kernel.given.weights)

    def can_gain(self, aim: Aim, cutoff: Exact) -> bool:
        return super().can_gain(aim, cutoff) and not (self._given_up and aim is Aim.SHORT_SEARCH) and self._fits

    @cached_property
    def _fits(self) -> bool:
        """Whether each root's graph is within the widest bit sets."""
        if self._on_bits:
            return True
        kernel = self.kernel
        return kernel.listable and ranking(kernel.lists, self.cancellation).degrees.max() < language.MOST_MEMBERS

    @property
    def _on_bits(self) -> bool:
        return self.kernel.has_bits and self.kernel.order < language.MOST_MEMBERS

    def outlook(self, cutoff: Exact, goal: Exact | float) -> Outlook:
        search, upper = self._current, self.kernel.bounds().upper
        if search is None or search.limit >= upper:
            return Outlook(_FIRST_ROUND)
        # No rival is measured against a limit that is out of reach.
        goal = search.limit if self._may_be_last(search) else math.inf
        closes = goal <= max(cutoff, self.kernel.clique_weight)
        return Outlook(search.remaining * float(self._step(cutoff) / (upper - search.limit)), closes, goal)

    def work(self, turn: TimeSlice) -> float:
        if not searcher.is_ready(self._orders[0], self.cancellation):
            searcher.load(self._orders[0], self.cancellation)
            return 0
        before, tasks, self._resolution = self._spent, self._tasks, turn.resolution
        while self._spent - before < turn.effort and not self.must_end(turn):
            self._horizon = turn.horizon - (self._spent - before)
            search, effort = self._choose(turn)
            effort = min(effort, turn.effort) / (1 if self.setting.workers.executor else tasks.capacity)
            if not self._given_up and not (tasks.has_room and self._send(search, effort)):
                tasks.collect()
        return self._spent - before

    def rest(self, turn: TimeSlice) -> None:
        if self._searches:
            self._tasks.cancel()
        for search in self._searches:
            search.recall()

    def _send(self, search: Search, effort: float) -> bool:
        def done(outcome: Outcome) -> None:
            self._spent += outcome.effort
            self.kernel.offer_clique(outcome.clique)
            if search.result:
                self.kernel.offer_certified(search.result)

        self._current = search
        return search.send(self._tasks, effort, done)

    # Which search comes next

    def _choose(self, turn: TimeSlice) -> tuple[Search, float]:
        """A search, and the effort after which to choose again."""
        low, upper = max(turn.cutoff, self.kernel.clique_weight), self.kernel.bounds().upper
        self._given_up = False
        self._plan(low, upper, turn)
        last = [self._search(graph, low) for graph in self._orders]
        for search in last:
            if (trial := self._last_trial - search.spent) > 0:
                return search, trial
        quickest = last[-1] if _CLEARLY * last[-1].remaining < last[0].remaining else last[0]
        self._orders.sort(key=lambda graph: graph is not quickest.graph)
        if self._may_be_last(quickest):
            return quickest, max(quickest.spent, self._last_trial)
        self._given_up = turn.aim is Aim.SHORT_SEARCH
        return self._bisect(low, upper, self._step(turn.cutoff))

    def _bisect(self, too_low: Exact, upper: Exact, step: Exact) -> tuple[Search, float]:
        allowed, high = self._round.allowed, upper
        while high - too_low > step:
            search = self._search(self._orders[0], too_low + max((high - too_low) // (2 * step), 1) * step)
            if (trial := _TRIAL * allowed - search.spent) > 0:
                return search, trial
            if self._affordable(search):
                high = search.limit
            else:
                too_low = search.limit
        search = self._search(self._orders[0], high if high < upper else too_low)
        # If no round is cheap enough, the highest is the way on, or a lower one that costs little more.
        if high == upper and allowed < (cost := min(_LEEWAY * search.remaining, _SAFE * self._horizon)):
            self._round = self._round._replace(allowed=cost)
        return search, max(search.spent, _FIRST_ROUND)

    def _affordable(self, search: Search) -> bool:
        """Near the time limit it pays to be bold, since a higher limit can take over what a lower one has done."""
        allowed, left = self._round.allowed, _SAFE * self._horizon
        # Estimates rise as the heavy roots come, so one that is under way gets some leeway.
        within = left <= allowed or search.remaining <= allowed + _LEEWAY * search.spent
        return within and search.least_remaining <= left

    def _plan(self, low: Exact, upper: Exact, turn: TimeSlice) -> None:
        """A round's allowance stays fixed while it lasts, or each moment would bring a lower limit within reach."""
        for search in self._searches:
            search.raise_limit(low)
        self._searches[:] = [search for search in self._searches if search.limit < upper or search.busy]
        planned_at, allowed, _ = self._round
        if planned_at == upper and self._spent < 2 * allowed + allowed / _GROWTH:
            return
        allowed, last = _FIRST_ROUND + _GROWTH * self._spent, _FIRST_LAST_ROUND + _LAST_GROWTH * self._spent
        if _SAFE * self._horizon < _FINAL_STRETCH * allowed:
            allowed = _SAFE * self._horizon
        self._round = _Round(upper, max(allowed, _FIRST_ROUND), last)
        cost = costs.order_by_classes(self.kernel.order)
        if len(self._orders) == 1 and self._on_bits and self._spent > _SECOND_ORDER * cost:
            order = orders.by_classes(self.kernel.matrix, random.Random(self.setting.options.seed))
            self._spent += cost
            if searcher.load(graph := self._ordered(order), self.cancellation):
                self._orders.append(graph)

    @property
    def _last_trial(self) -> float:
        return max(_LAST_TRIAL * min(self._round.last, self._horizon), 1000)

    def _may_be_last(self, search: Search) -> bool:
        """Near the time limit, a search that would just fit is the last chance to settle the number."""
        near = self._horizon < _FINAL_STRETCH * _GROWTH * self._round.last
        return search.least_remaining <= (self._horizon if near else self._round.last)

    def _step(self, cutoff: Exact) -> Exact:
        gap = self.kernel.bounds().upper - max(cutoff, self.kernel.clique_weight)
        return max(gap // (_RESOLUTION * self._unit), self._resolution // self._unit, 1) * self._unit

    def _search(self, graph: Ordered, limit: Exact) -> Search:
        found = [search for search in self._searches if search.graph is graph and search.limit == limit]
        if not found:
            self._searches.append(Search(graph, limit))
        search = max(found, key=lambda search: search.spent, default=self._searches[-1])
        for other in self._searches:
            search.catch_up(other)
        return search

    def _ordered(self, order: list[int] | Array) -> Ordered:
        if isinstance(graph := self.kernel.given, BitGraph):
            build = partial(Ordered.of, graph, list(order), range(graph.order))
        else:
            build = partial(Ordered.of_lists, graph, np.asarray(order))
        return self.cancellation.wait_for(build, costs.PASS * (graph.order + self.kernel.arcs))

    # Checkpoints

    def saved(self) -> SavedRounds | None:
        if not self._spent:
            return None
        under_way = [search for search in self._searches if not search.result]
        orders = [(graph.names, [s.saved() for s in under_way if s.graph is graph]) for graph in self._orders]
        return SavedRounds(self._spent, self._round, orders)

    def restore(self, state: SavedRounds) -> None:
        self._spent, self._round, self._orders = state.spent, _Round(*state.round), []
        for order, searches in state.orders:
            require(sorted(order) == list(range(self.kernel.order)), "a stored order is malformed")
            self._orders.append(self._ordered(order))
            self._searches.extend(Search.restored(self._orders[-1], search) for search in searches)
