"""NetworkX's functions for cliques, stable sets and colourings, each under NetworkX's own contract."""

import os
import sys
from collections.abc import Callable, Hashable
from typing import Any

import networkx as nx

from graphbounds import bounds
from graphbounds.formats.objects import as_graph
from graphbounds.graph import changed
from graphbounds.networkx_backend import SECONDS
from graphbounds.options import Reading
from graphbounds.result import Result


class Converted:
    """NetworkX's graph itself, read only when a function is called, so that a cached one is never stale."""

    __networkx_backend__ = "graphbounds"

    def __init__(self, graph: Any) -> None:
        self.graph = graph
        self.is_directed, self.is_multigraph = graph.is_directed, graph.is_multigraph


def convert_from_nx(graph: Any, *_: Any, **__: Any) -> Converted:
    return Converted(graph)


def convert_to_nx(result: Any, *, name: str | None = None) -> Any:
    return result.graph if isinstance(result, Converted) else result


def can_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool:
    return True


def _has_priority(function: str) -> bool:
    """Whether calls of this function come here that do not name this backend."""
    priority = getattr(getattr(nx, "config", None), "backend_priority", None)
    if priority is None:
        # NetworkX 3.2 has only the environment.
        priority = [name.strip() for name in os.environ.get("NETWORKX_AUTOMATIC_BACKENDS", "").split(",")]
    return "graphbounds" in getattr(priority, function, getattr(priority, "algos", priority))


def _solved(function: Callable[..., Result], graph: Any, seconds: float, weight: Any = None, **more: Any) -> Result:
    """As in NetworkX, loops, parallel edges and directions count for nothing."""
    simple = changed(as_graph(graph, weight, Reading(undirected=True)), notes=())
    result = function(simple, exact=True, time_limit=seconds, **more)
    if result.status == "interrupted":
        raise KeyboardInterrupt
    return result


def _own(function: Any, *arguments: Any) -> Any:
    """NetworkX's own implementation."""
    return function.orig_func(*arguments)


def max_weight_clique(G: Converted, weight: Hashable | None = "weight") -> tuple[list[Hashable], int]:
    weights = dict.fromkeys(G.graph, 1)
    for v, data in G.graph.nodes.items() if weight is not None else ():
        if weight not in data:
            raise KeyError(f"Node {v!r} has no attribute {weight!r}.")
        if not isinstance(data[weight], int):
            raise ValueError(f"The attribute {weight!r} of node {v!r} is not an integer.")
        weights[v] = max(int(data[weight]), 0)
    if not (result := _solved(bounds.clique, G.graph, sys.maxsize, weights)).exact:
        raise nx.NetworkXAlgorithmError(f"the search could not be finished: {result!r}")
    return result.witness, int(result.lower)


def max_clique(G: Converted, time_limit: float = SECONDS) -> set[Hashable]:
    return set(_solved(bounds.clique, G.graph, time_limit).witness)


def large_clique_size(G: Converted, time_limit: float = SECONDS) -> int:
    return len(max_clique(G, time_limit))


def maximum_independent_set(G: Converted, time_limit: float = SECONDS) -> set[Hashable]:
    return set(_solved(bounds.stability, G.graph, time_limit).witness)


def clique_removal(G: Converted, time_limit: float = SECONDS) -> tuple[set[Hashable], list[set[Hashable]]]:
    cliques = _solved(bounds.chromatic, G.graph, time_limit / 2, complement=True).witness
    return maximum_independent_set(G, time_limit / 2), list(map(set, cliques))


def min_weighted_vertex_cover(
    G: Converted, weight: Hashable | None = None, time_limit: float = SECONDS
) -> set[Hashable]:
    """Unless it is proved least, it is compared with NetworkX's, which keeps the factor of two."""
    graph, looped = G.graph, set(nx.nodes_with_selfloops(G.graph))
    cost = {v: data.get(weight, 1) for v, data in graph.nodes.items()}
    result = _solved(bounds.stability, graph, time_limit, {v: 0 if v in looped else max(cost[v], 0) for v in graph})
    covers = [set(graph).difference(result.witness, nx.isolates(graph))]
    if not result.exact:
        covers.append(_own(nx.approximation.min_weighted_vertex_cover, graph, weight))
    return min(covers, key=lambda cover: sum(cost[v] for v in cover))


def greedy_color(
    G: Converted, strategy: Any = "largest_first", interchange: bool = False, time_limit: float | None = None
) -> dict[Hashable, int]:
    """The strategy's colouring is the start of a search, unless the caller may be relying on that very colouring."""
    greedy, graph = _own(nx.greedy_color, G.graph, strategy, interchange), G.graph
    if graph.is_directed() or (time_limit is None and (strategy != "largest_first" or _has_priority("greedy_color"))):
        return greedy
    seconds = SECONDS if time_limit is None else time_limit
    colouring = _solved(bounds.chromatic, graph, seconds, warm_start=greedy).colouring or {}
    return {v: colouring[v] - 1 for v in G.graph}
