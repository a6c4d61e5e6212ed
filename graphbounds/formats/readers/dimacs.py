"""DIMACS graphs as text: a `p edge N M` line, then `e U V` lines, and `n V W` lines for weights."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from graphbounds.errors import LineError, excerpt
from graphbounds.exact import Exact
from graphbounds.formats.detection.document import Document, Fit
from graphbounds.formats.detection.refusals import UNDIRECTED, Refusal
from graphbounds.formats.text import (
    cut_off,
    integer,
    integer_table,
    last_pair_notes,
    lines_of,
    pieces,
    require_short_lines,
    surplus,
)
from graphbounds.graph import (
    Array,
    Graph,
    bit_matrix,
    build_graph,
    changed,
    counted,
    edge_blocks,
    edge_count,
    graph_of_bits,
    is_dense,
)
from graphbounds.graph.notes import omission
from graphbounds.graph.weights import exact_weight
from graphbounds.options import Reading
from graphbounds.system.machine import require_memory, require_order

HEADER = re.compile(rb"^[ \t]*p[ \t]+[a-z][\w-]*[ \t]+-?\d+[ \t]+-?\d", re.IGNORECASE | re.MULTILINE)
_FLOW = "a network flow problem"
_OTHER_PROBLEMS = {
    **dict.fromkeys([b"cnf", b"wcnf", b"sat", b"dnf"], "a CNF formula (a SAT problem)"),
    **dict.fromkeys([b"max", b"min", b"asn", b"flow"], _FLOW),
}
# PACE's graphs have DIMACS headers of these kinds, and no `e` before an edge.
_UNTAGGED = (b"tw", b"td", b"ds", b"cep", b"tww")
_UNTAG = bytes.maketrans(b"eE", b"  ")
_IGNORED = {b"f": "fixed colours", b"d": "geometry", b"v": "coordinates", b"x": "parameters"}
_ADVICE = {b"f": "; chromatic --allowed FILE reads them"}
# With fewer weights than this, a list that stops early is no evidence of a cut.
_WEIGHT_PATTERN = 5
# The last line lies within this many bytes.
_TAIL = 200


class Header(NamedTuple):
    line: int
    end: int
    """Where the text goes on."""
    kind: bytes
    vertices: int
    edges: int


def read_header(text: bytes, undirected: bool = False) -> Header:
    """Anything above the p line is a title or a comment, unless it is data."""
    for number, start, line in lines_of(text):
        fields = line.lower().split()
        numeric = len(fields) > 2 and fields[1].isdigit()
        if fields[0] in (b"e", b"n") and numeric and fields[2].isdigit():
            raise LineError(f"{excerpt(line)} comes before any 'p edge N M' line", number)
        if fields[0] == b"p" and (len(fields) < 3 or any(map(bytes.isdigit, fields[1:])) or HEADER.match(line)):
            if fields[1:2] == [b"sp"] and not undirected:
                raise Refusal("this is a shortest path problem, whose graph is directed", number, UNDIRECTED)
            if len(fields) > 1 and fields[1] in _OTHER_PROBLEMS:
                raise LineError(f"this is {_OTHER_PROBLEMS[fields[1]]}, not an undirected graph", number)
            if len(fields) < 4:
                raise LineError(f"expected 'p edge N M', found {excerpt(line)}", number)
            vertices, edges = (integer(field, "a count in the p line", number) for field in fields[2:4])
            if min(vertices, edges) < 0:
                raise LineError("a count in the p line is negative", number)
            require_order(vertices, number)
            return Header(number, text.find(b"\n", start) + 1 or len(text), fields[1], vertices, edges)
    raise LineError("there is no 'p edge N M' line: the file is cut off, or not a DIMACS graph")


def fit(document: Document) -> Fit:
    """A p line, or the other lines of a file that has lost it. Vertices of an edge list may be named c, e and p."""
    lines = document.first_lines
    if any(map(HEADER.match, lines)):
        return Fit.DECLARED
    if document.hint == "dimacs" and all(re.match(rb"(?i)[cp](\s|$)", line) for line in lines):
        return Fit.CLEAR
    tagged = all(re.match(rb"(?i)c(\s|$)|[en]\s+\d+\s+\d|p\s+(edge|col)", line) for line in lines)
    return Fit.CLEAR if tagged and any(len(line.split()) != 2 for line in lines) else Fit.NONE


def parse(document: Document) -> Graph:
    require_short_lines(document.text)
    header = read_header(document.text, document.reading.undirected)
    return parse_body(header, pieces(document.text, header.end, header.line + 1), document.reading)


def parse_body(header: Header, parts: Iterable[tuple[int, bytes]], reading: Reading) -> Graph:
    """The text under the header comes in runs of whole lines, each with the number of its first."""
    allow_truncated = reading.allow_truncated
    body, order, tail, last_line = Body(header, reading.undirected), header.vertices, b"", header.line
    # A row and a column to spare, since vertex 0 or vertex N may come at any time.
    matrix, lines, loops = None, 0, 0
    for first, piece in parts:
        body.ends.append(ends := body.read(piece, first))
        lines, loops = lines + len(ends), loops + int(np.count_nonzero(ends[:, 0] == ends[:, 1]))
        tail, last_line = (tail + piece[-_TAIL:])[-_TAIL:], first + piece.count(b"\n")
        if matrix is None and is_dense(order, lines):
            require_memory(2 * order**2, "reading the edges", first)
            matrix, entered = np.zeros((order + 1,) * 2, bool), 0
        if matrix is not None:
            for pairs in body.ends[entered:]:
                matrix[pairs[:, 0], pairs[:, 1]] = True
            # The last edges are enough to tell whether the very last breaks their order.
            body.ends, entered = body.ends[-2:], min(len(body.ends), 2)
    ends = np.concatenate(body.ends)
    body.ends.clear()
    notes = list(_last_line_notes(tail, last_line, ends, body, allow_truncated))
    if matrix is None:
        graph = body.graph(ends, notes)
    else:
        bits = bit_matrix.packed(matrix[body.first : body.first + order, body.first : body.first + order])
        del matrix
        graph = body.graph(bits | bit_matrix.transposed(bits), notes, as_bits=True)
    counts = _count_notes(header, lines, edge_count(graph), loops, allow_truncated)
    return changed(graph, notes=(*graph.notes, *counts))


class Body:
    """The lines under the header."""

    def __init__(self, header: Header, undirected: bool = False) -> None:
        self.header, self._undirected = header, undirected
        self.ends: list[Array] = [np.zeros((0, 2), np.int32)]
        self.weights: dict[int, Exact] = {}
        self._ignored: Counter[bytes] = Counter()
        self._valued = self._more_weights = False
        self._first_use: dict[int, int] = {}
        """The line on which vertex 0, and vertex N, first appears. A file may have one or the other."""

    def read(self, piece: bytes, first: int) -> Array:
        """Take in these lines, and return their edges."""
        if (ends := self._plain_edges(piece, first)) is not None:
            return ends
        pairs = [pair for n, line in enumerate(piece.split(b"\n"), first) if (pair := self._read_line(line, n))]
        return np.array(pairs, np.int32).reshape(-1, 2)

    def _plain_edges(self, piece: bytes, first: int) -> Array | None:
        """Read a run of nothing but edge lines at NumPy's speed. Any doubt is left to the reading line by line."""
        data = np.frombuffer(b"\n" + piece + b"\n", np.uint8)
        tags = np.flatnonzero((data | 32) == ord("e"))
        tagged = (data[tags - 1] == ord("\n")).all() and (data[tags + 1] <= ord(" ")).all()
        table = integer_table(piece.translate(_UNTAG)) if tagged else None
        if table is None or table.shape[1] < 2:
            return None
        if not len(tags) and self.header.kind in _UNTAGGED:
            tags = np.flatnonzero((data[:-1] == ord("\n")) & (data[1:] > ord(" "))) + 1
        if len(table) != len(tags):
            return None
        ends, order = table[:, :2], self.header.vertices
        low, high = int(ends.min()), int(ends.max())
        if high > order:
            return None
        for extreme in {low, high} & {0, order} - self._first_use.keys():
            tag = tags[(ends == extreme).any(axis=1).argmax()]
            self._vertex(b"%d" % extreme, first + piece.count(b"\n", 0, tag))
        self._valued |= table.shape[1] > 2
        return ends.astype(np.int32)

    def _read_line(self, line: bytes, number: int) -> tuple[int, int] | None:
        if not (fields := line.split()):
            return None
        tag = fields[0].lower()
        if tag.isdigit() and self.header.kind in _UNTAGGED:
            tag, fields = b"e", [b"e", *fields]
        if tag == b"a" and not self._undirected:
            raise Refusal(f"{excerpt(line)} is an arc, so the graph is directed", number, UNDIRECTED)
        # One number is a weight, unless a d line has said that the vertices lie in space.
        is_weight = tag == b"v" and b"d" not in self._ignored and (len(fields) == 3 or fields[3:4] in ([b"c"], [b"#"]))
        tag = b"e" if tag == b"a" else b"n" if is_weight else tag
        if tag in (b"e", b"n") and len(fields) < 3:
            raise LineError(f"{excerpt(line)} lacks a number: the line is incomplete, or the file cut off", number)
        if tag == b"e":
            if len(fields) > 3 and fields[3][:1] not in b"c#%":
                if not re.fullmatch(rb"[-+.,\deE]*\d\.?", fields[3]) or b"e" in fields[4:]:
                    raise LineError(f"expected 'e U V', found {excerpt(line)}", number)
                self._valued = True
            return self._vertex(fields[1], number), self._vertex(fields[2], number)
        if tag == b"n":
            self._more_weights |= len(fields) > 3 and fields[3][:1] not in b"c#%"
            vertex = self._vertex(fields[1], number)
            weight = exact_weight(fields[2].decode(errors="replace"), vertex, number)
            if (earlier := self.weights.setdefault(vertex, weight)) is not weight and earlier != weight:
                raise LineError(f"vertex {vertex} is given a second, different weight", number)
        elif tag == b"p":
            raise LineError(f"a second p line (the first is line {self.header.line}); keep one graph a file", number)
        elif tag in _IGNORED:
            self._ignored[tag] += 1
        elif tag[:1] not in b"c#%":
            raise LineError(f"{excerpt(line)} is not an edge, weight or comment", number)
        return None

    def _vertex(self, field: bytes, number: int) -> int:
        order = self.header.vertices
        vertex = int(field) if field.isdigit() and len(field) < 10 else integer(field, "a vertex", number)
        if not 0 < vertex < order:
            if vertex not in (0, order) or not order:
                raise LineError(f"vertex {vertex} is out of range 1 to {order}", number)
            self._first_use.setdefault(vertex, number)
            if len(self._first_use) == 2:
                cause = f"vertex 0 is out of range 1 to {order}, and line {self._first_use[order]} uses vertex {order}"
                raise LineError(cause, self._first_use[0])
        return vertex

    @property
    def first(self) -> int:
        return 0 if 0 in self._first_use else 1

    def graph(self, edges: Array, notes: Iterable[str], as_bits: bool = False) -> Graph:
        """From pairs of vertices as the file names them, or from a matrix of bits."""
        labels = range(self.first, self.first + self.header.vertices)
        notes = [
            *notes,
            *(
                omission(
                    _IGNORED[tag],
                    f"{counted(count, f'{tag.decode()} line')} ({_IGNORED[tag]}) ignored{_ADVICE.get(tag, '')}",
                )
                for tag, count in self._ignored.items()
            ),
        ]
        if not self.first:
            notes.append("vertices are numbered from 0")
        if self._valued:
            notes.append(omission("separations" if self.header.kind == b"band" else "edge values"))
        if self._more_weights:
            notes.append(omission("further weights", "only the first number after a vertex is used as its weight"))
        if 0 < len(self.weights) < len(labels):
            notes.append(
                f"no weight is given for {counted(len(labels) - len(self.weights), 'vertex', 'vertices')}: 1 is used"
            )
        weights = tuple(self.weights.get(v, 1) for v in labels) if self.weights else None
        if as_bits:
            return graph_of_bits(labels, edges, weights, notes)
        return build_graph(labels, edges - self.first, weights, notes)


def _count_notes(header: Header, lines: int, edges: int, loops: int, allow_truncated: bool) -> list[str]:
    promised = header.edges
    found = f"the header promises {counted(promised, 'edge')}, and there are {counted(lines, 'edge line')}"
    if lines == promised:
        return []
    if lines > promised:
        counts_distinct = promised in (edges, edges + loops, lines - loops)
        return [found if counts_distinct else surplus(found, allow_truncated, header.line)]
    # Half of a file that lists each edge both ways has the same count, but has repeats.
    if 2 * lines == promised and edges == lines - loops:
        return [f"{found}: taken as counting each edge twice"]
    return [cut_off(found, allow_truncated, header.line)]


def _last_line_notes(text: bytes, line: int, ends: Array, body: Body, allow_truncated: bool) -> Iterator[str]:
    """Catch the cuts that leave the edge count right: within the last edge, or among the weights at the end."""
    order, tail = body.header.vertices, text.rstrip().rsplit(b"\n", 1)[-1].lower().split()
    if tail[:1] == [b"e"] and len(tail) == 3:
        yield from last_pair_notes(text, line, ends, order, allow_truncated)
    listed = list(body.weights)
    in_order = listed == list(range(body.first, body.first + len(listed)))
    if tail[:1] in ([b"n"], [b"v"]) and in_order and _WEIGHT_PATTERN <= len(listed) < order:
        yield cut_off(f"the weights stop at vertex {listed[-1]} of {order}", allow_truncated)


def dimacs_text(graph: Graph, comments: Iterable[str] = ()) -> bytes:
    """The graph with its vertices numbered from 1."""
    lines = [f"c {comment}".rstrip() for comment in comments]
    lines.append(f"p edge {len(graph)} {edge_count(graph)}")
    lines += (f"n {v} {weight}" for v, weight in enumerate(graph.weights or (), 1))
    lines += (f"e {u} {v}" for edges in edge_blocks(graph) for u, v in (edges + 1).tolist())
    return "\n".join([*lines, ""]).encode()
