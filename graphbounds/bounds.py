"""The public bound functions: reduce, solve, prove, keep the best."""

import contextlib
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, Concatenate, ParamSpec, TypeVar

from graphbounds.formats.objects import Weight, as_graph
from graphbounds.graph import Graph
from graphbounds.options import GAP, PLAIN, Columns, Jobs, Options, Parameter, Reading
from graphbounds.result import Progress, Result
from graphbounds.solve.methods import require_known_engines
from graphbounds.solve.question import Question
from graphbounds.solve.scheduler import Hooks
from graphbounds.store.outputs import Files, solve_with_files
from graphbounds.system.files import StrPath
from graphbounds.system.workers import warn

Taken = ParamSpec("Taken")
Answer = TypeVar("Answer")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SolverKeywords(Options):
    """The options, with the keywords that only Python has."""

    weight: Weight = None
    columns: Columns = None
    undirected: bool = False
    jobs: Jobs = None
    scheduler: str | None = None
    executor: Executor | None = None

    @property
    def options(self) -> Options:
        options = Options(**{name: vars(self)[name] for name in Options.__dataclass_fields__})
        require_known_engines(options)
        return options


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Keywords(SolverKeywords):
    """With those that are for one graph."""

    log: StrPath | None = None
    certificate: StrPath | None = None
    solution: StrPath | None = None
    checkpoint: StrPath | None = None
    callback: Callable[[Progress], object] | None = None
    warm_start: Any = None
    allowed: Any = None
    progress: bool = False


def takes(
    keywords: Callable[Taken, object],
) -> Callable[[Callable[..., Answer]], Callable[Concatenate[Any, Taken], Answer]]:
    """Tells type checkers that a function takes a graph, and then these keywords."""
    return lambda function: function


@takes(Keywords)
def stability(graph: Any, **options: Any) -> Result:
    """Proved bounds on the stability number α: a stable set from below, and Schrijver's ϑ₊ or better from above.

    Parameters
    ----------
    graph
        A NetworkX, igraph or rustworkx graph, an adjacency matrix, a list of edges, a dict of neighbours, a graph6
        string, or what `read_graph` returns.
    **options
        The command line's flags as keywords, such as `exact=True`, `time_limit=10` or `certificate=PATH`. Also:

        - `weight`: the name of a node attribute, or the vertex weights as a mapping or sequence;
        - `columns`: the two columns of a table that hold the vertices, and any third in which 0 means no edge;
        - `undirected`: take each arc of a directed graph, or each nonzero of a matrix, as an edge;
        - `callback`: called with a `Progress` after each post-processing step. It ends the run by raising
          `StopIteration`, and the result is then returned as usual;
        - `warm_start`: your own set or colouring, or an earlier result for this graph or a similar one;
        - `matrices`: keep the relaxation's solution, as `result.matrices`;
        - `progress`: show the live display, in a terminal or a notebook;
        - `executor`: any `concurrent.futures.Executor`, to share out the work of `exact` and `tighten`.

    Returns
    -------
    Result
        Valid whatever its status. Ctrl-C ends the run with the best bounds so far.

    Raises
    ------
    InputError
        For a directed graph, an unsymmetric matrix, a bad weight or option, or a graph that cannot be held at all.

    Examples
    --------
    >>> import networkx as nx
    >>> result = stability(nx.petersen_graph())
    >>> result.lower, result.upper, len(result.witness)
    (4, 4, 4)

    References
    ----------
    Battista and De Santis, Dealing with inequalities in large scale Semidefinite Programs, arXiv:2106.12411.
    """
    return _bound("stability", graph, Keywords(**options))


@takes(Keywords)
def clique(graph: Any, **options: Any) -> Result:
    """Proved bounds on the clique number ω: a clique from below, and ϑ₊ of the complement or better from above.

    Takes what `stability` takes.

    >>> import networkx as nx
    >>> clique(nx.cycle_graph("abcde"), weight={"a": 5, "b": 2})
    <Result: ω = 7, exact; converged>
    """
    return _bound("clique", graph, Keywords(**options))


@takes(Keywords)
def chromatic(graph: Any, **options: Any) -> Result:
    """Proved bounds on the chromatic number χ: Szegedy's ϑ̄₊ or better from below, and a colouring from above.

    Takes what `stability` takes, and ignores weights. The witness is a list of colour classes, and `colouring` maps
    each vertex to its colour. `colours=K` asks only whether K colours will do, and `allowed={vertex: [colours]}`
    restricts vertices. Either gives `colourable`.

    >>> import networkx as nx
    >>> chromatic(nx.mycielski_graph(4))
    <Result: χ = 4, exact; converged>
    """
    return _bound("chromatic", graph, Keywords(**options))


@takes(Keywords)
def lovasz_theta(graph: Any, **options: Any) -> float:
    """Lovász's ϑ, as a float that is never below the true value and, unless a limit is hit, within `gap` of it.

    Takes what `stability` takes, but for `relaxation`.

    >>> import networkx as nx
    >>> 5**0.5 <= lovasz_theta(nx.cycle_graph(5)) < 5**0.5 * 1.0001
    True
    """
    if options.get("relaxation", "theta") != "theta":
        raise TypeError("lovasz_theta() has no choice of relaxation; for ϑ₊, use stability(graph).relaxation")
    # With a gap named, no relaxation is left open for being long.
    gap = options.get("gap") or (None if options.get("method") == "adal" else GAP)
    options.update(relaxation="theta", exact=False, gap=gap)
    result = _bound("stability", graph, Keywords(**options), short_search=False)
    if result.status == "interrupted":
        raise KeyboardInterrupt
    if result.status == "memory_limit":
        warn(f"ϑ is only known to be at least {result.relaxation.lower}: the memory is short")
    return result.relaxation.upper


def _bound(parameter: Parameter, source: Any, keywords: Keywords, short_search: bool = True) -> Result:
    options, hooks = keywords.options, Hooks(keywords.callback, note=warn, short_search=short_search)
    question = Question(converted(source, vars(keywords)), parameter, options, keywords.allowed)
    for note in question.own_notes:
        warn(note)
    files = Files(keywords.log, keywords.certificate, keywords.solution, keywords.checkpoint)
    with contextlib.ExitStack() as stack:
        if keywords.progress:
            from graphbounds.display import notebook, panel, watcher

            display = (notebook.NotebookDisplay if notebook.in_notebook() else panel.Display)(quiet=False)
            hooks = watcher.watched(hooks, question, display)
            stack.enter_context(display.showing())
        if question.options.wants_workers and (keywords.jobs or keywords.scheduler or keywords.executor):
            from graphbounds.system.executors import open_workers

            workers = open_workers(keywords.jobs, keywords.scheduler, keywords.executor, options.threads, warn)
            hooks.workers = stack.enter_context(workers)
        return solve_with_files(question, hooks, files, keywords.warm_start)


def converted(source: Any, keywords: Mapping[str, Any]) -> Graph:
    """Convert the caller's graph, and warn of anything that was simplified."""
    columns, undirected = keywords.get("columns"), keywords.get("undirected", False)
    reading = PLAIN if columns is None and not undirected else Reading(columns=columns, undirected=undirected)
    graph = as_graph(source, keywords.get("weight"), reading)
    if not isinstance(source, Graph):
        for note in graph.notes:
            warn(note)
    return graph
