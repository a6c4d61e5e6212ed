"""From the iterates of a model to the best proved bounds on its minimum."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np

from graphbounds.linalg.dense import norm
from graphbounds.sdp.bound.claims import Claim
from graphbounds.sdp.bound.dual import DualClaims, with_dual_margin
from graphbounds.sdp.bound.primal import PrimalClaims, with_primal_margin
from graphbounds.sdp.method import Method
from graphbounds.sdp.model import Model, ModelPoint
from graphbounds.system.cancellation import Answer, Cancellation
from graphbounds.system.clock import Budget

Solver = Callable[[Model, float, ModelPoint], Method]

# So many earlier claims and points are kept, since one that is deeper inside can make up for a later one.
_KEPT = 6
# A margin is sought as these multiples of the shortfall. A large one is found soonest, and a thin interior needs less.
_MULTIPLES = 100, 5, 0.1, 1e-3
# A search is looked at after so many steps, and then as they grow by this factor.
_FIRST_LOOK, _GROWTH = 8, 1.5
_FINEST_TOLERANCE = 1e-11


class Side:
    """The claims of one kind, and the greatest bound that two of them give."""

    def __init__(self, budget: Budget) -> None:
        self.best: float | None = None
        self.found_at: float | None = None
        self.latest: Claim | None = None
        self.lasting: list[Claim] = []
        self._inside: deque[Claim] = deque(maxlen=_KEPT)
        self._budget = budget

    def offer(self, claim: Claim | None) -> None:
        """That of the iterate."""
        if claim and claim.is_sound:
            self.latest = claim
            for helper in (None, *self.lasting, *self._inside):
                self.keep(claim.bound(helper))
            if not claim.shortfall:
                self._inside.append(claim)

    def help(self, helper: Claim | None) -> bool:
        """Whether it gives a bound with the latest claim. If so, it stays for later ones."""
        bound = helper and self.latest and self.latest.bound(helper)
        if helper is None or bound is None:
            return False
        self.keep(bound)
        self.lasting.append(helper)
        return True

    def keep(self, bound: float | None) -> None:
        if bound is not None and (self.best is None or bound > self.best):
            self.best, self.found_at = bound, self._budget.seconds


class PostProcessing:
    def __init__(self, model: Model, budget: Budget, cancellation: Cancellation, solver: Solver) -> None:
        """`solver` makes a method for a changed model, from a tolerance and a start."""
        self.model, self._cancellation, self._solver = model, cancellation, solver
        self.below, self.above = Side(budget), Side(budget)
        self._dual, self._earlier = DualClaims(model), deque[ModelPoint](maxlen=_KEPT)
        self.has_seen_interior = False
        """Whether an interior-point method has offered its points."""
        coupled = min(int(model.rows.is_fixed.sum()), 5000)
        self.effort = 1e-4 * float((model.layout.sizes**3.0).sum()) + 1e-5 * coupled**3 + 0.1 * model.R.nnz
        """Of one proof, in modelled microseconds."""

    @cached_property
    def _primal(self) -> PrimalClaims:
        return PrimalClaims(self.model)

    def waited(self, step: Callable[[], Answer]) -> Answer:
        """A long step is Abandoned soon after the time limit or a signal."""
        return self._cancellation.wait_for(step, self.effort)

    def find_trace_bound(self) -> None:
        self.below.lasting += filter(None, [self.waited(self._dual.trace_claim)])

    def prove_quickly(self, point: ModelPoint) -> None:
        """In a few passes over the data, for a run that may have no time for a factorisation."""
        self.below.offer(self._dual.claim(point, quick=True))

    def prove_below(self, point: ModelPoint, is_interior: bool = False) -> None:
        self.below.offer(self.waited(partial(self._dual.claim, point)))
        if is_interior:
            self._earlier.append(point)
            self.has_seen_interior = True

    def prove_above(self, point: ModelPoint) -> None:
        """With help from earlier interior points, or from a guess at one."""
        self.above.offer(claim := self.waited(partial(self._primal.claim, point.x)))
        if claim and not claim.shortfall:
            return
        for x in (*(each.x for each in reversed(self._earlier) if each is not point), self._primal.centre(point.x)):
            helper = self.waited(partial(self._primal.claim, x))
            if not self.above.latest:
                self.above.offer(helper)
            elif self.above.help(helper):
                break
        self._earlier.clear()

    def search_below(self, point: ModelPoint, tolerance: float, steps: int) -> Iterator[None]:
        """For strictly feasible multipliers, by rough solves with C − εI (Jansson, Chaykin and Keil, 2007)."""
        model, latest = self.model, self.below.latest
        usual = max(latest.shortfall if latest else 0, tolerance * norm(model.c) / math.sqrt(len(model.c)), 1e-100)
        for multiple in _MULTIPLES:
            margin = multiple * usual
            method = self.waited(
                partial(self._solver, with_dual_margin(model, margin), _finer(tolerance, multiple), point)
            )
            for inner in self._looks(method, steps):
                if inner:
                    inner = inner._replace(Z=inner.Z + margin * model.layout.identity)
                    if self._helps(self.below, self.waited(partial(self._dual.claim, inner)), margin, method):
                        break
                yield

    def search_above(self, point: ModelPoint, tolerance: float, steps: int) -> Iterator[None]:
        """For strictly feasible variables, likewise."""
        latest = self.above.latest
        usual = max(latest.shortfall if latest else 0, tolerance * float(np.abs(point.x).max()), 1e-100)
        for multiple in _MULTIPLES if self._primal.is_possible else ():
            margin = multiple * usual
            tightened = with_primal_margin(self.model, margin)
            method = self.waited(partial(self._solver, tightened, _finer(tolerance, multiple), point))
            for inner in self._looks(method, steps):
                if inner and self._helps(self.above, self.waited(partial(self._primal.claim, inner.x)), margin, method):
                    break
                yield

    def _helps(self, side: Side, claim: Claim | None, margin: float, method: Method) -> bool:
        """Whether the search has found what it can."""
        if not side.latest and claim and not claim.shortfall:
            side.offer(claim)
        return bool(claim and side.help(claim) and (method.status or claim.margins.min(initial=margin) > margin / 3))

    def _looks(self, method: Method, steps: int) -> Iterator[ModelPoint | None]:
        """One for each step: its point if that is worth a look."""
        due = float(_FIRST_LOOK)
        for step in range(1, steps + 1):
            self._cancellation.wait_for(method.step, method.effort)
            if is_due := method.status or method.wants_check() or step >= due or step == steps:
                due = _GROWTH * step
            yield method.point() if is_due else None
            if method.status:
                return


def _finer(tolerance: float, multiple: float) -> float:
    return max(tolerance * min(multiple / 30, 1), _FINEST_TOLERANCE)
