"""The engine that strengthens ϑ₊ or ϑ̄₊ by cuts and pairs, for as long as they gain."""

import math
from bisect import bisect_right
from functools import cached_property, partial

import numpy as np

from graphbounds.errors import InputError
from graphbounds.exact import Exact
from graphbounds.graph import Array
from graphbounds.kernel.engine import Aim, Engine, Outlook, Standing, TimeSlice
from graphbounds.kernel.iterate import MomentIterate
from graphbounds.linalg.threads import blas_threads
from graphbounds.options.relaxations import Place
from graphbounds.proof.form import CUT_BYTES_PER_ENTRY, relative_roots, sdp_fits
from graphbounds.system import costs
from graphbounds.system.cancellation import GRACE_SECONDS, Abandoned
from graphbounds.theta.cuts import pairs, proving, start
from graphbounds.theta.cuts.iteration import ROUND, TELLING, CutIteration

_MOST_ROWS = 2**15 - 1
# The iterations grow by this factor between two checks. A check costs about this many of them.
_CHECK_GROWTH, _CHECK_ITERATIONS = 1.12, 5
# It ends when the last half of its iterations has gained under this many times the wanted gap, and the objective
# promises no more, or else has been waited for this long.
_LAST_GAIN, _PATIENCE = 20, 800
# Pairs come after so many iterations, this many at first. After each further stretch, there are this many times more.
_STRETCH, _FIRST_PAIRS, _PAIR_GROWTH = 48, 500, 2
# Once they are all there, this share of them is exchanged after each stretch, so many times.
_EXCHANGED, _EXCHANGES = 0.25, 3
# Its share of the search for the number is this many times the usual, where it expects to close the whole gap.
_IF_IT_CLOSES = 30
# Under ϑ₊'s own engines, which come first.
_LAST_OF_ALL = 1e18


class CuttingRelaxation(Engine):
    _method: CutIteration | None = None
    _finished = False
    _checked_at = _revised_at = _exchanges = 0

    @cached_property
    def _place(self) -> Place:
        return Place.COLOURING_CUTS if self.kernel.side.colouring else Place.CLIQUE_CUTS

    @cached_property
    def _compatible(self) -> Array:
        matrix = self.kernel.matrix
        return ~matrix & ~np.eye(len(matrix), dtype=bool) if self.kernel.side.colouring else matrix

    @cached_property
    def _history(self) -> list[float]:
        """The objective at the start of each round, since the pairs last changed."""
        return []

    @cached_property
    def _proved(self) -> list[float]:
        """The bound at those times."""
        return []

    @property
    def _wanted_pairs(self) -> int:
        kernel = self.kernel
        arcs = kernel.order * (kernel.order - 1) - kernel.arcs if kernel.side.colouring else kernel.arcs
        return int(min(self.setting.options.most_pairs, arcs // 2))

    def prepare(self, aim: Aim, seconds: float) -> None:
        super().prepare(aim, seconds)
        order, wanted = 1 + self.kernel.order, self._wanted_pairs
        if not _fits(order):
            self.obstacle = "memory_limit"
        elif not _fits(order + wanted):
            most = bisect_right(range(wanted), False, key=lambda count: not _fits(order + count)) - 1
            raise InputError(
                f"a moment matrix with {wanted:,} pairs would not fit the free memory; --pairs {most} would"
            )
        elif costs.takes_longer(
            _CHECK_ITERATIONS * costs.dense_iteration(order), seconds + GRACE_SECONDS, costs.dense_pace
        ):
            self.obstacle = "time_limit"

    # Whether it pays

    def can_gain(self, aim: Aim, cutoff: Exact) -> bool:
        if self._finished or (aim is Aim.NUMBER and not super().can_gain(aim, cutoff)):
            return False
        if (likely := self._likely_value()) and (aim is Aim.NUMBER or self.setting.options.stop_at_integer):
            return self._gain(likely, cutoff) > 0
        return self.can_narrow(self._place, cutoff)

    def _likely_value(self) -> float | None:
        """Where the objective is heading: it is taken to move as far again as in the last half of the iterations."""
        if len(self._history) * ROUND < TELLING or self._is_revising:
            return None
        now, then = self._history[-1], self._history[len(self._history) // 2]
        return now + abs(now - then) * (1 if self.kernel.side.colouring else -1)

    def _gain(self, value: float, cutoff: Exact) -> float:
        """On the number, if the relaxation comes to this value."""
        bounds, side = self.kernel.bounds(), self.kernel.side
        if side.colouring:
            return min(math.ceil(value), bounds.upper) - float(max(bounds.lower, cutoff))
        return float(bounds.upper - max(math.floor(value) if side.integral else value, bounds.lower, cutoff))

    def outlook(self, cutoff: Exact, goal: Exact | float) -> Outlook | None:
        return Outlook(_LAST_OF_ALL) if self.aim is Aim.RELAXATION else None

    def promise(self, cutoff: Exact) -> float:
        """By the share of the gap that it should close. Until the objective tells, cuts count as a few percent."""
        bounds = self.kernel.bounds()
        if self.aim is Aim.RELAXATION:
            return 1
        if not (likely := self._likely_value()):
            return float(bounds.lower / bounds.upper) ** 8
        share = self._gain(likely, cutoff) / float(bounds.upper - max(bounds.lower, cutoff))
        return share**2 * (1 if self._is_lagging(cutoff) else _IF_IT_CLOSES)

    def _is_lagging(self, cutoff: Exact) -> bool:
        """Whether the bound of a long run would gain nothing, if it moved as far again as in the last half."""
        now, then = self._proved[-1], self._proved[len(self._proved) // 2]
        return len(self._proved) * ROUND > _PATIENCE and self._gain(2 * now - then, cutoff) <= 0

    # A turn

    def work(self, turn: TimeSlice) -> float:
        """It ends at a check, so that the other engines and the user hear of each one."""
        order, spent = 1 + self.kernel.order + self._wanted_pairs, 0.0
        try:
            with blas_threads(self.setting.options.threads, order):
                method = self._method = self._method or self.cancellation.wait_for(
                    self._begin, costs.dense_iteration(order)
                )
                while spent < turn.effort and not turn.stop() and not method.stalled:
                    self.cancellation.wait_for(method.step, 3 * method.effort)
                    turn.count(1)
                    spent += method.effort
                    counts = len(method.polyhedron), len(method.moments.pairs)
                    if method.round_began:
                        self.standing = Standing(self._objective(method), method.residual, None, method.sigma, *counts)
                    if method.round_began and (effort := self._between_rounds(method)):
                        spent += effort
                        break
        except Abandoned:
            self._method = None
            raise
        self._finished |= method.stalled
        return spent

    def rest(self, turn: TimeSlice) -> None:
        """The last iterate is checked, unless only the number is wanted."""
        method, self._method = self._method, None
        if method and method.steps > self._checked_at and turn.aim is Aim.RELAXATION and not method.stalled:
            with blas_threads(self.setting.options.threads, method.moments.order):
                self._check(method)
        self._history.clear()
        self._proved.clear()

    def _begin(self) -> CutIteration:
        kernel, self._checked_at, self._revised_at = self.kernel, 0, 0
        given = np.array([float(weight) for weight in kernel.given.weights])
        weights = None if kernel.side.colouring else relative_roots(given) ** 2
        first = kernel.moment_iterate or self._first_iterate(given, weights)
        if len(first.pairs) > self._wanted_pairs:
            first = pairs.revised(first, self._compatible, self._wanted_pairs, self._wanted_pairs)
        return CutIteration(self._compatible, weights, first, self.setting.options.seed)

    def _first_iterate(self, given: Array, weights: Array | None) -> MomentIterate:
        kernel, place = self.kernel, self.kernel.side.rule.place
        below, above, unit = kernel.lower_ends.get(place), kernel.upper_ends.get(place), given.max()
        if below and above and below.has_solution and above.has_solution:
            X, B = below.solution(given, upper=False), above.solution(given, upper=True)
            return start.from_theta(X, B * unit, weights, float(above.value) / unit)
        bounds = kernel.bounds()
        return start.from_nothing(self._compatible, weights, math.sqrt(bounds.lower * bounds.upper) / unit)

    def _objective(self, method: CutIteration) -> float:
        return method.objective() * float(max(self.kernel.given.weights))

    def _between_rounds(self, method: CutIteration) -> float:
        """Returns the effort of any check."""
        self._history.append(self._objective(method))
        self._proved.append(float(self._useful_end))
        revises = self._is_revising and method.steps - self._revised_at >= _STRETCH
        if not revises and (method.steps < _CHECK_GROWTH * self._checked_at or method.steps < TELLING / 2):
            return 0
        iterate = self._check(method)
        if revises:
            self.cancellation.wait_for(partial(self._revise, method, iterate), _CHECK_ITERATIONS * method.effort)
        elif likely := self._likely_value():
            self._finished = self._has_stopped_gaining(likely)
        return _CHECK_ITERATIONS * method.effort

    def _has_stopped_gaining(self, likely: float) -> bool:
        bound, then = float(self._useful_end), self._proved[len(self._proved) // 2]
        is_for_number = self.aim is not Aim.RELAXATION or self.setting.options.target is not None
        least = _LAST_GAIN * self.setting.options.wanted_gap * bound / (10 if is_for_number else 1)
        return abs(bound - then) < least and (abs(bound - likely) < least or len(self._proved) * ROUND > _PATIENCE)

    @property
    def _useful_end(self) -> Exact:
        return self.kernel.bounds(self._place).ends(relaxed=True)[not self.kernel.side.colouring]

    def _check(self, method: CutIteration) -> MomentIterate:
        kernel, before = self.kernel, self._useful_end
        iterate = kernel.moment_iterate = method.iterate()
        if kernel.side.colouring:
            prove, offer = partial(proving.prove_lower, method, float(before)), kernel.offer_below
        else:
            prove, offer = partial(proving.prove_upper, method, kernel.given.weights, float(before)), kernel.offer_above
            kernel.offer_x_diagonal(np.nan_to_num(iterate.X[method.moments.diagonal[1 : 1 + kernel.order]]))
        offer(self.cancellation.wait_for(prove, _CHECK_ITERATIONS * method.effort))
        self._checked_at = method.steps
        return iterate

    # Pairs

    @property
    def _is_revising(self) -> bool:
        held = len(self._method.moments.pairs) if self._method else 0
        can_exchange = 0 < self._wanted_pairs == self.setting.options.most_pairs and self._exchanges < _EXCHANGES
        return held < self._wanted_pairs or can_exchange

    def _revise(self, method: CutIteration, iterate: MomentIterate) -> None:
        held, wanted = len(iterate.pairs), self._wanted_pairs
        count = min(max(_PAIR_GROWTH * held, _FIRST_PAIRS), wanted)
        takes_all = wanted < self.setting.options.most_pairs
        self._exchanges += held == wanted
        kept = held if takes_all else int((1 - _EXCHANGED) * held)
        method.begin(pairs.revised(iterate, self._compatible, wanted if takes_all else count, kept))
        self._revised_at = method.steps
        self._history.clear()
        self._proved.clear()


def _fits(order: int) -> bool:
    return order <= _MOST_ROWS and sdp_fits(order, CUT_BYTES_PER_ENTRY)
