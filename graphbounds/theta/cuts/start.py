"""Where the iteration with cuts begins."""

import numpy as np

from graphbounds.graph import Array
from graphbounds.kernel.iterate import MomentIterate
from graphbounds.linalg import packed
from graphbounds.proof.moments import NO_CUTS, NO_PAIRS


def _bordered(corner: float, border: Array, block: Array) -> Array:
    return packed.pack(np.block([[np.array([[corner]]), border[None]], [border[:, None], block]]).astype(np.float32))


def from_theta(X: Array, B: Array, weights: Array | None, value: float) -> MomentIterate:
    """From both solutions of ϑ₊ or ϑ̄₊, as kernel/solution.py defines them. The heaviest weight, if any, is 1."""
    if weights is None:
        moments, dual = _bordered(value, np.ones(len(B)), B) / value, _bordered(X.sum(), -X.sum(axis=1), X) / X.sum()
        return MomentIterate(moments, dual, NO_PAIRS, NO_CUTS, 1 / value)
    products = value * X / np.sqrt(np.outer(weights, weights))
    products *= np.outer(shrink := 1 / np.sqrt(np.maximum(products.diagonal(), 1)), shrink)
    dual = _bordered(value, -weights, B * np.outer(weights, weights))
    return MomentIterate(_bordered(1, products.diagonal(), products), dual, NO_PAIRS, NO_CUTS, 0)


def from_nothing(compatible: Array, weights: Array | None, value: float) -> MomentIterate:
    """As if all vertices were alike and nearly independent, with this guess of the value."""
    order = len(compatible)
    x = min(1 / value if weights is None else value / weights.sum(), 0.5)
    products = x * x * compatible * order / max(compatible.sum() / order, 1) + x * np.eye(order)
    weighed = np.full(order, value / order) if weights is None else weights
    corner = 1 if weights is None else value
    dual = _bordered(corner, -weighed, np.diag(weighed) + np.outer(weighed, weighed) / corner)
    return MomentIterate(_bordered(1, np.full(order, x), products), dual, NO_PAIRS, NO_CUTS, x * (weights is None))
