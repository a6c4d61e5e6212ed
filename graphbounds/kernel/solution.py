"""The relaxation's matrices on a kernel, from whatever gave each end of its enclosure.

The primal one is X. The dual one is B, with t·B ⪰ J and B_ii ≤ 1/w_i, so that M is J − t·B off the diagonal.
"""

from typing import Any

import numpy as np

from graphbounds.graph import Array
from graphbounds.kernel.best import Kernel
from graphbounds.primitives.greedy import Sets


def clique_matrix(weights: Array) -> Array:
    """X on a clique's own vertices."""
    return np.outer(roots := np.sqrt(weights / (weights.sum() or 1)), roots)


def cover_factor(sets: Sets, order: int) -> Any:
    """A sparse F with B = FFᵀ. Each set has a column, and each row is divided by its vertex's total."""
    from scipy import sparse

    members, sizes = [v for _, stable in sets for v in stable], [len(stable) for _, stable in sets]
    amounts, columns = np.repeat([float(amount) for amount, _ in sets], sizes), np.arange(len(sets)).repeat(sizes)
    entries = np.sqrt(amounts) / np.bincount(members, amounts, order)[members] if members else amounts
    return sparse.csr_array((entries, (np.array(members, int), columns)), (order, len(sets)))


def cover_matrix(sets: Sets, order: int) -> Array:
    return ((factor := cover_factor(sets, order)) @ factor.T).toarray()


def solution(kernel: Kernel, weights: Array, upper: bool) -> Array:
    if evidence := kernel.deciding_evidence(upper):
        return evidence.solution(weights, upper)
    if upper:
        return cover_matrix(kernel.sets(), kernel.order)
    return clique_matrix(weights * np.isin(np.arange(kernel.order), kernel.clique))


def sparse_solution(kernel: Kernel, weights: Array, upper: bool) -> tuple[str, Any] | None:
    """As a sparse matrix or a factor, with its name. None if it is known only as a dense matrix."""
    if evidence := kernel.deciding_evidence(upper):
        return evidence.sparse_solution(kernel.order, upper)
    if upper:
        return "B_factor", cover_factor(kernel.sets(), kernel.order)
    roots = np.sqrt(weights * np.isin(np.arange(kernel.order), kernel.clique))
    return "X_factor", (roots / np.linalg.norm(roots))[:, None]
