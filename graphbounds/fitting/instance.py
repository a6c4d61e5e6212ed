"""A graph with a list of colours for each vertex, and the question whether some of its vertices can be coloured."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from graphbounds.formats.allowed import Allowed
from graphbounds.graph import Array, build_graph
from graphbounds.options import Options
from graphbounds.primitives.sparse import SparseGraph
from graphbounds.solve.question import Question
from graphbounds.solve.run import Run
from graphbounds.solve.scheduler import Hooks, Scheduler
from graphbounds.system.cancellation import Cancellation
from graphbounds.system.clock import Budget
from graphbounds.system.workers import Note, warn


@dataclass
class Context:
    """What all steps of one call share."""

    options: Options
    budget: Budget
    note: Note = warn
    report: Callable[[str], None] = bool  # type: ignore[assignment]
    """Hears where the work stands, in words."""
    cancellation: Cancellation = field(init=False)
    rng: np.random.Generator = field(init=False)

    def __post_init__(self) -> None:
        self.cancellation = Cancellation(self.budget.out_of_time, self.note, lambda: self.budget.allowance()[0])
        self.rng = np.random.default_rng(self.options.seed)


class Verdict(NamedTuple):
    colourable: bool | None
    colours: Array
    """Of the vertices that were asked about, if they are colourable."""
    run: Run
    seconds: float


@dataclass(frozen=True, eq=False)
class Instance:
    """Colours count from 1, and 0 is none. A vertex without a list may take any up to `colours`."""

    graph: SparseGraph
    colours: int
    lists: Allowed

    def __post_init__(self) -> None:
        vars(self)["lists"] = {v: tuple(c for c in listed if c <= self.colours) for v, listed in self.lists.items()}

    @property
    def order(self) -> int:
        return self.graph.order

    def list_of(self, v: int) -> Iterable[int]:
        return self.lists.get(v, range(1, self.colours + 1))

    def induced(self, vertices: Array) -> "Instance":
        """On these ascending vertices."""
        lists = {place: self.lists[v] for place, v in enumerate(vertices.tolist()) if v in self.lists}
        return Instance(self.graph.induced(vertices), self.colours, lists)

    def peeled(self) -> tuple[Array, list[int]]:
        """The core, and the others as they went. Each had more colours than neighbours left, so it can wait."""
        sizes = np.full(self.order, self.colours)
        sizes[list(self.lists)] = [len(listed) for listed in self.lists.values()]
        spare, is_left, gone = sizes - self.graph.degrees, np.ones(self.order, bool), list[int]()
        waiting = np.flatnonzero(spare > 0).tolist()
        while waiting:
            gone.append(v := waiting.pop())
            is_left[v], near = False, self.graph.neighbours(v)
            spare[near] += 1
            waiting += near[spare[near] == 1].tolist()
        return np.flatnonzero(is_left), gone

    def extend(self, colours: Array, vertices: Iterable[int]) -> None:
        """Give each in turn its least free colour, if it has one."""
        for v in vertices:
            taken = set(colours[self.graph.neighbours(v)].tolist())
            colours[v] = next((colour for colour in self.list_of(v) if colour not in taken), 0)

    def decide(self, context: Context, seconds: float = math.inf) -> Verdict:
        """By all the engines, which keep their proofs."""
        given, started = context.options, context.budget.seconds
        graph = build_graph(range(self.order), np.c_[self.graph.tails, self.graph.heads])
        limit = min(seconds, context.budget.allowance()[0], 1e9)
        options = Options(colours=self.colours, time_limit=limit, threads=given.threads, seed=given.seed)
        question = Question(graph, "chromatic", options, self.lists or None)
        scheduler = Scheduler(question, Hooks(note=context.note, keep_proofs=True))
        result, colours = scheduler.solve(), np.zeros(self.order, np.int64)
        for colour, stable in enumerate(result.witness if result.colourable else (), 1):
            colours[stable] = colour
        return Verdict(result.colourable, colours, scheduler.run, context.budget.seconds - started)
