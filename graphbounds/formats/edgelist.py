"""Edge lists: two vertices a line, as numbers or names."""

import re

import numpy as np

from graphbounds.errors import LineError, excerpt
from graphbounds.formats.counted import stated_in_comment
from graphbounds.formats.delimited import is_value
from graphbounds.formats.document import Document, Fit
from graphbounds.formats.edge_table import Layout, find_layout, read_edges
from graphbounds.graph import Graph, build_graph, counted

_ADVICE = "pass --format edgelist if each line really is an edge"


def fit(document: Document) -> Fit:
    """Nearly any text can be read so, which makes this the reading whose errors are reported when nothing fits."""
    return Fit.LIKELY if len(_widths(document.body)) == 1 else Fit.POSSIBLE


def parse(document: Document) -> Graph:
    layout = find_layout(document.sample)
    if not document.insisted:
        _refuse_lookalikes(document, layout)
    labels, ends, notes = read_edges(document, layout)
    if not layout.above and isinstance(labels[0], str) and len(ends) > 1 and not np.isin(ends[0], ends[1:]).any():
        notes.append(f"line {layout.sample[0][0]} taken as an edge; if it is a header, start it with '#'")
    if (stated := stated_in_comment(document)) and stated.vertices != len(labels):
        found = f"line {stated.line} counts {counted(stated.vertices, 'vertex', 'vertices')}"
        notes.append(f"{found}, and the edges name {len(labels):,}: only those are read")
    return build_graph(labels, ends, notes=notes)


def _widths(rows: list[list[str]]) -> set[int]:
    return {len(row) for row in rows if not row[2:] or not row[2].startswith("{")} or {2}


def _refuse_lookalikes(document: Document, layout: Layout) -> None:
    """Other things that are rows of words or numbers must not pass as edges."""
    rows, (line, first) = [row for _, row in layout.sample], layout.sample[0]
    if re.match(rb"%\s*bip\b", document.head):
        raise LineError(f"this is a bipartite network of KONECT, whose two sides share their numbers; {_ADVICE}", 1)
    if layout.header and layout.columns[0] == 0 and re.fullmatch(r"(?i)index|unnamed: 0", layout.header[0]):
        raise LineError(f"the first column numbers the rows, and no two columns of vertices follow; {_ADVICE}", line)
    if layout.above and len(layout.header) >= max(map(len, rows)):
        return
    if len(_widths(rows)) > 2:
        raise LineError(f"the lines differ in length: pass --format adjacency-list if they are such, or {_ADVICE}")
    if len(first) > 2 and not is_value(first[2]):
        raise LineError(f"{excerpt(' '.join(first))} is neither an edge nor a known header; {_ADVICE}", line)
