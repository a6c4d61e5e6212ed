"""Exact numbers, and the only ways in which they become floats or text: rounded outward."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction

Exact = int | Fraction

# Python refuses to turn a longer integer into text, or back.
MOST_DIGITS = 4300
# Reported ends are rounded outward, which must not reopen a gap that has closed.
_GAP_SAFETY = 1 - 1e-6


def simplest(value: Fraction) -> Exact:
    return value.numerator if value.denominator == 1 else value


def float_above(value: Exact | float) -> float:
    """A float that is at least `value`, and whose shortest decimal form is too."""
    nearest = float(value)
    if nearest == value and (not math.isfinite(nearest) or (nearest.is_integer() and abs(nearest) < 2**53)):
        return nearest
    while nearest < value or Fraction(repr(nearest)) < value:
        nearest = math.nextafter(nearest, math.inf)
    return nearest


def float_below(value: Exact | float) -> float:
    return 0.0 - float_above(-value)


def text_above(value: Exact | float, digits: int = 6) -> str:
    return _text(value, digits, ROUND_CEILING)


def text_below(value: Exact | float, digits: int = 6) -> str:
    return _text(value, digits, ROUND_FLOOR)


def _text(value: Exact | float, digits: int, rounding: str) -> str:
    if isinstance(value, int) or not math.isfinite(value):
        return str(value)
    numerator, denominator = value.as_integer_ratio()
    rounded = Context(prec=digits, rounding=rounding).divide(Decimal(numerator), Decimal(denominator))
    return f"{rounded:f}" if -7 < rounded.adjusted() < digits + 3 else f"{rounded:e}"


def relative_gap(lower: Exact | float, upper: Exact | float) -> float:
    return float((upper - lower) / upper) if upper else 0.0


def closed(lower: Exact | float, upper: Exact | float, gap: float) -> bool:
    return upper <= lower or (upper < math.inf and relative_gap(lower, upper) < gap * _GAP_SAFETY)
