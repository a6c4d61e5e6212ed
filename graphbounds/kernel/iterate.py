"""The state of an SDP iteration, in the form in which engines, checkpoints and results hand it on."""

from dataclasses import dataclass

from graphbounds.graph import Array
from graphbounds.linalg import packed


@dataclass(frozen=True)
class Iterate:
    """Where an iteration stands: V = D⁻¹XD⁻¹ − σ DZD, packed, with D = Diag(scale). Either method can start from it."""

    V: Array
    sigma: float
    scale: Array

    def restricted(self, kept: Array) -> "Iterate":
        return Iterate(packed.restrict(self.V, kept), self.sigma, self.scale[kept])
