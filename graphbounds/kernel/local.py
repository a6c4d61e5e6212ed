"""What the local searches for witnesses have in common."""

import math
import random
from abc import abstractmethod
from fractions import Fraction
from functools import cached_property
from typing import Any

from graphbounds.exact import Exact
from graphbounds.kernel.engine import Engine, TimeSlice
from graphbounds.system import native
from graphbounds.system.native import language

# Before the SDP, this many times the effort goes to witnesses that are one apart, from this size on.
_LAST_STEP, _LARGE_WITNESS = 5, 8
# A target is far if it is this many times the best clique. A search then keeps this much of its share.
_FAR, _UNDER_A_FAR_TARGET = Fraction(11, 10), 0.02


class LocalSearch(Engine):
    @cached_property
    def rng(self) -> random.Random:
        return random.Random(self.setting.options.seed)

    @abstractmethod
    def attempt(self) -> float:
        """One short search. Returns its effort."""

    def work(self, turn: TimeSlice) -> float:
        kernel, spent = self.kernel, 0.0
        while spent < turn.effort and not turn.stop() and self.can_gain(turn.aim, turn.cutoff):
            before = kernel.cover_weight - kernel.clique_weight
            cost = self.attempt()
            spent += cost * self._rate(succeeded=kernel.cover_weight - kernel.clique_weight < before)
        return spent

    def _rate(self, succeeded: bool) -> float:
        """Success is free, so a search that gets somewhere goes on. So nearly is the last step to sparing the SDP."""
        kernel = self.kernel
        if not kernel.unit_weights:
            return 1
        if succeeded:
            return 0
        one_apart = kernel.cover_weight == kernel.clique_weight + 1 > _LARGE_WITNESS
        return 1 / _LAST_STEP if one_apart and kernel.x_diagonal is None else 1


class CompiledSearch(Engine):
    """A search for cliques whose entry takes a number of steps, and returns how many it made."""

    step_effort: float
    _is_target_far = False

    @property
    @abstractmethod
    def entry(self) -> language.Entry: ...

    @property
    @abstractmethod
    def arrays(self) -> Any: ...

    @abstractmethod
    def best(self) -> list[int]: ...

    def promise(self, cutoff: Exact) -> float:
        """Under a target, a clique is of use only if it refutes that."""
        return _UNDER_A_FAR_TARGET if self._is_target_far else 1

    def work(self, turn: TimeSlice) -> float:
        bounds = self.kernel.bounds()
        self._is_target_far = turn.excess < math.inf and bounds.upper - turn.excess > _FAR * bounds.lower
        if not native.is_ready(self.entry, self.arrays, self.cancellation):
            native.load(self.entry, self.arrays, self.cancellation)
            return 0
        spent = native.spend(self.entry, self.arrays, turn.effort, self.step_effort)
        self.kernel.offer_clique(self.best())
        return spent
