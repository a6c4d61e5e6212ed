"""Edge lists: two vertices a line, as numbers or names, separated by spaces, tabs, commas or semicolons."""

import re
from collections.abc import Hashable, Sequence
from decimal import Decimal
from itertools import islice

import numpy as np

from graphbounds.errors import LineError, excerpt
from graphbounds.formats.delimited import NUMBER, SPREADSHEET_ERROR, Layout, Row, find_layout, is_value, rows_of
from graphbounds.formats.text import integer_table, lines_of, pieces
from graphbounds.graph import Array, Graph, build_graph, canonical_order

_SEPARATORS = bytes.maketrans(b",;", b"  ")
_COMMENT = re.compile(rb"[ \t]*[#%]")
_MISSING = re.compile(r"nan|n/?a|null|none|-?inf(inity)?|#.*|[-?]|[(\[].*[)\]]", re.IGNORECASE)
_ADVICE = "pass --format edgelist if each line really is an edge"


def parse(text: bytes, insist: bool) -> Graph:
    """`insist` says that the user named this format, so that nothing is refused as ambiguous."""
    layout = find_layout(text)
    notes = [f"line {number} taken as a title or header: {excerpt(' '.join(row))}" for number, row in layout.above]
    first_line, first_row = layout.sample[0]
    start = next(start for number, start, _ in lines_of(text) if number == first_line)
    if (ends := _numbered(text, start, first_line, layout.columns)) is not None:
        labels, ends = _compacted(ends)
    else:
        rows = _vertex_pairs(list(islice(rows_of(text, layout.delimiter), len(layout.above), None)), layout)
        notes += _strays(rows, insist)
        labels, ends = _named(rows)
    if not insist:
        _refuse_lookalikes(layout, labels, ends)
    if len(first_row) > 2:
        notes.append(
            f"columns {layout.columns[0] + 1} and {layout.columns[1] + 1} are the vertices; the others are ignored"
        )
    if not layout.above and isinstance(labels[0], str) and len(ends) > 1 and not np.isin(ends[0], ends[1:]).any():
        notes.append(f"line {first_line} taken as an edge; if it is a header, start it with '#'")
    return build_graph(labels, ends, notes=notes)


def _numbered(text: bytes, start: int, line: int, columns: list[int]) -> Array | None:
    """The edges, if the text from `start` on has only plain integers. This is the fast way."""
    tables = []
    for _, piece in pieces(text, start, line):
        if (b"#" in piece or b"%" in piece) and not SPREADSHEET_ERROR.search(piece):
            piece = b"\n".join(row for row in piece.split(b"\n") if not _COMMENT.match(row))
        plain = piece.translate(_SEPARATORS)
        gaps = any(mark in piece and (mark * 2 in piece or b"\n" + mark in piece) for mark in (b",", b";"))
        if gaps or _has_leading_zero(plain) or (table := integer_table(plain)) is None or table.shape[1] <= columns[1]:
            return None
        tables.append(table if table.shape[1] == 2 else table[:, columns])
    return np.concatenate(tables)


def _has_leading_zero(text: bytes) -> bool:
    """007 and 7 may be different vertices."""
    data = np.frombuffer(b" " + text, np.uint8)
    return bool(((data[:-2] < ord("0")) & (data[1:-1] == ord("0")) & (data[2:] >= ord("0"))).any())


def _compacted(ends: Array) -> tuple[Sequence[Hashable], Array]:
    if ends.max() < 8 * len(ends):
        used = np.bincount(ends.ravel()) > 0
        return np.flatnonzero(used).tolist(), (np.cumsum(used) - 1)[ends]
    labels, positions = np.unique(ends, return_inverse=True)
    return labels.tolist(), positions.reshape(-1, 2)


def _vertex_pairs(rows: list[Row], layout: Layout) -> list[Row]:
    pairs, width = [], len(rows[0][1])
    for number, row in rows:
        pair = [row[column] for column in layout.columns if column < len(row) and row[column]]
        if len(pair) < 2:
            raise LineError(f"expected two vertices, found {excerpt(' '.join(row))}", number)
        if len(row) > 2 and len(row) != width and not is_value(row[2]) and not (layout.delimiter and len(row) < width):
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
            raise LineError(f"{excerpt(name)} stands among numbered vertices; mend it, or {_ADVICE}", number)
    return [f"most vertices are numbers, but line {words[0][0]} has {excerpt(words[0][1])}: all are read as names"]


def _named(rows: list[Row]) -> tuple[Sequence[Hashable], Array]:
    label_of = as_numbers({name for _, pair in rows for name in pair})
    labels = canonical_order(set(label_of.values()))
    position = {label: i for i, label in enumerate(labels)}
    return labels, np.array([position[label_of[name]] for _, pair in rows for name in pair]).reshape(-1, 2)


def as_numbers(names: set[str]) -> dict[str, Hashable]:
    """Each name's label: its integer if all names are integers, as 7, 7.0 and 7e0 are. 007 beside 7 is another name."""
    values = {name: _whole(name) for name in names}
    padded = any(re.match(r"0\d", name) for name in names)
    if None in values.values() or (padded and len(set(values.values())) < len(names)):
        return {name: name for name in names}
    return dict(values)


def _whole(name: str) -> int | None:
    if not re.fullmatch(r"[-+]?\d{1,18}(\.0*|(\.\d{1,20})?[eE]\+?[01]?\d)?", name):
        return None
    value = Decimal(name)
    return int(value) if value == int(value) else None


def _refuse_lookalikes(layout: Layout, labels: Sequence[Hashable], ends: Array) -> None:
    """Other things that are rows of words or numbers must not pass as edges."""
    rows, (line, first) = [row for _, row in layout.sample], layout.sample[0]
    if layout.above:
        counts_rows = len(rows) > 3 and all(row[0] in (str(i), str(i + 1)) for i, row in enumerate(rows))
        if counts_rows and len(first) == len(layout.above[-1][1]) + 1 > 2 and layout.columns == [0, 1]:
            raise LineError(f"ambiguous: the first column may number the rows; give it a heading, or {_ADVICE}", line)
        return
    square = len(ends) == len(first) > 2 and all(len(row) == len(first) for row in rows)
    if square and all(row[i].strip("0.e+") == "" for i, row in enumerate(rows)):
        raise LineError(f"ambiguous: this looks like an adjacency matrix; save it as Matrix Market, or {_ADVICE}")
    if len({len(row) for row in rows if not row[2:] or not row[2].startswith("{")}) > 2:
        raise LineError(f"the lines differ in length, as in text or an adjacency list; {_ADVICE}")
    if len(first) > 2 and not is_value(first[2]):
        raise LineError(f"{excerpt(' '.join(first))} is neither an edge nor a known header; {_ADVICE}", line)
    order, count, largest = labels[ends[0, 0]], labels[ends[0, 1]], labels[ends[1:].max(initial=0)]
    if isinstance(order, int) and isinstance(largest, int) and count == len(ends) - 1 > 2 and largest <= order:
        cause = "ambiguous: this line may count the vertices and edges; start it with '#' if so"
        raise LineError(f"{cause}, or {_ADVICE}", line)
