"""Dense products and factorisations. Symmetric arguments are read from their lower triangle."""

import math
from collections.abc import Callable

import numpy as np
from numpy.linalg import LinAlgError

from graphbounds.errors import LineError
from graphbounds.graph import Array
from graphbounds.linalg.routines import routines
from graphbounds.linalg.unlocked import cubic_routines

# LAPACK counts in 32 bits. syevd's workspace of 2n² + 6n + 1 passes 2³¹ after the first order, and n² after the second.
LARGEST_SYEVD, LARGEST_ORDER = 32_766, 46_340


def require_lapack_order(order: int) -> None:
    if order > LARGEST_ORDER:
        raise LineError(f"a dense matrix of order {order:,} is past LAPACK's limit of {LARGEST_ORDER:,}")


def dot(a: Array, b: Array) -> float:
    return float(routines(a.dtype).dot(a, b)) if len(a) else 0.0


def norm(a: Array) -> float:
    return math.sqrt(dot(a, a))


def add_multiple(target: Array, factor: float, source: Array) -> Array:
    """target += factor · source, in one pass."""
    return routines(target.dtype).axpy(source, target, a=factor)


def combination(columns: Array, coefficients: Array) -> Array:
    return routines(coefficients.dtype).gemv(1.0, columns, coefficients)


def column_products(columns: Array, vector: Array) -> Array:
    return routines(vector.dtype).gemv(1.0, columns, vector, trans=1)


def subtract_columns(vector: Array, columns: Array, coefficients: Array) -> Array:
    """A new vector − columns · coefficients."""
    return routines(vector.dtype).gemv(-1.0, columns, coefficients, 1.0, vector)


def symmetric_product(packed: Array, vector: Array) -> Array:
    return routines(packed.dtype).spmv(len(vector), 1.0, packed, vector, lower=1)


def product(a: Array, b: Array) -> Array:
    return cubic_routines(a.dtype, int((a.size * b.shape[1]) ** (1 / 3))).gemm(1.0, a, b)


def gram(factor: Array) -> Array:
    """The lower triangle of LLᵀ."""
    return cubic_routines(factor.dtype, len(factor)).syrk(1.0, factor, lower=1)


def eigendecomposition(matrix: Array) -> tuple[Array, Array]:
    """Ascending eigenvalues and their vectors. The argument is overwritten."""
    lapack = cubic_routines(matrix.dtype, len(matrix))
    if len(matrix) <= LARGEST_SYEVD:
        values, vectors, info = lapack.syevd(matrix, lower=1, overwrite_a=1)
    else:
        values, vectors, *_, info = lapack.syevr(matrix, lower=1, lwork=64 * len(matrix), overwrite_a=1)
    if info or not math.isfinite(values.sum(dtype=float)):
        raise LinAlgError("the eigendecomposition failed")
    return values, vectors


def cholesky(matrix: Array) -> Array | None:
    """L, or None if the factorisation does not run to its end. The argument is overwritten."""
    factor, info = cubic_routines(matrix.dtype, len(matrix)).potrf(matrix, lower=1, clean=0, overwrite_a=1)
    # Some LAPACK builds pass over NaN. One anywhere in row i reaches L_ii.
    return factor if info == 0 and np.isfinite(factor.diagonal()).all() else None


def inverse_factor(matrix: Array) -> Array:
    """L⁻¹, for the Cholesky factor L. The argument is overwritten."""
    if (factor := cholesky(matrix)) is None:
        raise LinAlgError("the matrix is not positive definite")
    return np.asfortranarray(np.tril(routines(matrix.dtype).trtri(factor, lower=1, overwrite_c=1)[0]))


def cholesky_solve(factor: Array, right: Array) -> Array:
    return routines(factor.dtype).potrs(factor, right, lower=1)[0]


def solver(matrix: Array) -> Callable[[Array], Array]:
    """By LU, for a matrix that rounding may have left indefinite."""
    lapack = routines(matrix.dtype)
    factors, pivots, info = lapack.getrf(matrix)
    if info:
        raise LinAlgError("the matrix is singular")
    return lambda right: lapack.getrs(factors, pivots, right)[0]


def solve_definite(matrix: Array, right: Array) -> Array | None:
    _, solution, info = routines(matrix.dtype).posv(matrix, right)
    return None if info else solution


def least_of_tridiagonal(diagonal: Array, beside: Array) -> float:
    """Its least eigenvalue."""
    if len(diagonal) == 1:
        return float(diagonal[0])
    return float(routines(diagonal.dtype).stebz(diagonal, beside, 2, 0, 0, 1, 1, 0, "E")[1][0])


def least_by_lanczos(apply: Callable[[Array], Array], order: int, steps: int) -> float:
    """An estimate from above of a symmetric operator's least eigenvalue."""
    vector, before, diagonal, beside = np.random.default_rng(0).standard_normal(order), np.zeros(order), [], [0.0]
    vector /= norm(vector)
    for _ in range(steps):
        image = apply(vector) - beside[-1] * before
        diagonal.append(dot(image, vector))
        beside.append(norm(image := add_multiple(image, -diagonal[-1], vector)))
        if beside[-1] <= 1e-10 * abs(diagonal[-1]):
            break
        before, vector = vector, image / beside[-1]
    return least_of_tridiagonal(np.array(diagonal), np.array(beside[1:-1]))


def solve_tridiagonal(diagonal: Array, beside: Array) -> float:
    """The first entry of its inverse, as a continued fraction. Infinite unless it is positive definite."""
    pivot = float(diagonal[-1])
    for alpha, beta in zip(diagonal[-2::-1].tolist(), beside[::-1].tolist(), strict=True):
        pivot = alpha - beta * beta / pivot if pivot > 0 else pivot
    return 1 / pivot if pivot > 0 else math.inf
