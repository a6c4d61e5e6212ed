"""How a file that a run has written is known again, so that an output replaces no other."""

import csv
import json
import re
import zipfile
import zlib
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from graphbounds.container.reading import MANIFEST
from graphbounds.errors import printable
from graphbounds.graph import Graph
from graphbounds.system.files import Kind, StrPath

# The header of a manifest lies within this many bytes.
_HEAD = 1000
# A solution is not read unless it begins like one: with a JSON list, a heading, or a line of at most two fields.
_SOLUTION_START = re.compile(rb"[^\0\t\n]*(\t[^\0\t\n]+)?(\r?\n|\Z)")


def manifest_head(stream: BinaryIO) -> bytes:
    """The start of a certificate's or checkpoint's manifest, or nothing."""
    try:
        with zipfile.ZipFile(stream) as archive, archive.open(MANIFEST) as manifest:
            return manifest.read(_HEAD)
    except (zipfile.BadZipFile, zlib.error, KeyError, EOFError, RuntimeError, ValueError):
        return b""


def _holds_labels(stream: BinaryIO) -> bool:
    try:
        names = set(zipfile.ZipFile(stream).namelist())
    except (zipfile.BadZipFile, RuntimeError, ValueError):
        return False
    return "labels.npy" in names and not names.isdisjoint(
        ("X.npy", "X_factor.npy", "X_rows.npy", "x.npy", "moments.npy")
    )


CERTIFICATE = Kind("a certificate", lambda stream: b'"graphbounds-certificate"' in manifest_head(stream))
MATRICES = Kind("one that --matrices wrote", _holds_labels)


def solution_kind(graph: Graph, path: StrPath, any_colours: bool) -> Kind:
    """Colours count from 1 and none is unused, unless there may be `any_colours`."""
    return Kind("a solution", partial(_is_solution, graph, any_colours, Path(path).suffix.lower()))


def _is_solution(graph: Graph, any_colours: bool, suffix: str, stream: BinaryIO) -> bool:
    """A solution has no mark, since other programs read it. So its shape must tell, and it may be any graph's."""
    if not _SOLUTION_START.match(stream.read(2**16)):
        return False
    stream.seek(0)
    try:
        text = stream.read().decode()
        if suffix == ".json":
            return _is_witness(json.loads(text))
        lines = text.rstrip("\r\n").replace("\r\n", "\n").split("\n")
        rows = list(csv.reader(lines)) if suffix == ".csv" else [line.split("\t") for line in lines]
    except (ValueError, RecursionError, csv.Error):
        return False
    if len(set(map(len, rows))) > 1 or len({name for row in rows for name in row[:1]}) < len(rows):
        return False
    if suffix == ".csv":
        return rows[0] in (["vertex"], ["vertex", "colour"])
    names = {row[0] for row in rows}
    known = len(names & {printable(str(label)) for label in graph.labels})
    if len(rows[0]) == 1:
        return 2 * known > len(names) or _are_numbers(names) or suffix in (".sol", ".solution")
    return _is_colouring(rows, known == len(names) == len(graph), any_colours)


def _is_witness(saved: Any) -> bool:
    if not isinstance(saved, list):
        return isinstance(saved, dict) and list(saved) == ["colouring"]
    is_colouring = all(isinstance(part, list) for part in saved)
    names = [name for part in saved for name in part] if is_colouring else saved
    return all(type(name) in (int, str) for name in names) and len(set(names)) == len(names)


def _is_colouring(rows: Sequence[Sequence[str]], of_this_graph: bool, any_colours: bool) -> bool:
    """A path or a tree, as a list of edges, has nearly this shape."""
    names, colours = {row[0] for row in rows}, {row[1] for row in rows}
    if colours != set(map(str, range(1, len(colours) + 1))):
        return of_this_graph and any_colours and (all(map(str.isdecimal, colours)) or colours.isdisjoint(names))
    has_loop = any(name == colour for name, colour in rows)
    return of_this_graph or has_loop or not _are_numbers(names) or colours < names


def _are_numbers(names: set[str]) -> bool:
    return all(re.fullmatch(r"-?\d+", name) for name in names)
