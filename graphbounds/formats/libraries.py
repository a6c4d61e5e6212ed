"""The graphs of NetworkX, igraph and rustworkx, none of which is imported."""

from collections.abc import Hashable, Mapping
from itertools import chain, count
from operator import itemgetter, methodcaller
from typing import Any

import numpy as np

from graphbounds.formats.detection.refusals import UNDIRECTED, Refusal
from graphbounds.graph import Array, Graph, build_graph, canonical_order, changed, counted, given_weights
from graphbounds.graph.notes import omission
from graphbounds.graph.weights import exact_weight


def from_library(source: Any, weight: str | None, undirected: bool) -> tuple[Graph, list[Hashable]] | None:
    """With its vertices in the library's own order. None for any other object."""
    if hasattr(source, "vcount"):
        _require_undirected(source, source.is_directed() and not undirected)
        return _from_indexed(*_igraph(source, weight))
    if hasattr(source, "node_indices"):
        _require_undirected(source, hasattr(source, "in_degree") and not undirected)
        return _from_indexed(*_rustworkx(source, weight))
    return (from_networkx(source, weight, undirected), list(source)) if hasattr(source, "is_directed") else None


def from_networkx(source: Any, weight: str | None, undirected: bool) -> Graph:
    _require_undirected(source, source.is_directed() and not undirected)
    source = source.to_undirected(as_view=True) if source.is_directed() else source
    labels = canonical_order(source)
    ends = _ends_in(source, labels)
    weights = None
    if weight is not None and any(weight in data for data in source.nodes.values()):
        weights = tuple(exact_weight(source.nodes[label].get(weight, 1), label) for label in labels)
    notes: list[str] = [omission("edge values")] * _has_edge_weights(source)
    if source.is_multigraph():
        repeats = source.number_of_edges() - len(ends)
        notes.append(f"multigraph read as a simple graph: {counted(repeats, 'parallel edge')} merged")
    return changed(build_graph(labels, ends, weights, notes), name=str(source.name or "G"))


def _has_edge_weights(source: Any) -> bool:
    """Most graphs have no data on any edge, which is seen at the speed of C."""
    rows = map(itemgetter(1), source.adjacency())
    has_data = any(chain.from_iterable(map(methodcaller("values"), rows)))
    return has_data and any("weight" in data for *_, data in source.edges(data=True))


def _ends_in(source: Any, labels: list[Hashable]) -> Array:
    """Each pair of neighbours once. Names that are whole numbers are looked up all at once."""
    nodes, rows = (list(map(itemgetter(side), source.adjacency())) for side in (0, 1))
    listed = chain(nodes, chain.from_iterable(rows))
    if set(map(type, labels)) == {int} and max(map(abs, labels[:1] + labels[-1:])) < 2**31:  # type: ignore[arg-type]
        names, numbers = np.fromiter(listed, np.int64), np.array(labels)
        places = names - numbers[0] if np.ptp(numbers) < len(labels) else numbers.searchsorted(names)
    else:
        places = np.fromiter(map(dict(zip(labels, count())).__getitem__, listed), np.int64)
    tails, heads = places[: len(nodes)].repeat(list(map(len, rows))), places[len(nodes) :]
    return np.column_stack([tails[tails <= heads], heads[tails <= heads]])


Indexed = tuple[list[Hashable], Any, list[Any] | None, bool]
"""A graph's labels, its edges as positions among them, any weights, and whether its edges have some."""


def _igraph(source: Any, weight: str | None) -> Indexed:
    """Its vertices' names if all differ, and otherwise their indices."""
    attributes, order = source.vs.attributes(), source.vcount()
    names: list[Hashable] = next((source.vs[key] for key in ("name", "_nx_name") if key in attributes), [])
    weights = source.vs[weight] if weight in attributes else None
    return (
        names if len(set(names)) == order else list(range(order)),
        source.get_edgelist(),
        weights,
        "weight" in source.es.attributes(),
    )


def _rustworkx(source: Any, weight: str | None) -> Indexed:
    """Its vertices' indices, which may have gaps. A weight is an item of a vertex's data."""
    indices = list(source.node_indices())
    weights = [data.get(weight) if isinstance(data, Mapping) else None for data in source.nodes()]
    edges = np.searchsorted(indices, np.array(list(source.edge_list()), np.int64))
    valued = any(
        isinstance(data, int | float) or (isinstance(data, Mapping) and "weight" in data) for data in source.edges()
    )
    return indices, edges, weights if any(each is not None for each in weights) else None, valued


def _from_indexed(
    listed: list[Hashable], edges: Any, weights: list[Any] | None, valued: bool
) -> tuple[Graph, list[Hashable]]:
    labels = canonical_order(listed)
    position = dict(zip(labels, count()))
    ends = np.array([position[label] for label in listed], np.int64)[np.array(edges, np.int64)]
    exact = weights and given_weights(labels, listed, [1 if weight is None else weight for weight in weights])
    return build_graph(labels, ends, exact or None, [omission("edge values")] * valued), listed


def _require_undirected(source: Any, is_directed: bool) -> None:
    if is_directed:
        raise Refusal(f"this graph is directed ({type(source).__name__})", None, UNDIRECTED)
