"""For how long an eigenbasis is kept."""

import math
from typing import Protocol

from graphbounds.graph import Array

# At most 11 iterations when a third of the eigenvalues are on the smaller side, and 55 when hardly any are:
# the cheaper a step is beside an eigendecomposition, the longer it pays to keep going.
_LIFE, _LIFE_OFFSET = 4.6, 0.084
# Early iterates move fast, so a basis serves at most this many, plus this share of the iterations so far.
_FIRST_LIFE, _GROWTH = 1.2, 0.27
# A residual that jumps this much at a renewal shows that the old basis had gone stale.
_STALE_JUMP = 1.3
_STALE_CUT, _FRESH_GAIN, _LEAST_LIFE = 0.6, 1.4, 4
# A basis that only preconditions serves this many times as long, and gets this share of the iterations so far.
_TRACKED_LIFE, _TRACKED_GROWTH = 3, 0.5


class AnyProjector(Protocol):
    @property
    def share(self) -> float:
        """Of the eigenvalues on the smaller side."""

    @property
    def tracks(self) -> bool: ...

    def exact(self, V: Array) -> Array: ...

    def nearby(self, V: Array) -> Array: ...

    def stretch(self, factor: float) -> None: ...


class Renewal:
    def __init__(self) -> None:
        self.age = 0
        """How many projections the basis has served, its own included. 0 if there is none."""
        self._served = 0
        self._life = math.inf

    def project(self, projector: AnyProjector, V: Array, iteration: int, may_keep: bool) -> Array:
        """V₊: from the kept basis while that serves, and otherwise exactly."""
        kept = may_keep and 0 < self.age < self._lifetime(iteration, projector)
        X = projector.nearby(V) if kept else projector.exact(V)
        self._served, self.age = (0, self.age + 1) if kept else (self.age, 1)
        return X

    def _lifetime(self, iteration: int, projector: AnyProjector) -> float:
        factor, growth = (_TRACKED_LIFE, _TRACKED_GROWTH) if projector.tracks else (1, _GROWTH)
        return min(factor * _LIFE / (_LIFE_OFFSET + projector.share), self._life, _FIRST_LIFE + growth * iteration)

    def observe(self, residual_before: float, residual: float) -> None:
        if self._served > 1 and residual > _STALE_JUMP * residual_before:
            self._life = max(self._served * _STALE_CUT, _LEAST_LIFE)
        elif self._served > 1:
            self._life = max(self._life, self._served * _FRESH_GAIN)
