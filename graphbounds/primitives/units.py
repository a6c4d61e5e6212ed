"""Exact weights as whole multiples of one unit: in 64 bits where their sum allows, or else as Python's integers."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from graphbounds.exact import Exact, simplest
from graphbounds.graph import Array
from graphbounds.graph.weights import FloatWeights

HEAVIEST = 2**60
# A weight of this many units is long.
LONG = 2**44


def are_long(weights: Sequence[Exact]) -> bool:
    return any(weight.denominator >= LONG for weight in weights)


def common_unit(weights: Sequence[Exact]) -> Exact:
    """The largest number of which every weight is a multiple."""
    numerator, denominator = math.gcd(*{w.numerator for w in weights}), math.lcm(*{w.denominator for w in weights})
    return simplest(Fraction(numerator or 1, denominator))


def in_units(weights: Sequence[Exact]) -> tuple[Array, Exact]:
    """The weights as whole multiples of a unit, and that unit."""
    if isinstance(weights, FloatWeights):
        return _floats_in_units(weights.floats)
    if weights.count(1) == len(weights):
        return np.ones(len(weights), np.int64), 1
    unit = common_unit(weights)
    top, bottom = unit.numerator, unit.denominator
    return as_whole([w.numerator // top * (bottom // w.denominator) for w in weights]), unit


def _floats_in_units(floats: Array) -> tuple[Array, Exact]:
    """Each is an odd number times a power of two. Not all may be 0."""
    fractions, exponents = np.frexp(floats)
    digits = np.ldexp(fractions, 53).astype(np.int64)
    zeros = np.frexp(digits & -digits)[1] - 1
    odd, exponents = digits >> zeros.clip(0), exponents + zeros - 53
    common, least = int(np.gcd.reduce(odd)), int(exponents[odd != 0].min())
    odd, shifts, unit = odd // common, (exponents - least) * (odd != 0), simplest(common * Fraction(2) ** least)
    counts = floats / float(unit)
    if counts.max() >= HEAVIEST:
        return odd.astype(object) << shifts.astype(object), unit
    return (odd << shifts).astype(np.int64 if counts.sum() < HEAVIEST / 2 else object), unit


def weight_of(weights: Sequence[Exact], vertices: list[int]) -> Exact:
    if isinstance(weights, FloatWeights):
        return total(*_floats_in_units(floats)) if (floats := weights.floats[vertices]).any() else 0
    return exact_sum([weights[v] for v in vertices])


def exact_sum(weights: Sequence[Exact]) -> Exact:
    """Adding many fractions one by one would take a greatest common divisor each time."""
    denominator = math.lcm(*{weight.denominator for weight in weights})
    if denominator == 1:
        return sum(weights)
    return simplest(Fraction(sum([w.numerator * (denominator // w.denominator) for w in weights]), denominator))


def as_whole(counts: list[int]) -> Array:
    return np.array(counts, np.int64 if sum(counts) < HEAVIEST else object)


def narrowed(whole: Array) -> Array:
    """In 64 bits if each fits, though their sum may not."""
    try:
        return whole.astype(np.int64, copy=False)
    except OverflowError:
        return whole


def coarsened(whole: Array, unit: Exact, most: int) -> tuple[Array, Exact]:
    """Rounded up, to a unit in which they add up to about `most` or less."""
    step = -(-sum(whole.tolist()) // most) or 1
    whole = narrowed(whole) if step < HEAVIEST else whole
    return (-(-whole // step)).astype(np.int64), unit * step


def multiples(whole: Array, unit: Exact) -> list[Exact]:
    listed = whole.tolist()
    if unit == 1:
        return listed
    value_of = {count: simplest(Fraction(count * unit)) for count in set(listed)}
    return [value_of[count] for count in listed]


def total(whole: Array, unit: Exact) -> Exact:
    count = int(whole.sum()) if len(whole) * int(whole.max(initial=0)) < 2**63 else sum(whole.tolist())
    return count if unit == 1 else simplest(Fraction(count * unit))


def rescaled(whole: Array, unit: Exact, finer: Exact) -> Array:
    """In a unit that divides their own."""
    factor = unit // finer
    fits = whole.dtype != object and factor * max(int(whole.sum(dtype=float)), 1) < HEAVIEST
    return (whole if fits else whole.astype(object)) * factor
