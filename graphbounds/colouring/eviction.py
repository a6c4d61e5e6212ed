"""The engine that colours a sparse graph's core with one colour fewer, in compiled code.

With k colours, vertices of a degree under k are peeled off, and put back greedily at the end. In the core, a vertex
without a colour takes the one whose holders around it weigh least, and evicts them (PartialCol: Blöchliger and
Zufferey, 2008). A vertex gains weight each time that it has to do so, and the hard ones come to stay. A move costs only
the vertex's degree.
"""

from typing import Any, NamedTuple

import numpy as np

from graphbounds.exact import Exact
from graphbounds.kernel import peeling
from graphbounds.kernel.engine import Aim, Engine, Turn
from graphbounds.kernel.family import Family
from graphbounds.kernel.first import ranking
from graphbounds.kernel.sparse import SparseGraph
from graphbounds.system import native
from graphbounds.system.native import compiled, draw

# Places in `Arrays.registers`.
_COLOURS, _WAITING, _STEPS = range(3)
_STEP_EFFORT = 0.003


class Arrays(NamedTuple):
    registers: Any
    seed: Any
    starts: Any
    heads: Any
    # By vertex.
    colours: Any
    """From 1, or 0 for none."""
    lost: Any
    """The colour from which it was last evicted."""
    weights: Any
    waiting: Any
    # By colour.
    costs: Any


class Eviction(Engine):
    entry_cost = 5_000
    _a: Arrays | None = None

    def can_gain(self, aim: Aim, floor: Exact) -> bool:
        bounds = self.kernel.bounds()
        return bounds.upper > max(bounds.lower, floor if aim is not Aim.RELAXATION else 0, 2)

    def work(self, turn: Turn) -> float:
        graph, spent = self.kernel.sparse, 0.0
        assert graph
        while spent < turn.effort and not turn.stop() and self.can_gain(turn.aim, turn.floor):
            if self._a is None or self._a.registers[_COLOURS] >= self.kernel.cover_weight:
                self._a, spent = self._begun(graph), spent + native.PASS_EFFORT * graph.size
            if not native.is_loaded(evict, self._a):
                native.load(evict, self._a, turn.stop, self.setting.note)
                return 0
            self.entry_cost = 0
            spent += _STEP_EFFORT * native.bind(evict, self._a)(int(turn.effort / _STEP_EFFORT))
            if not self._a.registers[_WAITING]:
                self._put_back(graph, self._a)
        return spent

    def _begun(self, graph: SparseGraph) -> Arrays:
        """From the best colouring, without the class that has the fewest vertices in the core."""
        family, order = self.kernel.best_family(), ranking(graph, self.setting.patience)
        count = len(family) - 1
        self._core, self._peeled = np.sort(order.order[: order.core(count)]), order.order[order.core(count) :]
        core, classes = graph.induced(self._core), family.colours(graph.order)[self._core]
        by_size = np.bincount(classes, minlength=count + 1).argsort().argsort()
        colours, waiting = by_size[classes].astype(np.int32), np.zeros(core.order, np.int32)
        uncoloured = np.flatnonzero(colours == 0)
        waiting[: len(uncoloured)] = uncoloured
        by_vertex = colours, np.zeros(core.order, np.int32), np.ones(core.order, np.int64), waiting
        registers = np.array([count, len(uncoloured), 0], np.int64)
        return Arrays(registers, self.seed, core.starts, core.heads, *by_vertex, np.zeros(count + 1, np.int64))

    def _put_back(self, graph: SparseGraph, a: Arrays) -> None:
        given = np.zeros(graph.order, np.int32)
        given[self._core] = a.colours
        colours = peeling.first_fit(graph, self._peeled, self.setting.patience, given)
        self.kernel.offer_family(Family.of_classes(colours, graph.whole, 1))


@compiled
def evict(a: Arrays, steps: int) -> int:
    """Until every vertex has a colour, or for about this many steps. Returns how many it made."""
    r = a.registers
    r[_STEPS] = 1
    while r[_WAITING] and r[_STEPS] < steps:
        place = draw(a.seed, r[_WAITING])
        v = a.waiting[place]
        r[_WAITING] -= 1
        a.waiting[place] = a.waiting[r[_WAITING]]
        _take(a, v, _cheapest(a, v))
        r[_STEPS] += 8 + 2 * (r[_COLOURS] + a.starts[v + 1] - a.starts[v])
    return r[_STEPS]


@compiled
def _cheapest(a: Arrays, v: int) -> int:
    """Not the colour that it has just lost, unless that is free."""
    for colour in range(a.registers[_COLOURS] + 1):
        a.costs[colour] = 0
    for k in range(a.starts[v], a.starts[v + 1]):
        a.costs[a.colours[a.heads[k]]] += a.weights[a.heads[k]]
    best, least = 1, 1 << 62
    for colour in range(1, a.registers[_COLOURS] + 1):
        key = a.costs[colour] << 8 | draw(a.seed, 256)
        if key < least and (colour != a.lost[v] or not a.costs[colour]):
            best, least = colour, key
    return best


@compiled
def _take(a: Arrays, v: int, colour: int) -> None:
    a.colours[v] = colour
    a.weights[v] += 1
    for k in range(a.starts[v], a.starts[v + 1]):
        u = a.heads[k]
        if a.colours[u] == colour:
            a.colours[u], a.lost[u], a.waiting[a.registers[_WAITING]] = 0, colour, u
            a.registers[_WAITING] += 1
