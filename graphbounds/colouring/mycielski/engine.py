"""The engine that proves one more colour for each generalised Mycielskian (Mycielski 1955; Stiebitz 1985).

The graph is searched for an iterated Mycielskian, in which each level is built on the next. A level of three layers or
more must lead down to a clique. Under levels of two, any bound on the base will do, so other engines work there.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, starmap, takewhile

from graphbounds.colouring.mycielski.detection import Detection, Iterated, Mycielskian
from graphbounds.container.records import record
from graphbounds.exact import Exact
from graphbounds.graph import Array
from graphbounds.kernel.best import Kernel
from graphbounds.kernel.engine import Aim, Engine, Setting, TimeSlice
from graphbounds.kernel.job import Job
from graphbounds.kernel.portfolio import Listing, Portfolio
from graphbounds.kernel.saved import EngineState, SavedKernel
from graphbounds.primitives.bits import BitGraph
from graphbounds.proof.evidence import OfTheNumber
from graphbounds.proof.steps import Steps
from graphbounds.result import Source

# How many apexes each pass tries, at the top and below it. A short search makes only the first.
_PASSES = (2, 1), (4, 32), (256, 2)


Levels = list[tuple[int, Array]]
"""Each one's apex and layers."""


@dataclass
class _Stack(OfTheNumber):
    """Levels, with a clique in the last base or a kernel that is the last base."""

    levels: Sequence[Mycielskian]
    bottom: list[int] | Kernel
    source: Source = "cones"

    @property
    def value(self) -> Exact:
        return len(self.levels) + (len(self.bottom) if isinstance(self.bottom, list) else self.bottom.bounds().lower)

    def steps(self) -> Steps:
        for apex, layers in self.levels:
            yield {"rule": "cone", "apex": apex, "layers": layers.tolist()}
        if isinstance(self.bottom, list):
            yield {"rule": "clique", "vertices": self.bottom}
        else:
            yield from self.bottom.steps()


@record("mycielskian")
@dataclass(eq=False)
class SavedLevels(EngineState):
    levels: Levels
    clique: list[int]
    base_levels: Levels
    base: SavedKernel | None


class Mycielski(Engine):
    _passes = 0
    _pass: Job[None] | None = None
    _best: Iterated | None = None
    _base: tuple[Sequence[Mycielskian], Portfolio] | None = None

    def __init__(self, kernel: Kernel, setting: Setting, team: Sequence[Listing]) -> None:
        """`team` bounds the chromatic number of a base."""
        super().__init__(kernel, setting)
        self._team = team

    def can_gain(self, aim: Aim, cutoff: Exact) -> bool:
        bounds = self.kernel.bounds()
        searches = self._passes < (1 if aim is Aim.SHORT_SEARCH else len(_PASSES))
        return bounds.upper > (cutoff := max(cutoff, bounds.lower)) and (searches or self._base_can_gain(aim, cutoff))

    def _base_can_gain(self, aim: Aim, cutoff: Exact) -> bool:
        return aim is Aim.NUMBER and bool(self._base and self._base[1].can_gain(aim, cutoff - len(self._base[0])))

    def work(self, turn: TimeSlice) -> float:
        cutoff, spent = int(max(turn.cutoff, self.kernel.bounds().lower)), 0.0
        if self._base and self._passes and self._base_can_gain(turn.aim, cutoff):
            levels, inner = self._base
            spent += inner.work(replace(turn, cutoff=cutoff - len(levels)))
            self.kernel.offer_certified(_Stack(levels, inner.kernel))
        return spent + (self._look(turn) if self._passes < len(_PASSES) else 0)

    def _look(self, turn: TimeSlice) -> float:
        """The first pass wants the most levels even if it proves nothing new, since its base may."""
        beat = int(max(turn.cutoff, self.kernel.bounds().lower)) if self._passes else 2
        job = self._pass = self._pass or Job(partial(self._find, beat))
        spent = job.run(turn.effort, turn.stop)
        if job.done:
            self._pass, self._passes = None, self._passes + 1
            if self._best and not self._base:
                self._open_base(list(takewhile(lambda level: len(level.layers) == 2, self._best.levels)))
        return spent

    def _find(self, beat: int) -> Iterator[float]:
        search = Detection(self.cancellation)
        for iterated in chain(search.find(self.kernel.matrix, beat, _PASSES[self._passes]), [None]):
            if iterated and (not self._best or iterated.bound > self._best.bound):
                self._accept(iterated)
            effort, search.effort = search.effort, 0
            yield effort

    def _accept(self, iterated: Iterated) -> None:
        self._best = iterated
        if iterated.levels:
            self.kernel.offer_certified(_Stack(*iterated))
        else:
            self.kernel.offer_clique(iterated.clique)

    def _open_base(self, levels: Sequence[Mycielskian]) -> None:
        """Under as many of these levels as keep every edge of their base."""
        matrix, whole = self.kernel.matrix, list[Mycielskian]()
        for level in levels:
            if (base := level.base(matrix)).sum() < matrix[level.layers[0]].take(level.layers[0], axis=1).sum():
                break
            matrix, whole = base, [*whole, level]
        if whole:
            graph = BitGraph.from_matrix(matrix, (1,) * len(matrix))
            self._base = whole, Portfolio(Kernel.of(graph, self.kernel.side), self._team, self.setting)

    def rest(self, turn: TimeSlice) -> None:
        if self._base:
            self._base[1].rest(turn)

    def saved(self) -> SavedLevels | None:
        if not self._best:
            return None
        levels, inner = self._base or ((), None)
        return SavedLevels(list(self._best.levels), self._best.clique, list(levels), inner.saved() if inner else None)

    def restore(self, state: SavedLevels) -> None:
        self._accept(Iterated(tuple(starmap(Mycielskian, state.levels)), state.clique))
        self._open_base(list(starmap(Mycielskian, state.base_levels)))
        if self._base and state.base:
            levels, inner = self._base
            inner.restore(state.base)
            self.kernel.offer_certified(_Stack(levels, inner.kernel))
