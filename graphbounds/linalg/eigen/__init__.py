"""Eigenvalues and eigenvectors of packed matrices, for the iterations. They prove nothing.

In float32, compiled code takes a third to a half of LAPACK's time. It owes that to solving the tridiagonal problem in
float64, whose spare digits tell close eigenvalues apart. All else goes to LAPACK.
"""

import math
from functools import lru_cache, partial

import numpy as np
from numpy.linalg import LinAlgError

from graphbounds.graph import Array
from graphbounds.linalg import dense
from graphbounds.linalg.eigen import tridiagonal, values, vectors
from graphbounds.linalg.eigen.tridiagonal import Tridiagonal
from graphbounds.linalg.packed import order_of, unpack
from graphbounds.linalg.threads import thread_count
from graphbounds.linalg.unlocked import cubic_routines
from graphbounds.system import native
from graphbounds.system.cancellation import side_by_side
from graphbounds.system.native.language import LANES

# Under the first order LAPACK is as quick. Past the second the matrix leaves the cache, and LAPACK reduces it sooner.
_LEAST_ORDER, _CACHED_ORDER = 72, 700
_THREADED_ORDER = 500
# Equal eigenvalues are parted by moving the diagonal this much, which float32 hardly sees in a matrix of norm 1.
_JITTER = 2e-9
# Closer eigenvalues than the first leave their vectors visibly skew, and closer than the second beyond mending.
_SAFE_GAP, _LEAST_GAP = 5e-11, 1e-13
# Among hundreds of equal eigenvalues, two may stay that close by chance. So the jitter is tried in these multiples.
_JITTERS = 1, 3, 9
_ROUTINES = tridiagonal.tridiagonalise, values.eigenvalues, vectors.panel_of_vectors


def eigenbasis(packed: Array) -> tuple[Array, Array]:
    """Ascending eigenvalues and their vectors."""
    if (size := _size(packed)) and native.are_at_hand(*_ROUTINES):
        form = _reduced(packed / size)
        if (found := _values(form)) is not None:
            return (size * found).astype(np.float32), _straightened(_vectors(form, found), found)
    return dense.eigendecomposition(unpack(packed))


def extreme_eigenvalue(packed: Array, largest: bool) -> float:
    if size := _size(packed) * (-1 if largest else 1):
        form = _reduced(packed / size)
        return size * dense.least_of_tridiagonal(form.diagonal, form.beside[:-1])
    matrix = unpack(packed)
    order = len(matrix)
    index = order if largest else 1
    found, *_, info = cubic_routines(matrix.dtype, order).syevr(
        matrix, compute_v=0, range="I", lower=1, il=index, iu=index, lwork=64 * order, overwrite_a=1
    )
    if info or not math.isfinite(found[0]):
        raise LinAlgError("the eigenvalue estimate failed")
    return float(found[0])


def _size(packed: Array) -> float:
    """Its norm, or 0 if it is a matrix for LAPACK alone."""
    size = dense.norm(packed) if packed.dtype == np.float32 and order_of(packed) >= _LEAST_ORDER else 0
    return size if 1e-15 < size < 1e15 else 0


def _reduced(packed: Array) -> Tridiagonal:
    order = order_of(packed)
    if order <= _CACHED_ORDER and native.are_at_hand(*_ROUTINES):
        native.bind(tridiagonal.tridiagonalise, a := tridiagonal.arrays(packed, order))(order)
        return tridiagonal.result(a)
    matrix, diagonal, beside, taus, _ = cubic_routines(packed.dtype, order).sytrd(
        unpack(packed), lower=1, lwork=64 * order, overwrite_a=1
    )
    np.fill_diagonal(matrix, 0)
    np.fill_diagonal(matrix[1:], 1)
    return Tridiagonal(
        diagonal.astype(float), np.append(beside, 0).astype(float), np.append(taus, taus[0] * 0), matrix.T
    )


@lru_cache(maxsize=16)
def _noise(order: int) -> Array:
    """Evenly spread in itself, and with no pattern that equal blocks could share."""
    return np.sin(np.arange(order) ** 2).argsort() / order - 0.5


def _values(form: Tridiagonal) -> Array | None:
    for multiple in _JITTERS:
        form.diagonal[:] += multiple * _JITTER * _noise(order := len(form.diagonal))
        native.bind(values.eigenvalues, a := values.arrays(form.diagonal, form.beside))(order)
        if np.diff(a.values).min() > _LEAST_GAP:
            return a.values
    return None


def _straightened(basis: Array, eigenvalues: Array) -> Array:
    """One Newton–Schulz step makes the vectors of close eigenvalues orthogonal."""
    if len(before := np.flatnonzero(np.diff(eigenvalues) < _SAFE_GAP)):
        skew = basis[:, close := np.union1d(before, before + 1)]
        basis[:, close] = 1.5 * skew - 0.5 * dense.product(skew, dense.product(skew.T, skew))
    return basis


def _vectors(form: Tridiagonal, eigenvalues: Array) -> Array:
    order = len(eigenvalues)
    basis, threads = np.empty((order, order), np.float32, order="F"), thread_count() if order >= _THREADED_ORDER else 1
    states, firsts = [vectors.arrays(form, eigenvalues, basis) for _ in range(threads)], iter(range(0, order, LANES))
    # The threads share one iterator, so one that gets no core holds up no more than a panel.
    side_by_side([partial(list, map(native.bind(vectors.panel_of_vectors, a), firsts)) for a in states])
    return basis
