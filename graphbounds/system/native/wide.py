"""Whole weights of 128 bits, for routines. NumPy has no such type, so outside a routine they are Python's integers."""

import numpy as np

from graphbounds.graph import Array

WIDE = np.dtype([("low", "<u8"), ("high", "<i8")])
# Weights that add up to less than this leave room for a routine's sums.
_HEAVIEST, _LOW = 2**120, 2**64 - 1


def packed(whole: Array) -> Array:
    """A copy that a routine can take, if the weights fit one of its types. Otherwise it is interpreted."""
    if whole.dtype != object or whole.sum() >= _HEAVIEST:
        return whole.copy()
    wide = np.empty(len(whole), WIDE)
    try:
        wide["low"], wide["high"] = whole, 0
    except OverflowError:
        wide["low"], wide["high"] = whole & _LOW, whole >> 64
    return wide


def unpacked(array: Array) -> Array:
    if array.dtype != WIDE:
        return array
    whole, long = array["low"].astype(object), np.flatnonzero(array["high"])
    whole[long] |= array["high"][long].astype(object) << 64
    return whole
