"""Many graphs from Python."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, get_args

from graphbounds.batch.dispatch import Lost, ordered_map
from graphbounds.bounds import SolverKeywords, converted
from graphbounds.errors import InputError
from graphbounds.graph import Graph, changed
from graphbounds.options import Options, Parameter
from graphbounds.result import Matrices, Result
from graphbounds.solve.question import Question
from graphbounds.solve.scheduler import Hooks
from graphbounds.store.outputs import Files, solve_with_files
from graphbounds.system.executors import open_workers
from graphbounds.system.workers import warn


@dataclass(frozen=True)
class _Item:
    """A graph on the vertices 0 to n − 1. Its labels stay behind: a worker may not know their classes."""

    graph: Graph | InputError
    labels: Sequence[Hashable] = ()

    def order(self) -> int:
        return len(self.labels)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Item, (self.graph,)


def bound_many(parameter: Parameter, graphs: Iterable[Any], **options: Any) -> Iterator[Result | InputError]:
    """Bound "stability", "clique" or "chromatic" for each graph, lazily and in order.

    A graph that fails gives its error in place of a result, and the rest go on. The options are those of
    `stability`, without the files, `callback` and `warm_start`. The graphs are spread over `jobs` local
    processes, a Dask `scheduler`, or any `concurrent.futures` `executor`.

    >>> import networkx as nx
    >>> [result.upper for result in bound_many("stability", map(nx.cycle_graph, range(4, 9)))]
    [2, 2, 3, 3, 4]
    """
    if parameter not in get_args(Parameter):
        raise InputError(f"parameter must be {' or '.join(get_args(Parameter))}, not {parameter!r}")
    keywords = SolverKeywords(**options)
    return _results(parameter, graphs, keywords.options, keywords)


def _results(
    parameter: Parameter, graphs: Iterable[Any], options: Options, keywords: SolverKeywords
) -> Iterator[Result | InputError]:
    items = (_item(source, keywords) for source in graphs)
    with open_workers(keywords.jobs, keywords.scheduler, keywords.executor, options.threads, warn) as pool:
        work = partial(_solve, parameter, replace(options, threads=pool.threads))
        for item, answer in ordered_map(work, items, _Item.order, pool):
            outcome, notes = (InputError(str(answer)), []) if isinstance(answer, Lost) else answer
            for note in notes:
                warn(note)
            yield _relabelled(outcome, item.labels) if isinstance(outcome, Result) else outcome
            if isinstance(outcome, Result) and outcome.status == "interrupted":
                raise KeyboardInterrupt


def _item(source: Any, keywords: SolverKeywords) -> _Item:
    try:
        graph = converted(source, vars(keywords))
    except InputError as error:
        return _Item(error)
    return _Item(changed(graph, labels=range(len(graph))), graph.labels)


def _solve(parameter: Parameter, options: Options, item: _Item) -> tuple[Result | InputError, list[str]]:
    """With its notes."""
    if isinstance(item.graph, InputError):
        return item.graph, []
    question = Question(item.graph, parameter, options)
    notes = list(question.own_notes)
    try:
        return solve_with_files(question, Hooks(note=notes.append), Files()), notes
    except InputError as error:
        return error, notes


def _relabelled(result: Result, labels: Sequence[Hashable]) -> Result:
    def named(part: Iterable[Any]) -> list[Any]:
        return [labels[v] for v in part]

    witness = list(map(named, result.witness)) if result.parameter == "chromatic" else named(result.witness)
    memory = result._memory and replace(result._memory, iterates=[(named(v), x) for v, x in result._memory.iterates])
    matrices = result.matrices and Matrices(result.matrices, labels=list(labels))
    return replace(result, witness=witness, _memory=memory, matrices=matrices)
