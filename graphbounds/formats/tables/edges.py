"""A table with one edge a row: its title and header, which columns hold the vertices, and its edges."""

import contextlib
import re
from collections.abc import Hashable, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from graphbounds.errors import LineError, excerpt
from graphbounds.formats.detection import lookalikes, notation
from graphbounds.formats.detection.document import Document, title_notes
from graphbounds.formats.detection.lookalikes import ADVICE
from graphbounds.formats.names import numbered
from graphbounds.formats.tables.delimited import NUMBER, Row, is_value
from graphbounds.formats.tables.regular import Irregular, Table
from graphbounds.formats.text import lines_of
from graphbounds.graph import Array
from graphbounds.graph.notes import omission

_HEADING = re.compile(
    r"(source|target|from|to|src|dst|dest|destination|origin|start|end|head|tail|first|second|left|right)"
    r"([ _.-]?(node|vertex))?([ _.-]?(id|name|label))?|(node|vertex|id|name|person|user|endpoint|end)[ _.-]?[12abuv]",
    re.IGNORECASE,
)
_MISSING = re.compile(r"nan|n/?a|null|none|-?inf(inity)?|#.*|[-?]|[(\[].*[)\]]", re.IGNORECASE)
_MOST_ABOVE = 6


class Layout(NamedTuple):
    above: list[Row]
    """Title and header."""
    sample: list[Row]
    """The first rows of edges."""
    columns: list[int]

    @property
    def header(self) -> list[str]:
        return self.above[-1][1] if self.above else []

    @property
    def is_headed(self) -> bool:
        """Whether a header names every column."""
        header = self.header
        return len(header) >= max(len(row) for _, row in self.sample) and not NUMBER.fullmatch(header[-1])

    @property
    def names_the_ends(self) -> bool:
        return len(headings(self.header)) > 1

    @property
    def width(self) -> int:
        return len(self.sample[0][1])


class Edges(NamedTuple):
    labels: Sequence[Hashable]
    ends: Array
    """One pair of positions for each row, repeats and loops included."""
    notes: list[str]


def find_layout(rows: list[Row]) -> Layout:
    count = _preamble(rows)
    if count == len(rows):
        raise LineError("there are no edges: the file is empty, or not a graph in a known format")
    layout = Layout(rows[:count], rows[count:], [0, 1])
    named = headings(layout.header) if len(layout.header) >= layout.width else []
    return layout._replace(columns=named[:2]) if len(named) > 1 else layout


def headings(row: list[str]) -> list[int]:
    """The columns that have the usual names of an edge's ends."""
    return [column for column, field in enumerate(row) if _HEADING.fullmatch(field)]


def _preamble(rows: list[Row]) -> int:
    """How many rows stand above the edges: a title, a header, or both."""

    def numeric(row: list[str]) -> bool:
        return len(row) > 1 and all(map(NUMBER.fullmatch, row[:2]))

    top = [row for _, row in rows[:_MOST_ABOVE]]
    for index, row in enumerate(top):
        rest = [later for _, later in rows[index + 1 :]]
        unused = not {field for later in rest for field in later[:2] if field} & set(row[:2])
        if unused and (len(headings(row)) > 1 or row[:2] in (["u", "v"], ["i", "j"])):
            return index + 1
        if len(row) > 2 and unused and rest and not is_value(row[2]) and all(r[2:] and is_value(r[2]) for r in rest):
            return index + 1
        if row[:2] in (["V1", "V2"], ["X1", "X2"]) and unused and not any(re.fullmatch(r"[VX]\d+", r[0]) for r in rest):
            return index + 1
        if numeric(row):
            lettered = not any(
                NUMBER.fullmatch(field) for above in top[:index] if len(above) == len(row) for field in above[:2]
            )
            return index if lettered and all(numeric(later) or len(later) < 2 for later in rest) else 0
    widths = {len(row) for _, row in rows[1:]}
    return int(
        len(rows) > 2 and len(widths) == 1 and len(top[0]) not in widths and min(widths) > 1 and not _edge_like(rows)
    )


def _edge_like(rows: list[Row]) -> bool:
    """Whether the first row, though of another width than the rest, names a vertex that they name too."""
    first = rows[0][1]
    return len(first) > 1 and any(name in row[:2] for name in first[:2] for _, row in rows[1:])


def read_edges(document: Document, layout: Layout) -> Edges:
    notes, first_line = title_notes(layout.above), layout.sample[0][0]
    rest = [row[layout.columns[0] :] for _, row in layout.sample]
    if not document.insisted and not layout.names_the_ends and notation.is_unknown(rest):
        found = excerpt(" ".join(layout.sample[0][1]))
        raise LineError(f"cannot tell the two vertices in {found}; leave only them, or {ADVICE}", first_line)
    start = next(start for number, start, _ in lines_of(document.text) if number == first_line)
    try:
        labels, ends, width = _read_quickly(
            Table(document.text, start, layout.columns, document.delimiter), notes, layout.header
        )
    except Irregular:
        rows = list(islice(document.rows(), sum(number < first_line for number, _ in document.sample), None))
        pairs, width = _vertex_pairs(rows, layout, document.delimiter), max(len(row) for _, row in rows)
        if not document.insisted:
            lookalikes.require_no_heading(pairs, layout.header)
        if not (document.insisted or layout.is_headed):
            lookalikes.require_even_rows(rows)
        notes += _strays(pairs, document.insisted)
        labels, ends = numbered([name for _, pair in pairs for name in pair], notes)
    if width > 2:
        first, second = layout.columns
        note = f"columns {first + 1} and {second + 1} are the vertices; the others are ignored"
        notes.append(omission("further columns", note) if width > second + 1 or second > first + 1 else note)
    return Edges(labels, ends.reshape(-1, 2), notes)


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


def _vertex_pairs(rows: list[Row], layout: Layout, delimiter: str | None) -> list[Row]:
    pairs, width = [], max(layout.width, len(layout.header) if delimiter else 0)
    for number, row in rows:
        pair = [row[column] for column in layout.columns if column < len(row) and row[column]]
        if len(pair) < 2 or pair[1].startswith("{"):
            raise LineError(f"expected two vertices, found {excerpt(' '.join(row))}", number)
        if len(row) > 2 and len(row) != width and not is_value(row[2]) and not (delimiter and len(row) < width):
            raise LineError(f"{excerpt(' '.join(row))} has {len(row)} fields; quote names that hold separators", number)
        pairs.append((number, pair))
    return pairs


def _strays(rows: list[Row], insist: bool) -> list[str]:
    """A few words among numbers may be vertices, such as s and t, or may be slips."""
    words = [(number, name) for number, pair in rows for name in pair if not NUMBER.fullmatch(name)]
    if not words or len(words) > len(rows) / 2:
        return []
    for number, name in words:
        if _MISSING.fullmatch(name) and not insist:
            raise LineError(f"{excerpt(name)} stands among numbered vertices; mend it, or {ADVICE}", number)
    return [f"most vertices are numbers, but line {words[0][0]} has {excerpt(words[0][1])}: all are read as names"]
