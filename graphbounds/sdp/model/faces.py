"""Diagonal entries that the constraints force to 0, and with them their whole rows: the simplest facial reduction.

Sums of squares often have such entries. They leave no interior, and then residuals of 1e-12 can hide any error in the
objective (Waki, Nakata and Muramatsu, 2012). Only signs and exact zeros are looked at, so rounding plays no part.
"""

from typing import NamedTuple

import numpy as np

from graphbounds.graph import Array
from graphbounds.linalg import packed
from graphbounds.sdp.model import Model


class Face(NamedTuple):
    """What is not forced to 0."""

    variables: Array
    entries: Array
    sizes: Array
    """Of the blocks, which may have become 0."""


def smaller_face(model: Model) -> Face | None:
    layout, R, (entries, variables, coefficients) = model.layout, model.R, model.own_entries
    is_pure = model.h[entries] == 0
    entries, variables, coefficients = entries[is_pure], variables[is_pure], coefficients[is_pure]
    is_nonnegative, is_zero = model.box.lower >= 0, model.box.upper == 0
    is_nonnegative[variables[(layout.identity[entries] > 0) & (coefficients > 0)]] = True
    is_zero &= is_nonnegative
    is_empty = (np.diff(model.G.indptr) == 0) & (model.h == 0)
    can_vanish, is_gone = is_empty.copy(), np.zeros(layout.length, bool)
    can_vanish[entries] = True
    rows = np.arange(R.shape[0]).repeat(np.diff(R.indptr))
    sizes, before = layout.sizes.copy(), -1
    while (now := int(is_zero.sum() + is_gone.sum())) > before:
        before = now
        for sign, end in (1, model.rows.upper), (-1, model.rows.lower):
            may_fall = ~is_zero[R.indices] & ~(is_nonnegative[R.indices] & (sign * R.data > 0))
            is_forcing = (end == 0) & (np.bincount(rows[may_fall], minlength=len(end)) == 0)
            is_zero[R.indices[is_forcing[rows]]] = True
        is_empty[entries] = is_zero[variables]
        if not (is_empty & (layout.identity > 0)).any():
            continue
        for index, (order, part) in enumerate(layout.blocks()):
            stays = ~is_empty[part][packed.diagonal(order)] | packed.symmetric(1.0 - can_vanish[part]).any(axis=1)
            is_gone[part], sizes[index] = ~packed.pack_mask(np.outer(stays, stays)), stays.sum()
        is_zero[variables[is_gone[entries]]] = True
    is_feasible = ((model.box.lower <= 0) & (model.box.upper >= 0))[is_zero].all()
    if not is_gone.any() or is_zero.all() or not is_feasible:
        return None
    return Face(np.flatnonzero(~is_zero), np.flatnonzero(~is_gone), sizes)
