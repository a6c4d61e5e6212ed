"""The useful bound from an iterate that is still far off, in a fraction of the time of an eigendecomposition.

For ϑ₊, a convex quadratic programme improves the dual candidate (after Luz and Schrijver, 2005).
Let S ⪰ 0 have no positive entry on an edge of H, and let c_i = √(w_i S_ii). Then ϑ₊ ≤ max 2cᵀx − xᵀSx over x ≥ 0. The
plain proof lets x take any sign, and so pays for errors on vertices that the optimum does not use.
"""

import contextlib
import math

import numpy as np

from graphbounds.graph import Array
from graphbounds.linalg import packed
from graphbounds.linalg.dense import dot, least_by_lanczos, symmetric_product
from graphbounds.proof.enclosure import Proof, prove_lower, prove_upper
from graphbounds.proof.form import Relaxation, Rule

_LANCZOS_STEPS, _GRADIENT_STEPS = 39, 40
# The programme is harder if X's diagonal spreads by more than its mean, and then gets this many steps.
_UNEVEN_STEPS = 100
_LANCZOS_ERROR = 0.005


def rough_upper(relaxation: Relaxation, M: Array, x_diagonal: Array, to_beat: float) -> Proof | None:
    if relaxation.rule is Rule.SCHRIJVER:
        with np.errstate(all="ignore"), contextlib.suppress(ArithmeticError, ValueError):
            M = _repaired(relaxation, M, np.maximum(x_diagonal, 1e-9) / relaxation.roots)
    return prove_upper(relaxation, M, to_beat, rough_extreme, _LANCZOS_ERROR)[1]


def rough_lower(relaxation: Relaxation, X: Array, to_beat: float) -> Proof | None:
    return prove_lower(relaxation, X, to_beat, rough_extreme, _LANCZOS_ERROR)[1]


def rough_extreme(matrix: Array, largest: bool) -> float:
    """An eigenvalue estimate from a few products, moved outward by what it usually misses."""
    if not np.isfinite(dot(matrix, matrix)):
        raise np.linalg.LinAlgError("the matrix is not finite")
    sign, order = -1 if largest else 1, packed.order_of(matrix)

    def apply(vector: Array) -> Array:
        return sign * symmetric_product(matrix, vector.astype(matrix.dtype)).astype(float)

    least, half = (least_by_lanczos(apply, order, steps) for steps in (_LANCZOS_STEPS, _LANCZOS_STEPS // 3))
    return sign * (least - (half - least) / 3)


def _repaired(relaxation: Relaxation, M: Array, guess: Array) -> Array:
    """From a candidate whose diagonal is still that of −Z. `guess` is about x, up to a factor."""
    roots, diagonal, products = relaxation.roots, relaxation.diagonal, packed.outer(relaxation.roots, M.dtype)
    S = (1 - relaxation.clip_dual(M)) * products
    S[diagonal] = (1 - M[diagonal]) * products[diagonal]
    S[diagonal] -= rough_extreme(S, False)
    c = roots * np.sqrt(np.maximum(S[diagonal], 1e-30))
    # Without its one large eigenvalue, S is much easier for gradient steps.
    Z = S - packed.outer(c, M.dtype) * np.float32(dot(roots, roots) / dot(c, c))
    x = _on_the_simplex(Z, c, guess, 1.05 * rough_extreme(Z, True))
    image = symmetric_product(S, x.astype(S.dtype)).astype(float)
    lengths = np.maximum(image / dot(x, image), c)
    return 1 - S * packed.outer(1 / (lengths * math.sqrt(dot(x, image))), M.dtype)


def _on_the_simplex(Z: Array, roots: Array, guess: Array, steepness: float) -> Array:
    """Minimise xᵀZx over x ≥ 0 with √wᵀx = 1, by accelerated projected gradient."""
    x = ahead = guess / dot(guess, roots)
    for step in range(_UNEVEN_STEPS if guess.std() > guess.mean() else _GRADIENT_STEPS):
        point = ahead - symmetric_product(Z, ahead.astype(Z.dtype)) / steepness
        order = (-point / roots).argsort()
        levels = ((point * roots)[order].cumsum() - 1) / np.square(roots)[order].cumsum()
        before, x = x, np.maximum(point - levels.max() * roots, 0)
        ahead = x + step / (step + 3) * (x - before)
    return x
