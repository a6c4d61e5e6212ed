"""The colours that each vertex may take: from a mapping, a table, or the `f` lines of a DIMACS file."""

import hashlib
import numbers
import os
import re
from collections.abc import Iterable, Iterator
from typing import Any

from graphbounds.errors import InputError, LineError, excerpt
from graphbounds.formats.names import whole
from graphbounds.formats.source import read_source
from graphbounds.formats.tables.vertices import COLOURS, Finder, vertex_rows
from graphbounds.formats.text import lines_of, normalised
from graphbounds.graph import Graph

Allowed = dict[int, tuple[int, ...]]
"""For some vertices, by their positions, ascending colours."""

# A colouring is a list of classes, with one for each colour up to the highest.
HIGHEST_COLOUR = 10**6
_WANTED = f"a colour is a whole number from 1 to {HIGHEST_COLOUR:,}"


def as_allowed(given: Any, graph: Graph) -> Allowed:
    """From a mapping of vertices to a colour or to several, or from the name of a file."""
    if isinstance(given, str | os.PathLike):
        return _read(given, graph)
    if not hasattr(given, "items") or hasattr(given, "columns"):
        raise InputError("allowed must map each restricted vertex to a list of colours")
    position, allowed = {label: v for v, label in enumerate(graph.labels)}, Allowed()
    for label, colours in given.items():
        if label not in position:
            raise InputError(f"colours are allowed for {label!r}, which is not a vertex")
        listed = list(colours) if isinstance(colours, Iterable) and not isinstance(colours, str) else [colours]
        for colour in listed:
            if not _is_colour(colour):
                raise InputError(f"vertex {label!r} is allowed the colour {_shown(colour)}, but {_WANTED}")
        # A Series may have several rows for a vertex.
        allowed[position[label]] = tuple(sorted({*allowed.get(position[label], ()), *map(int, listed)}))
    return allowed


def _is_colour(value: Any) -> bool:
    is_number = isinstance(value, numbers.Real)
    return is_number and 1 <= value <= HIGHEST_COLOUR and not value % 1


def _shown(colour: object) -> str:
    return "of over 18 digits" if isinstance(colour, int) and abs(colour) >= 10**18 else repr(colour)


def _read(path: str | os.PathLike[str], graph: Graph) -> Allowed:
    """A vertex may have several rows, whose colours add up."""
    found: dict[int, set[int]] = {}
    with read_source(path) as source:
        text = normalised(source.read())
        is_dimacs = re.search(rb"(?mi)^[ \t]*p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d", text) or _has_only_f_lines(text, graph)
        for line, v, fields in _f_lines(text, graph) if is_dimacs else vertex_rows(text, graph, COLOURS):
            colours = [whole(name) or 0 for name in _names(fields)]
            if not colours or not all(1 <= colour <= HIGHEST_COLOUR for colour in colours):
                raise LineError(f"{excerpt(' '.join(fields))} is no list of colours: {_WANTED}", line)
            found.setdefault(v, set()).update(colours)
        if not found:
            raise LineError("there are no f lines" if is_dimacs else "there is no row with a vertex and its colours")
    return {v: tuple(sorted(colours)) for v, colours in found.items()}


def _names(fields: list[str]) -> list[str]:
    return [name for field in fields for name in re.split(r"[\s,;|\[\]{}()]+", field) if name]


def _has_only_f_lines(text: bytes, graph: Graph) -> bool:
    tags = {line.split()[0].lower() for _, _, line in lines_of(text)}
    return b"f" in tags and tags <= {b"f", b"c"} and "f" not in graph.labels


def _f_lines(text: bytes, graph: Graph) -> Iterator[tuple[int, int, list[str]]]:
    find = Finder(graph)
    for line, _, content in lines_of(text):
        if content[:1] in b"fF" and len(fields := content.decode(errors="replace").split()) > 1 == len(fields[0]):
            yield line, find.required(fields[1], line), fields[2:]


def digest(allowed: Allowed) -> str:
    """What ties a certificate or checkpoint to the lists. docs/certificates.md defines it."""
    lines = (" ".join(map(str, (v, *allowed[v]))) + "\n" for v in sorted(allowed))
    return hashlib.sha256("".join(lines).encode()).hexdigest()
