"""Adjacency matrices and lists of pairs, from a file or from the caller, to Graph."""

import numbers
from collections.abc import Collection, Hashable, Iterable, Sequence
from itertools import chain
from typing import Any

import numpy as np

from graphbounds.errors import InputError, LineError
from graphbounds.formats.detection.refusals import UNDIRECTED, Refusal
from graphbounds.graph import (
    LISTED_ORDER,
    Array,
    Graph,
    bit_matrix,
    build_graph,
    canonical_order,
    graph_of_bits,
    held_as_bits,
)
from graphbounds.graph.notes import omission
from graphbounds.system.machine import require_order


def no_graph(source: object) -> InputError:
    kinds = "a NetworkX graph, an adjacency matrix, a list of pairs, a dict of neighbours, a graph6 string or a Graph"
    return InputError(f"expected {kinds}, not {type(source).__name__}")


def is_missing(value: Any) -> bool:
    """None, NaN, or pandas' NA, which has no truth value."""
    try:
        return value is None or bool(value != value)
    except (TypeError, ValueError):
        return True


def pair_positions(pairs: Sequence[Collection[Any]], vertices: Iterable[Hashable] = ()) -> tuple[list[Hashable], Array]:
    """The labels, and the position of each end among them."""
    ends = [end.item() if isinstance(end, np.generic) else end for pair in pairs for end in pair]
    try:
        distinct = dict.fromkeys(chain(vertices, ends))
    except TypeError:
        distinct = {None: None}
    if any(map(is_missing, distinct)):
        raise InputError("a vertex in a list of pairs must be hashable, and neither None, NaN nor NA")
    labels = canonical_order(distinct)
    position = {label: i for i, label in enumerate(labels)}
    return labels, np.array([position[end] for end in ends], np.int64)


def from_pairs(pairs: Sequence[Collection[Any]], vertices: Iterable[Hashable] = ()) -> Graph:
    return build_graph(*pair_positions(pairs, vertices))


def from_table(chosen: list[list[Any]], columns: Sequence[object]) -> Graph:
    """From two columns of vertices, and any third in which 0 says that a row is no edge, out of all these."""
    labels, ends = pair_positions(list(zip(chosen[0], chosen[1], strict=True)))
    for values in chosen[2:]:
        if not all(isinstance(value, numbers.Real | np.bool_) and not is_missing(value) for value in values):
            raise InputError("the third of the columns must hold a number in every row")
        ends = ends.reshape(-1, 2)[np.array([value != 0 for value in values], bool)]
    return build_graph(labels, ends, notes=[omission("further columns")] * (len(columns) > 2))


def from_matrix(source: Any, first: int = 0, undirected: bool = False) -> Graph:
    """The graph of a symmetric matrix's nonzero entries, with vertices numbered from `first`.

    If `undirected`, an entry need not have its mirror image.
    """
    is_sparse = hasattr(source, "tocoo")
    if not is_sparse:
        try:
            source = np.asarray(source)
            source = source if source.dtype.kind in "biufc" else source.astype(float)
        except (TypeError, ValueError, OverflowError):
            if getattr(source, "ndim", 0) == 2:
                raise InputError("the adjacency matrix holds something that is no number") from None
            raise no_graph(source) from None
    if source.ndim != 2 or source.shape[0] != source.shape[1]:
        raise LineError(f"an adjacency matrix must be square, and this one has shape {source.shape}")
    require_order(source.shape[0])
    return (_from_sparse if is_sparse else _from_dense)(source, range(first, first + source.shape[0]), undirected)


def _from_sparse(source: Any, labels: range, undirected: bool) -> Graph:
    from scipy import sparse

    matrix = sparse.csr_array(source, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    rows = np.arange(len(labels), dtype=matrix.indices.dtype).repeat(np.diff(matrix.indptr))
    wanted = slice(None) if undirected else rows <= matrix.indices
    graph = build_graph(
        labels, np.column_stack([rows[wanted], matrix.indices[wanted]]), notes=_value_notes(matrix.data)
    )
    if not undirected:
        # Sorting the lower triangle is quicker than transposing the matrix.
        below = rows > matrix.indices
        mirrored = build_graph(labels, np.column_stack([rows[below], matrix.indices[below]]))
        if not np.array_equal(graph.edges, mirrored.edges):
            pattern = matrix.astype(bool)
            rows, columns = (pattern > pattern.T).nonzero()
            _require_symmetry(rows, columns, labels)
    return graph


def _from_dense(matrix: Array, labels: range, undirected: bool) -> Graph:
    if len(matrix) <= LISTED_ORDER and not ((pattern := matrix != 0) != pattern.T).any() and not pattern.trace():
        return held_as_bits(
            labels, bit_matrix.packed(pattern), np.count_nonzero(pattern) // 2, None, _value_notes(matrix)
        )
    bits, notes = bit_matrix.empty(len(matrix)), list[str]()
    for block in bit_matrix.blocks(*matrix.shape):
        bits[block] = bit_matrix.packed(matrix[block] != 0)
        notes = _value_notes(matrix[block]) or notes
    if undirected:
        bits |= bit_matrix.transposed(bits)
    one_way = bits & ~bit_matrix.transposed(bits)
    if len(rows := np.flatnonzero(one_way.any(axis=1))):
        _require_symmetry(rows, np.flatnonzero(bit_matrix.unpacked(one_way[rows[0]], len(matrix))), labels)
    return graph_of_bits(labels, bits, notes=notes)


def _value_notes(values: Array) -> list[str]:
    if values.dtype == bool or np.count_nonzero(values) == np.count_nonzero(values == 1):
        return []
    if np.isnan(values).any():
        raise LineError("the adjacency matrix holds NaN")
    return [omission("edge values", "edge values ignored: every nonzero entry is an edge")]


def _require_symmetry(rows: Array, columns: Array, labels: range) -> None:
    """These entries are not zero, and their mirror images are."""
    if len(rows):
        i, j = sorted((labels[rows[0]], labels[columns[0]]))
        seen = f"the matrix is not symmetric, like a directed graph's: entries ({i}, {j}) and ({j}, {i}) differ"
        raise Refusal(seen, None, UNDIRECTED.given("each nonzero entry is an edge"))
