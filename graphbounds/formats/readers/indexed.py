"""Tables of edges whose first column numbers the rows, as pandas and R write them."""

import re

from graphbounds.errors import LineError
from graphbounds.formats.detection.document import Document, Fit
from graphbounds.formats.names import whole
from graphbounds.formats.tables import oddities
from graphbounds.formats.tables.delimited import NUMBER
from graphbounds.formats.tables.edges import read_edges, require_only_edges
from graphbounds.formats.tables.headings import INDEX, NO_NAME, VALUE, are_alike, end_columns, usual_ends
from graphbounds.formats.tables.layout import Layout
from graphbounds.graph import Graph, build_graph

_MOST_ABOVE = 5


def _layout(document: Document) -> Layout | None:
    """Above the rows that start with a number stand the header and any title."""
    rows = document.sample
    top = [row for _, row in rows[:_MOST_ABOVE]]
    cornered = [
        i + 1 for i, row in enumerate(top) if len(row) > 2 and not row[0] and all(len(title) < 3 for title in top[:i])
    ]
    numbered = [i for i, row in enumerate(top) if len(row) > 2 and whole(row[0]) is not None]
    above = min(cornered + numbered, default=len(rows))
    above += document.reading.header is True and not above
    if above >= len(rows):
        return None
    layout = Layout(rows[:above], rows[above:], [1, 2])
    header = _header(layout)
    if len(usual_ends(header[1:])) > 1 and (named := end_columns(header, rows[above - 1][0])) and named[0]:
        return layout._replace(columns=named, names_the_ends=True)
    # A table that was loaded and saved again has one such column for each time.
    first = 1
    while first + 2 < len(header) and re.match(r"(?i)unnamed|\.\.\.|index$|level_|x(\.\d)?$", header[first]):
        first += 1
    return layout._replace(columns=[first, first + 1])


def _header(layout: Layout) -> list[str]:
    return layout.full_header if len(layout.full_header) > 2 else []


def fit(document: Document) -> Fit:
    if not (layout := _layout(document)):
        return Fit.NONE
    header, rows = _header(layout), [row for _, row in layout.sample]
    if layout.header[:1] == [""] and len(layout.header) > 2:
        return Fit.CLEAR
    if 2 * sum(len(row) < 3 for row in rows) > len(rows) and len(header) < 3:
        return Fit.NONE
    rows = [[*row, "", ""][:3] for row in rows]
    if len({row[0] for row in rows}) < len(rows) or usual_ends(header)[:1] == [0]:
        return Fit.NONE
    numbers = [whole(row[0]) for row in rows]
    counts_up = numbers[0] in (0, 1) and numbers == list(range(numbers[0] or 0, (numbers[0] or 0) + len(rows)))
    if header and not header[0]:
        return _fit_under_a_short_header(header, rows, counts_up)
    if header and (len(usual_ends(header)) > 1 or VALUE.fullmatch(header[2]) or are_alike(header[0], header[1])):
        return Fit.NONE
    if header and are_alike(header[1], header[2]):
        return Fit.CLEAR
    if header and (NO_NAME.fullmatch(header[0]) or INDEX.fullmatch(header[0])):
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
        return Fit.CLEAR if len(usual_ends(header)) > 1 or are_alike(header[1], header[2]) else Fit.LIKELY
    return Fit.NONE


def _may_be_ends(rows: list[list[str]]) -> bool:
    """Whether the second and third columns are of one kind: both names, or both whole numbers and not just ones."""
    kinds = [{whole(row[column]) is not None for row in rows} for column in (1, 2)]
    values = any(NUMBER.fullmatch(row[2]) or row[2].startswith("{") for row in rows)
    if kinds[0] == kinds[1] == {True}:
        return {whole(row[2]) for row in rows} != {1} or len(rows) < 3
    # Names that are decimals stand in both columns, where values would not.
    shared = {row[1] for row in rows} & {row[2] for row in rows}
    return False in kinds[0] and (not values or (bool(shared) and True not in kinds[0]))


def parse(document: Document) -> Graph:
    if not (layout := _layout(document)):
        raise LineError("expected rows of a row number and two vertices")
    edges = read_edges(document, layout)
    require_only_edges(document, layout, edges)
    oddities.require_no_header(document, layout, edges.labels, edges.ends)
    return build_graph(edges.labels, edges.ends, notes=edges.notes)
