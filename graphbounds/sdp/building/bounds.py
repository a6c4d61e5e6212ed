"""The caller's bounds on the entries of X."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from graphbounds.errors import InputError
from graphbounds.graph import Array
from graphbounds.linalg import packed
from graphbounds.sdp.building.data import blocks_of, exact_numbers, rounded
from graphbounds.sdp.problem import Layout


class Bounds(NamedTuple):
    lower: Array
    upper: Array
    are_rounded: bool


def entry_bounds(layout: Layout, is_complex: Array, lower: Any, upper: Any) -> Bounds:
    least = np.where(layout.is_scalar, 0.0, -np.inf)
    low, is_low_rounded = _ends(layout, is_complex, lower, "lower", least)
    high, is_high_rounded = _ends(layout, is_complex, upper, "upper", None)
    high = -high
    low = np.where(np.repeat(layout.sizes == 1, np.diff(layout.starts)), np.maximum(low, 0), low)
    if (is_empty := (low > high) | (low == np.inf) | (high == -np.inf)).any():
        at, block = is_empty.argmax(), layout.starts.searchsorted(is_empty.argmax(), "right") - 1
        raise InputError(f"an entry of block {block} has the lower bound {low[at]} and the upper bound {high[at]}")
    return Bounds(low, high, is_low_rounded or is_high_rounded)


def _ends(layout: Layout, is_complex: Array, given: Any, name: str, least: Array | None) -> tuple[Array, bool]:
    """The lower bounds, or without `least` the upper ones negated, and whether any was rounded.

    Of two triangles the tighter counts.
    """
    count, ends = len(layout.sizes), np.full(layout.length, -np.inf) if least is None else least.copy()
    is_list, is_rounded = isinstance(given, list | tuple), False
    blocks = list(given) if is_list and count > 1 else blocks_of(given) * (1 if is_list else count)
    if len(blocks) != count:
        raise InputError(f"{name} has {len(blocks)} blocks, but C has {count}")
    for index, (block, (size, part)) in enumerate(zip(blocks, layout.blocks(), strict=True)):
        if block is None:
            continue
        block, wanted = np.array(block.toarray() if sparse.issparse(block) else block), (abs(size),) * (1 + (size > 0))
        values = np.where(block == np.inf, np.inf, -np.inf)
        is_finite = np.asarray((block != np.inf) & (block != -np.inf))
        values[is_finite] = rounded(exact := exact_numbers(block[is_finite]))
        is_rounded |= bool((values[is_finite] != exact).any())
        if is_complex[index]:
            if is_finite.any():
                raise InputError(f"block {index} is Hermitian, so {name} cannot bound its entries")
            continue
        if block.shape not in ((), wanted) and (block.shape, count) != ((1,), 1):
            raise InputError(f"{name} has a block of shape {block.shape} where C has {wanted}")
        values = np.broadcast_to(-values if least is None else values, wanted)
        ends[part] = packed.pack_mask(np.maximum(values, values.T)) if size > 0 else values
    return ends, is_rounded
