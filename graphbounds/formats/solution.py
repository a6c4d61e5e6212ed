"""Read what --solution writes: a set or a colouring, as JSON, CSV or lines."""

import json
from typing import Any

from graphbounds.errors import LineError, excerpt
from graphbounds.formats.names import whole
from graphbounds.formats.source import read_source
from graphbounds.formats.tables.vertices import COLOURS, Finder, vertex_rows
from graphbounds.formats.text import normalised
from graphbounds.graph import Graph
from graphbounds.graph.notes import counted
from graphbounds.system.files import StrPath
from graphbounds.system.workers import Note


def read_solution(path: StrPath, graph: Graph, colouring: bool, note: Note | None = None) -> Any:
    """As `warm_start` takes it. With a `note`, names that are no vertices are counted there and left out."""
    strangers = None if note is None else list[str]()
    found = _read(path, graph, colouring, strangers)
    if note and not (strangers or found):
        note(f"{path}: it colours no vertex, so all are new")
    if note and strangers:
        if not (found if isinstance(found, dict) else any(found)):
            raise LineError(f"{excerpt(strangers[0])} is not a vertex of the graph, and nor is any other name")
        note(f"{path}: {counted(len(strangers), 'name')} of no vertex left out, such as {excerpt(strangers[0])}")
    return found


def _read(path: StrPath, graph: Graph, colouring: bool, strangers: list[str] | None) -> Any:
    with read_source(path) as source:
        text = normalised(source.read())
        if str(path).lower().endswith(".json"):
            return _from_json(text, graph, strangers)
        rows = list(vertex_rows(text, graph, COLOURS._replace(is_list=False) if colouring else None, strangers))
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


def _from_json(text: bytes, graph: Graph, strangers: list[str] | None) -> Any:
    try:
        saved, find = json.loads(text), Finder(graph)
    except (ValueError, RecursionError) as error:
        raise LineError(f"this is not JSON ({getattr(error, 'msg', error)})", getattr(error, "lineno", None)) from None

    def named(item: Any) -> Any:
        return graph.labels[find.required(str(item), None)]

    def is_kept(item: Any) -> bool:
        if strangers is not None and not find.has(str(item)):
            strangers.append(str(item))
            return False
        return True

    if isinstance(saved, dict) and isinstance(saved.get("colouring"), dict):
        return {named(name): colour for name, colour in saved["colouring"].items() if is_kept(name)}
    saved = saved.get("witness") if isinstance(saved, dict) else saved
    if not isinstance(saved, list):
        raise LineError("expected a list of vertices, or of colour classes")
    return [list(map(named, filter(is_kept, item))) if isinstance(item, list) else named(item) for item in saved]
