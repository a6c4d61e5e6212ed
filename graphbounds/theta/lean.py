"""A factor on a splitting's penalty, from how far the two sides move.

The usual penalty σ is a multiple of ‖X‖/‖Z‖. The best one is the ratio of their distances from the solution, and recent
movement shows that better. The factor never goes below 1: following the movement downward was much worse.
"""

from typing import NamedTuple

from graphbounds.graph import Array
from graphbounds.linalg.dense import norm


class Travel(NamedTuple):
    """How many times as far as σZ the side X moves between two reviews."""

    near: float
    usual: float
    far: float
    """Between `near` and `far`, the factor stays."""
    power: float
    """Outside them, it is multiplied by this power of the ratio to the usual."""
    most: float


class Lean:
    factor = 1.0
    _before: tuple[Array, Array] | None = None

    def __init__(self, travel: Travel) -> None:
        self._travel = travel

    def observe(self, X: Array, Z: Array, sigma: float, scales: Array) -> None:
        """The problem's own matrices are X / scales and Z · scales."""
        before, self._before, travel = self._before, (X / scales, Z * scales), self._travel
        if before and (dual := sigma * norm(Z - before[1] / scales)):
            ratio = norm(X - before[0] * scales) / dual
            if ratio < travel.near or ratio > travel.far:
                self.factor = min(max(self.factor * (ratio / travel.usual) ** travel.power, 1), travel.most)
