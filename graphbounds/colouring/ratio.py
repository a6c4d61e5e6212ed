"""The engine for χ ≥ ⌈|S| / α(S)⌉, which holds for any set S of vertices since no colour takes more than α(S)."""

import math
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from graphbounds.checker.archive import Archive
from graphbounds.checker.fields import require, subset
from graphbounds.exact import Exact
from graphbounds.graph import Array
from graphbounds.kernel.best import Kernel, Side, Steps
from graphbounds.kernel.bits import BitGraph
from graphbounds.kernel.engine import Aim, Engine, EngineMaker, Setting, Turn
from graphbounds.kernel.greedy import greedy_pair
from graphbounds.kernel.steps import upper_steps
from graphbounds.proof.form import Rule

Walk = Callable[[BitGraph, Array, Array, random.Random], tuple[list[int], int]]
"""One local search for a clique, from a graph, its matrix and a priority for each vertex. Also gives its moves."""

_WALKS = 6
# Each round of peeling takes off up to this share of the vertices.
_PEEL = 0.08
# After a look for a subgraph, this many times its effort passes before the next.
_LOOK_SPACING = 10


@dataclass
class _Attempt:
    """The cliques of `kernel` are the stable sets of the subgraph on `vertices`."""

    vertices: list[int]
    kernel: Kernel
    engines: list[Engine]

    @property
    def bound(self) -> int:
        return -(-len(self.vertices) // self.kernel.bounds().upper)

    def needed(self, beyond: int) -> int:
        """The bound on α(S) that would prove χ > beyond."""
        return (len(self.vertices) - 1) // beyond

    def steps(self, names: Sequence[int]) -> Steps:
        vertices = [names[v] for v in self.vertices]
        yield from ({"rule": "subgraph", "vertices": vertices}, {"rule": "ratio"})
        yield from upper_steps(self.kernel, vertices)


class RatioBound(Engine):
    def __init__(
        self, kernel: Kernel, setting: Setting, walk: Walk, inner: Sequence[tuple[EngineMaker, float]]
    ) -> None:
        """It is handed the engines that bound a clique number, each with its share of a turn."""
        super().__init__(kernel, setting)
        self._walk, self._inner = walk, inner
        self._attempt: _Attempt | None = None
        self._rng = random.Random(setting.options.seed)
        self._wait = 0.0

    def can_gain(self, aim: Aim, floor: Exact) -> bool:
        bounds = self.kernel.bounds()
        return bounds.upper > max(floor, bounds.lower)

    def work(self, turn: Turn) -> float:
        lower, attempt = int(max(self.kernel.bounds().lower, turn.floor)), self._attempt
        if attempt is None or attempt.kernel.clique_weight > attempt.needed(lower):
            self.rest(turn)
            return self._look(lower, turn)
        turn = replace(turn, floor=attempt.needed(lower))
        spent = 0.0
        for engine, (_, share) in zip(attempt.engines, self._inner, strict=True):
            if engine.can_gain(turn.aim, turn.floor):
                spent += engine.work(replace(turn, effort=share * turn.effort, horizon=math.inf))
        self.kernel.offer_argument(attempt)
        return max(spent, turn.effort)

    def rest(self, turn: Turn) -> None:
        for engine in self._attempt.engines if self._attempt else ():
            engine.rest(turn)

    def saved(self) -> dict[str, Any]:
        best = self.kernel.argument
        if not isinstance(best, _Attempt):
            return {}
        return {"ratio": {"vertices": best.vertices} | {k: v for e in best.engines for k, v in e.saved().items()}}

    def restore(self, saved: dict[str, Any], archive: Archive) -> None:
        if stored := saved.get("ratio"):
            vertices = sorted(subset(stored["vertices"], set(range(self.kernel.graph.order))))
            require(vertices, "a stored subgraph is empty")
            self._attempt = self._on(vertices)
            for engine in self._attempt.engines:
                engine.restore(stored, archive)
            self.kernel.offer_argument(self._attempt)

    def _on(self, vertices: list[int]) -> _Attempt:
        complement, rule = self.kernel.graph.induced(vertices).complement(), self.kernel.side.rule
        side = Side(Rule.SCHRIJVER if rule is Rule.SZEGEDY else rule, colouring=False, integral=True)
        kernel = Kernel(complement, side, *greedy_pair(complement, complement.everything))
        return _Attempt(vertices, kernel, [make(kernel, self.setting) for make, _ in self._inner])

    def _look(self, beyond: int, turn: Turn) -> float:
        """Look for vertices S that seem, by local search, to have |S| / α(S) > beyond.

        The vertices with few neighbours and in many large stable sets are peeled off in rounds. Of the sets met on
        the way, the one with the best ratio is taken.
        """
        if self._wait > 0:
            self._wait -= turn.effort
            return turn.effort
        graph, rng, spent = self.kernel.graph, self._rng, 0.0
        vertices, best, best_ratio = list(range(graph.order)), None, float(beyond)
        complement = graph.complement()
        while len(vertices) > best_ratio and not turn.stop():
            part = complement.induced(vertices)
            matrix = part.matrix()
            noise: list[Array] = [np.array([rng.random() for _ in vertices]) for _ in range(_WALKS)]
            found, moves = zip(*(self._walk(part, matrix, priority, rng) for priority in noise), strict=True)
            spent += sum(moves) * (4.5 + len(vertices) / 600)
            if (ratio := len(vertices) / max(map(len, found))) > best_ratio:
                best, best_ratio = vertices, ratio
            vertices = sorted(vertices[v] for v in _core(matrix, np.concatenate(found)))
        self._attempt, self._wait = self._on(best) if best else None, _LOOK_SPACING * spent
        return spent


def _core(complement: Array, used: Array) -> Array:
    """The vertices that one round of peeling keeps. `used` lists those of the stable sets that were found."""
    order = len(complement)
    looseness = complement.mean(axis=1) + np.bincount(used, minlength=order) / (4 * _WALKS)
    ranking, least = np.argsort(looseness), int(order * (1 - _PEEL)) or 1
    # Cut at the widest step in looseness, which is where a tight core ends.
    return ranking[: least + int(np.diff(looseness[ranking][least - 1 :]).argmax())]
