"""The matrix of an interior-point step: M_ij = ⟨A_i, X A_j Z⁻¹⟩."""

from typing import Any

import numpy as np
from numpy.linalg import LinAlgError
from scipy import sparse

from graphbounds.graph import Array
from graphbounds.linalg import dense
from graphbounds.linalg.dense import product
from graphbounds.sdp.cone import Bundle, Cone
from graphbounds.system.costs import CALL, FLOP, PICK

# Products of entries are formed this many at a time.
_CHUNK = 2**18
# Shares of its diagonal that are added to a matrix, until it can be factorised.
_REGULARISATIONS = (1e-15, 1e-13, 1e-11, 1e-9, 1e-7)


class SaddlePoint:
    """M u + F v = p and Fᵀu = q, for F the columns of the free variables. Adding γFFᵀ makes M definite."""

    def __init__(self, M: Array, F: Any) -> None:
        self._F, self._gamma, diagonal = F, 1.0, M.diagonal()
        if F.shape[1]:
            self._gamma = float(np.median(diagonal[diagonal > 0])) if (diagonal > 0).any() else 1.0
            M += self._gamma * (F @ F.T).toarray()
        self._factor = _regularised_factor(M)
        if F.shape[1] and len(M):
            self._images = dense.cholesky_solve(self._factor, F.toarray())
            self._complement = _regularised_factor(F.T @ self._images)

    def solve(self, p: Array, q: Array) -> tuple[Array, Array]:
        if not len(q):
            return dense.cholesky_solve(self._factor, p), q
        u = dense.cholesky_solve(self._factor, p + self._gamma * (self._F @ q))
        v = dense.cholesky_solve(self._complement, self._F.T @ u - q)
        return u - dense.combination(self._images, v), v


def _regularised_factor(M: Array) -> Array:
    diagonal = np.where(M.diagonal() > 0, M.diagonal(), 1)
    for share in _REGULARISATIONS:
        np.fill_diagonal(M, diagonal * (1 + share))
        if (factor := dense.cholesky(M.copy("F")) if len(M) else M) is not None:
            return factor
    raise LinAlgError


class Schur:
    def __init__(self, cone: Cone, A: Any) -> None:
        columns = A.tocsc()
        self._scalars = columns[:, cone.scalars].tocsr()
        self._parts = [_Part(bundle, columns[:, bundle.entries].tocsr()) for bundle in cone.bundles]
        self.cost = sum(part.cost for part in self._parts) + FLOP * A.shape[0] ** 3 / 3
        """Of forming M and factorising it."""

    def matrix(self, ratios: Array, pairs: list[tuple[Array, Array]]) -> Array:
        """From x/z for the scalar variables, and X and Z⁻¹ for each bundle."""
        M = (self._scalars @ sparse.diags_array(ratios) @ self._scalars.T).toarray()
        for part, (X, inverse) in zip(self._parts, pairs, strict=True):
            part.add_to(M, X, inverse)
        return M.T


class _Part:
    """One bundle's share. Light rows are taken entry by entry, and heavy ones by matrix products."""

    def __init__(self, bundle: Bundle, A: Any) -> None:
        self._bundle, counts = bundle, np.diff(A.indptr)
        self._rows = np.flatnonzero(counts)
        self._A, counts = A[self._rows], counts[self._rows]
        limits = [0, *2 ** np.arange(int(counts.max(initial=1)).bit_length() + 1)]
        self.cost, limit = min((self._cost(counts > limit), limit) for limit in limits)
        self._is_heavy = counts > limit
        light, (first, second) = self._A[~self._is_heavy], bundle.indices()
        used = np.unique(light.indices)
        self._light = sparse.csc_array(light[:, used] @ sparse.diags_array(bundle.roots[used] / 2))
        self._first, self._second = first[used], second[used]
        self._heavy = [_on_its_support(bundle, first, second, self._A[[row]]) for row in np.flatnonzero(self._is_heavy)]

    def _cost(self, is_heavy: Array) -> float:
        n, light, counts = self._bundle.order, self._A[~is_heavy], np.diff(self._A.indptr)[is_heavy]
        used = len(np.unique(light.indices))
        by_entries = PICK * (6 * used**2 + light.nnz * (used + light.shape[0]) / 2)
        by_products = 3 * CALL + PICK * (2 * n * n + self._A.nnz / 2) + 4 * FLOP * n * n * np.minimum(2 * counts, n)
        return float(by_entries + by_products.sum())

    def add_to(self, M: Array, X: Array, inverse: Array) -> None:
        light, heavy = self._rows[~self._is_heavy], self._rows[self._is_heavy]
        if len(light):
            M[(slice(None),) * 2 if len(light) == len(M) else np.ix_(light, light)] += self._among_light(X, inverse)
        if len(heavy):
            columns = np.array([self._column(X, inverse, *row) for row in self._heavy])
            M[np.ix_(heavy, self._rows)] += columns
            M[np.ix_(light, heavy)] += columns[:, ~self._is_heavy].T

    def _among_light(self, X: Array, inverse: Array) -> Array:
        """A K Aᵀ, for K the symmetric Kronecker product of X and Z⁻¹ on the entries that are used."""
        a, b, rows = self._first, self._second, self._light.tocsr()
        half, step = np.empty((len(a), rows.shape[0])), max(_CHUNK // len(a), 1)
        for part in (slice(start, start + step) for start in range(0, len(a), step)):
            Xa, Xb, Za, Zb = X[:, a[part]], X[:, b[part]], inverse[:, a[part]], inverse[:, b[part]]
            half[part] = (rows @ (Xa[a] * Zb[b] + Xb[a] * Za[b] + Xa[b] * Zb[a] + Xb[b] * Za[a])).T
        return rows @ half

    def _column(self, X: Array, inverse: Array, support: Array, matrix: Any) -> Array:
        image = product(X[:, support], matrix @ inverse[support])
        vector = np.empty(self._A.shape[1])
        self._bundle._replace(entries=slice(None)).put_square(vector, image)
        return self._A @ vector


def _on_its_support(bundle: Bundle, first: Array, second: Array, row: Any) -> tuple[Array, Any]:
    """The rows that a constraint's matrix uses, and the matrix on those."""
    support, ends = np.unique(np.r_[first[row.indices], second[row.indices]], return_inverse=True)
    upper = sparse.csr_array((row.data * bundle.roots[row.indices] / 2, ends.reshape(2, -1)), (len(support),) * 2)
    return support, upper + upper.T
