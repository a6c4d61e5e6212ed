"""Guesses of what splitting by the SDP will cost. They steer the tree, and prove nothing."""

import math

import numpy as np

from graphbounds.graph import Array
from graphbounds.primitives.bits import BitGraph
from graphbounds.system import costs

# From its parent's iterate, a node is decided in about this many iterations.
_ITERATIONS = 20
# Removing a vertex that the relaxation takes to the extent x lowers the value by about this times w·x², and at least by
# the second times w·x, since the value of a random graph grows as the root of its order.
_DROP, _LEAST_DROP = 1.6, 0.52
# Taking a pivot gives back this share of its weight, beyond what the solution held of it.
_KEPT_WEIGHT = 0.4
# The logarithm of a subtree's cost grows by this for each typical weight of excess.
_GROWTH = 1.5
# A leaf that is under the threshold by this share of the value costs half as much as one that only just is.
_NARROW = 0.005
# A split aims this share of the value under the threshold. It takes at most the second share of the vertices, since the
# later children would start too far from their parent's iterate.
_MARGIN, _MOST_PIVOTS = 0.003, 0.025
# The value grows as the root of the order, and pivots are chosen to matter this many times more than most vertices.
_PIVOT_EFFECT = 1.5
_DEEPEST, _LARGEST_LOG = 40, 200


def node_cost(order: float) -> float:
    return _ITERATIONS * costs.dense_iteration(int(order))


def splitting_cost(graph: BitGraph, value: float, threshold: float, weight: float) -> float:
    """The effort to bring the relaxation's value under the threshold in every leaf. `weight` is a typical vertex's.

    Leaving a pivot out lowers the value a little, and taking it lowers the value much. The nodes that have taken j
    pivots are counted by the ways to spread the rest of the excess over pivots that were left out.
    """
    order = graph.order
    density = sum(row.bit_count() for row in graph.rows) / order**2
    left_out = _PIVOT_EFFECT * value / (2 * order)
    taken = max(value * (1 - math.sqrt(density)) - weight, left_out)
    excess, total = max(value - threshold, left_out), 0.0
    for depth in range(1, min(int(excess / taken) + 2, _DEEPEST)):
        places = (excess - (depth - 1) * taken) / left_out + depth
        ways = math.lgamma(places + 1) - math.lgamma(depth + 1) - math.lgamma(places - depth + 1)
        total += math.exp(min(ways, _LARGEST_LOG)) * node_cost(order * density**depth)
    return total


def pivots(value: float, excess: float, x_diagonal: Array, weights: Array, adjacent: Array) -> list[int]:
    """The vertices whose removal should lower the value by this excess, in the order that makes the least tree.

    Leaving a pivot out lowers the value for all later children. So the next pivot is the one with the largest drop for
    the cost of its own child, as in Smith's rule for scheduling. Drops differ little, and children's costs differ much.
    """
    x_diagonal = np.nan_to_num(x_diagonal)
    if not (0 < excess < math.inf and 0 < value < math.inf):
        return [int(x_diagonal.argmax())]
    extent = np.clip(value * x_diagonal / weights, 1e-9, 1)
    used = weights * extent
    drops, typical_weight = used * np.maximum(_DROP * extent, _LEAST_DROP), float(np.average(weights, weights=used))
    lost, merit, chosen = ~adjacent @ used, np.log(drops), list[int]()
    while excess > -_MARGIN * value and len(chosen) < max(_MOST_PIVOTS * len(weights), 1):
        # A child loses the part of the solution that is not next to its pivot, and the value falls with the root.
        child = excess - value * (1 - np.sqrt(np.maximum(1 - lost / used.sum(), 0))) + _KEPT_WEIGHT * weights
        log_cost = np.where(child > 0, _GROWTH * child / typical_weight, -np.log1p(np.abs(child) / (_NARROW * value)))
        chosen.append(pivot := int((merit - log_cost).argmax()))
        excess -= drops[pivot]
        lost -= ~adjacent[pivot] * used[pivot]
        merit[pivot] = -np.inf
    return chosen
