"""The engine that proves one more colour for each generalised Mycielski cone (Mycielski 1955; Stiebitz 1985).

A cone of three layers or more must stand on cones over a clique. Under cones of at most two, any bound on the base will
do, so other engines are set to work there.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from typing import Any

import numpy as np

from graphbounds.checker.archive import Archive
from graphbounds.colouring.inner import Inner, Team
from graphbounds.colouring.towers import Cone, Tower, TowerSearch
from graphbounds.exact import Exact
from graphbounds.kernel.best import Kernel, Steps
from graphbounds.kernel.bits import BitGraph
from graphbounds.kernel.engine import Aim, Engine, Setting, Turn
from graphbounds.kernel.steps import lower_steps
from graphbounds.result import Source

# How many apexes each pass tries, at the top and below it. A glance makes only the first.
_PASSES = (2, 1), (4, 32), (256, 2)
# The least that a first cone takes, for each pair of vertices.
_PAIR_EFFORT = 0.01


@dataclass
class _Stack:
    """Cones, with a clique in the last base or a kernel that is the last base."""

    cones: Sequence[Cone]
    bottom: list[int] | Kernel
    source: Source = "cones"

    @property
    def bound(self) -> Exact:
        return len(self.cones) + (len(self.bottom) if isinstance(self.bottom, list) else self.bottom.bounds().lower)

    def steps(self, names: Sequence[int]) -> Steps:
        for apex, layers in self.cones:
            yield {"rule": "cone", "apex": names[apex], "layers": np.asarray(names)[layers].tolist()}
            names = range(layers.shape[1])
        if isinstance(self.bottom, list):
            yield {"rule": "clique", "vertices": [names[v] for v in self.bottom]}
        else:
            yield from lower_steps(self.bottom, names)


class Cones(Engine):
    _passes = 0
    _towers: Iterator[Tower | None] | None = None
    _best: Tower | None = None
    _base: tuple[Sequence[Cone], Inner] | None = None

    def __init__(self, kernel: Kernel, setting: Setting, team: Team) -> None:
        """`team` bounds the chromatic number of a base."""
        super().__init__(kernel, setting)
        self._team, self.entry_cost = team, _PAIR_EFFORT * kernel.order**2

    @cached_property
    def _search(self) -> TowerSearch:
        return TowerSearch(self.setting.patience)

    def can_gain(self, aim: Aim, floor: Exact) -> bool:
        bounds = self.kernel.bounds()
        searches = self._passes < (1 if aim is Aim.GLANCE else len(_PASSES))
        return bounds.upper > (floor := max(floor, bounds.lower)) and (searches or self._base_can_gain(aim, floor))

    def _base_can_gain(self, aim: Aim, floor: Exact) -> bool:
        return aim is Aim.NUMBER and bool(self._base and self._base[1].can_gain(aim, floor - len(self._base[0])))

    def work(self, turn: Turn) -> float:
        floor, spent = int(max(turn.floor, self.kernel.bounds().lower)), 0.0
        self.entry_cost = 0
        if self._base and self._passes and self._base_can_gain(turn.aim, floor):
            cones, inner = self._base
            spent += inner.work(turn, floor - len(cones))
            self.kernel.offer_argument(_Stack(cones, inner.kernel))
        return spent + (self._look(turn) if self._passes < len(_PASSES) else 0)

    def _look(self, turn: Turn) -> float:
        """The first pass wants the highest tower even if it proves nothing new, since its base may."""
        search, before = self._search, self._search.effort
        beat = int(max(turn.floor, self.kernel.bounds().lower)) if self._passes else 2
        towers = self._towers = self._towers or search.towers(self.kernel.matrix, beat, _PASSES[self._passes])
        for tower in towers:
            if tower and (not self._best or tower.bound > self._best.bound):
                self._accept(tower)
            if turn.stop() or search.effort - before > turn.effort:
                return search.effort - before
        self._towers, self._passes = None, self._passes + 1
        if self._best and not self._base:
            self._open_base(list(takewhile(lambda cone: len(cone.layers) == 2, self._best.cones)))
        return search.effort - before

    def _accept(self, tower: Tower) -> None:
        self._best = tower
        if tower.cones:
            self.kernel.offer_argument(_Stack(*tower))
        else:
            self.kernel.offer_clique(tower.clique)

    def _open_base(self, cones: Sequence[Cone]) -> None:
        """Under as many of these cones as keep every edge of their base."""
        matrix, whole = self.kernel.matrix, list[Cone]()
        for cone in cones:
            if (base := cone.base(matrix)).sum() < matrix[cone.layers[0]].take(cone.layers[0], axis=1).sum():
                break
            matrix, whole = base, [*whole, cone]
        if whole:
            graph = BitGraph.from_matrix(matrix, (1,) * len(matrix))
            self._base = whole, Inner(graph, self.kernel.side, self.setting, self._team)

    def rest(self, turn: Turn) -> None:
        if self._base:
            self._base[1].rest(turn)

    def saved(self) -> dict[str, Any]:
        if not self._best:
            return {}
        cones, inner = self._base or ((), None)
        base = inner and {"cones": _listed(cones), "clique": inner.kernel.clique, **inner.saved()}
        return {"tower": {"cones": _listed(self._best.cones), "clique": self._best.clique, "base": base}}

    def restore(self, saved: dict[str, Any], archive: Archive) -> None:
        if stored := saved.get("tower"):
            self._accept(Tower(_cones(stored["cones"]), stored["clique"]))
            self._open_base(_cones(stored["base"]["cones"]) if stored["base"] else ())
        if stored and self._base:
            cones, inner = self._base
            inner.kernel.offer_clique(stored["base"]["clique"])
            inner.restore(stored["base"], archive)
            self.kernel.offer_argument(_Stack(cones, inner.kernel))


def _listed(cones: Sequence[Cone]) -> list[Any]:
    return [[apex, layers.tolist()] for apex, layers in cones]


def _cones(saved: Any) -> tuple[Cone, ...]:
    return tuple(Cone(apex, np.array(layers, np.int64)) for apex, layers in saved)
