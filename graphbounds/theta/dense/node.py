"""The fast iteration at a node of a tree, where only the upper bound is wanted, and only to a percent or so."""

import math
from typing import NamedTuple

from graphbounds.kernel.iterate import Iterate
from graphbounds.linalg.dense import dot, norm
from graphbounds.proof.form import Relaxation
from graphbounds.theta.dense.iteration import FastIteration
from graphbounds.theta.dense.penalty import Penalty
from graphbounds.theta.dense.start import cold_start, recentred

# A parent's iterate is treated as if it had this many iterations behind it.
_AGE = 5
# σ is this many times larger than for both bounds, so that the first steps disturb the parent's dual less.
_LEAN = 5.0
# A review costs Anderson's history, and most nodes are decided before it would pay.
_FIRST_REVIEW = 16
# A kept basis misses the eigenvalues that change sign, and from this age on they spoil the bound.
_STALE_AGE = 4


class DualLevel(NamedTuple):
    """The dual iterate has tI − M ⪰ 0, for an M that breaks the rule by noise of this size in each row."""

    t: float
    noise: float


class NodeIteration(FastIteration):
    wants_bound = False
    """Whether the next iterate may well prove enough."""

    def __init__(self, relaxation: Relaxation, start: Iterate | None) -> None:
        """It starts from a larger graph's iterate, and makes no search for symmetry."""
        super().__init__(relaxation, 0.0, start, stop=lambda: True)

    def _first_iterate(self, start: Iterate | None) -> Iterate:
        self.age = _AGE if start else 0
        self._penalty = Penalty(self.age, colouring=False, balance=_LEAN)
        return recentred(self.relaxation, start, self._penalty) if start else cold_start(self.relaxation)

    def review(self) -> None:
        if self.steps >= _FIRST_REVIEW or not self.age:
            super().review()

    def may_end(self) -> bool:
        return self.wants_bound and self._basis.age >= _STALE_AGE

    def dual_level(self) -> DualLevel:
        """Z_ii = t·scale_i² − C_ii, and each vertex counts as much as X uses it."""
        diagonal, unit = self.relaxation.diagonal, self.relaxation.unit
        used = self.X[diagonal].astype(float).clip(1e-30)
        t = dot(used, (used - self.V[diagonal]) / self.sigma + self._C[diagonal]) / dot(used, self._trace)
        return DualLevel(unit * t, unit * norm(self.difference) / self.sigma / math.sqrt(self.relaxation.order))
