"""The choice of the pairs that get a row of their own in the moment matrix."""

import numpy as np

from graphbounds.graph import Array
from graphbounds.kernel.iterate import MomentIterate
from graphbounds.linalg import packed
from graphbounds.linalg.dense import product


def revised(iterate: MomentIterate, compatible: Array, count: int, kept: int) -> MomentIterate:
    """With so many pairs: those that the dual uses most, and then those with the largest x_i·x_j less its product."""
    n, X, Z = len(compatible), packed.symmetric(iterate.X), packed.symmetric(iterate.Z)
    old = np.argsort(-(X.diagonal() * Z.diagonal())[1 + n :], kind="stable")[:kept]
    rows = np.r_[: 1 + n, 1 + n + old]
    X, Z = X[rows].take(rows, axis=1), Z[rows].take(rows, axis=1)
    is_free = np.triu(compatible)
    is_free[*np.sort(iterate.pairs, axis=1).T] = False
    first, second = is_free.nonzero()
    covariance = X[1 + first, 1 + second] * X[0, 0] - X[0, 1 + first] * X[0, 1 + second]
    chosen = np.argsort(-covariance, kind="stable")[: count - len(old)]
    new = np.c_[first[chosen], second[chosen]]
    X, Z = _with_rows(X, new), np.pad(Z, (0, len(new)))
    return MomentIterate(packed.pack(X), packed.pack(Z), np.r_[iterate.pairs[old], new], iterate.cuts, iterate.demand)


def _with_rows(X: Array, pairs: Array) -> Array:
    """Each new row is the best prediction of x_i·x_j from 1, x_i and x_j, so the matrix stays semidefinite."""
    known, moment = np.c_[np.zeros(len(pairs), int), 1 + pairs], np.maximum(X[1 + pairs[:, 0], 1 + pairs[:, 1]], 0)
    gram = X[known[:, :, None], known[:, None, :]] + 1e-4 * np.eye(3)
    prediction = np.zeros((len(pairs), len(X)), X.dtype)
    np.put_along_axis(prediction, known, np.linalg.solve(gram, moment[:, None, None] * np.ones((3, 1)))[..., 0], axis=1)
    across = product(prediction, X) if len(pairs) else prediction
    among = product(across, prediction.T) if len(pairs) else across[:, :0]
    np.fill_diagonal(among, np.maximum(among.diagonal(), moment))
    return np.block([[X, across.T], [across, among]])
