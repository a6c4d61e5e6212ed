"""Which format a file is in. The content decides, then the suffix."""

import re
from itertools import islice

from graphbounds.errors import LineError
from graphbounds.formats import dimacs, graph6, markup, matrix_market, metis
from graphbounds.formats.text import lines_of

_HEAD = 4096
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
    rb"\s*\*(?i:vertices|network)": "Pajek",
    rb"\s*[\[{]\s*[\[{\"]": "JSON",
    rb"\s*<": "XML other than GraphML",
}


def refuse_non_graphs(data: bytes) -> None:
    for magic, what in _NOT_GRAPHS.items():
        if data.startswith(magic):
            raise LineError(f"this is not a graph: it is {what}")


def is_stream(head: bytes, hint: str | None) -> bool:
    """Whether the first lines are graph6 or sparse6. A single word, such as a title, can pass for a graph."""
    lines = [line for _, _, line in islice(lines_of(head), 10) if not line.startswith(b"#")]
    if hint in ("graph6", "sparse6") and any(map(graph6.CODE.fullmatch, lines)):
        return True
    codes = sum(map(graph6.is_code, lines))
    return (codes > 0 and not any(re.search(rb"\d", line) for line in lines if not line.startswith(b">>"))) or (
        2 * codes > len(lines) + 1
    )


def detect(text: bytes, hint: str | None) -> str:
    """The format of normalised text that is neither binary DIMACS nor a stream."""
    head = text[:_HEAD]
    if not text.strip():
        raise LineError("the file is empty")
    if _HTML.match(head):
        raise LineError("this is an HTML page, not a graph; download the raw file instead of the page that shows it")
    if b"\0" in head:
        raise LineError("this is binary data, not a graph in a known format")
    if markup.GRAPHML.search(head):
        return "graphml"
    if matrix_market.BANNER.search(head):
        return "matrix-market"
    if markup.GML.search(head):
        return "gml"
    lines = [line for _, _, line in islice(lines_of(text), 2000) if line[:1] not in b"#%"]
    if _is_dimacs(lines, hint):
        return "dimacs"
    for pattern, name in _OTHER_GRAPHS.items():
        if re.match(pattern, head):
            raise LineError(
                f"this looks like {name}, which is not supported; save the graph as GraphML or an edge list"
            )
    if hint in ("graphml", "gml", "matrix-market"):
        return hint
    if len(lines) == 1 and graph6.CODE.fullmatch(lines[0]):
        return "graph6"
    numeric = [line for line in lines if line[:1].isdigit()]
    if numeric and all(re.fullmatch(rb"[\d \t]+", line) for line in numeric) and len(lines) - len(numeric) < 3:
        return _numbers_format(text, numeric, hint)
    return "edgelist"


def _is_dimacs(lines: list[bytes], hint: str | None) -> bool:
    """A p line, or the other lines of a file that has lost it. Vertices of an edge list may be named c, e and p."""
    if hint == "dimacs" and all(re.match(rb"(?i)[cp](\s|$)", line) for line in lines):
        return True
    tagged = [line for line in lines if re.match(rb"(?i)c(\s|$)|[en]\s+\d+\s+\d|p\s+(edge|col)", line)]
    return any(map(dimacs.HEADER.match, lines)) or (
        len(tagged) == len(lines) and any(len(x.split()) != 2 for x in lines)
    )


def _numbers_format(text: bytes, lines: list[bytes], hint: str | None) -> str:
    """Rows of integers are an edge list, or METIS."""
    header, widths = lines[0].split(), {len(line.split()) for line in lines}
    # Only a file with no more lines than its first number allows can be METIS.
    fits = 2 <= len(header) <= 4 and len(header[0]) < 10 and len(lines) <= int(header[0]) + 1
    if len(widths) == 1:
        if hint == "edgelist" or not fits:
            return "edgelist"
        if hint is None and int(header[0]) <= text.count(b"\n") and _is_metis(text):
            raise LineError("ambiguous: this reads as METIS and as an edge list; pass --format metis or edgelist")
        return "metis" if hint == "metis" else "edgelist"
    return "metis" if hint == "metis" or (fits and (hint != "edgelist" or _is_metis(text))) else "edgelist"


def _is_metis(text: bytes) -> bool:
    try:
        metis.parse(text, allow_truncated=False)
    except LineError:
        return False
    return True
