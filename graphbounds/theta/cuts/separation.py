"""The search for violated Boros–Hammer inequalities, in compiled code.

With s = a·x and b = ⌊s⌋, the inequality says that the variance of a·x is at least (s − b)(b + 1 − s). From two random
vertices, or from part of a cut that is in use, one vertex is added at a time, with the sign that gives the deepest cut.
Depth is the violation over the root of the number of moments that the cut holds, so a stable set of H comes cheaply.
"""

from typing import NamedTuple

import numpy as np

from graphbounds.graph import Array
from graphbounds.proof.moments import LARGEST_SUPPORT, Cuts
from graphbounds.system import native
from graphbounds.system.native.language import Int32s, Int64s, Singles, compiled, routine

# A vertex this near to 0 or 1 is in no cut.
_WHOLE = 0.002
# A shallower cut is not worth a row.
_LEAST_DEPTH = 1e-4
# A cut grows for at most so many vertices past its deepest form.
_PATIENCE = 4
# Beside its moments, a cut counts this much for itself, and this much for each vertex.
_OWN_COUNT, _VERTEX_COUNT = 3.0, 0.3
# This share of the starts are cuts in use, less this share of their vertices.
_MUTANTS, _DROPPED = 0.6, 0.4


class Arrays(NamedTuple):
    order: Int64s
    x: Singles
    variances: Singles
    covariance: Singles
    compatible: Singles
    """1 for a pair that has a moment, and a huge number on the diagonal, which keeps a vertex from coming twice."""
    # By vertex, for the cut so far: its covariance with a·x, and the moments that it would bring.
    pull: Singles
    brings: Singles
    scores: Singles
    score_bits: Int32s
    """The same memory, since the largest of many integers is found sooner than that of floats."""
    # By start.
    members: Int32s
    b: Int32s
    depths: Singles


def separate(
    moments: Array, compatible: Array, active: Cuts, starts: int, rng: np.random.Generator
) -> tuple[Cuts, Array]:
    """From a semidefinite matrix of the x_i·x_j. Returns cuts and their depths, and some may be the same."""
    x = moments.diagonal()
    live = np.flatnonzero((x > _WHOLE) & (x < 1 - _WHOLE))
    if len(live) < 3:
        return active[live[:0]], x[:0]
    x, place = x[live].astype(np.float32), np.zeros(len(moments) + 1, np.int32)
    place[live + 1] = np.arange(1, len(live) + 1)
    mutants = _mutants(active, int(_MUTANTS * starts) * bool(len(active.b)), rng)
    members = np.r_[np.sign(mutants) * place[np.abs(mutants)], _random_pairs(x, starts - len(mutants), rng)]
    covariance = moments[live].take(live, axis=1).astype(np.float32) - np.outer(x, x)
    beside = compatible[live].take(live, axis=1).astype(np.float32)
    np.fill_diagonal(beside, 1e9)
    pull, brings, scores = np.zeros((3, len(live)), np.float32)
    given = np.array([len(live)], np.int64), x, covariance.diagonal().copy(), covariance.ravel(), beside.ravel()
    found = members.ravel(), np.zeros(starts, np.int32), np.zeros(starts, np.float32)
    native.bind(grow, a := Arrays(*given, pull, brings, scores, scores.view(np.int32), *found))(starts)
    deep = np.flatnonzero(a.depths > _LEAST_DEPTH**2)
    members = (np.sign(members[deep]) * np.r_[0, live + 1][np.abs(members[deep])]).astype(np.int32)
    return Cuts(members, a.b[deep], np.zeros(len(deep), np.float32)), np.sqrt(a.depths[deep])


def _random_pairs(x: Array, count: int, rng: np.random.Generator) -> Array:
    chance, members = np.sqrt(x * (1 - x), dtype=float).cumsum(), np.zeros((count, LARGEST_SUPPORT), np.int32)
    members[:, :2] = 1 + chance[:-1].searchsorted(chance[-1] * rng.random((count, 2)))
    members[:, 1] *= np.where(rng.random(count) < 0.5, -1, 1)
    return members


def _mutants(active: Cuts, count: int, rng: np.random.Generator) -> Array:
    members = active.members[rng.integers(max(len(active.b), 1), size=count)]
    return members * (rng.random(members.shape, np.float32) > _DROPPED)


@routine
def grow(a: Arrays, starts: int) -> int:
    for start in range(starts):
        _grow_one(a, start)
    return starts


@compiled
def _grow_one(a: Arrays, start: int) -> None:
    """It keeps the deepest cut on the way, and the square of its depth."""
    order, support = a.order[0], LARGEST_SUPPORT
    for v in range(order):
        a.pull[v] = a.brings[v] = np.float32(0)
    mean, variance, held, kept, first = np.float32(0), np.float32(0), np.float32(_OWN_COUNT), 0, start * support
    # The members that it starts from come to the front.
    given = 0
    for i in range(first, first + support):
        a.members[first + given] = a.members[i]
        given += a.members[i] != 0
    for size in range(min(support, order)):
        v = abs(a.members[first + size]) - 1 if size < given else _best_vertex(a, mean, variance, held)
        if a.brings[v] > support or size - max(kept, given) >= _PATIENCE:
            break
        rising = _violation(mean + a.x[v], variance + a.variances[v] + np.float32(2) * a.pull[v])
        falling = _violation(mean - a.x[v], variance + a.variances[v] - np.float32(2) * a.pull[v])
        is_rising = a.members[first + size] > 0 if size < given else rising >= falling
        sign, violation = np.float32(1 if is_rising else -1), rising if is_rising else falling
        mean, variance = mean + sign * a.x[v], variance + a.variances[v] + np.float32(2) * sign * a.pull[v]
        held += a.brings[v] + np.float32(_VERTEX_COUNT)
        a.members[first + size] = v + 1 if is_rising else -v - 1
        if violation * abs(violation) / held > a.depths[start]:
            a.depths[start], kept = violation * violation / held, size + 1
            a.b[start] = int(mean + support) - support
        for u in range(order):
            a.pull[u] += sign * a.covariance[v * order + u]
            a.brings[u] += a.compatible[v * order + u]
    for size in range(kept, support):
        a.members[first + size] = 0


@compiled
def _violation(mean: np.float32, variance: np.float32) -> np.float32:
    share = mean - np.floor(mean)
    return share - share * share - variance


@compiled
def _best_vertex(a: Arrays, mean: np.float32, variance: np.float32, held: np.float32) -> int:
    order = a.order[0]
    for v in range(order):
        spread, pull = variance + a.variances[v], np.float32(2) * a.pull[v]
        violation = max(_violation(mean + a.x[v], spread + pull), _violation(mean - a.x[v], spread - pull))
        score = violation * abs(violation) / (held + a.brings[v])
        a.scores[v] = score if a.brings[v] < np.float32(1e6) else np.float32(-1e9)
    # Floats are in the order of their bits, once all but the sign of a negative one are inverted.
    best = np.int32(-(2**31))
    for v in range(order):
        bits = a.score_bits[v]
        a.score_bits[v] = key = np.int32(bits ^ (bits >> 31 & 0x7FFFFFFF))
        best = max(best, key)
    place = np.int32(order - 1)
    for v in range(order):
        place = min(place, np.int32(v if a.score_bits[v] == best else order))
    return place  # type: ignore[return-value]
