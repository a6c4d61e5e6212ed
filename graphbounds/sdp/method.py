"""What a run asks of a method."""

import math
from typing import Literal, NamedTuple, Protocol

from graphbounds.result import Status
from graphbounds.sdp.model import ModelPoint

Evidence = Literal["proved", "numerical"]

# Small residuals can hide a large duality gap on a badly scaled problem, so the gap must be near the tolerance too.
GAP_ALLOWANCE = 10


class Errors(NamedTuple):
    """Relative residuals, each the worse of the scaled and the original problem's, and the relative duality gap."""

    primal: float = 1.0
    dual: float = 1.0
    gap: float = 1.0

    @property
    def worst(self) -> float:
        worst = max(self.primal, self.dual, self.gap / GAP_ALLOWANCE)
        return worst if math.isfinite(sum(self)) else math.inf


class Method(Protocol):
    @property
    def status(self) -> Status | None: ...

    @property
    def errors(self) -> Errors: ...

    @property
    def infeasibility(self) -> Evidence | None: ...

    @property
    def effort(self) -> float:
        """Of its longest step, in modelled microseconds."""

    def step(self) -> None: ...

    def point(self) -> ModelPoint: ...

    def wants_check(self) -> bool: ...

    def resume(self, tolerance: float) -> None:
        """Go on after convergence, to a finer tolerance."""
