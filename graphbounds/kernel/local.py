"""What the local searches for witnesses have in common."""

import random
from abc import abstractmethod
from functools import cached_property

from graphbounds.kernel.engine import Engine, Turn

# Before the SDP, this many times the effort goes to witnesses that are one apart, from this size on.
_LAST_STEP, _LARGE_WITNESS = 5, 8


class LocalSearch(Engine):
    @cached_property
    def rng(self) -> random.Random:
        return random.Random(self.setting.options.seed)

    @abstractmethod
    def attempt(self) -> float:
        """One short search. Returns its effort."""

    def work(self, turn: Turn) -> float:
        kernel, spent = self.kernel, 0.0
        while spent < turn.effort and not turn.stop() and self.can_gain(turn.aim, turn.floor):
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
        return 1 / _LAST_STEP if one_apart and kernel.occupancy is None else 1
