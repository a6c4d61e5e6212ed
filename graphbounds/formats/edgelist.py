"""Edge lists: two vertices a line, as numbers or names, separated by spaces, tabs, commas or semicolons."""

import csv
import re
from collections.abc import Hashable, Iterator, Sequence
from itertools import islice

import numpy as np

from graphbounds.errors import LineError, excerpt
from graphbounds.formats.text import integer_table, lines_of, pieces
from graphbounds.graph import Array, Graph, build_graph, canonical_order

_SEPARATORS = bytes.maketrans(b",;", b"  ")
_COMMENT = re.compile(rb"[ \t]*[#%]")
_WHOLE = re.compile(r"[-+]?\d{1,18}(\.0*)?", re.ASCII)
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|\.\d+)(e[-+]?\d+)?", re.ASCII | re.IGNORECASE)
_HEADING = re.compile(
    r"(source|target|from|to|src|dst|dest|destination|origin|start|end|head|tail|first|second|left|right)"
    r"([ _.-]?(node|vertex))?([ _.-]?(id|name|label))?|(node|vertex|id|name|person|user|endpoint|end)[ _.-]?[12abuv]",
    re.IGNORECASE,
)
_SAMPLE = 200

Row = tuple[int, list[str]]


def parse(text: bytes, insist: bool) -> Graph:
    """`insist` says that the user named this format, so that nothing is refused as ambiguous."""
    sample = [line for _, _, line in islice(_data_lines(text), _SAMPLE)]
    delimiter = _delimiter(sample)
    leading = list(islice(_rows(text, delimiter), _SAMPLE))
    skipped = _preamble(leading)
    notes = [f"line {number} taken as a title or header: {excerpt(' '.join(row))}" for number, row in leading[:skipped]]
    if skipped == len(leading):
        raise LineError("there are no edges: the file is empty, or not a graph in a known format")
    first_line, first_row = leading[skipped]
    start = next(start for number, start, _ in lines_of(text) if number == first_line)
    if (ends := _numbered(text, start, first_line)) is not None:
        labels, ends = _compacted(ends)
    else:
        labels, ends = _named(list(islice(_rows(text, delimiter), skipped, None)))
    if not insist and not skipped:
        _refuse_lookalikes(leading, labels, ends)
    if len(first_row) > 2:
        notes.append("columns after the second ignored")
    if not skipped and isinstance(labels[0], str) and len(ends) > 1 and not np.isin(ends[0], ends[1:]).any():
        notes.append(f"line {first_line} taken as an edge; if it is a header, start it with '#'")
    return build_graph(labels, ends, notes=notes)


def _data_lines(text: bytes) -> Iterator[tuple[int, int, bytes]]:
    for number, start, line in lines_of(text):
        if line[:1] not in b"#%" and line.strip(b',;" \t') and not re.fullmatch(rb'"?sep=.?"?', line):
            yield number, start, line


def _delimiter(sample: list[bytes]) -> str | None:
    """The mark that most lines have, outside quotes, comments and NetworkX's {data}. None stands for spaces."""
    bare = [re.sub(rb'"[^"]*"|\s[#%].*|\{.*', b"x", line) for line in sample]
    # Between spaces, a comma in a third column is a decimal one.
    bare = [re.sub(rb"^([^\s,]+ +[^\s,]+) +-?\d+,\d+$", rb"\1", line) for line in bare]
    counts = {mark: sum(mark.encode() in line for line in bare) for mark in "\t;,"}
    mark = max(counts, key=counts.__getitem__)
    return mark if counts[mark] and 2 * counts[mark] >= len(bare) else None


def _rows(text: bytes, delimiter: str | None) -> Iterator[Row]:
    for number, _, raw in _data_lines(text):
        line = raw.decode()
        if '"' in line:
            try:
                spaced = line if delimiter else line.replace("\t", " ")
                fields = next(csv.reader([spaced], delimiter=delimiter or " ", skipinitialspace=True))
            except csv.Error as error:
                raise LineError(f"cannot split {excerpt(line)}: {error}", number) from None
        else:
            fields = re.split(r"\s[#%](?:\s|$)" if delimiter else r"\s[#%]", line, maxsplit=1)[0].split(delimiter)
        fields = [field.strip() for field in fields]
        if delimiter == "\t":
            fields = [field for field in fields if field]
        while fields and not fields[-1]:
            fields.pop()
        if len(fields) == 1 and all(map(_WHOLE.fullmatch, parts := re.split(r"[\s,;]+", fields[0]))):
            fields = parts
        yield number, fields


def _preamble(rows: list[Row]) -> int:
    """How many rows stand above the edges: a title, a header, or both."""

    def numeric(row: list[str]) -> bool:
        return len(row) > 1 and all(map(_NUMBER.fullmatch, row[:2]))

    top = [row for _, row in rows[:6]]
    for index, row in enumerate(top):
        rest = [later for _, later in rows[index + 1 :]]
        unused = not {field for later in rest for field in later[:2]} & set(row[:2])
        if len(row) > 1 and unused and (all(map(_HEADING.fullmatch, row[:2])) or row[:2] in (["u", "v"], ["i", "j"])):
            return index + 1
        if len(row) > 2 and unused and rest and not _is_value(row[2]) and all(r[2:] and _is_value(r[2]) for r in rest):
            return index + 1
        if numeric(row):
            lettered = not any(
                _NUMBER.fullmatch(field) for above in top[:index] if len(above) == len(row) for field in above[:2]
            )
            return index if lettered and all(numeric(later) or len(later) < 2 for later in rest) else 0
    widths = {len(row) for _, row in rows[1:]}
    return int(
        len(rows) > 2 and len(widths) == 1 and len(top[0]) not in widths and min(widths) > 1 and not _edge_like(rows)
    )


def _is_value(field: str) -> bool:
    """A number, or the start of NetworkX's edge data."""
    return bool(_NUMBER.fullmatch(field)) or field.startswith("{")


def _edge_like(rows: list[Row]) -> bool:
    """Whether the first row, though of another width than the rest, names a vertex that they name too."""
    first = rows[0][1]
    return len(first) > 1 and any(name in row[:2] for name in first[:2] for _, row in rows[1:])


def _numbered(text: bytes, start: int, line: int) -> Array | None:
    """The edges, if the text from `start` on has only plain integers. This is the fast way."""
    tables = []
    for _, piece in pieces(text, start, line):
        if b"#" in piece or b"%" in piece:
            piece = b"\n".join(row for row in piece.split(b"\n") if not _COMMENT.match(row))
        plain = piece.translate(_SEPARATORS)
        gaps = any(mark in piece and (mark * 2 in piece or b"\n" + mark in piece) for mark in (b",", b";"))
        if gaps or _has_leading_zero(plain) or (table := integer_table(plain)) is None or table.shape[1] < 2:
            return None
        tables.append(table[:, :2])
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


def _named(rows: list[Row]) -> tuple[Sequence[Hashable], Array]:
    for number, row in rows:
        if len(row) < 2 or not all(row[:2]):
            raise LineError(f"expected two vertices, found {excerpt(' '.join(row))}", number)
        if len(row) > 2 and len(row) != len(rows[0][1]) and not _is_value(row[2]):
            raise LineError(f"{excerpt(' '.join(row))} has {len(row)} fields; quote names that hold spaces", number)
    label_of = as_numbers({name for _, row in rows for name in row[:2]})
    labels = canonical_order(set(label_of.values()))
    position = {label: i for i, label in enumerate(labels)}
    return labels, np.array([position[label_of[name]] for _, row in rows for name in row[:2]]).reshape(-1, 2)


def as_numbers(names: set[str]) -> dict[str, Hashable]:
    """Each name's label: its integer if all names are integers, and none differ only by leading zeros."""
    if all(map(_WHOLE.fullmatch, names)):
        stems = {name: name.split(".")[0] for name in names}
        if len({int(stem) for stem in stems.values()}) == len(set(stems.values())):
            return {name: int(stem) for name, stem in stems.items()}
    return {name: name for name in names}


def _refuse_lookalikes(leading: list[Row], labels: Sequence[Hashable], ends: Array) -> None:
    """Other things that are rows of words or numbers must not pass as edges."""
    (line, first), advice = leading[0], "pass --format edgelist if each line really is an edge"
    square = len(ends) == len(first) > 2 and all(len(row) == len(first) for _, row in leading)
    if square and all(row[i].strip("0.e+") == "" for i, (_, row) in enumerate(leading)):
        raise LineError(f"ambiguous: this looks like an adjacency matrix; save it as Matrix Market, or {advice}")
    if len({len(row) for _, row in leading if not row[2:] or not row[2].startswith("{")}) > 2:
        raise LineError(f"the lines differ in length, as in text or an adjacency list; {advice}")
    if len(first) > 2 and not _is_value(first[2]):
        raise LineError(f"{excerpt(' '.join(first))} is neither an edge nor a known header; {advice}", line)
    order, count, largest = labels[ends[0, 0]], labels[ends[0, 1]], labels[ends[1:].max(initial=0)]
    if isinstance(order, int) and isinstance(largest, int) and count == len(ends) - 1 > 2 and largest <= order:
        raise LineError(
            f"ambiguous: this line may count the vertices and edges; start it with '#' if so, or {advice}", line
        )
