"""Where the edges of a table lie: under which title and header, and in which columns."""

import re
from typing import NamedTuple

from graphbounds.errors import LineError
from graphbounds.formats.tables.delimited import NUMBER, Row, is_value
from graphbounds.formats.tables.headings import are_paired, chosen_columns, end_columns, usual_ends
from graphbounds.options import Reading

_MOST_ABOVE = 6


class Layout(NamedTuple):
    above: list[Row]
    """Title and header."""
    sample: list[Row]
    """The first rows of edges."""
    columns: list[int]
    """Those of the two ends."""
    value: int | None = None
    """The column in which 0 says that a row is no edge."""
    names_the_ends: bool = False
    """Whether the header or the user has picked the columns."""

    @property
    def header(self) -> list[str]:
        return self.above[-1][1] if self.above else []

    @property
    def full_header(self) -> list[str]:
        """A name for each column, or nothing. R leaves out the cell above the row numbers."""
        header = self.header
        if len(header) == self.width - 1 > 1 and header[0]:
            return ["", *header]
        return header if len(header) >= self.width else []

    @property
    def is_headed(self) -> bool:
        """Whether a header names every column."""
        header = self.header
        return len(header) >= max(len(row) for _, row in self.sample) and not NUMBER.fullmatch(header[-1])

    @property
    def width(self) -> int:
        return len(self.sample[0][1])


def find_layout(rows: list[Row], reading: Reading) -> Layout:
    count = _rows_above(rows, reading)
    if count >= len(rows):
        raise LineError("there are no edges: the file is empty, or not a graph in a known format")
    layout = Layout(rows[:count], rows[count:], [0, 1])
    if reading.columns:
        return with_columns(layout, reading)
    named = end_columns(layout.header, rows[count - 1][0]) if len(layout.header) >= layout.width else None
    return layout._replace(columns=named, names_the_ends=True) if named else layout


def with_columns(layout: Layout, reading: Reading) -> Layout:
    """As the user has chosen them."""
    if not reading.columns:
        return layout
    width = max(len(row) for _, row in (*layout.above[-1:], *layout.sample))
    line = (layout.above or layout.sample[:1])[-1][0]
    first, second, *value = chosen_columns(reading.columns, layout.full_header or layout.header, width, line)
    return layout._replace(columns=sorted((first, second)), value=value[0] if value else None, names_the_ends=True)


def _rows_above(rows: list[Row], reading: Reading) -> int:
    if reading.header is False:
        return 0
    if names := {each.casefold() for each in reading.columns or () if isinstance(each, str)}:
        holds = (names <= {field.casefold() for field in row} for _, row in rows[:_MOST_ABOVE])
        return next((index + 1 for index, found in enumerate(holds) if found), _preamble(rows) or 1)
    count = _preamble(rows)
    if reading.columns and not count:
        places = [int(each) - 1 for each in reading.columns]
        count = _preamble([(number, [row[i] for i in places if i < len(row)] or row) for number, row in rows])
    is_only_a_title = count and len(rows[count - 1][1]) < 2
    return count + 1 if reading.header and (not count or is_only_a_title) else count


def _preamble(rows: list[Row]) -> int:
    """How many rows stand above the edges: a title, a header, or both."""

    def numeric(row: list[str]) -> bool:
        return len(row) > 1 and all(map(NUMBER.fullmatch, row[:2]))

    top = [row for _, row in rows[:_MOST_ABOVE]]
    for index, row in enumerate(top):
        rest = [later for _, later in rows[index + 1 :]]
        names = {field for later in rest for field in later[:2] if field}
        unused = names.isdisjoint(row[:2])
        if unused and rest and _names_two_ends(row, names) and not any(map(is_value, row[2:])):
            return index + 1
        if len(row) > 2 and unused and rest and not is_value(row[2]) and all(r[2:] and is_value(r[2]) for r in rest):
            return index + 1
        if numeric(row):
            lettered = not any(
                NUMBER.fullmatch(field) for above in top[:index] if len(above) == len(row) for field in above[:2]
            )
            return index if lettered and all(numeric(later) or len(later) < 2 for later in rest) else 0
        if not unused:
            break
    if len(rows) == 1:
        return int(len(usual_ends(top[0])) > 1)
    widths = {len(row) for _, row in rows[1:]}
    return int(
        len(rows) > 2 and len(widths) == 1 and len(top[0]) not in widths and min(widths) > 1 and not _edge_like(rows)
    )


def _names_two_ends(row: list[str], names: set[str]) -> bool:
    """Such as source and target. But exam1 and exam2 are vertices beside an exam3, and so are a and b beside a c."""
    if any(has_namesake(field, names) for field in row[:2]):
        return False
    return len(usual_ends(row)) > 1 or (len(row) > 1 and are_paired(*row[:2]))


def has_namesake(name: str, others: set[str]) -> bool:
    """Whether some other name differs from it only in its numbers, or is a single letter as it is."""

    def pattern(text: str) -> str:
        return "." if len(text) == 1 and text.isalpha() else re.sub(r"\d+", "0", text)

    return pattern(name) in map(pattern, others)


def _edge_like(rows: list[Row]) -> bool:
    """Whether the first row, though of another width than the rest, names a vertex that they name too."""
    first = rows[0][1]
    return len(first) > 1 and any(name in row[:2] for name in first[:2] for _, row in rows[1:])
