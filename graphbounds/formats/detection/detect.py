"""Which format a text is in. Each format says how well it fits, and the best fit wins."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from graphbounds.errors import LineError
from graphbounds.formats.detection import lookalikes, notation
from graphbounds.formats.detection.document import Document, Fit
from graphbounds.formats.detection.refusals import Refusal, UnevenRows, Way
from graphbounds.formats.readers import (
    adjacency_list,
    adjacency_matrix,
    counted,
    dimacs,
    edgelist,
    graph6,
    indexed,
    lad,
    markup,
    matrix_market,
    metis,
    pajek,
)
from graphbounds.formats.text import lines_of
from graphbounds.graph import Graph, edge_count
from graphbounds.graph import counted as count_of


class Format(NamedTuple):
    fit: Callable[[Document], Fit]
    parse: Callable[[Document], Graph]
    description: str


# Formats that name themselves are asked first, so that the others need not split their text into rows.
_DECLARING = {
    "graphml": Format(markup.fit_graphml, markup.parse_graphml, "GraphML"),
    "matrix-market": Format(matrix_market.fit, matrix_market.parse, "Matrix Market"),
    "gml": Format(markup.fit_gml, markup.parse_gml, "GML"),
    "pajek": Format(pajek.fit, pajek.parse, "Pajek"),
    "dimacs": Format(dimacs.fit, dimacs.parse, "DIMACS"),
}
_BARE = {
    "adjacency-matrix": Format(adjacency_matrix.fit, adjacency_matrix.parse, "an adjacency matrix"),
    "lad": Format(lad.fit, lad.parse, "LAD"),
    "metis": Format(metis.fit, metis.parse, "METIS"),
    "counted-edgelist": Format(counted.fit, counted.parse, "an edge list under a line of counts"),
    "indexed-edgelist": Format(indexed.fit, indexed.parse, "an edge list with row numbers"),
    "edgelist": Format(edgelist.fit, edgelist.parse, "a plain edge list"),
    "adjacency-list": Format(adjacency_list.fit, adjacency_list.parse, "adjacency lists"),
}
FORMATS = _DECLARING | _BARE
# These formats say little about the line above or the column before the edges, so a suffix does not choose among them.
_EDGE_LISTS = {"edgelist", "counted-edgelist", "indexed-edgelist"}

# A line this long of nothing but its characters is graph6 or sparse6, though its end is not yet in sight.
_LONG_CODE = 2**16
_NOT_GRAPHS = {
    b"PK\x03\x04": "a ZIP archive (a spreadsheet or a certificate, perhaps)",
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard; decompress it first",
    b"\x1f\x8b": "compressed twice; decompress it first",
    b"version https://git-lfs": "a Git LFS pointer; run 'git lfs pull' to get the file itself",
}
_HTML = re.compile(rb"\s*(<!--.*?-->\s*|<\?xml.*?>\s*)*<(!doctype\s+html|html|head|body)\b", re.IGNORECASE | re.DOTALL)
_OTHER_GRAPHS = {
    rb"\s*(strict\s+)?(di)?graph\b[^\n\[]*\{": "Graphviz DOT",
    rb'\s*(\[\s*)*\{\s*"|\s*\[\s*\[?\s*"|\s*\[\s*\[[^\n]*\],[ \t]*\[': "JSON",
    rb"\s*<[?!\w:]+[ >]": "XML other than GraphML",
    rb"#.*\n# GMT .*\n#.*\n(.*\n)+?.*\{.*\}\n": "NetworkX's multiline adjacency list",
    rb"(?i)\s*dl\s[\s,]*(n|nr|nm|format) *=?\s*\w": "UCINET's DL",
    rb"(?i)(.*\n){2,3}[rcpiq][suhzr][ae] +\d+ +\d+ +\d+.*\n *\(": "the Harwell-Boeing format",
}
# A way on is tried on a text of up to this size.
_TRIED_BYTES = 2**22
_GAL_LINES = 100


def refuse_non_graphs(data: bytes) -> None:
    for magic, what in _NOT_GRAPHS.items():
        if data.startswith(magic):
            raise LineError(f"this is not a graph: it is {what}")


def is_stream(head: bytes, hint: str | None) -> bool:
    """Whether the first lines are graph6 or sparse6. A single word, such as a title, can pass for a graph."""
    lines = [line for _, _, line in islice(lines_of(head), 10) if not line.startswith(b"#")]
    if lines and len(lines[-1]) >= _LONG_CODE and graph6.CODE.fullmatch(lines[-1]):
        return True
    if hint in ("graph6", "sparse6") and any(map(graph6.CODE.fullmatch, lines)):
        return True
    codes = sum(map(graph6.is_code, lines))
    return (codes > 0 and not any(re.search(rb"\d", line) for line in lines if not line.startswith(b">>"))) or (
        2 * codes > len(lines) + 1
    )


def read(document: Document) -> tuple[Graph, str]:
    """The graph in normalised text that is neither binary DIMACS nor a stream, and the name of its reading."""
    try:
        return _read(document)
    except Refusal as refusal:
        raise Refusal(refusal.seen, refusal.line, *(way for way in refusal.ways if _works(way, document))) from None


def _works(way: Way, document: Document) -> bool:
    """A further refusal that has a way on of its own does not count against it."""
    try:
        if len(document.text) <= _TRIED_BYTES:
            _read(Document(document.text, document.suffix, replace(document.reading, **way.changes)))
    except LineError as error:
        return isinstance(error, Refusal) and bool(error.ways) and way not in error.ways
    return True


def _candidates(document: Document) -> set[str]:
    """The formats that name none, as far as the user's options leave them."""
    if document.reading.columns:
        return {"edgelist", "counted-edgelist"} if document.reading.header is None else {"edgelist"}
    if document.reading.header is None:
        return {"adjacency-list"} if adjacency_list.is_by_networkx(document) else set(_BARE)
    return {"edgelist", "indexed-edgelist", "adjacency-matrix"}


def _read(document: Document) -> tuple[Graph, str]:
    if not document.text.strip():
        raise LineError("the file is empty")
    if re.match(rb"\s*%\s*bip\b", document.head):
        raise LineError("this is a bipartite network of KONECT, whose two sides share their numbers; rename one", 1)
    stated, candidates = (document.insisted and document.hint) or _declared(document), _candidates(document)
    if document.reading.columns and stated and stated not in _EDGE_LISTS:
        raise LineError(f"--columns is for a table of edges, and this is {FORMATS[stated].description}")
    may_be_edges = stated in _EDGE_LISTS if stated else not adjacency_list.is_declared(document)
    if may_be_edges and (table := notation.as_table(document)):
        # The rows of a matrix have brackets and bars too.
        document, candidates = table, candidates & {*_EDGE_LISTS, "adjacency-matrix"}
    if not stated and not document.reading.columns and document.sample:
        lookalikes.require_no_named_lists(document, document.sample)
    names = [stated] if stated else _best_fits(document, candidates)
    outcomes = {name: document.attempt(FORMATS[name].parse) for name in names}
    graphs = {name: graph for name, graph in outcomes.items() if isinstance(graph, Graph)}
    if isinstance(uneven := outcomes.get("edgelist"), UnevenRows):
        raise uneven
    if not graphs:
        raise next(error for error in outcomes.values() if isinstance(error, LineError))
    (name, graph), *others = graphs.items()
    for other, rival in others:
        if not _same(graph, rival):
            readings = " and as ".join(_described(*reading) for reading in ((name, graph), (other, rival)))
            raise LineError(f"ambiguous: this reads as {readings}; pass --format {name} or --format {other}")
    if name in ("edgelist", "indexed-edgelist") and not (
        edge_count(graph) or document.insisted or document.reading.columns
    ):
        raise LineError("no edge can be read: each line joins a vertex to itself")
    if name == "adjacency-matrix" and not (edge_count(graph) or document.insisted) and len(document.titles) > 1:
        raise LineError("no edge can be read: this is no adjacency matrix, and no list of edges")
    return graph, name


def _declared(document: Document) -> str | None:
    """The format that the text names, if any. What is plainly none of ours is refused."""
    if _HTML.match(document.head):
        raise LineError("this is an HTML page, not a graph; download the raw file instead of the page that shows it")
    if b"\0" in document.head:
        raise LineError("this is binary data, not a graph in a known format")
    for name, format in _DECLARING.items():
        if format.fit(document):
            return name
    for pattern, name in _OTHER_GRAPHS.items():
        if re.match(pattern, document.head):
            raise LineError(
                f"this looks like {name}, which is not supported; save the graph as GraphML or an edge list"
            )
    if _is_gal(document.first_lines):
        raise LineError("this looks like GeoDa's GAL, which is not supported; save the graph as an edge list")
    if document.hint in ("graphml", "gml"):
        return document.hint
    if (
        len(lines := document.first_lines) == 1
        and not re.search(rb"[\d,]", lines[0])
        and graph6.CODE.fullmatch(lines[0])
    ):
        # A lone word would be a stream by now, if it were whole.
        graph6.parse_line(document.text.strip(), 1)
    return None


def _is_gal(lines: list[bytes]) -> bool:
    """Under a count, each vertex has a line with its name and degree, and then one with so many neighbours."""
    rows = [line.split() for line in lines[:_GAL_LINES]]
    if len(rows) < 5 or not (len(rows[0]) == 1 or (len(rows[0]) == 4 and rows[0][0] == b"0")):
        return False
    rest, degrees = iter(rows[1:]), []
    for row in rest:
        if len(row) != 2 or not row[1].isdigit() or len(row[1]) > 9:
            return False
        degrees.append(degree := int(row[1]))
        if 0 < degree < 20 and len(next(rest, [b""] * degree)) != degree:
            return False
        if degree >= 20:
            next(rest, None)
    return set(degrees) != {2} and sum(map(len, rows[1:])) != 2 * len(rows[1:])


def _best_fits(document: Document, candidates: set[str]) -> list[str]:
    """The formats that fit best. Among equals, the suffix decides if it can."""
    if not document.sample:
        return ["edgelist"]
    fits = {name: format.fit(document) for name, format in _BARE.items() if name in candidates}
    best = [name for name, fit in fits.items() if fit == max(fits.values())]
    hinted = _EDGE_LISTS if document.hint == "edgelist" else {document.hint}
    return [name for name in best if name in hinted] or best


def _same(a: Graph, b: Graph) -> bool:
    return np.array_equal(a.edges, b.edges) and list(a.labels) == list(b.labels) and a.weights == b.weights


def _described(name: str, graph: Graph) -> str:
    sizes = f"{count_of(len(graph), 'vertex', 'vertices')}, {count_of(edge_count(graph), 'edge')}"
    return f"{FORMATS[name].description} ({sizes})"
