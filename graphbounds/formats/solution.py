"""Read what --solution writes: a set or a colouring, as JSON, CSV or lines."""

import json
from typing import Any

from graphbounds.errors import LineError, excerpt
from graphbounds.formats.names import whole
from graphbounds.formats.source import read_source
from graphbounds.formats.tables.vertices import COLOURS, Finder, vertex_rows
from graphbounds.formats.text import normalised
from graphbounds.graph import Graph
from graphbounds.system.files import StrPath


def read_solution(path: StrPath, graph: Graph, colouring: bool) -> Any:
    """As `warm_start` takes it."""
    with read_source(path) as source:
        text = normalised(source.read())
        if str(path).lower().endswith(".json"):
            return _from_json(text, graph)
        rows = list(vertex_rows(text, graph, COLOURS._replace(is_list=False) if colouring else None))
        colours: dict[int, object] = {}
        for line, v, fields in rows:
            if len(fields) != colouring:
                wanted = "a vertex and its colour" if colouring else "one vertex"
                raise LineError(f"expected {wanted}, found {excerpt(' '.join([str(graph.labels[v]), *fields]))}", line)
            colour = fields and (fields[0] if whole(fields[0]) is None else whole(fields[0]))
            if colours.setdefault(v, colour) != colour:
                raise LineError(f"vertex {graph.labels[v]!r} is given a second colour", line)
    named = {graph.labels[v]: colour for v, colour in colours.items()}
    return named if colouring else list(named)


def _from_json(text: bytes, graph: Graph) -> Any:
    try:
        saved, find = json.loads(text), Finder(graph)
    except (ValueError, RecursionError) as error:
        raise LineError(f"this is not JSON ({getattr(error, 'msg', error)})", getattr(error, "lineno", None)) from None

    def named(item: Any) -> Any:
        return graph.labels[find.required(str(item), None)]

    saved = saved.get("witness") if isinstance(saved, dict) else saved
    if not isinstance(saved, list):
        raise LineError("expected a list of vertices, or of colour classes")
    return [list(map(named, item)) if isinstance(item, list) else named(item) for item in saved]
