"""Where there is no solution the iterates drift, and the drift tends to a Farkas ray."""

from collections.abc import Callable

import numpy as np

from graphbounds.graph import Array
from graphbounds.linalg.dense import dot, norm
from graphbounds.result import Status
from graphbounds.sdp.bound import rays
from graphbounds.sdp.cone import ConeProjector
from graphbounds.sdp.method import Evidence
from graphbounds.sdp.problem import Problem
from graphbounds.sdp.standard.scaled import Scaled

# A ray is looked at when it shows that any feasible point of the scaled problem has a norm above the inverse of this.
_TOLERANCE = 1e-7


class Drift:
    def __init__(self, scaled: Scaled) -> None:
        self._scaled, self._next = scaled, 0
        self.evidence: Evidence | None = None

    def verdict(self, dX: Array, dy: Array, steps: int) -> Status | None:
        """What this change of X and y shows, after so many steps."""
        if steps < self._next:
            return None
        scaled, slacks, project = self._scaled, self._scaled.slacks, ConeProjector(self._scaled.cone).exact
        dy = np.r_[np.minimum(dy[:slacks], 0), dy[slacks:]]
        # bᵀdy > 0 with Aᵀdy ⪯ 0: no X is feasible.
        rise = dot(scaled.b, dy)
        if rise > _TOLERANCE * norm(dy) and norm(project(scaled.A.T @ dy)) < _TOLERANCE * rise:
            return self._judged("primal_infeasible", rays.judge_multipliers, scaled.multipliers(dy), steps)
        # ⟨C, dX⟩ < 0 with dX ⪰ 0 and A(dX) within the constraints' cone: no y is feasible.
        dX = project(dX)
        violation, fall = scaled.rows @ dX[: scaled.length], -dot(scaled.C, dX)
        violation[:slacks] = np.maximum(violation[:slacks], 0)
        if fall > _TOLERANCE * norm(dX[: scaled.length]) and norm(violation) < _TOLERANCE * fall:
            return self._judged("dual_infeasible", rays.judge_direction, scaled.matrix(dX), steps)
        return None

    def _judged(
        self, status: Status, judge: Callable[[Problem, Array], Evidence | None], ray: Array, steps: int
    ) -> Status | None:
        """Bad scaling looks like a ray too. After one that fails, the next waits until the steps have doubled."""
        self.evidence, self._next = judge(self._scaled.problem, ray / (np.abs(ray).max() or 1)), 2 * steps
        return status if self.evidence else None
