"""The engine that encloses the fractional relaxation by column generation.

For χ that is the fractional chromatic number. For α and ω it is the fractional packing number, which is the same LP
with each vertex covered to its weight. The LP's solution, rounded up, is the upper end. Its duals x give the lower end
w·x / α_x, once the exact search has bounded α_x.
"""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

import numpy as np

from graphbounds.colouring.fractional.columns import ColumnLp
from graphbounds.colouring.fractional.ratio import Ratio, SavedRatio
from graphbounds.exact import Exact, float_above, float_below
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
from graphbounds.proof.steps import Steps
from graphbounds.result import Source
from graphbounds.system import costs

# The LP and the search take turns of this effort at first, and then of as much as all before.
_FIRST_TURN = 300_000
# Each end may miss the value by this share of the wanted gap.
_SLACK = 0.4
# The weights are rounded up to about this total, and each unit is then cut into so many parts.
_TOTAL, _PARTS = 2**34, 2**24


@dataclass(frozen=True)
class _Weighing(Evidence):
    """w·x / α_x, for the weights x of a ratio."""

    value: float
    ratio: Ratio
    place: Place = Place.FRACTIONAL
    source: Source = "fractional"

    def steps(self) -> Steps:
        return self.ratio.steps()


class FractionalRelaxation(Engine):
    _ratio: Ratio | None = None

    def __init__(self, kernel: Kernel, setting: Setting, team: Sequence[Listing]) -> None:
        super().__init__(kernel, setting)
        self._team, self._job = team, Job[None](self._run)

    def can_gain(self, aim: Aim, cutoff: Exact) -> bool:
        return self.can_narrow(Place.FRACTIONAL, cutoff)

    def work(self, turn: TimeSlice) -> float:
        self._turn, self._job.done = turn, False
        spent = self._job.run(turn.effort, partial(self.must_end, turn))
        self.obstacle = "stalled" if self._job.done else None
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
            self._offer_cover(*lp.solution)
            if (yield from self._prove(lp, slack, is_done)):
                rounds = lp.rounds()
            elif is_done:
                return

    def _prove(self, lp: ColumnLp, slack: float, to_the_end: bool) -> Generator[float, None, bool]:
        """Returns whether a heavier stable set has turned up."""
        make = partial(Ratio.of_weights, self.kernel, lp.weights, self.setting, self._team)
        ratio = self.cancellation.wait_for(make, effort := costs.subgraph(self.kernel.order))
        end, inner = self._spent + max(self._spent / 2, _FIRST_TURN), ratio.kernel
        limit = int(lp.heaviest * (1 + slack)) // int(np.gcd.reduce(lp.weights))
        while True:
            self._offer_ratio(ratio)
            yield effort
            if inner.clique_weight > limit or inner.bounds().upper <= limit or (self._spent > end and not to_the_end):
                break
            effort = ratio.portfolio.work(replace(self._turn, aim=Aim.NUMBER, cutoff=limit)) + 1
        ratio.portfolio.rest(self._turn)
        if inner.clique_weight > limit:
            lp.add(ratio.stable_set(self.kernel.order))
        return inner.clique_weight > limit

    def _offer_ratio(self, ratio: Ratio) -> None:
        weights = self.kernel.given.weights
        total = sum(weights[v] * x for v, x in zip(ratio.vertices, ratio.weights, strict=True))
        self.kernel.offer_below(proof := _Weighing(float_below(Fraction(total, ratio.kernel.bounds().upper)), ratio))
        self._ratio = ratio if self.kernel.below(Place.FRACTIONAL) is proof else self._ratio

    def _offer_cover(self, columns: Array, amounts: Array) -> None:
        """Each vertex that rounding leaves unpaid gets a set of its own."""
        kernel, (owners, members) = self.kernel, columns.nonzero()
        whole, unit = coarsened(*in_units(kernel.given.weights), _TOTAL)
        whole, starts = whole * _PARTS, starts_of(np.bincount(owners, minlength=len(columns)))
        rounded = np.ceil(amounts.clip(0, 1) * whole.max()).astype(np.int64)
        rounded *= rounded.sum(dtype=float) < 2**62
        cover = WeightedCover(starts, members.astype(np.int32), rounded, Fraction(unit, _PARTS)).completed(whole)
        if kernel.side.colouring:
            kernel.offer_above(Recorded(float_above(cover.weight), "fractional", place=Place.FRACTIONAL))
        else:
            kernel.offer_listed_cover(cover)

    def saved(self) -> SavedRatio | None:
        return self._ratio.state() if self._ratio else None

    def restore(self, state: SavedRatio) -> None:
        self._offer_ratio(Ratio.resumed(self.kernel, state, self.setting, self._team))
