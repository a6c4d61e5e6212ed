"""The public bound functions: reduce, solve, prove, keep the best."""

import contextlib
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from typing import Any, TypedDict, Unpack

from graphbounds.formats.objects import Weight, as_graph
from graphbounds.graph import Graph
from graphbounds.options import (
    GAP,
    PLAIN,
    Columns,
    LpName,
    MethodName,
    Options,
    Parameter,
    Reading,
    RelaxationName,
    validate,
)
from graphbounds.result import Progress, Result
from graphbounds.solve.question import Question
from graphbounds.solve.scheduler import Hooks
from graphbounds.store.outputs import Files, solve_with_files
from graphbounds.system.files import StrPath
from graphbounds.system.workers import warn


class SolverKeywords(TypedDict, total=False):
    relaxation: RelaxationName
    method: MethodName
    gap: float
    tolerance: float
    time_limit: float
    max_iterations: int | None
    check_every: int
    lp: LpName
    stop_at_integer: bool
    target: float | None
    tighten: float
    exact: bool
    complement: bool
    unweighted: bool
    threads: int | None
    seed: int
    without: str | Iterable[str]
    only: str | Iterable[str]
    stats: bool
    colours: int | None
    matrices: bool
    weight: Weight
    columns: Columns
    undirected: bool
    jobs: int | None
    scheduler: str | None
    executor: Executor | None


class Keywords(SolverKeywords, total=False):
    log: StrPath | None
    certificate: StrPath | None
    solution: StrPath | None
    checkpoint: StrPath | None
    callback: Callable[[Progress], object] | None
    warm_start: Any
    allowed: Any
    progress: bool


def stability(graph: Any, **options: Unpack[Keywords]) -> Result:
    """Proved bounds on the stability number α: a stable set from below, and Schrijver's ϑ₊ or better from above.

    Parameters
    ----------
    graph
        A NetworkX, igraph or rustworkx graph, an adjacency matrix, a list of edges, a dict of neighbours, a graph6
        string, or what `read_graph` returns.
    **options
        The command line's flags as keywords: `relaxation`, `method`, `gap`, `tolerance`, `time_limit`,
        `max_iterations`, `check_every`, `lp`, `stop_at_integer`, `target`, `tighten`, `exact`, `complement`,
        `unweighted`, `threads`, `seed`, `without`, `only`, `stats`, `jobs`, `scheduler`, `log`,
        `certificate`, `solution` and `checkpoint`. Also:

        - `weight`: the name of a node attribute, or the vertex weights as a mapping or sequence;
        - `columns`: the two columns of a table that hold the vertices, and any third in which 0 means no edge;
        - `undirected`: take each arc of a directed graph, or each nonzero of a matrix, as an edge;
        - `callback`: called with a `Progress` after each post-processing step;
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
    return _bound("stability", graph, dict(options))


def clique(graph: Any, **options: Unpack[Keywords]) -> Result:
    """Proved bounds on the clique number ω: a clique from below, and ϑ₊ of the complement or better from above.

    Takes what `stability` takes.

    >>> import networkx as nx
    >>> clique(nx.cycle_graph("abcde"), weight={"a": 5, "b": 2})
    <Result: ω = 7, exact; converged>
    """
    return _bound("clique", graph, dict(options))


def chromatic(graph: Any, **options: Unpack[Keywords]) -> Result:
    """Proved bounds on the chromatic number χ: Szegedy's ϑ̄₊ or better from below, and a colouring from above.

    Takes what `stability` takes, and ignores weights. The witness is a list of colour classes, and `colouring` maps
    each vertex to its colour. `colours=K` asks only whether K colours will do, and `allowed={vertex: [colours]}`
    restricts vertices. Either gives `colourable`.

    >>> import networkx as nx
    >>> chromatic(nx.mycielski_graph(4))
    <Result: χ = 4, exact; converged>
    """
    return _bound("chromatic", graph, dict(options))


def lovasz_theta(graph: Any, **options: Unpack[Keywords]) -> float:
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
    result = _bound(
        "stability", graph, {**options, "relaxation": "theta", "exact": False, "gap": gap}, short_search=False
    )
    if result.status == "interrupted":
        raise KeyboardInterrupt
    if result.status == "memory_limit":
        warn(f"ϑ is only known to be at least {result.relaxation.lower}: the memory is short")
    return result.relaxation.upper


def _bound(parameter: Parameter, source: Any, keywords: dict[str, Any], short_search: bool = True) -> Result:
    options = options_from(keywords, Keywords)
    hooks = Hooks(keywords.get("callback"), note=warn, short_search=short_search)
    question = Question(converted(source, keywords), parameter, options, keywords.get("allowed"))
    for note in question.own_notes:
        warn(note)
    files = Files(*map(keywords.get, ("log", "certificate", "solution", "checkpoint")))
    with contextlib.ExitStack() as stack:
        if keywords.get("progress"):
            from graphbounds.display import notebook, panel, watcher

            display = (notebook.NotebookDisplay if notebook.in_notebook() else panel.Display)(quiet=False)
            hooks = watcher.watched(hooks, question, display)
            stack.enter_context(display.showing())
        if question.options.wants_workers and any(keywords.get(key) for key in ("jobs", "scheduler", "executor")):
            from graphbounds.system.executors import open_workers

            workers = open_workers(
                keywords.get("jobs"), keywords.get("scheduler"), keywords.get("executor"), options.threads, warn
            )
            hooks.workers = stack.enter_context(workers)
        return solve_with_files(question, hooks, files, keywords.get("warm_start"))


def options_from(keywords: dict[str, Any], allowed: type) -> Options:
    if unknown := keywords.keys() - allowed.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    validate(jobs=keywords.get("jobs"))
    return Options(**{name: value for name, value in keywords.items() if name in Options.__dataclass_fields__})


def converted(source: Any, keywords: Mapping[str, Any]) -> Graph:
    """Convert the caller's graph, and warn of anything that was simplified."""
    columns, undirected = keywords.get("columns"), keywords.get("undirected", False)
    reading = PLAIN if columns is None and not undirected else Reading(columns=columns, undirected=undirected)
    graph = as_graph(source, keywords.get("weight"), reading)
    if not isinstance(source, Graph):
        for note in graph.notes:
            warn(note)
    return graph
