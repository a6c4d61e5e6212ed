"""The engine that decides whether k colours will do by DSATUR with backtracking (Brélaz, 1979), in compiled code.

A clique is coloured first. Then comes the vertex with the most colours among its neighbours, and of equals the one with
the most uncoloured neighbours. It tries each colour in use, and one new one.
"""

from typing import NamedTuple

import numpy as np

from graphbounds.exact import Exact
from graphbounds.kernel.best import Kernel
from graphbounds.kernel.engine import Engine, TimeSlice
from graphbounds.primitives.bits import mask_of
from graphbounds.proof.evidence import Recorded
from graphbounds.proof.steps import Backtrack
from graphbounds.system import costs, native
from graphbounds.system.native.language import Bytes, Int32s, compiled, routine

# Places in `Arrays.registers`.
_ORDER, _COLOURS, _FIXED, _DEPTH = range(4)
# Past this order, its search is too long to be of use.
_LARGEST_ORDER = 100
# A vertex's urgency is its saturation times the first, plus its uncoloured neighbours. A coloured one loses the second.
_SATURATION, _COLOURED = 256, 2**20
# Its share is halved by this effort on one question, since a search that has not ended by then seldom does.
_PATIENCE = 300_000


class Arrays(NamedTuple):
    registers: Int32s
    adjacent: Bytes
    urgency: Int32s
    holders: Int32s
    """By colour and vertex: the neighbours that have that colour."""
    # By depth: the vertex, its colour or −1, and the number of colours in use before it.
    vertices: Int32s
    colours: Int32s
    used: Int32s


class Dsatur(Engine):
    _a: Arrays | None = None
    _nodes, _spent = 0, 0.0

    @staticmethod
    def suits(kernel: Kernel) -> bool:
        return kernel.has_bits and kernel.order <= _LARGEST_ORDER

    def promise(self, cutoff: Exact) -> float:
        return 1 / (1 + self._spent / _PATIENCE)

    def work(self, turn: TimeSlice) -> float:
        kernel, order, spent = self.kernel, self.kernel.order, 0.0
        while spent < turn.effort and self.can_gain(turn.aim, turn.cutoff):
            colours = int(max(turn.cutoff, kernel.bounds().lower))
            if not (a := self._a) or a.registers[_COLOURS] != colours:
                a = self._a = self._arrays(colours)
            nodes = int((turn.effort - spent) / costs.dsatur_node(order)) + 1
            slowdown = 1 if native.has_code(backtrack, a, order**2, self.cancellation) else costs.SLOWDOWN // 4
            made = (native.interpreted if slowdown > 1 else native.bind)(backtrack, a)(nodes // slowdown + 1)
            effort = 30 + made * slowdown * costs.dsatur_node(order)
            self._nodes, self._spent, spent = self._nodes + made, self._spent + effort, spent + effort
            if a.registers[_DEPTH] < 0:
                self._offer_refutation(colours, a.vertices[: a.registers[_FIXED]].tolist())
            elif a.registers[_DEPTH] == order:
                classes: dict[int, list[int]] = {}
                for v, colour in zip(a.vertices.tolist(), a.colours.tolist()[:order], strict=False):
                    classes.setdefault(colour, []).append(v)
                kernel.offer_cover([(1, mask_of(stable)) for stable in classes.values()])
        return spent

    def _arrays(self, colours: int) -> Arrays:
        matrix, clique, order = self.kernel.matrix, self.kernel.clique, self.kernel.order
        by_depth, registers = np.zeros((3, order + 1), np.int32), np.array([order, colours, len(clique), 0], np.int32)
        by_depth[0, : len(clique)], by_depth[1, 0], self._nodes, self._spent = clique, -1, 0, 0
        by_vertex = matrix.sum(axis=1, dtype=np.int32), np.zeros(order * colours, np.int32)
        return Arrays(registers, matrix.view(np.uint8).ravel(), *by_vertex, *by_depth)

    def _offer_refutation(self, colours: int, clique: list[int]) -> None:
        step: Backtrack = {"rule": "backtrack", "colours": colours, "first": clique, "nodes": 2 * self._nodes + 100}
        self.kernel.offer_certified(Recorded(colours + 1, "search", [step]))


@routine
def backtrack(a: Arrays, nodes: int) -> int:
    """Until all vertices have a colour, or the first has none left, or for so many nodes. Returns how many it made."""
    r, order, made = a.registers, a.registers[_ORDER], 0
    depth = r[_DEPTH]
    while 0 <= depth < order and made < nodes:
        v, colour = a.vertices[depth], a.colours[depth]
        if colour >= 0:
            _change(a, v, colour, -1)
        colour, end = colour + 1, min(a.used[depth] + 1, r[_COLOURS])
        while colour < end and a.holders[colour * order + v]:
            colour += 1
        if colour >= end:
            depth -= 1
            continue
        _change(a, v, colour, 1)
        a.colours[depth], a.used[depth + 1] = colour, max(a.used[depth], colour + 1)
        depth, made = depth + 1, made + 1
        a.colours[depth] = -1
        if r[_FIXED] <= depth < order:
            a.vertices[depth] = _most_urgent(a)
    r[_DEPTH] = depth
    return made


@compiled
def _change(a: Arrays, v: int, colour: int, sign: int) -> None:
    """Give v the colour, or with a sign of −1 take it away."""
    order, alone = a.registers[_ORDER], np.int32(sign < 0)
    for u in range(order):
        change, before = np.int32(sign * a.adjacent[v * order + u]), a.holders[colour * order + u]
        a.holders[colour * order + u] = before + change
        a.urgency[u] += change * np.int32(_SATURATION - 1 if before == alone else -1)
    a.urgency[v] -= sign * _COLOURED


@compiled
def _most_urgent(a: Arrays) -> int:
    """Of equals, the first."""
    best = np.int32(-1)
    for v in range(a.registers[_ORDER]):
        best = max(best, np.int32(a.urgency[v] * 128 + 127 - v))
    return 127 - (best & 127)  # type: ignore[return-value]
