"""Numbers that are proved to be at most a sum, or a least eigenvalue, of data that is known up to an error."""

import math

import numpy as np
from numpy.linalg import LinAlgError

from graphbounds.graph import Array
from graphbounds.linalg import packed
from graphbounds.linalg.dense import symmetric_product
from graphbounds.linalg.eigen import extreme_eigenvalue
from graphbounds.proof.semidefinite import UNIT_ROUNDOFF, proves_semidefinite, slack
from graphbounds.sdp.problem import Layout

# Covers a handful of roundings in one formula, those of the data and of the presolve's quotients among them.
OUTWARD = 16 * UNIT_ROUNDOFF
# Discs with a radius of this share of the least diagonal entry tell its least eigenvalue well enough.
_NEARLY_DIAGONAL = 1e-6
# A shift lies these multiples of a safe margin under the estimate. The small ones are for a block of at most this
# order, whose diagonal spans this ratio.
_WIDENINGS, _CHEAP_ORDER, _GRADED = (1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1, 1e2, 1e4, 1e6), 300, 1e-2
_LEAST_SCALE = 1e-8


def tamed(values: Array) -> Array:
    """With 0 for each number whose product with the data could overflow or vanish, and for NaN."""
    return np.where((np.abs(values) > 1e-140) & (np.abs(values) < 1e140), values, 0.0)


def sum_below(products: Array) -> float:
    products = products[products != 0]
    if not np.abs(products).max(initial=0) < 1e290:
        return -math.inf
    return math.fsum(products.tolist()) - OUTWARD * float(np.abs(products).sum())


def rounding(terms: Array) -> Array:
    """The error of a sum of so many products of rounded data, as a share of the sum of their sizes."""
    return 2 * (terms + 8) * UNIT_ROUNDOFF


def block_floors(layout: Layout, S: Array, error: Array, quick: bool = False) -> Array:
    floors = [
        matrix_floor(S[part], error[part], size, quick) if size > 1 else (S[part] - 2 * error[part]).min()
        for size, part in layout.blocks()
    ]
    return np.array(floors)


def matrix_floor(S: Array, error: Array, order: int, quick: bool = False) -> float:
    """By Gershgorin's discs, which is all if `quick`, and by a Cholesky factorisation."""
    ones, places = np.ones(order), packed.diagonal(order)
    if not len(used := np.flatnonzero(symmetric_product(error, ones))):
        return 0.0
    if len(used) < order:
        # The other rows are exactly 0.
        return min(matrix_floor(packed.restrict(S, used), packed.restrict(error, used), len(used), quick), 0.0)
    # A symmetric error of at most these sizes is below this diagonal, whatever the scales. 1e-140 is for underflow.
    scales = np.sqrt(np.abs(S[places]) + _LEAST_SCALE * np.abs(S).max() + 1e-140)
    spread = 2 * scales * symmetric_product(error, 1 / scales) + 1e-140
    diagonal, sizes = S[places] - spread - OUTWARD * (np.abs(S[places]) + spread), np.abs(S)
    sizes[places] = 0
    radii = symmetric_product(sizes, ones) * (1 + order * OUTWARD)
    shift = float((diagonal - radii).min())
    if not quick and math.isfinite(shift) and radii.max() > _NEARLY_DIAGONAL * np.abs(diagonal).min():
        shift = max(shift, _factorised_shift(S, diagonal, float(spread.max())))
    return shift - abs(shift) * OUTWARD


def _factorised_shift(S: Array, diagonal: Array, spread: float) -> float:
    try:
        estimate = extreme_eigenvalue(S, largest=False)
    except LinAlgError:
        return -math.inf
    # The test loses a share of each diagonal entry. Of very different ones, a small one is often what counts.
    share, largest = 4 * slack(len(diagonal)), float(np.abs(S).max()) + abs(estimate)
    is_graded = np.abs(diagonal).min() < _GRADED * largest and len(diagonal) <= _CHEAP_ORDER
    for widening in _WIDENINGS[0 if is_graded else _WIDENINGS.index(1) :]:
        shift = estimate - widening * (share * largest + spread)
        if proves_semidefinite(S, (diagonal - shift) * (1 - OUTWARD)):
            return shift
    return -math.inf
