"""Local search for a heavy clique."""

import random
from collections import defaultdict

import numpy as np

from graphbounds.graph import Array
from graphbounds.kernel.bits import BitGraph, members

# A vertex that was pushed out stays out for between these numbers of moves.
_TENURE = (4, 14)
# A walk ends after this many moves without a better clique than its own best.
_PATIENCE = 60


def clique_walk(graph: BitGraph, matrix: Array, priority: Array, rng: random.Random) -> tuple[list[int], int]:
    """One tabu search: its best clique, and the number of moves it took.

    A move pushes a vertex in and its non-neighbours out, so adding, swapping and dropping are all one move.
    `priority`, from 0 to 1, breaks ties.
    """
    rows, heaviest = graph.rows, max(graph.weights)
    weights = np.array([weight / heaviest for weight in graph.weights], float)
    weight_of, barred = weights.tolist(), 4.0 * len(rows)
    # The gain of pushing each vertex in, less the same constant for all: its weight and its neighbours' in the clique.
    gain = weights + priority * (0.4 * weights.mean())
    unit = weights.min() == 1
    release: defaultdict[int, list[int]] = defaultdict(list)
    clique = best = move = best_move = 0
    total = best_total = 0.0
    while move - best_move < _PATIENCE:
        move += 1
        for v in release.pop(move, ()):
            gain[v] += barred
        v = int(gain.argmax())
        if gain[v] < -barred / 2:
            continue
        for u in members(clique & ~rows[v]):
            gain -= matrix[u] if unit else matrix[u] * weight_of[u]
            total -= weight_of[u]
            release[move + _TENURE[0] + int(rng.random() * (_TENURE[1] - _TENURE[0]))].append(u)
        gain += matrix[v] if unit else matrix[v] * weight_of[v]
        gain[v] -= barred
        clique, total = clique & rows[v] | 1 << v, total + weight_of[v]
        if total > best_total * (1 + 1e-12):
            best, best_total, best_move = clique, total, move
    return members(best), move
