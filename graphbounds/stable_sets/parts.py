"""The engine that bounds a stability number by a sum over parts, each solved by branch and reduce.

The first stages take the graph's communities as they are. In the later ones, the cliques of the best cover that cross
between parts are paid for, and each part is solved with the weights that this leaves. So the sum is never worse than
the cover. Those parts grow from stage to stage, and the last is the whole kernel. A dense kernel has only the first.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from graphbounds.container.records import record
from graphbounds.exact import Exact
from graphbounds.graph import Array
from graphbounds.kernel.best import Kernel
from graphbounds.kernel.engine import Aim, Engine, Setting, TimeSlice
from graphbounds.kernel.job import Job
from graphbounds.kernel.saved import EngineState
from graphbounds.primitives.communities import communities
from graphbounds.primitives.first import first_witnesses
from graphbounds.primitives.regions import regions
from graphbounds.primitives.sparse import SparseGraph, starts_of
from graphbounds.primitives.units import common_unit, rescaled, total
from graphbounds.primitives.weighted_cover import WeightedCover
from graphbounds.proof.evidence import OfTheNumber
from graphbounds.proof.steps import Steps, cover_step, pay_step
from graphbounds.result import Source
from graphbounds.stable_sets.solver import Solved, Solver, TooDeep
from graphbounds.system import costs
from graphbounds.system.cancellation import Cancellation

# The first stage's parts have this many vertices, and each may cost this effort. Both grow by these factors.
_FIRST_ORDER, _FIRST_EFFORT, _ORDER_GROWTH, _EFFORT_GROWTH = 200, 30_000, 1.5, 2
# Communities are sought at these resolutions, in stages that are numbered up to −1, on graphs up to this size.
_RESOLUTIONS, _COMMUNITY_SIZE = (0.6, 4, 1, 2), 2_000_000
# A dense kernel's complement has at most this density.
_DENSEST = 0.35
# A smaller graph is perfect, so its cover is as good as its number.
_LEAST_PART = 5
# The engine ends when one stage's proofs would hold this many numbers, which are about 100 MB of a manifest.
MOST_NUMBERS = 25_000_000


@record("stage")
@dataclass(eq=False)
class SavedStage:
    cover: WeightedCover
    tried: int
    solved: list[tuple[int, Solved]]


@record("parts")
@dataclass(eq=False)
class SavedParts(EngineState):
    index: int
    proof_size: int
    limit: Exact | None
    stage: SavedStage | None
    finished: dict[str, Solved]


class _Stage:
    """One partition, and what has been proved of its parts."""

    def __init__(self, graph: SparseGraph, cover: WeightedCover, labels: Array) -> None:
        self.cover, self.solved, self.tried = cover, dict[int, Solved](), 0
        whole, unit = graph.coarse
        # The proof rounds the weights up first, and the cover must pay for what that adds.
        if unit != graph.unit and not _pays_for(cover, whole, unit):
            cover = cover.rounded_up(unit)
        first = labels[cover.members[cover.starts[:-1]]]
        crosses = np.bincount(cover.owners, labels[cover.members] != first[cover.owners]) > 0
        common = common_unit([unit, cover.unit])
        self._crossing, inner = cover.chosen(crosses), cover.chosen(~crosses)
        paid = rescaled(self._crossing.paid(graph.order), cover.unit, common)
        unpaid = np.maximum(rescaled(whole, unit, common) - paid, 0)
        kept, self._unit = np.flatnonzero(unpaid), unit
        self._rest = SparseGraph(graph.starts, graph.heads, unpaid, common, complemented=True).induced(kept)
        self._labels, self._inner = labels[kept], inner.restricted(kept, graph.order)
        self._owners = self._labels[self._inner.members[self._inner.starts[:-1]]]
        self._by_label, self._sets_by_label = self._labels.argsort(kind="stable"), self._owners.argsort()
        self._labels_sorted, self._owners_sorted = self._labels[self._by_label], self._owners[self._sets_by_label]
        self.count, self.bound = int(labels.max()) + 1, self._crossing.weight + self._inner.weight

    def part(self, label: int) -> Array:
        start, end = self._labels_sorted.searchsorted([label, label + 1])
        return self._by_label[start:end]

    def graph(self, label: int) -> SparseGraph:
        return self._rest.induced(self.part(label))

    def accept(self, label: int, solved: Solved) -> None:
        start, end = self._owners_sorted.searchsorted([label, label + 1])
        gain = total(self._inner.amounts[self._sets_by_label[start:end]], self._inner.unit) - solved.value
        if gain > 0:
            self.solved[label], self.bound = replace(solved, stable=[]), self.bound - gain

    def proof(self) -> Solved:
        labels = list(self.solved)
        parts = [self.part(label).tolist() for label in labels]
        parts.append(np.flatnonzero(~np.isin(self._labels, labels)).tolist())
        covered = cover_step(self._inner.chosen(~np.isin(self._owners, labels)).sets())
        steps = [pay_step(self._crossing.sets(), self._unit), {"rule": "sum", "parts": parts}]
        return Solved(self.bound, [], [*steps, *(solved.proof for solved in self.solved.values()), covered])


def _pays_for(cover: WeightedCover, whole: Array, unit: Exact) -> bool:
    common = common_unit([unit, cover.unit])
    return bool((rescaled(cover.paid(len(whole)), cover.unit, common) >= rescaled(whole, unit, common)).all())


@dataclass(frozen=True)
class _Sum(OfTheNumber):
    """A stage, as a bound that goes on improving."""

    stage: _Stage
    kernel: Kernel
    source: Source = "search"

    @property
    def value(self) -> Exact:
        return self.kernel.side.rounded(self.stage.bound)

    def steps(self) -> Steps:
        return self.stage.proof().steps()


class Parts(Engine):
    def __init__(self, kernel: Kernel, setting: Setting) -> None:
        super().__init__(kernel, setting)
        self._index, self._given_up = -len(_RESOLUTIONS) * (self._size(kernel) <= _COMMUNITY_SIZE), False
        self._seen: set[bytes] = set()
        self._solver = Solver(setting.cancellation, setting.keep_proofs)
        self._stage: _Stage | None = None
        self._job: Job[Solved] | None = None
        self._spent = 0.0
        """On the present part."""
        self._limit: Exact | None = None
        """Of the search of the whole kernel."""

    @staticmethod
    def _size(kernel: Kernel) -> int:
        return kernel.order**2 - kernel.arcs

    @staticmethod
    def suits(kernel: Kernel) -> bool:
        if kernel.sparse:
            return kernel.sparse.complemented
        return Parts._size(kernel) <= min(_COMMUNITY_SIZE, _DENSEST * kernel.order**2)

    @staticmethod
    def entry_cost(kernel: Kernel) -> float:
        return 2 * Parts._size(kernel) if kernel.sparse else 20_000 + Parts._size(kernel) / 2

    @property
    def _graph(self) -> SparseGraph:
        return self.kernel.non_edges

    def can_gain(self, aim: Aim, cutoff: Exact) -> bool:
        has_ended = self._given_up or (self._index >= 0 and not self.kernel.sparse)
        return super().can_gain(aim, cutoff) and not has_ended and self._solver.proof_size < MOST_NUMBERS

    def work(self, turn: TimeSlice) -> float:
        spent = 0.0
        while spent < turn.effort and not self.must_end(turn):
            spent += (
                self._on_a_part()
                if self._index < 0 or self._part_order < self._graph.order
                else self._on_the_whole(turn.cutoff)
            )
        return spent

    @property
    def _part_order(self) -> int:
        return int(_FIRST_ORDER * _ORDER_GROWTH**self._index)

    def _on_a_part(self) -> float:
        if (stage := self._stage) is None:
            self._stage = self.cancellation.wait_for(self._new_stage, 5 * costs.PASS * self._graph.size)
            self._index += self._stage is None
            return 500 + 5 * costs.PASS * self._graph.size
        if stage.tried == stage.count:
            self._index, self._stage, self._solver.proof_size = self._index + 1, None, 0
            return 0
        if not self._job and len(stage.part(stage.tried)) >= _LEAST_PART:
            self._job, self._spent = Job(partial(self._solver.solve, stage.graph(stage.tried), 0)), 0
        effort, solved = self._step()
        self._spent += effort
        if solved:
            stage.accept(stage.tried, solved)
            self.kernel.offer_certified(_Sum(stage, self.kernel))
        if not self._job or self._spent > _FIRST_EFFORT * _EFFORT_GROWTH ** max(self._index, 0):
            stage.tried, self._job, self._solver.finished = stage.tried + 1, None, {}
        return effort

    def _labels(self, cancellation: Cancellation) -> Array:
        graph = self._graph
        if self._index < 0:
            return communities(graph, _RESOLUTIONS[-1 - self._index], cancellation)
        return regions(graph, cancellation, self._part_order, regions(graph, cancellation).order).labels

    def _new_stage(self) -> _Stage | None:
        """None for communities that have been tried, or whose greedy stable sets already add up to too much."""
        graph, labels = self._graph, self._labels(self.cancellation)
        if self._index >= 0:
            return _Stage(graph, self.kernel.best_cover(), labels)
        inside = labels[graph.tails] == labels[graph.heads]
        apart = SparseGraph(starts_of(inside)[graph.starts], graph.heads[inside], graph.whole, graph.unit, True)
        stable, cover = first_witnesses(apart, self.cancellation)
        is_new = (key := np.packbits(inside).tobytes()) not in self._seen
        self._seen.add(key)
        is_hopeful = graph.weight(stable) < self.kernel.bounds().upper and np.bincount(labels).max() <= _FIRST_ORDER
        return _Stage(graph, cover, labels) if is_new and is_hopeful else None

    def _on_the_whole(self, cutoff: Exact) -> float:
        if self._limit is None:
            self._limit = max(cutoff, self.kernel.clique_weight)
        self._job = self._job or Job(partial(self._solver.solve, self._graph, self._limit))
        effort, solved = self._step()
        if solved:
            self.kernel.offer_clique(solved.stable)
            self.kernel.offer_certified(solved)
            self._solver.finished = {}
        self._given_up = self._job is None
        return effort

    def _step(self) -> tuple[float, Solved | None]:
        """One node of the work in hand, which is dropped when it ends in any way."""
        job, self._job = self._job, None
        try:
            effort = job.step() if job else 0
        except TooDeep:
            return 1, None
        self._job = job if job and not job.done else None
        return effort or 1, job.answer if job else None

    def saved(self) -> SavedParts:
        finished = {key: solved.flattened() for key, solved in self._solver.finished.items()}
        saved = SavedParts(self._index, self._solver.proof_size, self._limit, None, finished)
        if stage := self._stage:
            solved = [(label, solved.flattened()) for label, solved in stage.solved.items()]
            saved.stage = SavedStage(stage.cover, stage.tried, solved)
        return saved

    def restore(self, state: SavedParts) -> None:
        self._index, self._limit = state.index, state.limit
        self._solver.proof_size, self._solver.finished = state.proof_size, state.finished
        if state.stage:
            state.stage.cover.require_within(self._graph.order)
            self._stage = stage = _Stage(self._graph, state.stage.cover, self._labels(Cancellation()))
            stage.tried = state.stage.tried
            for label, solved in state.stage.solved:
                stage.accept(label, solved)
