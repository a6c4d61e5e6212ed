"""The state of an SDP iteration, in the form in which engines, checkpoints and results hand it on."""

from dataclasses import dataclass

import numpy as np

from graphbounds.container.records import record
from graphbounds.graph import Array
from graphbounds.linalg import packed


@record("iterate")
@dataclass(frozen=True)
class Iterate:
    """Where an iteration stands: V = D⁻¹XD⁻¹ − σ DZD, packed, with D = Diag(scale). Either method can start from it."""

    V: Array
    sigma: float
    scale: Array
    X: Array | None = None
    """The first term, for a tree's node. Restricted to a child, it is no longer the positive part of V."""

    def restricted(self, kept: Array) -> "Iterate":
        X = None if self.X is None else packed.restrict(self.X, kept)
        return Iterate(packed.restrict(self.V, kept), self.sigma, self.scale[kept], X)

    def fits(self, order: int) -> bool:
        sizes = len(self.V), len(self.scale)
        return sizes == (packed.triangle_size(order), order) and self.sigma > 0 and self.scale.min() > 0


@record("vectors")
@dataclass(frozen=True)
class Vectors:
    """Where the low-rank iteration stands: a row for each vertex, and a multiplier on some pairs, each listed once."""

    rows: Array
    tails: Array
    heads: Array
    multipliers: Array
    sigma: float
    offset: float
    """κ, for a vector colouring."""

    def restricted(self, origin: Array) -> "Vectors":
        """`origin` is each vertex's old position, or −1 if it is new. A new one has a row of zeros."""
        place = np.full(len(self.rows) + 1, -1)
        place[origin] = np.arange(len(origin))
        tails, heads = place[self.tails], place[self.heads]
        kept = (tails >= 0) & (heads >= 0)
        rows = self.rows[origin]
        rows[origin < 0] = 0
        return Vectors(rows, tails[kept], heads[kept], self.multipliers[kept], self.sigma, self.offset)

    def fits(self, order: int) -> bool:
        ends = np.r_[self.tails, self.heads, 0]
        are_pairs = (
            len(self.tails) == len(self.heads) == len(self.multipliers) and 0 <= ends.min() <= ends.max() < order
        )
        return are_pairs and len(self.rows) == order and self.sigma > 0 and bool(np.isfinite(self.rows).all())
