"""Whatever the public functions take as a graph, to Graph. The caller's object is only read."""

import numbers
import os
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from graphbounds.errors import InputError
from graphbounds.formats.arrays import from_matrix, from_pairs, from_table, no_graph
from graphbounds.formats.detection.refusals import Refusal
from graphbounds.formats.libraries import from_library
from graphbounds.formats.readers import graph6
from graphbounds.graph import Array, Graph, changed, checked, given_weights
from graphbounds.graph.notes import omission
from graphbounds.graph.weights import FloatWeights
from graphbounds.options import PLAIN, Reading

Weight = str | Mapping[Any, Any] | Sequence[Any] | Array | None

_AS_PAIRS, _AS_MATRIX = "pass networkx.Graph(list(map(tuple, value)))", "pass numpy.array(value)"


def as_graph(source: Any, weight: Weight = None, reading: Reading = PLAIN) -> Graph:
    """Notes on the result say what was simplified."""
    try:
        graph, listed = _converted(source, weight if isinstance(weight, str) else None, reading)
    except InputError as error:
        if not isinstance(error, Refusal) and "--columns" not in str(error):
            raise
        keywords = str(error).replace("--undirected", "undirected=True").replace("--columns U,V", "columns=(U, V)")
        raise InputError(keywords) from None
    if weight is None:
        return graph
    if isinstance(weight, str):
        if graph.weights is None and len(graph):
            raise InputError(f"no vertex has the attribute {weight!r}; pass weight=None, or one weight a vertex")
        return graph
    is_plain = isinstance(weight, np.ndarray) and weight.shape == (len(graph),)
    floats = FloatWeights.of(weight) if is_plain and (listed is graph.labels or listed == graph.labels) else None
    return changed(graph, weights=floats or given_weights(graph.labels, listed, weight))


def _converted(source: Any, attribute: str | None, reading: Reading) -> tuple[Graph, Sequence[Hashable]]:
    """With its vertices in the object's own order."""
    if type(source) is not np.ndarray and (found := from_library(source, attribute, reading.undirected)):
        return found
    if hasattr(source, "columns") and hasattr(source, "to_numpy"):
        from graphbounds.formats.frames import from_frame

        return from_frame(source, reading)
    graph = checked(source) if isinstance(source, Graph) else _from_value(source, reading)
    return graph, graph.labels


def _from_neighbours(source: Mapping[Any, Any]) -> Graph:
    """An edge may be listed at one end or at both."""
    if not all(isinstance(near, Iterable) and not isinstance(near, str | bytes) for near in source.values()):
        raise InputError("a dict must map each vertex to a list or a set of its neighbours")
    graph = from_pairs([(u, v) for u, near in source.items() for v in near], source)
    for label in graph.labels:
        if label not in source and isinstance(label, tuple) and len(label) == 2 and label[0] in source:
            raise InputError(f"the neighbour {label!r} looks like a vertex with data; give the vertices alone")
    return graph


def _from_value(source: Any, reading: Reading) -> Graph:
    if isinstance(source, str | bytes | os.PathLike):
        return _from_code(source)
    if hasattr(source, "tocoo"):
        return from_matrix(source, undirected=reading.undirected)
    if hasattr(source, "shape"):
        # igraph's Matrix keeps its rows as a list.
        return _from_array(np.asarray(source.data if type(getattr(source, "data", 0)) is list else source), reading)
    if isinstance(source, Mapping) and not hasattr(source, "isdisjoint"):
        return _from_neighbours(source)
    try:
        rows = list(source)
    except TypeError:
        raise no_graph(source) from None
    if reading.columns:
        return _from_columns(rows, reading.columns)
    if _are_edges_with_data(rows):
        return changed(
            graph := from_pairs([row[:2] for row in rows]),
            notes=(*graph.notes, *[omission("edge values")] * any(_is_data(row[2]) for row in rows if row[2:])),
        )
    are_pairs = all(isinstance(row, Collection) and not isinstance(row, str | bytes) and len(row) == 2 for row in rows)
    if (listed := _from_lists_of_neighbours(rows)) is not None:
        if are_pairs and not np.array_equal(listed.edges, from_pairs(rows).edges):
            ways = "for neighbours, pass dict(enumerate(value)); for edges, list(map(tuple, value))"
            raise InputError(f"these lists could be edges, or each vertex's two neighbours: {ways}")
        return listed
    if are_pairs:
        return _from_two_rows(rows) if len(rows) == 2 else from_pairs(rows)
    return from_matrix(rows, undirected=reading.undirected)


def _is_data(data: Any) -> bool:
    return data is not None and not (isinstance(data, Mapping) and not data)


def _from_array(array: Array, reading: Reading) -> Graph:
    """An adjacency matrix, or edges as its rows or as its columns."""
    if reading.columns:
        return _from_columns(array.tolist(), reading.columns)
    if array.ndim == 2 and 2 in array.shape and array.shape != (2, 2):
        if array.dtype.kind == "f" and (np.abs(array) < 2**53).all() and (array == np.floor(array)).all():
            array = array.astype(np.int64)
        if array.dtype.kind in "iuUO":
            return from_pairs((array if array.shape[1] == 2 else array.T).tolist())
    if array.shape == (2, 2) and array.dtype.kind in "iu" and array[0, 1] != array[1, 0] and not reading.undirected:
        raise InputError(f"the matrix is not symmetric; if its two rows are edges, {_AS_PAIRS}")
    return from_matrix(array, undirected=reading.undirected)


def _from_columns(rows: list[Any], columns: Sequence[str | int]) -> Graph:
    from graphbounds.formats.tables.headings import chosen_columns

    if not all(isinstance(row, Sequence) and not isinstance(row, str) for row in rows):
        raise InputError("columns is for a DataFrame, or for the rows of a table")
    width = min(map(len, rows), default=len(columns))
    return from_table([[row[i] for row in rows] for i in chosen_columns(columns, (), width, None)], range(width))


def _from_lists_of_neighbours(rows: list[Any]) -> Graph | None:
    """As igraph's `get_adjlist` gives them: list i holds j just if list j holds i. No square is taken so."""
    if not rows or not all(type(row) is list for row in rows) or all(len(row) == len(rows) for row in rows):
        return None
    if not all(type(v) is int and 0 <= v < len(rows) for row in rows for v in row):
        return None
    arcs = [(u, v) for u, row in enumerate(rows) for v in row]
    return from_pairs(arcs, range(len(rows))) if sorted(arcs) == sorted((v, u) for u, v in arcs) else None


def _are_edges_with_data(rows: list[Any]) -> bool:
    """Tuples (u, v, data). Three of them, all of numbers, are a matrix if that is symmetric."""
    if not all(isinstance(row, tuple) and len(row) in (2, 3) for row in rows) or all(len(row) == 2 for row in rows):
        return False
    square = len(rows) == 3 and all(len(row) == 3 and all(isinstance(x, numbers.Real) for x in row) for row in rows)
    if square and all(bool(rows[i][j]) == bool(rows[j][i]) for i in range(3) for j in range(i)):
        if all(x in (0, 1) for row in rows for x in row) or not any(rows[i][i] for i in range(3)):
            return False
        if all(rows[i][j] == rows[j][i] for i in range(3) for j in range(i)):
            raise InputError(
                f"{rows!r} could be edges with values or a matrix: pass networkx.Graph, or numpy.array(value)"
            )
    return not (square and all(x in (0, 1) for row in rows for x in row))


def _from_code(source: str | bytes | os.PathLike[str]) -> Graph:
    code = b"" if isinstance(source, os.PathLike) else os.fsencode(source).strip()
    if not graph6.is_code(code):
        raise InputError(f"expected a graph or graph6; for a file, pass read_graph({os.fspath(source)!r:.200})")
    if isinstance(source, str) and os.path.isfile(source):
        raise InputError(f"{source!r} is graph6 and also a file: pass read_graph({source!r}), or the code as bytes")
    return graph6.parse_line(code, 1)


def _from_two_rows(rows: Sequence[Collection[Any]]) -> Graph:
    """Two pairs are also a 2 × 2 matrix, if they are numbers and symmetric."""
    (a, b), (c, d) = rows
    if b != c or not all(isinstance(end, numbers.Real | np.bool_) for end in (a, b, d)):
        return from_pairs(rows)
    if (a, b, d) == (0, 1, 0):
        return from_matrix(rows)
    either = f"{rows!r} could be two edges or an adjacency matrix"
    if {a, b, d} <= {0, 1} or a == d == 0:
        graph = from_matrix(rows)
        return changed(graph, notes=(f"{either}, and is read as a matrix; for edges, {_AS_PAIRS}", *graph.notes))
    if all(isinstance(row, tuple) for row in rows):
        graph = from_pairs(rows)
        return changed(graph, notes=(f"{either}, and is read as edges; for a matrix, {_AS_MATRIX}", *graph.notes))
    raise InputError(f"{either}: for edges, {_AS_PAIRS}; for a matrix, {_AS_MATRIX}")
