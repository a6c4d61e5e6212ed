"""The rule for cuts and pairs: a sum of squares and Boros–Hammer inequalities, added up in integers."""

import math
from typing import Any

import numpy as np

from graphbounds.checker.goals import Expansion, Goal, Subject
from graphbounds.checker.residual import dominates_its_residual
from graphbounds.container.fields import array, number, require, subset
from graphbounds.graph import Array
from graphbounds.linalg import packed
from graphbounds.linalg.threads import blas_threads
from graphbounds.system.machine import require_memory

# With these limits, no sum passes 2⁶³.
_MOST_ROWS, _LARGEST_COEFFICIENT, _LARGEST_TOTAL = 2**15 - 1, 127, 2**45
_BYTES_PER_ENTRY = 48


def moments(subject: Subject, goal: Goal, step: Any) -> Expansion:
    vertices, value, unit = sorted(goal.vertices), number(step["value"]), number(step["unit"])
    order, size = len(vertices), 1 + len(vertices) + len(array(step["pairs"]))
    require(vertices and unit and size <= _MOST_ROWS, "a moment matrix has no vertices, no unit or too many rows")
    require_memory(_BYTES_PER_ENTRY * size**2, f"checking a moment matrix of order {size:,}")
    # A last place stands for no vertex. It goes with all, as each vertex does with itself.
    together = np.ones((order + 1, order + 1), bool)
    together[:order, :order] = subject.matrix(vertices, goal.flipped) | np.eye(order, dtype=bool)
    places = set(range(order))
    for pair in step["pairs"]:
        require(len(subset(pair, places)) == 2 and together[pair[0], pair[1]], "a row is no pair that can be chosen")
    rows = np.array([(order, order), *((v, order) for v in range(order)), *step["pairs"]], np.int64)
    data = subject.archive.inflated(step["entries"], 4 * packed.triangle_size(size), "a moment matrix has another size")
    Z = np.frombuffer(data, np.uint8).reshape(4, -1).T.copy().view("<i4").ravel().astype(np.int64)

    quadratic = _of_the_cuts(array(step["cuts"]), order)
    _add_squares(quadratic, Z, rows, together)
    require(value >= unit * int(quadratic[order, order]), "a sum of squares does not reach the value claimed")
    linear = quadratic[:order, order].tolist()
    require(
        all(subject.weights[v] + unit * total <= 0 for v, total in zip(vertices, linear, strict=True))
        and (np.triu(quadratic * together, 1)[:order, :order] <= 0).all(),
        "a sum of squares leaves a negative coefficient",
    )
    with blas_threads(None, size):
        require(dominates_its_residual(Z.astype(float)), "a moment matrix is not proved semidefinite")
    return [], lambda _: (value if subject.relaxation == "cuts" else math.inf, subject.floor(value))


def _of_the_cuts(cuts: list[Any], order: int) -> Array:
    """The coefficients of Σ μ (a·x − b)(a·x − b − 1), above the diagonal. The last place stands for no vertex."""
    totals, places = np.zeros((order + 1, order + 1), np.int64), set(range(order))
    require(all(type(cut[3]) is int and cut[3] >= 0 for cut in cuts), "a multiplier is negative, or no integer")
    require(sum(cut[3] for cut in cuts) <= _LARGEST_TOTAL, "the multipliers are too large")
    for members, a, b, multiplier in cuts:
        is_whole = all(type(each) is int and abs(each) <= _LARGEST_COEFFICIENT for each in [*array(a), b])
        require(is_whole and len(subset(members, places)) == len(a), "a cut's coefficients must be small integers")
        at, a = np.array(members, np.intp), np.array(a, np.int64)
        totals[at[:, None], at] += 2 * multiplier * np.outer(a, a)
        totals[at, order] += multiplier * a * (a - 2 * b - 1)
        totals[order, order] += multiplier * b * (b + 1)
    return totals


def _add_squares(quadratic: Array, Z: Array, rows: Array, together: Array) -> None:
    """Add the coefficients of mᵀZm. Those of three or four vertices have no other term, and must not be positive."""
    none, start, keys, amounts = len(together) - 1, 0, [], []
    for index, (u, v) in enumerate(rows.tolist()):
        others, entries = rows[index:], 2 * Z[start : start + len(rows) - index]
        entries[0] //= 2
        start += len(entries)
        is_clique = (together[u] & together[v])[others].all(axis=1)
        others, entries = others[is_clique], entries[is_clique]
        others = np.where((others == u) | (others == v), none, others)
        product = np.sort(np.c_[np.full(len(others), u), np.full(len(others), v), others], axis=1)
        is_small = product[:, 2] == none
        np.add.at(quadratic, (product[is_small, 0], product[is_small, 1]), entries[is_small])
        keys.append((product[~is_small] << [45, 30, 15, 0]).sum(axis=1))
        amounts.append(entries[~is_small])
    products, which = np.unique(np.concatenate(keys), return_inverse=True)
    totals = np.zeros(len(products), np.int64)
    np.add.at(totals, which, np.concatenate(amounts))
    require((totals <= 0).all(), "a sum of squares leaves a negative coefficient")
