"""All the best cliques or stable sets, one after another."""

import time
from collections.abc import Callable, Hashable, Iterator
from functools import partial
from itertools import count, islice
from typing import Any

import numpy as np

from graphbounds.bounds import converted
from graphbounds.cliques.search import listing, orders
from graphbounds.cliques.search.searcher import Ordered
from graphbounds.errors import InputError
from graphbounds.exact import Exact
from graphbounds.formats.objects import Weight
from graphbounds.graph import Array, Graph, edge_count, graph_of_bits
from graphbounds.graph.weights import exact_weight
from graphbounds.options import Columns, Options, Parameter
from graphbounds.primitives.bits import FEW, BitGraph, mask_of, members
from graphbounds.primitives.first import ranking
from graphbounds.primitives.regions import regions
from graphbounds.primitives.sparse import SparseGraph
from graphbounds.reduce import rules
from graphbounds.reduce.decomposition import suits_bits
from graphbounds.solve.question import Question
from graphbounds.solve.scheduler import Hooks, Scheduler
from graphbounds.system import interrupts
from graphbounds.system.cancellation import Abandoned, Cancellation
from graphbounds.system.native.language import MOST_MEMBERS
from graphbounds.system.workers import Note, warn

_Found = Iterator[tuple[Exact, list[int]]]
_Part = tuple[BitGraph | SparseGraph, list[int]]
# Of each part's sets, this many are kept. A longer list is searched for again each time that it is gone through.
_KEPT_SETS = 5000
_TOO_WIDE = f"sets can be listed only where each vertex has under {MOST_MEMBERS:,} candidates beside it"


def all_cliques(
    graph: Any,
    at_least: Any = None,
    *,
    weight: Weight = None,
    time_limit: float | None = None,
    complement: bool = False,
    unweighted: bool = False,
    columns: Columns = None,
    undirected: bool = False,
) -> "Sets":
    """Lazily yield each maximal clique that weighs `at_least` so much, once. By default, the maximum ones.

    The other arguments are as for `clique`. Only the time spent in the search counts toward `time_limit`. A list that
    it cuts short gives a warning, and its `complete` stays false.

    >>> sorted(all_cliques([(1, 2), (2, 3), (1, 3), (3, 4)], at_least=2))
    [[1, 2, 3], [3, 4]]
    """
    options = Options(time_limit=time_limit, complement=complement, unweighted=unweighted)
    return Sets(converted(graph, locals()), "clique", options, at_least, warn)


def all_stable_sets(
    graph: Any,
    at_least: Any = None,
    *,
    weight: Weight = None,
    time_limit: float | None = None,
    complement: bool = False,
    unweighted: bool = False,
    columns: Columns = None,
    undirected: bool = False,
) -> "Sets":
    """The same as `all_cliques`, for stable sets.

    >>> sorted(all_stable_sets([(1, 2), (2, 3), (3, 4)]))
    [[1, 3], [1, 4], [2, 4]]
    """
    options = Options(time_limit=time_limit, complement=complement, unweighted=unweighted)
    return Sets(converted(graph, locals()), "stability", options, at_least, warn)


class _Choices:
    """The sets of one part, which can be gone through any number of times, also side by side."""

    def __init__(self, search: Callable[[], _Found]) -> None:
        self._search, self._first_search = search, search()
        self._kept: list[tuple[Exact, list[int]]] = []

    def __iter__(self) -> _Found:
        for index in count():
            if index == _KEPT_SETS:
                yield from islice(self._search(), index, None)
                return
            if index == len(self._kept):
                self._kept += islice(self._first_search, 1)
            if index == len(self._kept):
                return
            yield self._kept[index]


class Sets:
    """An iterator of lists of vertices. `complete` becomes true once all have been yielded."""

    def __init__(
        self,
        graph: Graph,
        parameter: Parameter,
        options: Options,
        at_least: Any,
        note: Note,
        since: float | None = None,
    ) -> None:
        """With `since`, by `time.perf_counter`, all the time from then on counts, and not only the search's."""
        try:
            self._least = None if at_least is None else exact_weight(at_least, None)
        except InputError:
            raise InputError(f"at-least must be a number, not {at_least!r}") from None
        self._question, self._note, self.complete = Question(graph, parameter, options), note, False
        self._left, self._resumed, self._pauses = options.wanted_time_limit, since or 0.0, since is None
        self._cancellation = Cancellation(lambda: self._seconds_left <= 0 or interrupts.received(), note)
        self._sets = self._listed()

    def __iter__(self) -> "Sets":
        return self

    def __next__(self) -> list[Hashable]:
        if not self._pauses:
            return next(self._sets)
        self._resumed = time.perf_counter()
        try:
            return next(self._sets)
        finally:
            self._left = self._seconds_left

    @property
    def _seconds_left(self) -> float:
        return self._left - (time.perf_counter() - self._resumed)

    def _listed(self) -> Iterator[list[Hashable]]:
        labels = self._question.graph.labels
        try:
            for found in self._all():
                self._go_on()
                yield [labels[v] for v in sorted(found)]
            self.complete = True
        except Abandoned:
            self._note(f"the list is cut short by {'a signal' if interrupts.received() else 'the time limit'}")

    def _go_on(self) -> None:
        if self._cancellation.stop():
            raise Abandoned

    def _all(self) -> Iterator[list[int]]:
        """H is split into parts that are fully joined, which loses no set. Equal parts are searched once."""
        parts = self._parts()
        if len(parts) == 1:
            (graph, names), least = parts[0], self._heaviest(self._question) if self._least is None else self._least
            yield from ([names[v] for v in found] for _, found in self._within(graph, least))
            return
        forced = [names[0] for _, names in parts if len(names) == 1]
        parts = [part for part in parts if len(part[1]) > 1]
        top_of = {graph: self._top(graph) for graph in dict.fromkeys(graph for graph, _ in parts)}
        tops = [top_of[graph] for graph, _ in parts]
        slack = 0 if self._least is None else sum(tops) + sum(self._question.weights[v] for v in forced) - self._least
        choices_of = {graph: _Choices(partial(self._within, graph, top - slack)) for graph, top in top_of.items()}
        choices = [(choices_of[graph], names) for graph, names in parts]
        if slack >= 0 and (forced or parts):
            yield from (forced + found for found in self._products(choices, tops, slack))

    def _products(
        self, parts: list[tuple[_Choices, list[int]]], tops: list[Exact], slack: Exact
    ) -> Iterator[list[int]]:
        """One set from each part, which together fall short of the heaviest by at most the slack."""
        chosen: list[list[int]] = []
        stack = [(iter(parts[0][0]), slack)] if parts else []
        yield from [[]] * (not parts)
        while stack:
            (choices, left), depth = stack[-1], len(stack) - 1
            weight, found = next(choices, (None, []))
            self._go_on()
            if weight is None:
                stack.pop()
            elif tops[depth] - weight <= left:
                chosen[depth:] = [[parts[depth][1][v] for v in found]]
                if depth + 1 < len(parts):
                    stack.append((iter(parts[depth + 1][0]), left - tops[depth] + weight))
                else:
                    yield [v for part in chosen for v in part]

    def _parts(self) -> list[_Part]:
        """A vertex of negative weight is in no set."""
        question, given = self._question, self._question.graph
        kept = [v for v in range(len(given)) if not question.weighted or (given.weights or ())[v] >= 0]
        if suits_bits(len(given), edge_count(given)):
            bits = BitGraph.of_graph(given, question.weights, question.flipped)
            listed = map(members, rules.components(bits, mask_of(kept), of_complement=True))
            return [(bits.induced(part), part) for part in listed]
        lists = SparseGraph.of_graph(given, question.weights, question.flipped).induced(np.array(kept, np.int64))
        if not question.flipped:
            return [(lists, kept)] if kept else []
        parts = regions(lists, self._cancellation).parts()
        if max(map(len, parts), default=0) > MOST_MEMBERS:
            raise InputError(_TOO_WIDE)
        return [(self._bits_of(lists, part), [kept[v] for v in part.tolist()]) for part in parts]

    def _bits_of(self, lists: SparseGraph, component: Array) -> BitGraph:
        self._go_on()
        if len(component) > FEW:
            return lists.induced(component).bits()
        place = {v: index for index, v in enumerate(component.tolist())}
        edges = [(index, place[u]) for v, index in place.items() for u in lists.neighbours(v).tolist() if u < v]
        return BitGraph.from_edges(edges, [lists.weights[v] for v in place], True)

    def _top(self, part: Any) -> Exact:
        self._go_on()
        return self._heaviest(_question_on(part)) if any(part.rows) else max(part.weights)

    def _heaviest(self, question: Question) -> Exact:
        question.options = Options(exact=True, time_limit=max(self._seconds_left, 0))
        scheduler = Scheduler(question, Hooks(note=self._note))
        if not scheduler.solve().exact:
            raise Abandoned
        return scheduler.run.bounds.upper

    def _within(self, graph: BitGraph | SparseGraph, least: Exact) -> _Found:
        if isinstance(graph, BitGraph) and not any(graph.rows):
            yield from ((weight, [v]) for v, weight in enumerate(graph.weights) if weight >= least)
            return
        if isinstance(graph, BitGraph):
            ordered = Ordered.of(graph, orders.smallest_last(graph.matrix()), range(graph.order))
        else:
            ordered = Ordered.of_lists(graph, ranking(graph, self._cancellation).order)
        if ordered.widest > MOST_MEMBERS:
            raise InputError(_TOO_WIDE)
        batches = listing.cliques(ordered, least)
        while not self._cancellation.stop():
            with self._cancellation.as_current():
                batch = next(batches, None)
            if batch is None:
                return
            yield from batch
        raise Abandoned


def _question_on(graph: Any) -> Question:
    return Question(graph_of_bits(range(graph.order), graph.bits().copy(), graph.weights), "clique", Options())
