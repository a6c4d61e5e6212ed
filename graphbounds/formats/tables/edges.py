"""The edges of a table that has one a row."""

import contextlib
import re
from collections.abc import Hashable, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from graphbounds.errors import LineError, excerpt
from graphbounds.formats.detection import lookalikes, notation
from graphbounds.formats.detection.document import Document, title_notes
from graphbounds.formats.detection.refusals import AS_EDGES, Refusal
from graphbounds.formats.names import numbered
from graphbounds.formats.tables import oddities
from graphbounds.formats.tables.delimited import NUMBER, Row, is_value, truth
from graphbounds.formats.tables.layout import Layout
from graphbounds.formats.tables.regular import Irregular, Table
from graphbounds.formats.text import lines_of
from graphbounds.graph import Array, counted
from graphbounds.graph.notes import omission

_MISSING = re.compile(r"nan|n/?a|null|none|-?inf(inity)?|#.*|[-?]|[(\[].*[)\]]", re.IGNORECASE)


class Edges(NamedTuple):
    labels: Sequence[Hashable]
    ends: Array
    """One pair of positions for each row, repeats and loops included."""
    notes: list[str]
    rows: Sequence[Row] = ()
    """If they were read one by one."""


def read_edges(document: Document, layout: Layout) -> Edges:
    notes, first_line = title_notes(layout.above), layout.sample[0][0]
    rest = [row[layout.columns[0] :] for _, row in layout.sample]
    if not document.insisted and not layout.names_the_ends and notation.is_unknown(rest):
        found = excerpt(" ".join(layout.sample[0][1]))
        raise LineError(f"cannot tell the two vertices in {found}; name their columns, with --columns U,V", first_line)
    start = next(start for number, start, _ in lines_of(document.text) if number == first_line)
    rows: list[Row] = []
    try:
        if layout.value is not None or oddities.may_hold_zeros(document, layout, start):
            raise Irregular
        table = Table(document.text, start, layout.columns, document.delimiter)
        labels, ends, width = _read_quickly(table, notes, layout.header)
    except Irregular:
        rows = list(islice(document.rows(), sum(number < first_line for number, _ in document.sample), None))
        pairs, width = _vertex_pairs(rows, layout, document), max(len(row) for _, row in rows)
        if not document.insisted:
            lookalikes.require_no_heading(pairs, layout.header)
        if not (document.insisted or layout.is_headed or document.reading.columns):
            lookalikes.require_even_rows(rows)
        notes += _strays(pairs, document.insisted)
        labels, ends = numbered([name for _, pair in pairs for name in pair], notes)
    if layout.value is not None:
        ends = ends.reshape(-1, 2)[is_edge := [_is_edge(row, layout.value) for row in rows]]
        notes.append(f"{counted(is_edge.count(False), 'row')} with 0 in column {layout.value + 1} taken as no edge")
    if width > 2:
        first, second = layout.columns
        note = f"columns {first + 1} and {second + 1} are the vertices; the others are ignored"
        notes.append(omission("further columns", note) if width > second + 1 or second > first + 1 else note)
    return Edges(labels, ends.reshape(-1, 2), notes, rows)


def require_only_edges(document: Document, layout: Layout, edges: Edges) -> None:
    """Every row that was read must be an edge, and no line that was passed over may be one."""
    if document.insisted:
        return
    oddities.require_no_row_in_a_comment(document, layout, edges.labels)
    oddities.require_no_missing_name(document, layout, edges.labels)
    oddities.require_no_units(layout)
    oddities.require_no_total(document, layout, edges.labels, edges.ends)
    oddities.require_one_way_to_split(document, layout)
    if not document.reading.columns:
        oddities.require_no_zeros(layout, edges.rows, edges.ends)


def _is_edge(numbered_row: Row, column: int) -> bool:
    number, row = numbered_row
    if (verdict := truth(row[column] if column < len(row) else "")) is None:
        raise LineError(f"column {column + 1} of {excerpt(' '.join(row))} holds no number", number)
    return verdict


def _read_quickly(table: Table, notes: list[str], header: list[str]) -> tuple[Sequence[Hashable], Array, int]:
    """The labels, the edges and the longest row."""
    with contextlib.suppress(Irregular):
        return *_compacted(table.integers()), table.width
    names, ends = table.names()
    is_word = np.array([not NUMBER.fullmatch(name) for name in names])
    if (
        0 < np.count_nonzero(is_word[ends]) <= len(ends) / 2
        or is_word[ends].all(axis=1).sum() == 1 < len(ends)
        or (header and len(set(header).intersection(names)) > 1)
    ):
        raise Irregular
    labels, positions = numbered(names, notes)
    return labels, positions[ends], table.width


def _compacted(ends: Array) -> tuple[Sequence[Hashable], Array]:
    if ends.max() < 8 * len(ends):
        used = np.bincount(ends.ravel()) > 0
        return np.flatnonzero(used).tolist(), (np.cumsum(used) - 1)[ends]
    labels, positions = np.unique(ends, return_inverse=True)
    return labels.tolist(), positions.reshape(-1, 2)


def _vertex_pairs(rows: list[Row], layout: Layout, document: Document) -> list[Row]:
    delimiter = document.delimiter
    pairs, width = [], max(layout.width, len(layout.header) if delimiter else 0)
    for number, row in rows:
        pair = [row[column] for column in layout.columns if column < len(row) and row[column]]
        if len(pair) < 2 or pair[1].startswith("{"):
            raise LineError(f"expected two vertices, found {excerpt((delimiter or ' ').join(row))}", number)
        data = next((column for column, field in enumerate(row) if field.startswith("{")), 0)
        fits = len(row) in (2, width) or is_value(row[2]) or (delimiter and len(row) < width)
        if not fits or (data > 2 and not layout.names_the_ends and not document.insisted):
            count = data or len(row)
            raise LineError(f"{excerpt(' '.join(row))} has {count} fields; quote names that hold separators", number)
        pairs.append((number, pair))
    return pairs


def _strays(rows: list[Row], insist: bool) -> list[str]:
    """A few words among numbers may be vertices, such as s and t, or may be slips."""
    words = [(number, name) for number, pair in rows for name in pair if not NUMBER.fullmatch(name)]
    if not words or len(words) > len(rows) / 2:
        return []
    for number, name in words:
        if _MISSING.fullmatch(name) and not insist:
            seen = f"{excerpt(name)} stands among numbered vertices; mend it"
            raise Refusal(seen, number, AS_EDGES.given("it is a vertex"))
    return [f"most vertices are numbers, but line {words[0][0]} has {excerpt(words[0][1])}: all are read as names"]
