"""Edge lists: two vertices a line, as numbers or names. Nothing marks them, so the text must show nothing else."""

import re

from graphbounds.errors import LineError, excerpt
from graphbounds.formats.detection import lookalikes
from graphbounds.formats.detection.document import Document, Fit, counts_in
from graphbounds.formats.detection.refusals import AS_EDGES, AS_LISTS, Refusal
from graphbounds.formats.readers.counted import agrees, stated_in_comment
from graphbounds.formats.tables import oddities
from graphbounds.formats.tables.delimited import is_value
from graphbounds.formats.tables.edges import Edges, read_edges, require_only_edges
from graphbounds.formats.tables.layout import Layout, find_layout
from graphbounds.formats.text import cut_off, surplus
from graphbounds.graph import Graph, build_graph, counted


def fit(document: Document) -> Fit:
    """Nearly any text can be read so, which makes this the reading whose errors are reported when nothing fits."""
    return Fit.LIKELY if len(_widths(document.body)) == 1 else Fit.POSSIBLE


def parse(document: Document) -> Graph:
    layout = find_layout(document.sample, document.reading)
    if not document.insisted and not document.reading.columns:
        _refuse_other_shapes(document, layout)
    labels, ends, notes, _ = edges = read_edges(document, layout)
    if not document.insisted:
        if not layout.names_the_ends:
            lookalikes.require_no_coordinates(layout.sample, labels, ends)
        if document.reading.header is None:
            _refuse_other_counts(layout, edges)
        if layout.value is None:
            lookalikes.require_one_section(document, layout.sample[0][0], labels, ends)
        oddities.require_no_header(document, layout, labels, ends)
    require_only_edges(document, layout, edges)
    return build_graph(labels, ends, notes=notes + _comment_notes(document, edges))


def _widths(rows: list[list[str]]) -> set[int]:
    return {len(row) for row in rows if not row[2:] or not row[2].startswith("{")} or {2}


def _refuse_other_shapes(document: Document, layout: Layout) -> None:
    rows, (line, first) = [row for _, row in layout.sample], layout.sample[0]
    if layout.header and layout.columns[0] == 0 and re.fullmatch(r"(?i)index|unnamed: 0", layout.header[0]):
        raise LineError("the first column numbers the rows, and no two columns of vertices follow", line)
    if not layout.names_the_ends:
        lookalikes.require_no_tag(layout.sample)
    if layout.above and len(layout.header) >= max(map(len, rows)):
        return
    lookalikes.require_fitting_suffix(document, layout.sample)
    if len(_widths(rows)) > 2:
        raise Refusal("the lines differ in length", None, AS_LISTS)
    further = first[2 : next((i for i, field in enumerate(first) if field.startswith("{")), None)]
    if not all(map(is_value, further)):
        seen = f"{excerpt(' '.join(first))} is neither an edge nor a known header; quote names that hold spaces"
        raise LineError(f"{seen}, or name the vertices' columns, with --columns U,V", line)


def _refuse_other_counts(layout: Layout, edges: Edges) -> None:
    """A line of bare numbers above the edges must count them, or their vertices."""
    (line, first), usual = layout.sample[0], _widths([row for _, row in layout.sample[1:]])
    lookalikes.require_no_weight_lines(line, counts_in(first), edges.ends[1:])
    stands_out = len(edges.ends) > 3 and len(usual) == 1 and usual != _widths([first])
    if stands_out and any(agrees(number, edges.ends[1:]) for number in counts_in(first)):
        raise LineError(f"{excerpt(' '.join(first))} has another width than the rest, like a line of counts", line)
    for line, row in layout.above:
        numbers = counts_in(row)
        found = f"{counted(len(edges.labels), 'vertex', 'vertices')} and {counted(len(edges.ends), 'edge')} follow"
        if numbers and numbers != list(range(len(row))) and not all(_counts(number, edges) for number in numbers):
            raise LineError(f"{excerpt(' '.join(row))} looks like a count, and {found}; mend or delete it", line)
        if numbers == [len(edges.ends)] and layout.width > 3:
            seen = f"this line counts the rows, which have {layout.width} fields as if each were a vertex's"
            raise LineError(seen, line)


def _counts(number: int, edges: Edges) -> bool:
    return number == len(edges.labels) or agrees(number, edges.ends)


def _comment_notes(document: Document, edges: Edges) -> list[str]:
    if not (stated := stated_in_comment(document)):
        return []
    promised, lines = stated.edges or 0, len(edges.ends)
    if not document.insisted and promised > lines and promised != 2 * lines and not agrees(promised, edges.ends):
        cause = f"this line counts {counted(promised, 'edge')}, and there are {lines:,} lines of them"
        return [cut_off(cause, document.allow_truncated, stated.line)]
    if not document.insisted and promised < lines and not agrees(promised, edges.ends):
        cause = f"this line counts {counted(promised, 'edge')}, and there are {lines:,} lines of them"
        return [surplus(cause, document.allow_truncated, stated.line)]
    if stated.vertices == len(edges.labels):
        return []
    found = f"counts {counted(stated.vertices, 'vertex', 'vertices')}, and the edges name {len(edges.labels):,}"
    if not document.insisted:
        raise Refusal(f"this line {found}", stated.line, AS_EDGES.given("the count is wrong"))
    return [f"line {stated.line} {found}: only those are read"]
