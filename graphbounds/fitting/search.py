"""Tabu search for a heavy partial colouring with lists (after Blöchliger and Zufferey, 2008), in compiled code.

A move gives an uncoloured vertex a colour, and takes that from its neighbours, which may not have it back for a while.
"""

from typing import NamedTuple

import numpy as np

from graphbounds.fitting.instance import Context, Instance
from graphbounds.graph import Array
from graphbounds.system import native
from graphbounds.system.machine import require_memory
from graphbounds.system.native.language import Int32s, Int64s, compiled, draw, routine

_ORDER, _COLOURS, _OPEN, _LOSS, _BEST, _ENOUGH, _MOVES = range(7)
_NEVER = 2**60
# One move in so many is at random. A call looks at about so many entries.
_NOISE, _STEPS_A_CALL = 50, 5_000_000


class Arrays(NamedTuple):
    registers: Int64s
    seed: Int64s
    starts: Int64s
    heads: Int32s
    weights: Int64s
    colours: Int32s
    best: Int32s
    open: Int32s
    # By vertex and colour: the weight of the neighbours that have it, and the move until which it is barred.
    blocking: Int64s
    barred: Int64s


def searched(instance: Instance, start: Array, steps: float, context: Context, enough: int = 0) -> Array:
    """The best colours found from this proper start. It ends once the uncoloured coarse weight is `enough`."""
    graph, order, weights = instance.graph, instance.order, instance.graph.coarse[0]
    is_listed = len(instance.lists) == order
    named = {colour for listed in instance.lists.values() for colour in listed}
    palette = np.array([0, *(sorted(named) if is_listed else range(1, instance.colours + 1))])
    require_memory(24 * order * len(palette), f"a search with {len(palette) - 1:,} colours")
    barred, blocking = np.zeros((2, order, len(palette)), np.int64)
    for v, listed in instance.lists.items():
        barred[v] = _NEVER
        barred[v, palette.searchsorted(listed)] = 0
    colours = palette.searchsorted(start).astype(np.int32)
    np.add.at(blocking, (graph.tails, colours[graph.heads]), weights[graph.heads])
    uncoloured, loss = np.flatnonzero((colours == 0) & (barred[:, 1:] == 0).any(axis=1)), weights[colours == 0].sum()
    registers = np.array([order, len(palette), len(uncoloured), loss, loss, enough, 0], np.int64)
    by_vertex = weights, colours, colours.copy(), np.resize(np.r_[uncoloured, 0], order + 1).astype(np.int32)
    seed = context.rng.integers(1, 2**62, 1)
    a = Arrays(registers, seed, graph.starts, graph.heads, *by_vertex, blocking.ravel(), barred.ravel())
    call = native.cancellable(search, a, int(min(steps, _STEPS_A_CALL) / 10), context.cancellation)
    share = 1 if native.is_compiled(search, a) else 0.01
    while steps > 0 and call(int(min(steps, _STEPS_A_CALL) * share)) and not context.budget.out_of_time():
        steps -= _STEPS_A_CALL
    return palette[a.best]


@routine
def search(a: Arrays, steps: int) -> int:
    """Returns 0 if there is nothing more to do."""
    r, width = a.registers, a.registers[_COLOURS]
    while steps > 0:
        if not r[_OPEN] or r[_BEST] <= r[_ENOUGH]:
            return 0
        r[_MOVES] += 1
        is_random, least, ties, place, colour = draw(a.seed, _NOISE) == 0, _NEVER, 0, 0, 0
        for k in range(r[_OPEN]):
            v = a.open[k]
            for c in range(1, width):
                change, until = a.blocking[v * width + c] - a.weights[v], a.barred[v * width + c]
                if until < r[_MOVES] or (until < _NEVER and r[_LOSS] + change < r[_BEST]):
                    change = 0 if is_random and r[_OPEN] < 4 else change
                    ties = 1 if change < least else ties + (change == least)
                    if change <= least and draw(a.seed, ties) == 0:
                        least, place, colour = change, k, c
        steps -= r[_OPEN] * width + (_move(a, place, colour) if colour else 1)
        if r[_LOSS] < r[_BEST]:
            r[_BEST] = r[_LOSS]
            for v in range(r[_ORDER]):
                a.best[v] = a.colours[v]
    return 1


@compiled
def _move(a: Arrays, place: int, colour: int) -> int:
    r, width, v = a.registers, a.registers[_COLOURS], a.open[place]
    r[_OPEN] -= 1
    a.open[place], steps = a.open[r[_OPEN]], _change(a, v, colour, 1)
    for k in range(a.starts[v], a.starts[v + 1]):
        u = a.heads[k]
        if a.colours[u] == colour:
            steps += _change(a, u, colour, -1)
            a.open[r[_OPEN]] = u
            r[_OPEN] += 1
            a.barred[u * width + colour] = r[_MOVES] + 3 * r[_OPEN] // 5 + 1 + draw(a.seed, 10 + width)
    return steps


@compiled
def _change(a: Arrays, v: int, colour: int, sign: int) -> int:
    """Give v the colour, or with a sign of −1 take it away."""
    a.colours[v] = colour if sign > 0 else 0
    a.registers[_LOSS] -= sign * a.weights[v]
    for k in range(a.starts[v], a.starts[v + 1]):
        a.blocking[a.heads[k] * a.registers[_COLOURS] + colour] += sign * a.weights[v]
    return 2 * (a.starts[v + 1] - a.starts[v])
