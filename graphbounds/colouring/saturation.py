"""The engine that colours a sparse graph by DSATUR (Brélaz, 1979), in a few compiled passes.

Next comes the vertex with the most colours among its neighbours, and of equals the one with the most uncoloured
neighbours. It finds the periodic colourings of meshes, which a local search does not.
"""

from typing import NamedTuple

import numpy as np

from graphbounds.exact import Exact
from graphbounds.kernel.engine import Aim, Engine, TimeSlice
from graphbounds.primitives.weighted_cover import WeightedCover
from graphbounds.system import costs, native
from graphbounds.system.native.language import Int32s, Int64s, compiled, routine

_ORDER, _WORDS, _COLOURS = range(3)
# A word holds this many colours, so that none is the sign.
_BITS = 62
# The first pass breaks ties by the vertices' order, and the others at random.
_PASSES = 4
# A key is the saturation, then the uncoloured neighbours, and then the tie's breaker, each in a field of its own.
_SATURATION, _DEGREE = 2**44, 2**20


class Arrays(NamedTuple):
    registers: Int64s
    starts: Int64s
    heads: Int32s
    keys: Int64s
    heap: Int32s
    places: Int32s
    colours: Int32s
    seen: Int64s


class Saturation(Engine):
    _passes = 0

    def can_gain(self, aim: Aim, cutoff: Exact) -> bool:
        return self._passes < _PASSES and super().can_gain(aim, cutoff)

    def work(self, turn: TimeSlice) -> float:
        graph, fewer = self.kernel.lists, int(self.kernel.cover_weight) - 1
        order, words = graph.order, min(fewer, int(graph.degrees.max())) // _BITS + 1
        rng = np.random.default_rng([self.setting.options.seed, self._passes])
        ties = rng.integers(_DEGREE, size=order) if self._passes else np.arange(order)[::-1] * _DEGREE // order
        keys = graph.degrees.clip(0, _SATURATION // _DEGREE - 1) * _DEGREE + ties
        heap, places = (-keys).argsort(kind="stable").astype(np.int32), np.empty(order, np.int32)
        places[heap] = np.arange(order)
        by_vertex = keys, heap, places, np.full(order, -1, np.int32), np.zeros(order * words, np.int64)
        a = Arrays(np.array([order, words, fewer]), graph.starts, graph.heads, *by_vertex)
        self._passes += 1
        if native.cancellable(colour, a, 4 * graph.size, self.cancellation)(0):
            self.kernel.offer_listed_cover(WeightedCover.of_classes(a.colours, graph.whole, 1))
        return 200 + 4 * costs.PASS * graph.size


@routine
def colour(a: Arrays, _: int) -> int:
    """Returns 0 as soon as the colours do not suffice."""
    words = a.registers[_WORDS]
    for count in range(a.registers[_ORDER] - 1, -1, -1):
        v, least = a.heap[0], 0
        _settle(a, a.heap[count], 0, count)
        while a.seen[v * words + least // _BITS] >> least % _BITS & 1:
            least += 1
        if least >= a.registers[_COLOURS]:
            return 0
        a.colours[v], bit = least, 1 << least % _BITS
        for k in range(a.starts[v], a.starts[v + 1]):
            u = a.heads[k]
            if a.colours[u] < 0:
                word = u * words + least // _BITS
                a.keys[u] += (0 if a.seen[word] & bit else _SATURATION) - _DEGREE
                a.seen[word] |= bit
                _settle(a, u, a.places[u], count)
    return 1


@compiled
def _settle(a: Arrays, v: int, place: int, count: int) -> None:
    """Put v where its key belongs in a heap of so many, from this place."""
    while place and a.keys[a.heap[(place - 1) // 2]] < a.keys[v]:
        a.heap[place] = a.heap[(place - 1) // 2]
        a.places[a.heap[place]], place = place, (place - 1) // 2
    while 2 * place + 1 < count:
        child = 2 * place + 1
        child += child + 1 < count and a.keys[a.heap[child + 1]] > a.keys[a.heap[child]]
        if a.keys[a.heap[child]] <= a.keys[v]:
            break
        a.heap[place] = a.heap[child]
        a.places[a.heap[place]], place = place, child
    a.heap[place], a.places[v] = v, place
