"""For how long an eigenbasis is kept."""

import math

# At most 15 iterations when a third of the eigenvalues are on the smaller side, and 65 when hardly any are:
# the cheaper a step is beside an eigendecomposition, the longer it pays to keep going.
_LIFE, _LIFE_OFFSET = 6.5, 0.1
# Early iterates move fast, so a basis serves at most this many, plus this share of the iterations so far.
_FIRST_LIFE, _GROWTH = 1.5, 0.25
# A residual that jumps this much at a renewal shows that the old basis had gone stale.
_STALE_JUMP = 1.3
_STALE_CUT, _FRESH_GAIN, _LEAST_LIFE = 0.6, 1.4, 4


class Renewal:
    def __init__(self) -> None:
        self.age = 0
        """How many projections the basis has served, its own included. 0 if there is none."""
        self._served = 0
        self._life = math.inf

    def serves(self, iteration: int, share: float) -> bool:
        """`share` is that of the eigenvalues on the smaller side."""
        return self.age < min(_LIFE / (_LIFE_OFFSET + share), self._life, _FIRST_LIFE + _GROWTH * iteration)

    def count(self, renewed: bool) -> None:
        self._served, self.age = (self.age, 1) if renewed else (0, self.age + 1)

    def observe(self, residual_before: float, residual: float) -> None:
        if self._served > 1 and residual > _STALE_JUMP * residual_before:
            self._life = max(self._served * _STALE_CUT, _LEAST_LIFE)
        elif self._served > 1:
            self._life = max(self._life, self._served * _FRESH_GAIN)
