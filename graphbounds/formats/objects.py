"""NetworkX graphs and adjacency matrices to Graph. The caller's object is only read."""

import os
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from graphbounds.errors import InputError, LineError
from graphbounds.exact import Exact
from graphbounds.graph import Array, Graph, build_graph, canonical_order, counted, exact_weight
from graphbounds.system.machine import require_order

Weight = str | Mapping[Any, Any] | Sequence[Any] | Array | None


def as_graph(source: Any, weight: Weight = None) -> Graph:
    """Convert whatever the public functions take. Notes on the result say what was simplified."""
    if isinstance(source, str | os.PathLike):
        raise InputError(f"expected a graph, not a file name: pass read_graph({os.fspath(source)!r})")
    if hasattr(source, "is_directed"):
        graph = from_networkx(source, weight if isinstance(weight, str) else None)
        listed: Sequence[Hashable] = list(source)
    else:
        graph = source if isinstance(source, Graph) else from_matrix(source)
        listed = graph.labels
    if weight is None:
        return graph
    if isinstance(weight, str):
        if graph.weights is None and len(graph):
            raise InputError(f"no vertex has the attribute {weight!r}; pass weight=None, or one weight a vertex")
        return graph
    return replace(graph, weights=_given_weights(graph.labels, listed, weight))


def _given_weights(labels: Sequence[Hashable], listed: Sequence[Hashable], weight: Any) -> tuple[Exact, ...]:
    if not isinstance(weight, Mapping):
        if len(weight) != len(labels):
            raise InputError(f"{len(weight)} weights were given for {len(labels)} vertices")
        weight = dict(zip(listed, weight, strict=True))
    if strangers := weight.keys() - set(labels):
        raise InputError(f"a weight was given for {next(iter(strangers))!r}, which is not a vertex")
    return tuple(exact_weight(weight.get(label, 1), label) for label in labels)


def from_networkx(source: Any, weight: str | None) -> Graph:
    if source.is_directed():
        raise LineError(
            f"directed graphs ({type(source).__name__}) are not supported; make it undirected, as to_undirected() does"
        )
    labels = canonical_order(source)
    position = {label: i for i, label in enumerate(labels)}
    ends = np.fromiter((position[end] for edge in source.edges() for end in edge), np.int64)
    weights = None
    if weight is not None and any(weight in data for data in source.nodes.values()):
        weights = tuple(exact_weight(source.nodes[label].get(weight, 1), label) for label in labels)
    notes = []
    if source.is_multigraph():
        repeats = len(ends) // 2 - len({frozenset(edge) for edge in source.edges()})
        notes.append(f"multigraph read as a simple graph: {counted(repeats, 'parallel edge')} merged")
    return replace(build_graph(labels, ends, weights, notes), name=str(source.name or "G"))


def from_matrix(source: Any, first: int = 0) -> Graph:
    """The graph of a symmetric matrix's nonzero entries, with vertices numbered from `first`."""
    from scipy import sparse

    if not sparse.issparse(source):
        try:
            source = np.asarray(source, float)
        except (TypeError, ValueError):
            raise InputError(
                f"expected a NetworkX graph, an adjacency matrix or a Graph, not {type(source).__name__}"
            ) from None
    if source.ndim != 2 or source.shape[0] != source.shape[1]:
        raise LineError(f"an adjacency matrix must be square, and this one has shape {source.shape}")
    require_order(source.shape[0])
    matrix = sparse.csr_array(source, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if np.isnan(matrix.data).any():
        raise LineError("the adjacency matrix holds NaN")
    rows, columns = (matrix != matrix.T).nonzero()
    if len(rows):
        i, j = rows[0] + first, columns[0] + first
        raise LineError(
            f"the matrix is not symmetric: entries ({i}, {j}) and ({j}, {i}) differ; "
            "unsymmetric matrices are directed graphs, which are not supported"
        )
    notes = ["edge values ignored: every nonzero entry is an edge"] if (matrix.data != 1).any() else []
    return build_graph(range(first, first + matrix.shape[0]), np.column_stack(matrix.nonzero()), notes=notes)
