"""What one point proves, though it is not quite feasible, and how a second point makes up for that."""

import math
from typing import NamedTuple

import numpy as np

from graphbounds.graph import Array
from graphbounds.sdp.bound.floors import OUTWARD


class Claim(NamedTuple):
    """A value, and for each cone a margin by which the point is inside it. With no negative margin it is a bound.

    From multipliers: every feasible x has weight · c·x ≥ value + Σ margin_k · trace_k(x).
    From variables: some x obeys the equalities and bounds, has −c·x ≥ value, and has these margins. Its weight is 1.

    Of either kind, a sum of claims with factors of at least 0 is a claim.
    """

    value: float
    margins: Array
    weight: float = 1.0

    @property
    def is_sound(self) -> bool:
        return math.isfinite(self.value) and bool(np.isfinite(self.margins).all())

    @property
    def shortfall(self) -> float:
        return -float(self.margins.min(initial=0))

    def bound(self, helper: "Claim | None" = None) -> float | None:
        """With the least multiple of the helper that leaves no negative margin. None if there is no such bound."""
        share, is_short = 0.0, self.margins < 0
        if not self.is_sound or (helper is not None and not helper.is_sound):
            return None
        if helper is None or not is_short.any():
            helper = Claim(0, np.zeros_like(self.margins), 0)
        elif (helper.margins[is_short] > 1e-140).all():
            share = max(float((-self.margins[is_short] / helper.margins[is_short]).max()) * (1 + 4 * OUTWARD), 1e-140)
        with np.errstate(over="ignore", invalid="ignore"):
            added = share * helper.margins
            if not (self.margins + added >= OUTWARD * np.abs(added)).all():
                return None
        value = self.value + share * helper.value - OUTWARD * (abs(self.value) + abs(share * helper.value))
        bound = value / (self.weight + share * helper.weight)
        return bound - OUTWARD * abs(bound) if math.isfinite(bound) else None
