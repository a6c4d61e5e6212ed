"""One exact search against a limit, as spans of roots that can be shared out, paused and saved."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise

from graphbounds.cliques.search import searcher
from graphbounds.cliques.search.searcher import Ordered, Outcome, Span, Task
from graphbounds.container.fields import require
from graphbounds.container.records import record
from graphbounds.exact import Exact
from graphbounds.kernel.tasks import Tasks
from graphbounds.proof.evidence import OfTheNumber
from graphbounds.proof.steps import Steps
from graphbounds.result import Source

# One task takes at most this effort, so that limits and signals are heard.
_LONGEST_TASK = 100_000
# The efforts of roots spread by about this many times their mean.
_SPREAD = 2.5
# A checker may visit this many times the nodes, and these more, since a limit that rose on the way changes its tree.
_NODE_FACTOR, _SPARE_NODES = 2, 10_000


@record("searched")
@dataclass(frozen=True)
class Searched(OfTheNumber):
    """No clique among the vertices of `order` is heavier than the value."""

    value: Exact
    order: list[int]
    nodes: int
    source: Source = field(default="search", init=False)

    def steps(self) -> Steps:
        budget = _NODE_FACTOR * self.nodes + _SPARE_NODES
        yield {"rule": "search", "value": str(self.value), "order": self.order, "nodes": budget}


@record("search")
@dataclass(eq=False)
class SavedSearch:
    limit: Exact
    spent: float
    left_at_first: int
    nodes: int
    spans: list[tuple[int, int, list[tuple[str, str, int]]]]
    """With the bit sets of each stack in hexadecimal."""


class Search:
    def __init__(self, graph: Ordered, limit: Exact) -> None:
        self.graph, self.limit = graph, limit
        self.spent = 0.0
        """At this limit."""
        self._nodes, self._left_at_first = 0, len(graph.names)
        self._spans, self._busy = [Span(0, len(graph.names))], set[Span]()

    @property
    def result(self) -> Searched | None:
        return None if self._spans else Searched(self.limit, self.graph.names, self._nodes)

    @property
    def busy(self) -> bool:
        return bool(self._busy)

    @property
    def remaining(self) -> float:
        """The effort that is still needed, if the roots to come are like those done at this limit."""
        return self.spent * self._left / (self._left_at_first - self._left + 0.3)

    @property
    def least_remaining(self) -> float:
        """Few roots predict the rest only roughly. This is the low end of what they suggest."""
        return self.remaining / (1 + _SPREAD / math.sqrt(self._left_at_first - self._left + 1))

    @property
    def _left(self) -> int:
        return sum(span.end - span.start for span in self._spans)

    def raise_limit(self, limit: Exact) -> None:
        """What is done stays done, but says little about the cost of the rest."""
        if limit > self.limit:
            self.limit, self.spent, self._left_at_first = limit, 0.0, self._left

    def catch_up(self, other: "Search") -> None:
        """A root with no clique above a lower limit has none above this one, so take over a search that is ahead."""
        ahead = self._left - other._left
        if other.graph is self.graph and other.limit <= self.limit and other._spans and ahead > 0 and not self.busy:
            self._spans, self._nodes = list(other._spans), other._nodes
            self._left_at_first -= ahead

    def send(self, tasks: Tasks, effort: float, done: Callable[[Outcome], None]) -> bool:
        """Send off one span, for at most this effort. False if all are away already."""
        if not (idle := [span for span in self._spans if span not in self._busy]):
            return False
        span = max(idle, key=lambda span: (bool(span.stack), span.end - span.start))
        if len(self._spans) < tasks.capacity and span.end - span.start > 1:
            middle = (span.start + span.end + 1) // 2
            self._spans.remove(span)
            self._spans += [Span(middle, span.end), span := span._replace(end=middle)]
        self._busy.add(span)
        task = Task(self.graph, self.limit, span, min(effort, _LONGEST_TASK))
        tasks.send(searcher.run, task, partial(self._take, span, done), task.effort)
        return True

    def recall(self) -> None:
        """Tasks that are away will not be heard of again."""
        self._busy.clear()

    def _take(self, span: Span, done: Callable[[Outcome], None], outcome: Outcome) -> None:
        self._busy.remove(span)
        self._spans.remove(span)
        if outcome.rest.start < outcome.rest.end:
            self._spans.append(outcome.rest)
        self.spent, self._nodes = self.spent + outcome.effort, self._nodes + outcome.nodes
        self.raise_limit(outcome.limit)
        done(outcome)

    def saved(self) -> SavedSearch:
        spans = [(start, end, [(hex(a), hex(b), v) for a, b, v in stack]) for start, end, stack in self._spans]
        return SavedSearch(self.limit, self.spent, self._left_at_first, self._nodes, spans)

    @staticmethod
    def restored(graph: Ordered, saved: SavedSearch) -> "Search":
        search = Search(graph, saved.limit)
        search.spent, search._left_at_first, search._nodes = saved.spent, saved.left_at_first, saved.nodes
        search._spans = [
            Span(int(start), int(end), tuple((int(a, 16), int(b, 16), int(v)) for a, b, v in stack))
            for start, end, stack in saved.spans
        ]
        require(all(_fits(graph, span) for span in search._spans), "a stored search does not fit the graph")
        return search


def _fits(graph: Ordered, span: Span) -> bool:
    """Compiled code checks no index, so a stack from a file must lie within its root's graph, and shrink."""
    if not 0 <= span.start < span.end <= len(graph.names):
        return False
    root = graph.roots[span.start]
    size = int(graph.starts[root + 1] - graph.starts[root]) + 1
    return all(
        0 <= candidates < 1 << size and not branches & ~candidates and candidates.bit_count() <= size - depth
        for depth, (candidates, branches, _) in enumerate(span.stack)
    ) and all(0 <= chosen < size for (_, _, chosen), _ in pairwise(span.stack))
