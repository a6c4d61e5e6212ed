"""What the two first-order methods have in common: their state, and when they stop."""

import math

import numpy as np

from graphbounds.linalg.dense import norm
from graphbounds.result import Status
from graphbounds.sdp.method import Errors, Evidence
from graphbounds.sdp.model.forms import Point
from graphbounds.sdp.normal import NormalEquations
from graphbounds.sdp.standard.drift import Drift
from graphbounds.sdp.standard.scaled import Scaled

_SIGMA_RANGE = (1e-6, 1e6)
# A run has stalled if its error has not fallen by a tenth in this many iterations, nor in the last half of them.
_PATIENCE = 5000
_RAY_INTERVAL = 50


class FirstOrder:
    def __init__(self, scaled: Scaled, tolerance: float, start: Point | None, damping: float = 0) -> None:
        self.scaled, self.tolerance = scaled, tolerance
        self.X, self.y, self.Z = np.zeros_like(scaled.C), np.zeros_like(scaled.b), np.zeros_like(scaled.C)
        self.sigma = 1.0
        if start:
            self.X, self.y, self.Z = scaled.iterate(start)
            self.sigma = start.sigma or self.norm_ratio()
        self.normal, self._transpose = NormalEquations(scaled.rows, scaled.slacks, damping), scaled.A.T.tocsr()
        self.status: Status | None = None
        self.errors, self.steps = Errors(), 0
        self._drift, self._anchor, self._record = Drift(scaled), (self.X, self.y), (math.inf, 0)

    @property
    def infeasibility(self) -> Evidence | None:
        return self._drift.evidence

    @property
    def objective(self) -> float:
        return self.scaled.objective(self.X)

    def point(self) -> Point:
        return self.scaled.point(self.X, self.y, self.Z, self.sigma)

    def wants_check(self) -> bool:
        return False

    def resume(self, tolerance: float) -> None:
        self.tolerance, self.status = tolerance, None

    def norm_ratio(self) -> float:
        """‖X‖/‖Z‖ of the standard form, whose matrices hold s and p too."""
        primal, dual = norm(self.X), norm(self.Z)
        return min(max(primal / dual, _SIGMA_RANGE[0]), _SIGMA_RANGE[1]) if primal and dual else self.sigma

    @property
    def steps_without_gain(self) -> int:
        return self.steps - self._record[1]

    def verdict(self) -> Status | None:
        if self.errors.worst < self.tolerance:
            return "converged"
        if self.steps % _RAY_INTERVAL == 0:
            (X, y), self._anchor = self._anchor, (self.X, self.y)
            if ray := self._drift.verdict(self.X - X, self.y - y, self.steps):
                return ray
        if self.errors.worst < 0.9 * self._record[0]:
            self._record = (self.errors.worst, self.steps)
        return "stalled" if self.steps_without_gain > max(_PATIENCE, self.steps // 2) else None
