"""Tables of edges whose first column numbers the rows, as pandas and R write them."""

import re

from graphbounds.errors import LineError, excerpt
from graphbounds.formats.detection.document import Document, Fit
from graphbounds.formats.names import whole
from graphbounds.formats.tables.delimited import NUMBER
from graphbounds.formats.tables.edges import Layout, headings, read_edges
from graphbounds.graph import Graph, build_graph

_NO_NAME = re.compile(r"|unnamed: ?[\d.]+|\.\.\.\d+|x(\.\d+)?", re.IGNORECASE)
_INDEX = re.compile(r"(row|edge|line)?[ _.-]?(index|idx|id|ids|no\.?|nr\.?|num|number|names?|)|level_0", re.IGNORECASE)
_VALUE = re.compile(r".*(weight|cost|length|dist|value|score|capacity|count|time|sign|rating).*|w|x", re.IGNORECASE)
_MOST_ABOVE = 5


def _layout(document: Document) -> Layout | None:
    """Above the rows that start with a number stand the header and any title."""
    rows = document.sample
    top = [row for _, row in rows[:_MOST_ABOVE]]
    cornered = [i + 1 for i, row in enumerate(top) if len(row) > 2 and not row[0]]
    numbered = [i for i, row in enumerate(top) if len(row) > 2 and whole(row[0]) is not None]
    if (above := min(cornered + numbered, default=len(rows))) == len(rows):
        return None
    layout = Layout(rows[:above], rows[above:], [1, 2])
    header = _header(layout)
    named = [column for column in headings(header) if column]
    if len(named) > 1:
        return layout._replace(columns=named[:2])
    # A table that was loaded and saved again has one such column for each time.
    first = 1
    while first + 2 < len(header) and re.match(r"(?i)unnamed|\.\.\.|index$|level_|x(\.\d)?$", header[first]):
        first += 1
    return layout._replace(columns=[first, first + 1])


def _header(layout: Layout) -> list[str]:
    """R leaves out the cell above the row numbers."""
    header = layout.header
    if len(header) == layout.width - 1 > 1 and header[0]:
        return ["", *header]
    return header if len(header) >= max(layout.width, 3) else []


def fit(document: Document) -> Fit:
    if not (layout := _layout(document)):
        return Fit.NONE
    header, rows = _header(layout), [row for _, row in layout.sample]
    if layout.header[:1] == [""] and len(layout.header) > 2:
        return Fit.CLEAR
    if 2 * sum(len(row) < 3 for row in rows) > len(rows) and len(header) < 3:
        return Fit.NONE
    rows = [[*row, "", ""][:3] for row in rows]
    if len({row[0] for row in rows}) < len(rows) or headings(header)[:1] == [0]:
        return Fit.NONE
    numbers = [whole(row[0]) for row in rows]
    counts_up = numbers[0] in (0, 1) and numbers == list(range(numbers[0] or 0, (numbers[0] or 0) + len(rows)))
    if header and not header[0]:
        return _fit_under_a_short_header(header, rows, counts_up)
    if header and (len(headings(header)) > 1 or _VALUE.fullmatch(header[2]) or _alike(header[0], header[1])):
        return Fit.NONE
    if header and _alike(header[1], header[2]):
        return Fit.CLEAR
    if header and (_NO_NAME.fullmatch(header[0]) or _INDEX.fullmatch(header[0])):
        return Fit.CLEAR if counts_up and _may_be_ends(rows) else Fit.LIKELY
    if not counts_up or len(rows) < 3 or not _may_be_ends(rows):
        return Fit.NONE
    return Fit.LIKELY if NUMBER.fullmatch(rows[0][1]) else Fit.CLEAR


def _fit_under_a_short_header(header: list[str], rows: list[list[str]], counts_up: bool) -> Fit:
    """The header may as well leave out a last column of values, or be a title."""
    if header[1:3] in (["V1", "V2"], ["0", "1"]) or (counts_up and not NUMBER.fullmatch(rows[0][2])):
        return Fit.CLEAR
    if not _may_be_ends(rows):
        return Fit.NONE
    if counts_up and len(rows) > 2:
        return Fit.CLEAR if len(headings(header)) > 1 or _alike(header[1], header[2]) else Fit.LIKELY
    return Fit.NONE


def _alike(first: str, second: str) -> bool:
    """Whether two headings differ only as those of an edge's ends do: gene1 and gene2, or u and v."""
    return (
        first[:-1] == second[:-1]
        and first != second
        and (len(first) > 1 or ord(second or " ") == ord(first or " ") + 1)
    )


def _may_be_ends(rows: list[list[str]]) -> bool:
    """Whether the second and third columns are of one kind: both names, or both whole numbers and not just ones."""
    kinds = [{whole(row[column]) is not None for row in rows} for column in (1, 2)]
    values = any(NUMBER.fullmatch(row[2]) or row[2].startswith("{") for row in rows)
    if kinds[0] == kinds[1] == {True}:
        return {whole(row[2]) for row in rows} != {1} or len(rows) < 3
    return not values and False in kinds[0]


def parse(document: Document) -> Graph:
    if not (layout := _layout(document)):
        raise LineError("expected rows of a row number and two vertices")
    last = document.text.rstrip().rpartition(b"\n")[2]
    if re.match(rb'(?i)"?(total|sum|mean|average)\b', last):
        raise LineError(f"{excerpt(last)} sums up the table; delete it", document.text.rstrip().count(b"\n") + 1)
    labels, ends, notes = read_edges(document, layout)
    return build_graph(labels, ends, notes=notes)
