"""A test of semidefiniteness that rounding cannot fool (after Rump, Verification of positive definiteness, 2006)."""

import numpy as np

from graphbounds.graph import Array
from graphbounds.linalg.dense import cholesky
from graphbounds.linalg.packed import unpack

UNIT_ROUNDOFF = 2.0**-53


def slack(order: int) -> float:
    """The share of its diagonal that a matrix must be able to spare.

    If the Cholesky factorisation of B ends, then LLᵀ = B + Δ with |Δ_ij| ≤ γ/(1−γ) · √(B_ii B_jj) and
    γ ≈ (n+1)u. Hence Δ ⪯ nγ/(1−γ) · Diag(B). The factor 64 covers the rounding of the shift, a BLAS that
    multiplies by reciprocals, and underflow, and leaves the room that the certificate checker's argument needs.
    """
    return 64 * order * (order + 2) * UNIT_ROUNDOFF


def proves_semidefinite(packed: Array, diagonal: Array) -> bool:
    """True only if the matrix with these off-diagonal entries and this diagonal is positive semidefinite."""
    if not (np.isfinite(diagonal).all() and diagonal.min() > 1e-290):
        return False
    matrix = unpack(packed.astype(float, copy=False))
    np.fill_diagonal(matrix, diagonal * (1 - slack(len(diagonal))))
    if diagonal.min() < 1e-30 or diagonal.max() > 1e30:
        # Powers of two bring the diagonal near 1, where an underflow is far smaller than the slack.
        scale = np.ldexp(1.0, -(np.frexp(diagonal)[1] // 2))
        with np.errstate(over="ignore", under="ignore"):
            matrix *= scale
            matrix *= scale[:, None]
    return cholesky(matrix) is not None
