"""The ways in which a splitting iteration can run, from quickest to surest. It moves on, and never back."""

from typing import NamedTuple

import numpy as np


class Gear(NamedTuple):
    dtype: type
    keeps_basis: bool
    accelerated: bool


GEARS = (
    Gear(np.float32, keeps_basis=True, accelerated=True),
    Gear(np.float64, keeps_basis=True, accelerated=True),
    Gear(np.float64, keeps_basis=False, accelerated=True),
    Gear(np.float64, keeps_basis=False, accelerated=False),
)
# Up to this order an exact float64 projection costs no more than Python's overhead.
_SMALL_ORDER, _EXACT_GEAR = 24, 2


def first_gear(order: int, double: bool) -> int:
    return _EXACT_GEAR if order <= _SMALL_ORDER else int(double)


def within(value: float, factor: float) -> float:
    """Cut to the range from 1/factor to factor, as each change of a penalty is."""
    return min(max(value, 1 / factor), factor)
