"""The engine that encloses the fractional relaxation by column generation.

For χ that is the fractional chromatic number. For α and ω it is the fractional packing number, which is the same LP
with each vertex covered to its weight. The LP's solution, rounded up, is the upper end. Its duals x give the lower end
w·x / α_x, once the exact search has bounded α_x. At the LP's optimum both solutions are recovered as rationals, and the
ends meet.
"""

import math
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

import numpy as np

from graphbounds.colouring.fractional.columns import ColumnLp
from graphbounds.colouring.fractional.exactly import optimum
from graphbounds.colouring.fractional.ratio import Ratio, SavedRatio
from graphbounds.exact import Exact
from graphbounds.graph import Array
from graphbounds.kernel.best import Kernel
from graphbounds.kernel.engine import Aim, Engine, Setting, TimeSlice
from graphbounds.kernel.job import Job
from graphbounds.kernel.portfolio import Listing
from graphbounds.options.relaxations import Place
from graphbounds.primitives.sparse import starts_of
from graphbounds.primitives.units import coarsened, in_units
from graphbounds.primitives.weighted_cover import WeightedCover
from graphbounds.proof.evidence import Evidence, Recorded
from graphbounds.proof.steps import Steps, cover_step
from graphbounds.result import Source
from graphbounds.system import costs

# The LP and the search take turns of this effort at first, and then of as much as all before.
_FIRST_TURN = 300_000
# The proof of the exact value may take this effort, or a few times all before.
_EXACT_PROOF = 3e6
# Each end may miss the value by this share of the wanted gap.
_SLACK = 0.4
# The weights are rounded up to about this total, and each unit is then cut into so many parts.
_TOTAL, _PARTS = 2**34, 2**24


@dataclass(frozen=True)
class _Weighing(Evidence):
    """w·x / α_x, for the weights x of a ratio."""

    value: Fraction
    ratio: Ratio
    place: Place = Place.FRACTIONAL
    source: Source = "fractional"

    def steps(self) -> Steps:
        return self.ratio.steps()


class FractionalRelaxation(Engine):
    _ratio: Ratio | None = None
    _is_finishing = False
    """Whether it is at work on the exact value, which it finishes though the gap has closed."""

    def __init__(self, kernel: Kernel, setting: Setting, team: Sequence[Listing]) -> None:
        super().__init__(kernel, setting)
        self._team, self._job = team, Job[None](self._run)

    def can_gain(self, aim: Aim, cutoff: Exact) -> bool:
        lower, upper = self.kernel.bounds().ends(relaxed=True)
        is_finishing = (
            (self._is_finishing or 0 < self._spent < _FIRST_TURN)
            and not self._job.done
            and max(lower, cutoff) < upper
            and not self.setting.options.stops_early
        )
        return is_finishing or self.can_narrow(Place.FRACTIONAL, cutoff)

    def work(self, turn: TimeSlice) -> float:
        self._turn, self._job.done = turn, False
        spent = self._job.run(turn.effort, partial(self.must_end, turn))
        self.obstacle = "stalled" if self._job.done and self.can_narrow(Place.FRACTIONAL, turn.cutoff) else None
        return spent

    @property
    def _spent(self) -> float:
        return self._job.spent

    def _run(self) -> Iterator[float]:
        lp = ColumnLp.on(self.kernel, self.seed, self.cancellation, by_orbits=False)
        slack, rounds, offered = _SLACK * self.setting.options.wanted_gap, lp.rounds(), None
        while True:
            end, is_done = self._spent + max(self._spent, _FIRST_TURN), True
            for effort in rounds:
                if lp.solution is not offered:
                    self._offer_cover(*(offered := lp.solution))
                    self._turn.count(1)
                yield effort
                if (is_done := lp.estimate * (1 + slack) >= lp.value) or self._spent > end:
                    break
            else:
                is_done = True
            if is_done:
                yield from self._until(2 * self._spent + _FIRST_TURN, rounds)
            self._offer_cover(*lp.solution)
            exact = (
                self.cancellation.wait_for(partial(optimum, lp, self.kernel.given.weights), end) if is_done else None
            )
            if exact:
                self._offer(exact.cover)
            found = False
            if exact and exact.weights is not None:
                self._is_finishing = True
                found = yield from self._prove(lp, exact.weights, exact.heaviest, max(4 * self._spent, _EXACT_PROOF))
                self._is_finishing = False
                yield 0
            effort = math.inf if is_done else max(self._spent / 2, _FIRST_TURN)
            if found or (yield from self._prove(lp, lp.weights, int(lp.heaviest * (1 + slack)), effort)):
                rounds = lp.rounds()
            elif is_done:
                return

    def _until(self, end: float, rounds: Iterator[float]) -> Iterator[float]:
        """Only the LP's very optimum can be had exactly, so it goes on for a while."""
        self._is_finishing = True
        for effort in rounds:
            yield effort
            if self._spent > end:
                break
        self._is_finishing = False

    def _prove(self, lp: ColumnLp, weights: Array, limit: int, most: float) -> Generator[float, None, bool]:
        """That no stable set outweighs the limit, with at most this effort. Returns whether one has turned up."""
        make = partial(Ratio.of_weights, self.kernel, weights, self.setting, self._team)
        ratio = self.cancellation.wait_for(make, effort := costs.subgraph(self.kernel.order))
        end, inner, limit = self._spent + most, ratio.kernel, limit // int(np.gcd.reduce(weights))
        while True:
            self._offer_ratio(ratio)
            yield effort
            if inner.clique_weight > limit or inner.bounds().upper <= limit or self._spent > end:
                break
            effort = ratio.portfolio.work(replace(self._turn, aim=Aim.NUMBER, cutoff=limit)) + 1
        ratio.portfolio.rest(self._turn)
        if inner.clique_weight > limit:
            lp.add(ratio.stable_set(self.kernel.order))
        return inner.clique_weight > limit

    def _offer_ratio(self, ratio: Ratio) -> None:
        weights = self.kernel.given.weights
        total = sum(weights[v] * x for v, x in zip(ratio.vertices, ratio.weights, strict=True))
        self.kernel.offer_below(proof := _Weighing(Fraction(total, ratio.kernel.bounds().upper), ratio))
        self._ratio = ratio if self.kernel.below(Place.FRACTIONAL) is proof else self._ratio

    def _offer_cover(self, columns: Array, amounts: Array) -> None:
        """Each vertex that rounding leaves unpaid gets a set of its own."""
        kernel, (owners, members) = self.kernel, columns.nonzero()
        whole, unit = coarsened(*in_units(kernel.given.weights), _TOTAL)
        whole, starts = whole * _PARTS, starts_of(np.bincount(owners, minlength=len(columns)))
        rounded = np.ceil(amounts.clip(0, 1) * whole.max()).astype(np.int64)
        rounded *= rounded.sum(dtype=float) < 2**62
        cover = WeightedCover(starts, members.astype(np.int32), rounded, Fraction(unit, _PARTS)).completed(whole)
        self._offer(cover)

    def _offer(self, cover: WeightedCover) -> None:
        if self.kernel.side.colouring:
            self.kernel.offer_above(Recorded(cover.weight, "fractional", [cover_step(cover.sets())], Place.FRACTIONAL))
        else:
            self.kernel.offer_listed_cover(cover)

    def saved(self) -> SavedRatio | None:
        return self._ratio.state() if self._ratio else None

    def restore(self, state: SavedRatio) -> None:
        self._offer_ratio(Ratio.resumed(self.kernel, state, self.setting, self._team))
