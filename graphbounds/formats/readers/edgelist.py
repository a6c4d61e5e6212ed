"""Edge lists: two vertices a line, as numbers or names. Nothing marks them, so the text must show nothing else."""

import re

import numpy as np

from graphbounds.errors import LineError, excerpt
from graphbounds.formats.detection import lookalikes
from graphbounds.formats.detection.document import Document, Fit, counts_in
from graphbounds.formats.detection.lookalikes import ADVICE, refusal
from graphbounds.formats.readers.counted import agrees, stated_in_comment
from graphbounds.formats.tables.delimited import is_value
from graphbounds.formats.tables.edges import Edges, Layout, find_layout, read_edges
from graphbounds.formats.text import cut_off
from graphbounds.graph import Graph, build_graph, counted


def fit(document: Document) -> Fit:
    """Nearly any text can be read so, which makes this the reading whose errors are reported when nothing fits."""
    return Fit.LIKELY if len(_widths(document.body)) == 1 else Fit.POSSIBLE


def parse(document: Document) -> Graph:
    layout = find_layout(document.sample)
    if not document.insisted:
        _refuse_other_shapes(document, layout)
    labels, ends, notes = edges = read_edges(document, layout)
    if not document.insisted:
        if layout.columns == [0, 1] and not layout.names_the_ends:
            lookalikes.require_no_coordinates(layout.sample, labels, ends)
        _refuse_other_counts(layout, edges)
        lookalikes.require_one_section(document, layout.sample[0][0], labels, ends)
    if not layout.above and isinstance(labels[0], str) and len(ends) > 1 and not np.isin(ends[0], ends[1:]).any():
        notes.append(f"line {layout.sample[0][0]} taken as an edge; if it is a header, start it with '#'")
    return build_graph(labels, ends, notes=notes + _comment_notes(document, edges))


def _widths(rows: list[list[str]]) -> set[int]:
    return {len(row) for row in rows if not row[2:] or not row[2].startswith("{")} or {2}


def _refuse_other_shapes(document: Document, layout: Layout) -> None:
    rows, (line, first) = [row for _, row in layout.sample], layout.sample[0]
    if re.match(rb"%\s*bip\b", document.head):
        raise refusal("this is a bipartite network of KONECT, whose two sides share their numbers", 1)
    if layout.header and layout.columns[0] == 0 and re.fullmatch(r"(?i)index|unnamed: 0", layout.header[0]):
        raise refusal("the first column numbers the rows, and no two columns of vertices follow", line)
    if layout.columns == [0, 1] and not layout.names_the_ends:
        lookalikes.require_no_tag(layout.sample)
        lookalikes.require_no_named_lists(document, layout.sample)
    if layout.above and len(layout.header) >= max(map(len, rows)):
        return
    lookalikes.require_fitting_suffix(document, layout.sample)
    if len(_widths(rows)) > 2:
        raise LineError(f"the lines differ in length: pass --format adjacency-list if they are such, or {ADVICE}")
    if len(first) > 2 and not is_value(first[2]):
        raise refusal(f"{excerpt(' '.join(first))} is neither an edge nor a known header", line)


def _refuse_other_counts(layout: Layout, edges: Edges) -> None:
    """A line of bare numbers above the edges must count them, or their vertices."""
    (line, first), usual = layout.sample[0], _widths([row for _, row in layout.sample[1:]])
    stands_out = len(edges.ends) > 3 and len(usual) == 1 and usual != _widths([first])
    if stands_out and any(agrees(number, edges.ends[1:]) for number in counts_in(first)):
        raise refusal(f"{excerpt(' '.join(first))} has another width than the rest, like a line of counts", line)
    for line, row in layout.above:
        numbers = counts_in(row)
        found = f"{counted(len(edges.labels), 'vertex', 'vertices')} and {counted(len(edges.ends), 'edge')} follow"
        if numbers and numbers != list(range(len(row))) and not all(_counts(number, edges) for number in numbers):
            raise refusal(f"{excerpt(' '.join(row))} looks like a count, and {found}", line)
        if numbers == [len(edges.ends)] and layout.width > 3:
            raise refusal(
                f"this line counts the rows, which have {layout.width} fields as if each were a vertex's", line
            )


def _counts(number: int, edges: Edges) -> bool:
    return number == len(edges.labels) or agrees(number, edges.ends)


def _comment_notes(document: Document, edges: Edges) -> list[str]:
    if not (stated := stated_in_comment(document)):
        return []
    promised, lines = stated.edges or 0, len(edges.ends)
    if not document.insisted and promised > lines and promised != 2 * lines and not agrees(promised, edges.ends):
        cause = f"this line counts {counted(promised, 'edge')}, and there are {lines:,} lines of them"
        return [cut_off(cause, document.allow_truncated, stated.line)]
    if stated.vertices == len(edges.labels):
        return []
    found = f"counts {counted(stated.vertices, 'vertex', 'vertices')}, and the edges name {len(edges.labels):,}"
    if not document.insisted:
        raise refusal(f"this line {found}", stated.line)
    return [f"line {stated.line} {found}: only those are read"]
