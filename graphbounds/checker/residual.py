"""The checker's own argument for semidefiniteness. Unlike the solver's, it does not trust the factorisation.

For any L, B = LLᵀ + R. If R is diagonally dominant by more than the rounding error of the product LLᵀ,
then R ⪰ 0, and so B ⪰ 0.
"""

import numpy as np

from graphbounds.graph import Array
from graphbounds.linalg import packed
from graphbounds.linalg.dense import cholesky, gram

_UNIT = 2.0**-53


def dominates_its_residual(entries: Array) -> bool:
    """True only if the packed float64 matrix is positive semidefinite."""
    B = packed.unpack(entries)
    order = len(B)
    if not B.diagonal().min() > 1e-290:
        return False
    # Powers of two bring the diagonal into [½, 2), exactly but for underflow. No entry of a semidefinite B is larger.
    scale = np.ldexp(1.0, -(np.frexp(B.diagonal())[1] // 2))
    with np.errstate(over="ignore", under="ignore"):
        B *= scale
        B *= scale[:, None]
    if not np.abs(B).max() < 2:
        return False

    shifted = B.copy(order="F")
    np.fill_diagonal(shifted, B.diagonal() - 16 * order * (order + 2) * _UNIT)
    if (L := cholesky(shifted)) is None:
        return False
    product = gram(L)

    # |fl(LLᵀ) − LLᵀ| ≤ γ_n |L||L|ᵀ, whose norm is at most γ_n ‖L‖², and ‖L‖² is the trace of the product.
    # Each factor 2 is far more than the relative error of the sum or difference it multiplies, and underflow.
    product_error = 2 * (order + 1) * _UNIT * product.trace()
    B -= product
    diagonal = B.diagonal().copy()
    np.fill_diagonal(B, 0)
    np.abs(B, out=B)
    radii = B.sum(axis=0) + B.sum(axis=1)
    return bool((diagonal > 2 * radii + product_error + _UNIT).all())
