"""The engine that decides whether the lower bound's k colours will do, past the fractional bound.

The LP's duals weigh the vertices so that no stable set passes A. In a colouring, each class then lies in a maximal
stable set of at least w(V) − (k − 1)A. These are listed, and searched for k that cover the graph. If they are too
many, or the search takes too long, two vertices are given one colour or else two, and each case is priced anew
(Mehrotra and Trick, 1996).
"""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from graphbounds.colouring.fractional import set_cover
from graphbounds.colouring.fractional.columns import ColumnLp
from graphbounds.container.records import record
from graphbounds.exact import Exact
from graphbounds.graph import Array
from graphbounds.kernel.best import Kernel
from graphbounds.kernel.engine import Aim, Engine, Setting, TimeSlice
from graphbounds.kernel.job import Job
from graphbounds.kernel.saved import EngineState
from graphbounds.primitives.bits import BitGraph
from graphbounds.primitives.greedy import first_fit
from graphbounds.proof.evidence import Recorded
from graphbounds.proof.steps import Listing, Step
from graphbounds.system import costs, native
from graphbounds.system.native import language

Lister = Callable[[BitGraph, Exact], Iterator[tuple[float, list[list[int]]]]]
"""Yields the maximal cliques of at least this weight, a few at a time, with the effort."""

# A node lists at most so many sets, and so many that pass the LP's limit.
_MOST_SETS, _NEW_COLUMNS = 60_000, 50
# A search may cost this many times its node's LP and listing, and at the root the second.
_SEARCH, _ROOT_SEARCH = 1, 4
# The LP goes on if a set passes its limit by this share.
_TOLERANCE = 2e-4
# With more vertices to a colour, the sets are too many. So they are if the LP lies this many colours under k.
_CLASS_SIZE, _WIDEST_GAP = 13, 1.2
# For the last colour, its share rises by one for each such effort, up to this many times.
_RISING, _LAST_COLOUR = 500_000, 3
_DEEPEST, _LONGEST_CALL = 200, 50_000


@record("pricing")
@dataclass(eq=False)
class SavedPricing(EngineState):
    colours: int
    done: dict[str, list[Step]]


class _Node(NamedTuple):
    matrix: Array
    owners: Array
    """For each vertex of the kernel, the one here that holds it."""
    columns: Array
    path: str


class _Ended(Exception):
    """The question needs no refutation, or is out of reach."""


Work = Generator[float, None, list[Step]]


class BranchAndPrice(Engine):
    _colours = 0
    _job: Job[list[Step]] | None = None
    _given_up, _spent, _gap = False, 0.0, 0.0

    def __init__(self, kernel: Kernel, setting: Setting, lister: Lister) -> None:
        super().__init__(kernel, setting)
        self._lister = lister
        self._done: dict[str, list[Step]] = {}
        """By path: a finished node's steps, or the pair of an open one."""

    @staticmethod
    def suits(kernel: Kernel) -> bool:
        return kernel.has_bits and kernel.order <= language.BLOCK

    def can_gain(self, aim: Aim, cutoff: Exact) -> bool:
        bounds = self.kernel.bounds()
        colours = max(cutoff, bounds.lower)
        return (
            bounds.upper > colours
            and self.kernel.order <= _CLASS_SIZE * colours
            and not (self._given_up and colours == self._colours)
        )

    def promise(self, cutoff: Exact) -> float:
        """The tree grows quickly with the order, and with the distance from the LP up to k.

        When the ends are one apart, local search is soon done if it can succeed at all, so the share then rises.
        """
        bounds = self.kernel.bounds()
        apart = float(bounds.upper - max(cutoff, bounds.lower))
        size = min(130 / self.kernel.order, 1) ** 3 / (1 + max(self._gap - 0.6, 0) * 10)
        return size * (min(1 + self._spent / _RISING, _LAST_COLOUR) if apart == 1 else (1.5 / apart) ** 2)

    def work(self, turn: TimeSlice) -> float:
        before = self._spent
        while self._spent - before < turn.effort and not self.must_end(turn):
            if (colours := int(max(turn.cutoff, self.kernel.bounds().lower))) != self._colours:
                self._colours, self._job, self._done, self._given_up = colours, None, {}, False
            job = self._job = self._job or Job(lambda: self._refute(self._root()))
            try:
                self._spent += job.step()
            except _Ended:
                self._given_up = True
            if job.answer:
                self._job, self._done = None, {}
                self.kernel.offer_certified(Recorded(colours + 1, "search", job.answer))
        return self._spent - before

    def _root(self) -> _Node:
        self._seed, cover = self.seed, self.kernel.best_cover()
        columns = np.zeros((len(cover), self.kernel.order), bool)
        columns[cover.owners, cover.members] = True
        return _Node(self.kernel.matrix, np.arange(self.kernel.order), columns, "")

    def _refute(self, node: _Node) -> Work:
        if len(node.matrix) <= self._colours or len(node.path) > _DEEPEST:
            self._offer(node, np.arange(len(node.matrix))[:, None])
            raise _Ended
        if (steps := self._done.get(node.path)) is None:
            steps, columns = yield from self._leaf_or_pair(node)
            self._done[node.path], node = steps, node._replace(columns=columns)
        first = steps[0]
        if len(steps) > 1 or first["rule"] != "zykov":
            return steps
        u, v = first["vertices"]
        steps = [
            *steps,
            *(yield from self._refute(_merged(node, u, v))),
            *(yield from self._refute(_parted(node, u, v))),
        ]
        del self._done[node.path + "s"], self._done[node.path + "d"]
        self._done[node.path] = steps
        return steps

    def _leaf_or_pair(self, node: _Node) -> Generator[float, None, tuple[list[Step], Array]]:
        """A step that refutes the node or splits it, and the LP's columns."""
        began, colours, order = self._spent, self._colours, len(node.matrix)
        lp = ColumnLp(node.matrix, node.columns, np.arange(order), self._seed, self.cancellation)
        apart = BitGraph.from_matrix(node.matrix, (1,) * order).complement()
        graph, heaviest = yield from self._priced(lp, apart, is_root=not node.path)
        weights = np.array(graph.weights)
        least = int(weights.sum()) - (colours - 1) * heaviest
        step = Listing(rule="listing", colours=colours, weights=weights.tolist(), heaviest=heaviest, nodes=100)
        if least > heaviest:
            return [step], lp.columns
        if not node.path:
            self._gap = colours - lp.estimate
            if self._gap > _WIDEST_GAP:
                raise _Ended
        sets = yield from self._listed(graph, least, _MOST_SETS)
        if len(sets) <= _MOST_SETS:
            effort = (_SEARCH if node.path else _ROOT_SEARCH) * (self._spent - began)
            if (nodes := (yield from self._searched(node, sets, weights, heaviest, effort))) is not None:
                step["nodes"] += 2 * nodes
                return [step], lp.columns
        return [{"rule": "zykov", "vertices": self._pair(node, lp)}], lp.columns

    def _priced(self, lp: ColumnLp, apart: BitGraph, is_root: bool) -> Generator[float, None, tuple[BitGraph, int]]:
        """The complement with positive weights from the LP, and the weight of its heaviest clique."""
        while True:
            for effort in lp.rounds(thorough=is_root):
                yield effort
                if lp.estimate > self._colours * (1 + 10 * _TOLERANCE):
                    break
            graph = apart._replace(weights=tuple(lp.weights.clip(1).tolist()))
            limit: Exact = lp.heaviest
            while limit <= lp.heaviest * (1 + _TOLERANCE):
                if not (found := (yield from self._listed(graph, limit + 1, 100 * _NEW_COLUMNS))):
                    return graph, int(limit)
                found.sort(key=graph.weight, reverse=True)
                limit = graph.weight(found[0])
            for stable in found[:_NEW_COLUMNS]:
                lp.add(np.isin(np.arange(graph.order), stable))

    def _listed(self, graph: BitGraph, least: Exact, most: int) -> Generator[float, None, list[list[int]]]:
        """It stops past `most`."""
        found: list[list[int]] = []
        for effort, batch in self._lister(graph, least):
            found += batch
            yield effort
            if len(found) > most:
                break
        return found

    def _searched(
        self, node: _Node, sets: list[list[int]], weights: Array, heaviest: int, effort: float
    ) -> Generator[float, None, int | None]:
        """The nodes that it took to find no cover, or None if this effort did not do."""
        rows = np.full((len(sets), max(map(len, sets), default=1)), len(weights), np.int32)
        rows[np.arange(rows.shape[1]) < np.array([len(each) for each in sets], int)[:, None]] = [
            v for each in sets for v in each
        ]
        rows.sort(axis=1)
        rows = rows[np.lexsort((*rows.T[::-1], -np.r_[weights, 0][rows].sum(axis=1)))]
        a, outcome = set_cover.arrays(rows, weights, self._colours, heaviest), set_cover.PAUSED
        yield 200 + 2 * len(sets)
        while outcome == set_cover.PAUSED and (steps := int(a.registers[set_cover.STEPS])) * costs.COVER_STEP < effort:
            call = native.cancellable(set_cover.advance, a, int(_LONGEST_CALL), self.cancellation)
            slowdown = 1 if native.is_compiled(set_cover.advance, a) else costs.SLOWDOWN
            outcome = call(int(min(effort, _LONGEST_CALL) / costs.COVER_STEP / slowdown))
            yield 20 + (int(a.registers[set_cover.STEPS]) - steps) * costs.COVER_STEP
        if outcome == set_cover.COVERED:
            self._offer(node, rows[a.taken[: a.registers[set_cover.DEPTH] + 1]])
            raise _Ended
        return int(a.registers[set_cover.NODES]) if outcome == set_cover.EXHAUSTED else None

    def _offer(self, node: _Node, sets: Array) -> None:
        """Stable sets that cover the node's graph."""
        colour = np.zeros(len(node.matrix) + 1, int)
        colour[sets] = np.arange(len(sets))[:, None]
        self.kernel.offer_cover(first_fit(self.kernel.graph, colour[node.owners].argsort(kind="stable").tolist()))

    def _pair(self, node: _Node, lp: ColumnLp) -> list[int]:
        """Two heavy vertices that the LP's solution gives one colour about half the time."""
        columns, amounts = lp.solution
        together = np.einsum("k,ku,kv->uv", amounts, columns, columns).clip(0, 1)
        heavy = lp.weights / lp.weights.max() + 0.01
        merit = (together * (1 - together) + 1e-6) * np.sqrt(np.outer(heavy, heavy)) * np.triu(~node.matrix, 1)
        if amounts.min(initial=1) > 1 - 1e-6 and len(amounts) <= self._colours and columns.any(axis=0).all():
            self._offer(node, np.where(columns, np.arange(len(merit)), len(merit)))
            raise _Ended
        return list(divmod(int(merit.argmax()), len(merit)))

    def saved(self) -> SavedPricing | None:
        return SavedPricing(self._colours, self._done) if self._done else None

    def restore(self, state: SavedPricing) -> None:
        self._colours, self._done = state.colours, state.done


def _merged(node: _Node, u: int, v: int) -> _Node:
    """u takes v's neighbours, and v goes."""
    matrix, columns, kept = node.matrix.copy(), node.columns.copy(), np.arange(len(node.matrix)) != v
    matrix[u] = matrix[:, u] = matrix[u] | matrix[v]
    columns[:, u] &= ~(columns & matrix[u]).any(axis=1)
    columns, place = np.vstack([columns, np.arange(len(kept)) == u]), kept.cumsum() - 1
    place[v] = place[u]
    return _Node(np.ascontiguousarray(matrix[kept][:, kept]), place[node.owners], columns[:, kept], node.path + "s")


def _parted(node: _Node, u: int, v: int) -> _Node:
    matrix, both = node.matrix.copy(), node.columns[:, u] & node.columns[:, v]
    matrix[u, v] = matrix[v, u] = True
    columns = np.vstack([node.columns, node.columns[both]])
    columns[: len(both), u] &= ~both
    columns[len(both) :, v] = False
    return _Node(matrix, node.owners, columns, node.path + "d")
