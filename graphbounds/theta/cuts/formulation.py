"""The relaxation with given cuts and pairs, as a general problem whose optimum in SDPA's convention is its value."""

from typing import Any

import numpy as np
from scipy import sparse

from graphbounds.graph import Array
from graphbounds.proof.moments import Moments
from graphbounds.sdp.problem import Layout, Problem


def _rows(moments: Moments, a: Array, b: Array) -> Any:
    """For each cut, its coefficient of each moment. Each row is at least 0."""
    rows = []
    for vector, bound in zip(a.astype(int), b.tolist(), strict=True):
        members = vector.nonzero()[0]
        products, at = np.outer(vector[members], vector[members]), moments.of_pair[np.ix_(members, members)]
        products[np.diag_indices(len(members))] -= (2 * bound + 1) * vector[members]
        entries, columns = np.r_[bound * (bound + 1), products[at >= 0]] / 2, np.r_[0, at[at >= 0]]
        rows.append(sparse.csr_array((entries, (0 * columns, columns)), (1, moments.count)))
    return sparse.vstack([sparse.csr_array((0, moments.count)), *rows], format="csr")


def for_cliques(moments: Moments, a: Array, b: Array, weights: Array) -> Problem:
    """The moment matrix is the unknown. Each moment is read from its first entry, which its others must equal."""
    layout = Layout([moments.order])
    entries = sparse.diags_array(np.where(layout.identity, 1, 0.5)).tocsr()
    first = np.unique(moments.at, return_index=True)[1][: moments.count]
    of_moments = sparse.vstack([entries[first], sparse.csr_array((1, layout.length))], format="csr")
    others = np.delete(np.arange(layout.length), first)
    signs, cuts = -of_moments[1 + moments.vertices : -1], -_rows(moments, a, b) @ of_moments[:-1]
    A = sparse.vstack([signs, cuts, entries[others] - of_moments[moments.at[others]], entries[[0]]], format="csr")
    A.eliminate_zeros()
    c = -(of_moments[1 : 1 + moments.vertices].T @ weights)
    return Problem(layout, c, A, np.r_[np.zeros(A.shape[0] - 1), 1.0], signs.shape[0] + cuts.shape[0])


def for_colourings(moments: Moments, a: Array, b: Array) -> Problem:
    """The moments are SDPA's x. A diagonal block holds x_i − 1, the other moments and the cuts."""
    scalars = sparse.vstack([sparse.eye_array(moments.count, format="csr")[1:], _rows(moments, a, b)])
    layout, held = Layout([moments.order, -scalars.shape[0]]), np.flatnonzero(moments.at < moments.count)
    block = sparse.csr_array((np.ones(len(held)), (moments.at[held], held)), (moments.count, len(moments.at)))
    A, c = sparse.hstack([block, scalars.T], format="csr"), np.zeros(layout.length)
    A.eliminate_zeros()
    c[len(moments.at) :][: moments.vertices] = -1
    return Problem(layout, c, A, np.r_[1.0, np.zeros(moments.count - 1)], 0)
