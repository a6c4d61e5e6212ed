"""The public functions."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from graphbounds.bounds import converted
from graphbounds.errors import InputError
from graphbounds.fitting.answers import Explanation, PartialColouring, Recolouring
from graphbounds.fitting.files import Outputs
from graphbounds.fitting.instance import Context
from graphbounds.fitting.questions import Asked
from graphbounds.formats.objects import Weight
from graphbounds.options import Options
from graphbounds.system import interrupts
from graphbounds.system.clock import Budget

Answer = TypeVar("Answer")
_OPTIONS = "time_limit", "threads", "seed", "unweighted"
_OTHERS = "certificate", "solution", "columns", "undirected"


def explain(graph: Any, colours: int | None = None, allowed: Any = None, **options: Any) -> Explanation:
    """Why the colours do not fit: a small set of vertices that cannot be coloured by itself.

    `graph` and `allowed` are as for `chromatic`, and so are the options `time_limit`, `threads`, `seed`, `certificate`,
    `solution`, `columns` and `undirected`. At a limit or Ctrl-C, the set is the smallest that was proved.

    >>> import networkx as nx
    >>> why = explain(nx.petersen_graph(), colours=2)
    >>> why.kind, len(why.vertices), why.minimal
    ('odd cycle', 5, True)
    """
    return _answered(Asked.explain, graph, colours, None, allowed, options)


def partial_colouring(
    graph: Any, colours: int | None = None, weight: Weight = None, allowed: Any = None, **options: Any
) -> PartialColouring:
    """The heaviest set of vertices that the colours can cover, with proved bounds on its weight.

    It takes the options of `explain`, and `weight` as `stability` does.

    >>> import networkx as nx
    >>> best = partial_colouring(nx.petersen_graph(), colours=2)
    >>> best.lower, best.upper, len(best.uncoloured)
    (7, 7, 3)
    """
    return _answered(Asked.partial, graph, colours, weight, allowed, options)


def recolour(
    graph: Any, old: Any, colours: Any = None, allowed: Any = None, weight: Weight = None, **options: Any
) -> Recolouring:
    """The proper colouring that changes the fewest vertices of an old one, or the least weight, with proved bounds.

    `old` maps vertices to colours, which keep their names. It may clash, miss vertices or name vanished ones. It may
    also be a list of classes, an earlier result or a file. `colours` is a number, or the names that may be used. By
    default they are the old ones, with more only if those do not suffice. It takes the options of `explain`.

    Raises
    ------
    InputError
        If no colouring with the given colours exists, or none was found in time.

    >>> mended = recolour([("a", "b"), ("b", "c")], {"a": "Mon", "b": "Tue", "c": "Tue"})
    >>> mended.changed, mended.colouring["c"], mended.lower
    (['c'], 'Mon', 1)
    """
    if isinstance(colours, str):
        raise InputError(f"colours must be a number or a list of names, not {colours!r}")
    count = None if isinstance(colours, Iterable) else colours
    return _answered(lambda asked: asked.repair(old, colours), graph, count, weight, allowed, options)


def _answered(
    answer: Callable[[Asked], Answer], source: Any, colours: Any, weight: Weight, allowed: Any, given: dict[str, Any]
) -> Answer:
    if unknown := sorted(given.keys() - {*_OPTIONS, *_OTHERS}):
        raise TypeError(f"unexpected keyword argument {unknown[0]!r}")
    options = Options(colours=colours, **{name: given[name] for name in _OPTIONS if name in given})
    context = Context(options, Budget(options.wanted_time_limit))
    graph, outputs = (
        converted(source, given | {"weight": weight}),
        Outputs(given.get("certificate"), given.get("solution")),
    )
    with interrupts.deferred(), context.cancellation.as_current():
        return answer(Asked(graph, allowed, context, outputs))
