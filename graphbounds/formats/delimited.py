"""The layout of a table of edges: its delimiter, its title and header, and which columns hold the vertices."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from graphbounds.errors import LineError, excerpt
from graphbounds.formats.text import lines_of

_WHOLE = re.compile(r"\d+")
SPREADSHEET_ERROR = re.compile(rb"#(N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!)")
NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)
_HEADING = re.compile(
    r"(source|target|from|to|src|dst|dest|destination|origin|start|end|head|tail|first|second|left|right)"
    r"([ _.-]?(node|vertex))?([ _.-]?(id|name|label))?|(node|vertex|id|name|person|user|endpoint|end)[ _.-]?[12abuv]",
    re.IGNORECASE,
)
_SAMPLE = 200

Row = tuple[int, list[str]]


class Layout(NamedTuple):
    delimiter: str | None
    above: list[Row]
    """Title and header."""
    sample: list[Row]
    """The first rows of edges."""
    columns: list[int]


def find_layout(text: bytes) -> Layout:
    delimiter = _delimiter([line for _, _, line in islice(_data_lines(text), _SAMPLE)])
    rows = list(islice(rows_of(text, delimiter), _SAMPLE))
    count = _preamble(rows)
    if count == len(rows):
        raise LineError("there are no edges: the file is empty, or not a graph in a known format")
    header = rows[count - 1][1] if count else []
    named = _headings(header) if len(header) == len(rows[count][1]) else []
    return Layout(delimiter, rows[:count], rows[count:], named[:2] if len(named) > 1 else [0, 1])


def _headings(row: list[str]) -> list[int]:
    return [column for column, field in enumerate(row) if _HEADING.fullmatch(field)]


def _data_lines(text: bytes) -> Iterator[tuple[int, int, bytes]]:
    for number, start, line in lines_of(text):
        if SPREADSHEET_ERROR.match(line):
            raise LineError(f"{excerpt(line)} has a spreadsheet's error in place of a vertex", number)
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


def rows_of(text: bytes, delimiter: str | None) -> Iterator[Row]:
    for number, _, raw in _data_lines(text):
        line = raw.decode()
        if '"' in line:
            try:
                spaced = line if delimiter else line.replace("\t", " ")
                fields = next(csv.reader([spaced], delimiter=delimiter or " ", skipinitialspace=True, strict=True))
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
        return len(row) > 1 and all(map(NUMBER.fullmatch, row[:2]))

    top = [row for _, row in rows[:6]]
    for index, row in enumerate(top):
        rest = [later for _, later in rows[index + 1 :]]
        unused = not {field for later in rest for field in later[:2] if field} & set(row[:2])
        if unused and (len(_headings(row)) > 1 or row[:2] in (["u", "v"], ["i", "j"])):
            return index + 1
        if len(row) > 2 and unused and rest and not is_value(row[2]) and all(r[2:] and is_value(r[2]) for r in rest):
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


def is_value(field: str) -> bool:
    """A number, or the start of NetworkX's edge data."""
    return bool(NUMBER.fullmatch(field)) or field.startswith("{")


def _edge_like(rows: list[Row]) -> bool:
    """Whether the first row, though of another width than the rest, names a vertex that they name too."""
    first = rows[0][1]
    return len(first) > 1 and any(name in row[:2] for name in first[:2] for _, row in rows[1:])
