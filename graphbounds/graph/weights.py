"""Vertex weights, kept exactly."""

import operator
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graphbounds.errors import LineError, excerpt
from graphbounds.exact import MOST_DIGITS, Exact, simplest

# Within 10^±100, no ratio or product of two weights leaves the range of a float.
_WEIGHT_EXPONENT = 100
_HEAVIEST = 10**_WEIGHT_EXPONENT
# A sum of such weights can still be written down.
_WEIGHT_DIGITS = 4000
LARGEST_DENOMINATOR = 10**_WEIGHT_DIGITS
_MANY = 100
_OUT_OF_RANGE = f"is outside 1e-{_WEIGHT_EXPONENT} to 1e{_WEIGHT_EXPONENT}; rescale it"
_TOO_LONG = f"has more than {_WEIGHT_DIGITS:,} digits; round it"


class FloatWeights(Sequence[Exact]):
    """Many floats, not all whole and none negative. Each becomes a fraction only if it is asked for by itself."""

    def __init__(self, floats: NDArray[np.float64]) -> None:
        self.floats = floats

    @staticmethod
    def of(weights: object) -> "FloatWeights | None":
        """None unless they are an array of such floats."""
        if type(weights) is not np.ndarray or weights.dtype.kind != "f" or weights.itemsize > 8 or len(weights) < _MANY:
            return None
        floats = weights.astype(float)
        are_usual = (floats == 0) | ((floats > 2 / _HEAVIEST) & (floats < _HEAVIEST / 2))
        return FloatWeights(floats) if are_usual.all() and (floats % 1).any() else None

    @cached_property
    def _exact(self) -> tuple[Exact, ...]:
        return tuple([simplest(Fraction(each)) for each in self.floats.tolist()])

    def __len__(self) -> int:
        return len(self.floats)

    def __getitem__(self, index: Any) -> Any:
        return self._exact[index] if isinstance(index, slice) else simplest(Fraction(self.floats.item(index)))

    def __iter__(self) -> Iterator[Exact]:
        return iter(self._exact)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and self._exact == tuple(other)

    def __hash__(self) -> int:
        return hash(self._exact)


def exact_weight(value: object, vertex: object, line: int | None = None) -> Exact:
    """A vertex weight, unrounded. Text is read as the decimal it spells; a float is the binary number it is."""
    try:
        return _weight_of(value)
    except _Unusable as fault:
        raise LineError(f"the weight of vertex {vertex!r} {fault}", line) from None


class _Unusable(Exception):
    pass


def _weight_of(value: object) -> Exact:
    if type(value) is int and abs(value) <= _HEAVIEST:
        return value
    if isinstance(value, str) and len(value) < _WEIGHT_EXPONENT:
        whole, _, decimals = value.partition(".")
        if (whole + decimals).isdecimal():
            return simplest(Fraction(int(whole + decimals), 10 ** len(decimals))) if decimals else int(whole)
    if isinstance(value, str) and len(value) > MOST_DIGITS:
        raise _Unusable(_TOO_LONG)
    try:
        number: Any = Decimal(value) if isinstance(value, str) else value
        if isinstance(number, Decimal) and number and abs(number.adjusted()) > _WEIGHT_EXPONENT:
            raise _Unusable(_OUT_OF_RANGE)
        top, bottom = _ratio(number)
    except (ArithmeticError, TypeError, ValueError):
        raise _Unusable(f"is {excerpt(str(value))}, not a finite number") from None
    if top and (bottom > abs(top) * _HEAVIEST or abs(top) > bottom * _HEAVIEST):
        raise _Unusable(_OUT_OF_RANGE)
    if bottom > LARGEST_DENOMINATOR:
        raise _Unusable(_TOO_LONG)
    return top if bottom == 1 else Fraction(top, bottom)


def _ratio(number: Any) -> tuple[int, int]:
    top, bottom = number.as_integer_ratio() if hasattr(number, "as_integer_ratio") else (operator.index(number), 1)
    return int(top), int(bottom)
