"""A Hermitian block as a real one of twice its order.

The data A = P + iQ becomes [[P, −Q], [Q, P]]. Any real [[E, Fᵀ], [F, H]] ⪰ 0 then stands for X = E + H + i(F − Fᵀ) ⪰ 0,
which has the same trace and the same inner product with the data. So the structure needs no constraints.
"""

import numpy as np

from graphbounds.graph import Array
from graphbounds.sdp.problem import Problem


def embedded(order: Array, row: Array, column: Array, is_imaginary: Array) -> tuple[Array, Array, Array]:
    """Where a real or an imaginary part of the data stands, twice, and with which signs."""
    rows = np.r_[row + order * is_imaginary, row + order * ~is_imaginary]
    return rows, np.r_[column, column + order], np.r_[np.ones(len(row), int), np.where(is_imaginary, -1, 1)]


def blocks(problem: Problem, vector: Array, is_dual: bool) -> list[Array]:
    """X, or Z, which is embedded as the data is."""
    matrices = problem.layout.matrices(vector)
    for index in problem.hermitian:
        (E, _), (F, H) = (np.hsplit(half, 2) for half in np.vsplit(matrices[index], 2))
        matrices[index] = (E + H + 1j * (F - F.T)) / (2 if is_dual else 1)
    return matrices
