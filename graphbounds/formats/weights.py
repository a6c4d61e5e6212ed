"""Vertex weights from a file of their own."""

import re

from graphbounds.errors import LineError, excerpt
from graphbounds.exact import Exact
from graphbounds.formats.source import read_source
from graphbounds.formats.tables.vertices import WEIGHTS, vertex_rows
from graphbounds.formats.text import lines_of, normalised
from graphbounds.graph import Graph, changed, counted
from graphbounds.graph.weights import exact_weight
from graphbounds.system.files import StrPath


def with_weights(graph: Graph, path: StrPath) -> Graph:
    """From rows of a vertex and its weight or, for numbered vertices, from one column in their order."""
    with read_source(path) as source:
        text = normalised(source.read())
        weights = _in_order(text, graph) or _by_name(text, graph)
    notes = [f"the weights of {source.name} replace the graph's own"] * (graph.weights is not None)
    if missing := len(graph) - len(weights):
        notes.append(f"no weight is given for {counted(missing, 'vertex', 'vertices')}: 1 is used")
    return changed(graph, weights=tuple(weights.get(v, 1) for v in range(len(graph))), notes=(*graph.notes, *notes))


def _in_order(text: bytes, graph: Graph) -> dict[int, Exact]:
    lines = [(number, line.decode()) for number, _, line in lines_of(text) if not line.startswith((b"# ", b"% "))]
    lines = lines[bool(lines) and not re.search(r"\d", lines[0][1]) :]
    if not lines or not all(re.fullmatch(r"[-+.\deE]+", line) for _, line in lines):
        return {}
    if not all(isinstance(label, int) for label in graph.labels):
        raise LineError("the vertices have names, so each row must hold a vertex and its weight", lines[0][0])
    if len(lines) != len(graph):
        raise LineError(f"there are {counted(len(lines), 'weight')} for {counted(len(graph), 'vertex', 'vertices')}")
    return {v: exact_weight(line, graph.labels[v], number) for v, (number, line) in enumerate(lines)}


def _by_name(text: bytes, graph: Graph) -> dict[int, Exact]:
    weights: dict[int, Exact] = {}
    rows = list(vertex_rows(text, graph, WEIGHTS))
    has_commas = any("," in field for *_, fields in rows for field in fields)
    for line, v, fields in rows:
        if len(fields) != 1:
            found = excerpt(" ".join([str(graph.labels[v]), *fields]))
            raise LineError(f"expected a vertex and its weight, found {found}", line)
        if has_commas and re.fullmatch(r"[1-9]\d{0,2}[,.]\d{3}", fields[0]):
            raise LineError(f"ambiguous: the mark in {excerpt(fields[0])} could stand for decimals or thousands", line)
        weight = exact_weight(re.sub(r"^([-+]?\d+),(\d+)$", r"\1.\2", fields[0]), graph.labels[v], line)
        if weights.setdefault(v, weight) != weight:
            raise LineError(f"vertex {graph.labels[v]!r} is given a second, different weight", line)
    if not weights:
        raise LineError("there is no row with a vertex and its weight")
    return weights
