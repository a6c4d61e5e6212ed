"""The caller's blocks and numbers, in whichever type they come."""

import numbers
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from graphbounds.errors import InputError
from graphbounds.graph import Array
from graphbounds.sdp.problem import LARGEST, SMALLEST

_OUT_OF_RANGE = f"the data holds NaN, or a nonzero number that is not from {SMALLEST} to {LARGEST} in size"


def blocks_of(matrix: Any) -> list[Any]:
    """A list is a list of blocks, unless it is a matrix written as nested lists of numbers."""
    if isinstance(matrix, list | tuple) and any(item is None or hasattr(item, "shape") for item in matrix):
        return list(matrix)
    return [matrix]


def exact_numbers(data: Any) -> Array:
    """Floats where they hold the numbers exactly, and otherwise fractions."""
    array = np.asarray(data) if hasattr(data, "dtype") else np.array(data, object)
    small_integers = array.dtype.kind in "iu" and (np.abs(array.astype(float)) < 2**53).all()
    if small_integers or array.dtype.kind == "b" or (array.dtype.kind == "f" and array.itemsize <= 8):
        return array.astype(float)
    return np.array([_fraction(number) for number in array.flat], object).reshape(array.shape)


def _fraction(number: Any) -> Fraction:
    if not issubclass(type(number), numbers.Real | Decimal | np.bool_):
        raise InputError(f"the data must be real numbers, not {type(number).__name__}")
    try:
        if number and not SMALLEST / 2 < abs(float(number)) < 2 * LARGEST:
            raise InputError(_OUT_OF_RANGE)
        return Fraction(*number.as_integer_ratio()) if hasattr(number, "as_integer_ratio") else Fraction(int(number))
    except OverflowError:
        raise InputError(_OUT_OF_RANGE) from None


def rounded(values: Array) -> Array:
    floats = values.astype(float)
    if not ((values == 0) | ((np.abs(floats) >= SMALLEST) & (np.abs(floats) <= LARGEST))).all():
        raise InputError(_OUT_OF_RANGE)
    return floats
