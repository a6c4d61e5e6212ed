"""A vertex of an LP as rational numbers, from its floats (Gleixner, Steffy and Wolter, 2016). The caller checks it."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from graphbounds.exact import Exact
from graphbounds.graph import Array

# Each round of refinement gains at least this many bits.
_BITS, _ROUNDS = 30, 5
_LARGEST_DENOMINATOR = 2**62
# Past this many unknowns there is no refinement, and only small denominators are found.
_REFINED, _SMALL_DENOMINATOR = 1500, 1000


class Rationals(NamedTuple):
    numerators: Array
    """Python's integers."""
    denominator: int


def recovered(incidence: Any, x: Array, right: Sequence[Exact], tolerance: float) -> Rationals | None:
    """The point near x that is 0 where x nearly is, and meets with equality each row that x nearly does.

    `incidence` is a sparse matrix of zeros and ones. The rows' right sides are integers.
    """
    support = np.flatnonzero(x > tolerance * x.max(initial=0))
    wanted = np.array(right, object)
    tight = np.flatnonzero(np.abs(incidence @ x - wanted.astype(float)) <= tolerance * wanted.astype(float).max())
    system = incidence.tocsr()[tight][:, support]
    if len(support) > _REFINED or not len(tight):
        values, largest = [Fraction(value) for value in x[support]], _SMALL_DENOMINATOR
    else:
        values, largest = _refined(system, x[support], wanted[tight]), _LARGEST_DENOMINATOR
    denominator = 1
    for value in values:
        denominator *= (value * denominator).limit_denominator(max(largest // denominator, 1)).denominator
    numerators = np.zeros(len(x), object)
    numerators[support] = [round(value * denominator) for value in values]
    is_exact = (sums(system, numerators[support]) == wanted[tight] * denominator).all()
    return Rationals(numerators, denominator) if is_exact and numerators.min(initial=0) >= 0 else None


def sums(incidence: Any, integers: Array) -> Array:
    """The product with a sparse matrix of zeros and ones, in Python's integers."""
    entries, found = incidence.tocoo(), np.zeros(incidence.shape[0], object)
    np.add.at(found, entries.row, integers[entries.col])
    return found


def _refined(system: Any, x: Array, right: Array) -> list[Fraction]:
    """By least squares against exact residuals."""
    from scipy.linalg import pinvh

    inverse, scale = pinvh((system.T @ system).toarray().astype(float)), 1
    whole = np.array([round(value) for value in x], object)
    correction = x - whole.astype(float)
    for _ in range(_ROUNDS + 1):
        whole = (whole << _BITS) + np.array([round(value * 2**_BITS) for value in correction], object)
        scale <<= _BITS
        correction = inverse.dot(system.T @ (right * scale - sums(system, whole)).astype(float))
    return [Fraction(value, scale) for value in whole]
