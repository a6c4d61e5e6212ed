"""One form for every relaxation: maximise ⟨√w √wᵀ, X⟩ with trace X = 1, X ⪰ 0, and a rule for each entry.

Everything is stated on the graph H whose cliques are counted: H = G for ω and χ, and the complement of G for α.

    rule         on edges of H   on non-edges   value
    SCHRIJVER    X_ij ≥ 0        X_ij = 0       ϑ₊ of the complement of H
    LOVASZ       free            X_ij = 0       ϑ of the complement of H
    SZEGEDY      free            X_ij ≤ 0       ϑ̄₊(H)

They rise in that order from ω(H) to χ(H).
"""

from collections.abc import Sequence
from enum import StrEnum
from functools import cached_property

import numpy as np

from graphbounds.exact import Exact
from graphbounds.graph import Array
from graphbounds.linalg import packed
from graphbounds.linalg.dense import LARGEST_ORDER
from graphbounds.options.relaxations import Place
from graphbounds.system.machine import fits_memory

# The iteration treats lighter vertices as weighing this share of the heaviest, to stay in float32's range.
_LIGHTEST = 1e-14
SDP_BYTES_PER_ENTRY = 120
CUT_BYTES_PER_ENTRY = 130


def sdp_fits(order: int, bytes_per_entry: int = SDP_BYTES_PER_ENTRY) -> bool:
    return order <= LARGEST_ORDER and fits_memory(bytes_per_entry * order**2)


class Rule(StrEnum):
    SCHRIJVER = "schrijver"
    LOVASZ = "lovasz"
    SZEGEDY = "szegedy"

    @property
    def place(self) -> Place:
        return Place[self.name]


class EntryRules:
    """A rule on a vector of entries, given which of them are edges and where the diagonal lies."""

    def __init__(self, rule: Rule, edge: Array, diagonal: Array) -> None:
        self.rule, self.edge, self.diagonal = rule, edge, diagonal

    @cached_property
    def non_edge(self) -> Array:
        mask = ~self.edge
        mask[self.diagonal] = False
        return mask

    @cached_property
    def _support(self) -> Array:
        """1 where X may be positive, else 0."""
        return (~self.non_edge).astype(np.float32)

    @cached_property
    def _ceiling(self) -> Array:
        return np.where(self.non_edge, np.float32(0), np.float32(np.inf))

    @cached_property
    def _floor(self) -> Array:
        return np.where(self.edge, np.float32(1), np.float32(-np.inf))

    def clip_primal(self, X: Array) -> Array:
        """Make finite entries of X obey the rule, in place. The diagonal is the caller's to set."""
        if self.rule is Rule.SZEGEDY:
            return np.minimum(X, self._ceiling, out=X)
        if self.rule is Rule.SCHRIJVER:
            np.maximum(X, 0, out=X)
        return np.multiply(X, self._support, out=X)

    def clip_dual(self, M: Array) -> Array:
        """A copy of M that is 1 on the diagonal and where X is free, ≥ 1 where X ≥ 0, and ≤ 1 where X ≤ 0."""
        if self.rule is Rule.SCHRIJVER:
            M = np.maximum(M, self._floor)
        else:
            M = np.where(self.edge, 1, np.minimum(M, 1) if self.rule is Rule.SZEGEDY else M)
        M[self.diagonal] = 1
        return M


class Relaxation(EntryRules):
    """A rule on a graph with positive weights. Its matrices are packed."""

    def __init__(self, rule: Rule, adjacency: Array, weights: Sequence[Exact]) -> None:
        self.adjacency, self.order = adjacency, len(adjacency)
        super().__init__(rule, packed.pack_mask(adjacency), packed.diagonal(self.order))
        self.weights = np.array([float(weight) for weight in weights])
        self.weighted = any(weight != 1 for weight in weights)
        self.unit = float(self.weights.max())
        self.roots = relative_roots(self.weights)


def relative_roots(weights: Array) -> Array:
    """√w as the iterations see it, in units of the heaviest vertex."""
    return np.sqrt(np.maximum(weights / weights.max(), _LIGHTEST))
