"""The state of an SDP iteration, in the form in which engines, checkpoints and results hand it on."""

from dataclasses import dataclass, replace

import numpy as np

from graphbounds.container.records import record
from graphbounds.graph import Array
from graphbounds.linalg import packed
from graphbounds.proof.moments import LARGEST_SUPPORT, Cuts
from graphbounds.proof.table import Table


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


@record("moment iterate")
@dataclass(frozen=True, eq=False)
class MomentIterate:
    """Where the iteration with cuts stands: the moment matrix and its dual, packed, as in proof/moments.py."""

    X: Array
    Z: Array
    pairs: Array
    cuts: Cuts
    demand: float
    """For χ, the least value of each x_i."""

    def restricted(self, origin: Array, compatible: Array) -> "MomentIterate":
        """`origin` is each vertex's old position, or −1 if it is new. A cut holds for any vertices."""
        order = packed.order_of(self.X) - len(self.pairs) - 1
        place = np.full(order + 1, -1)
        place[origin] = np.arange(len(origin))
        place[-1] = -1
        pairs = place[self.pairs]
        kept = np.flatnonzero((pairs >= 0).all(axis=1) & compatible[pairs[:, 0], pairs[:, 1]])
        rows, is_known = np.r_[0, 1 + origin, 1 + order + kept], np.r_[True, origin >= 0, kept >= 0]
        X, Z = (packed.restrict(each, rows) * packed.outer(is_known, each.dtype) for each in (self.X, self.Z))
        members = np.sign(self.cuts.members) * (1 + place[np.abs(self.cuts.members) - 1])
        members = np.take_along_axis(members, (members == 0).argsort(axis=1, kind="stable"), axis=1).astype(np.int32)
        return MomentIterate(X, Z, pairs[kept], replace(self.cuts, members=members)[members[:, 1] != 0], self.demand)

    def with_chosen(self, chosen: Array) -> "MomentIterate":
        """The dual with x = 1 put in for these vertices. Once they are restricted away, it proves what it did."""
        Z, members = packed.symmetric(self.Z), self.cuts.members
        Z[0] += Z[1 + chosen].sum(axis=0)
        Z[:, 0] += Z[:, 1 + chosen].sum(axis=1)
        fixed = (np.sign(members) * np.isin(np.abs(members), 1 + chosen)).sum(axis=1, dtype=np.int32)
        return replace(self, Z=packed.pack(Z), cuts=replace(self.cuts, b=self.cuts.b - fixed))

    def fits(self, order: int) -> bool:
        cuts, size = self.cuts, packed.triangle_size(1 + order + len(self.pairs))
        are_cuts = cuts.members.shape == (len(cuts.b), LARGEST_SUPPORT) and len(cuts.multipliers) == len(cuts.b)
        are_inside = np.abs(cuts.members).max(initial=0) <= order and ((self.pairs >= 0) & (self.pairs < order)).all()
        return bool(are_cuts and are_inside and len(self.X) == len(self.Z) == size)


@dataclass(frozen=True, eq=False)
class Basis:
    """Where the clique LP stands. Its statuses are HiGHS's."""

    table: Table
    active: Array
    row_statuses: Array
    statuses: Array
    """By vertex."""
    places: Array | None = None
    """Each vertex's position in the kernel that it is now given to, or −1."""
