"""Guesses of what splitting by the SDP will cost. They steer the tree, and prove nothing."""

import math

import numpy as np

from graphbounds.graph import Array
from graphbounds.primitives.bits import BitGraph
from graphbounds.system import costs

# From its parent's iterate, a node is decided in about this many iterations.
_ITERATIONS = 20
# Removing a vertex that the relaxation takes to the extent x is taken to lower the value by this times w·x².
# A second small split is cheaper than needless children, so this errs on the high side.
_DROP = 2.2
# It is at least this times w·x, since the value of a random graph grows as the root of its order.
_LEAST_DROP = 0.6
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


def pivot_count(value: float, excess: float, x_diagonal: Array, weights: Array) -> int:
    """How many of the most used vertices must go, by a guess, to lower the value by this excess."""
    if not 0 < excess < math.inf:
        return 1
    extent = np.clip(value * x_diagonal / weights, 0, 1)
    drops = weights * extent * np.maximum(_DROP * extent, _LEAST_DROP)
    return min(1 + int(np.searchsorted(drops.cumsum(), excess)), max(len(weights) // 4, 1))


def pivot_order(pivots: Array, x_diagonal: Array, adjacent: Array) -> list[int]:
    """First the one that excludes most of the solution, since a child is also rid of the pivots before it.

    That evens out the children's values. With the most used vertex first, a tree has about twice the nodes.
    """
    excluded = ~adjacent[pivots] * np.nan_to_num(x_diagonal).clip(0, 1)
    excluded[np.arange(len(pivots)), pivots] = 0
    totals, order = excluded.sum(axis=1), []
    for _ in pivots:
        order.append(int(pivots[first := totals.argmax()]))
        totals -= excluded[:, order[-1]]
        totals[first] = -np.inf
    return order
