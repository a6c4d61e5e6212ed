"""Pajek: "*Vertices N" with any names, then sections of edges, of lists, or a matrix.

NetworkX's reader needs a line for every vertex and merges vertices that share a name, so this one is our own.
"""

import re

import numpy as np

from graphbounds.errors import LineError, excerpt
from graphbounds.formats.detection.document import Document, Fit
from graphbounds.formats.detection.refusals import UNDIRECTED, Refusal, Way
from graphbounds.formats.names import numbered
from graphbounds.formats.tables.delimited import NUMBER, data_lines
from graphbounds.formats.text import integer, require_short_lines
from graphbounds.graph import Graph, build_graph, counted
from graphbounds.graph.notes import omission
from graphbounds.system.machine import require_order

_START = re.compile(rb"(?i)\*\s*vertices\b")
_NAMED = re.compile(rb'\s*\d+\s+(?:"([^"]*)"|(\S+))(.*)')
_DIRECTED = (b"arcs", b"arcslist", b"matrix")

# A project file also holds these, each with a *Vertices line of its own.
_OTHER_OBJECTS = (b"partition", b"vector", b"permutation", b"cluster")

_Line = tuple[int, bytes]


def fit(document: Document) -> Fit:
    return Fit.DECLARED if any(map(_START.match, document.first_lines[:5])) else Fit.NONE


def parse(document: Document) -> Graph:
    require_short_lines(document.text)
    (line, heading), vertices, sections, skipped = _sections(document.text)
    sizes = [integer(field, "the number of vertices", line) for field in heading.lstrip(b"* ").split()[1:]]
    if not sizes or sizes[0] < 0:
        raise LineError(f"expected '*Vertices N', found {excerpt(heading)}", line)
    order, notes = sizes[0], list[str](omission(f"Pajek {kind}s") for kind in skipped)
    require_order(order, line)
    if not sections:
        raise LineError("there is no '*Edges' line: the file is cut off")
    if not document.insisted and document.reading.weights is None:
        _require_no_weights(vertices, skipped)
    edges: list[tuple[int, int]] = []
    arcs: dict[tuple[int, int], int] = {}
    for kind, start, lines in sections:
        pairs = _pairs(kind, start, lines, sizes, notes)
        if kind in _DIRECTED and not (kind == b"matrix" and sizes[1:]):
            arcs |= pairs
        edges += pairs
    for (u, v), number in arcs.items():
        if (v, u) not in arcs and not document.reading.undirected:
            raise Refusal(f"the arc from {u} to {v} has none back, so the graph is directed", number, UNDIRECTED)
    ends = np.array(edges, np.int64).reshape(-1, 2) - 1
    names = _names(vertices, order, notes)
    labels, positions = numbered(names, notes) if names else (range(1, order + 1), np.arange(order))
    if len(labels) < order:
        notes.append("some vertices share a name, so their numbers are used")
        labels, positions = range(1, order + 1), np.arange(order)
    return build_graph(labels, positions[ends], notes=dict.fromkeys(notes))


def _require_no_weights(vertices: list[_Line], skipped: list[str]) -> None:
    """A place takes two numbers, so one alone after a name may be a weight. So may a project's vector."""
    rests = [(number, match[3].decode().split()) for number, line in vertices if (match := _NAMED.match(line))]
    line = next((number for number, rest in rests if len(rest) == 1 and NUMBER.fullmatch(rest[0])), None)
    if line or "vector" in skipped:
        seen = f"{'the number after the name' if line else 'its *Vector'} could weigh the vertices"
        way = Way("--format pajek", "it does not matter", {"format": "pajek"})
        raise Refusal(f"{seen}; for weights, move them to a file for --weights", line, way)


def _sections(text: bytes) -> tuple[_Line, list[_Line], list[tuple[bytes, int, list[_Line]]], list[str]]:
    """The *Vertices line, the lines under it, each later section's kind, first line and lines, and what is left out."""
    heading, vertices, sections = None, list[_Line](), list[tuple[bytes, int, list[_Line]]]()
    skipped, skipping = list[str](), False
    for number, _, line in data_lines(text):
        kind = re.split(rb"[\s:]", line[1:].strip().lower())[0] if line.startswith(b"*") else None
        if kind in _OTHER_OBJECTS:
            skipped, skipping = [*skipped, kind.decode()], True
        elif skipping and kind in (None, b"vertices"):
            continue
        elif _START.match(line) and not heading:
            heading = (number, line)
        elif kind is not None:
            skipping = False
            sections += [(kind, number, [])] if heading else []
        elif heading:
            (sections[-1][2] if sections else vertices).append((number, line))
    if not heading:
        raise LineError("there is no '*Vertices N' line: this is not a Pajek file")
    return heading, vertices, sections, skipped


def _vertex(field: bytes, order: int, line: int) -> int:
    if not 1 <= (vertex := integer(field, "a vertex", line)) <= order:
        raise LineError(f"vertex {vertex} is out of range 1 to {order}", line)
    return vertex


def _pairs(
    kind: bytes, start: int, lines: list[_Line], sizes: list[int], notes: list[str]
) -> dict[tuple[int, int], int]:
    """The pairs of vertices in one section, each with its line."""
    if kind == b"matrix":
        return _matrix_pairs(start, lines, sizes, notes)
    if kind not in (b"edges", b"edgeslist", *_DIRECTED):
        raise LineError(f"the section {excerpt(b'*' + kind)} is not supported; keep one network a file", start)
    pairs: dict[tuple[int, int], int] = {}
    for number, line in lines:
        fields = line.split()
        if not kind.endswith(b"list"):
            if len(fields) < 2:
                raise LineError(f"expected two vertices, found {excerpt(line)}", number)
            notes += [omission("edge values")] * (len(fields) > 2 and "edge values ignored" not in notes)
            del fields[2:]
        u, *others = (_vertex(field, sizes[0], number) for field in fields)
        pairs |= {(u, v): number for v in others}
    return pairs


def _matrix_pairs(start: int, lines: list[_Line], sizes: list[int], notes: list[str]) -> dict[tuple[int, int], int]:
    """In a two-mode network, the rows are the first vertices and the columns the rest."""
    height, offset = (sizes[1], sizes[1]) if sizes[1:] else (sizes[0], 0)
    cells, width = [(number, cell.decode()) for number, line in lines for cell in line.split()], sizes[0] - offset
    if len(cells) != height * width or min(height, width) < 0:
        raise LineError(f"the matrix has {counted(len(cells), 'entry', 'entries')}, not {height * width:,}", start)
    pairs = {}
    for place, (number, cell) in enumerate(cells):
        if not NUMBER.fullmatch(cell):
            raise LineError(f"{excerpt(cell)} is not a number", number)
        if value := float(cell.replace(",", ".")):
            pairs[place // width + 1, offset + place % width + 1] = number
            notes += [omission("edge values")] * (value != 1 and "edge values ignored" not in notes)
    return pairs


def _names(lines: list[_Line], order: int, notes: list[str]) -> list[str]:
    names = {}
    for number, line in lines:
        vertex = _vertex(line.split()[0], order, number)
        if match := _NAMED.match(line):
            names[vertex] = (match[2] or match[1]).decode()
            notes += [omission("coordinates and shapes")] * (bool(match[3].strip()) and len(names) == 1)
    return [names.get(vertex, str(vertex)) for vertex in range(1, order + 1)] if names else []
