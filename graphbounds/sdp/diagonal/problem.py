"""Minimise ⟨C, X⟩ over X ⪰ 0 with a fixed diagonal, and the two proofs for it, which never form a dense matrix."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from graphbounds.checker.sparse_residual import dominates_its_sparse_residual
from graphbounds.graph import Array
from graphbounds.linalg import packed
from graphbounds.proof import sparse as sparse_proof
from graphbounds.sdp.bound.floors import OUTWARD, rounding, sum_below
from graphbounds.sdp.problem import Problem
from graphbounds.system.machine import available_memory


@dataclass(frozen=True, eq=False)
class Diagonal:
    """With X scaled to a diagonal of ones, which leaves each number off by a few roundings."""

    roots: Array
    """Of the diagonal as it was given."""
    own: Array
    """The diagonal of C."""
    tails: Array
    heads: Array
    values: Array
    """Of C, on these pairs."""

    @staticmethod
    def of(problem: Problem) -> "Diagonal | None":
        """None unless there is one block, and each constraint sets another entry of its diagonal."""
        A, (order, *others) = problem.A, problem.layout.sizes.tolist()
        if others or problem.inequalities or problem.bounds or not 1 < order == len(problem.b) == A.nnz:
            return None
        places, by_place = packed.diagonal(order), A.indices.argsort()
        if not ((np.diff(A.indptr) == 1).all() and np.array_equal(A.indices[by_place], places)):
            return None
        diagonal, entries = (problem.b / A.data)[by_place], np.flatnonzero(problem.c)
        if not (diagonal > 1e-50).all() or diagonal.max() > 1e50:
            return None
        tails, roots = places.searchsorted(entries, "right") - 1, np.sqrt(diagonal)
        heads = tails + entries - places[tails]
        tails, heads, entries = (each[tails != heads] for each in (tails, heads, entries))
        values = problem.c[entries] * roots[tails] * roots[heads]
        return Diagonal(roots, problem.c[places] * diagonal, tails, heads, values)

    @property
    def order(self) -> int:
        return len(self.own)

    @cached_property
    def matrix(self) -> Any:
        """C without its diagonal."""
        half = sparse.csr_array((self.values, (self.tails, self.heads)), (self.order,) * 2)
        return sparse.csr_array(half + half.T)

    @cached_property
    def row_sums(self) -> Array:
        """At least those of the sizes of the entries."""
        return abs(self.matrix).sum(axis=1) * (1 + float(rounding(np.array(self.order))))

    @cached_property
    def layout(self) -> sparse_proof.Layout | None:
        vertices = np.flatnonzero(self.row_sums)
        return sparse_proof.layout(self.order, self.tails, self.heads, vertices, available_memory() // 2)

    def lower(self, diagonal: Array, factorises: bool = True) -> float | None:
        """If the matrix with this diagonal is semidefinite, the minimum is at least C's trace less that one's."""
        diagonal = np.where(self.row_sums > 0, diagonal, 0)
        if factorises and len(self.values):
            if not (self.layout and np.isfinite(diagonal).all()):
                return None
            plan = self.layout.plan._replace(split=min(self.layout.plan.split, len(self.layout.vertices) - 1))
            if not dominates_its_sparse_residual(self.layout.filled(diagonal, self.values), plan):
                return None
        elif (diagonal < self.row_sums).any():
            return None
        # The last term is for the roundings in C, since no entry of X is larger than 1.
        return sum_below(np.r_[self.own, -diagonal, -OUTWARD * self.row_sums])

    def upper(self, factor: Array) -> float | None:
        """The value of the matrix of cosines between the rows, which is feasible."""
        norms = np.linalg.norm(factor := factor.astype(float), axis=1)
        if not (np.isfinite(norms).all() and norms.min() > 1e-30):
            return None
        factor /= norms[:, None]
        products = np.einsum("ij,ij->i", factor, self.matrix @ factor)
        error = 2 * float(rounding(np.array(factor.shape[1] + self.order))) * math.fsum(self.row_sums)
        return -sum_below(-np.r_[self.own, products, error])
