"""Both solutions of the fractional LP as rational numbers, once it has closed."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from graphbounds.colouring.fractional.columns import ColumnLp
from graphbounds.exact import Exact
from graphbounds.graph import Array
from graphbounds.linalg.rational import Rationals, recovered, sums
from graphbounds.primitives.sparse import starts_of
from graphbounds.primitives.units import as_whole, in_units
from graphbounds.primitives.weighted_cover import WeightedCover

_TOLERANCE = 1e-8
_SIMPLE_DENOMINATOR = 200
# A certificate's weights add up to less than this.
_HEAVIEST = 2**62


class Optimum(NamedTuple):
    cover: WeightedCover
    """It is checked."""
    weights: Array | None
    heaviest: int
    """If no stable set outweighs this under those whole weights, no cover is lighter."""


def optimum(lp: ColumnLp, weights: Sequence[Exact]) -> Optimum | None:
    from scipy import sparse

    (columns, amounts), (whole, unit) = lp.solution, in_units(weights)
    whole, holders = whole.astype(object), sparse.csr_array(columns.T.astype(float))
    primal = recovered(holders, amounts * float(whole.max()), whole.tolist(), _TOLERANCE)
    if primal is None or (sums(holders, primal.numerators) < whole * primal.denominator).any():
        return None
    members = columns.nonzero()[1].astype(np.int32)
    parts = as_whole(primal.numerators.tolist()), Fraction(unit, primal.denominator)
    cover, sets = (
        WeightedCover(starts_of(columns.sum(axis=1)), members, *parts),
        sparse.csr_array(lp.columns.astype(float)),
    )
    # The best weights so far are often simpler than those of a vertex, and so easier to prove.
    for dual in _simplified(lp.weights / lp.heaviest), recovered(sets, lp.duals, [1] * sets.shape[0], _TOLERANCE):
        if dual and Fraction(dual.numerators.dot(whole) * unit, dual.denominator) == cover.weight:
            is_feasible = sums(sets, dual.numerators).max() <= dual.denominator
            if is_feasible and dual.numerators.sum() < _HEAVIEST:
                return Optimum(cover, dual.numerators.astype(np.int64), dual.denominator)
    return Optimum(cover, None, 0)


def _simplified(x: Array) -> Rationals:
    fractions = [Fraction(value).limit_denominator(_SIMPLE_DENOMINATOR) for value in x]
    denominator = math.lcm(*(each.denominator for each in fractions))
    return Rationals(np.array([int(each * denominator) for each in fractions], object), denominator)
