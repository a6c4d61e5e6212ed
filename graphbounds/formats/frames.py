"""DataFrames: a table of edges, or an adjacency matrix. pandas is not imported."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from graphbounds.errors import InputError
from graphbounds.formats.arrays import from_matrix, from_pairs, from_table, pair_positions
from graphbounds.formats.tables.headings import chosen_columns, end_columns
from graphbounds.graph import Array, Graph, canonical_order, changed
from graphbounds.options import Reading


def from_frame(frame: Any, reading: Reading) -> tuple[Graph, Sequence[Hashable]]:
    """With its vertices in the frame's own order. A matrix has its columns matched with its rows by name."""
    columns, count = list(frame.columns), len(frame)
    rows = list(getattr(frame, "index", range(count)))
    is_square = len(columns) == count
    matched = is_square and set(map(str, rows)) == set(map(str, columns))
    if reading.columns:
        # A number that is the label of a column means that column.
        wanted = [str(each) if each in columns else each for each in reading.columns]
        graph = from_table([_column(frame, i) for i in chosen_columns(wanted, columns, len(columns), None)], columns)
    elif len(columns) == 2 and not (matched or (is_square and _is_hollow_and_symmetric(frame.to_numpy()))):
        graph = from_pairs(list(zip(_column(frame, 0), _column(frame, 1), strict=True)))
    elif not matched and (ends := end_columns(list(map(str, columns)), None)) and not _is_matrix(frame, is_square):
        _require_no_zeros(frame, columns, ends)
        graph = from_table([_column(frame, i) for i in ends], columns)
    elif is_square:
        return _from_square(frame.to_numpy(), rows, columns, reading.undirected)
    else:
        raise InputError(
            f"this DataFrame of shape {frame.shape} is no adjacency matrix; name its two columns of vertices, "
            "with columns=(U, V)"
        )
    return graph, graph.labels


def _column(frame: Any, place: int) -> list[Any]:
    return (frame.iloc[:, place] if hasattr(frame, "iloc") else frame[frame.columns[place]]).to_list()


def _is_matrix(frame: Any, is_square: bool) -> bool:
    """Its columns may be vertices called a and b."""
    return is_square and list(frame.columns)[:2] != ["source", "target"] and frame.to_numpy().dtype.kind in "biuf"


def _is_hollow_and_symmetric(values: Array) -> bool:
    return values.dtype.kind in "biuf" and bool(values[0, 0] == values[1, 1] == 0 and values[0, 1] == values[1, 0])


def _require_no_zeros(frame: Any, columns: list[Any], ends: list[int]) -> None:
    from graphbounds.formats.tables.oddities import zeros_may_be_edges

    for place, name in enumerate(columns):
        values = {cell for cell in _column(frame, place) if isinstance(cell, int | float)}
        if place in ends or 0 not in values or str(name).lower() in ("id", "index", "key"):
            continue
        positions = pair_positions(list(zip(*(_column(frame, i) for i in ends), strict=True)))[1]
        if not zeros_may_be_edges(names := [columns[i] for i in ends], len(values), positions.reshape(-1, 2)):
            raise InputError(
                f"the column {name!r} holds zeros; pass columns={(*names, name)!r} if such rows are no edges, "
                f"or columns={tuple(names)!r} if they are"
            )


def _from_square(values: Array, rows: list[Any], columns: list[Any], undirected: bool) -> tuple[Graph, list[Any]]:
    unnamed = list(range(len(rows)))
    if len(set(rows)) < len(rows) or len(set(columns)) < len(rows):
        raise InputError("two rows or two columns of the DataFrame have the same name")
    # A frame that was read from a file has its column names as text.
    as_text, matched = [str(name) for name in rows], set(rows) == set(columns)
    if matched or set(as_text) == set(columns):
        place = {name: column for column, name in enumerate(columns)}
        order = [place[name] for name in (rows if matched else as_text)]
        values = values if order == unnamed else values[:, order]
    elif rows == unnamed:
        rows = columns
    elif columns != unnamed:
        raise InputError("the rows and the columns of the DataFrame name different vertices")
    labels, position = canonical_order(rows), dict(zip(rows, unnamed, strict=True))
    order = [position[label] for label in labels]
    graph = from_matrix(values if order == unnamed else values[np.ix_(order, order)], undirected=undirected)
    return changed(graph, labels=labels), rows
