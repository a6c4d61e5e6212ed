"""From a file to its graphs."""

import codecs
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from graphbounds.errors import InputError, LineError
from graphbounds.formats import detect, dimacs, dimacs_binary, edgelist, graph6, markup, matrix_market, metis
from graphbounds.formats.source import SUFFIXES, Source, read_source
from graphbounds.formats.text import normalised, wide_encoding
from graphbounds.graph import Graph
from graphbounds.options import FormatName, validate
from graphbounds.system.files import StrPath
from graphbounds.system.machine import require_memory

_STREAMS = ("graph6", "sparse6")
# Enough to see whether the input is a stream, without waiting for more of a slow one.
_HEAD_LINES, _HEAD_BYTES = 2, 2**27


class Code(NamedTuple):
    """One line of a graph6 or sparse6 stream, not yet decoded."""

    source: str
    stem: str
    line: int
    text: bytes

    def graph(self, name: str) -> Graph:
        try:
            graph = graph6.parse_line(self.text, self.line)
        except LineError as error:
            raise error.located(self.source) from None
        kind = "sparse6" if b":" in self.text[:12] else "graph6"
        return Graph(graph.labels, graph.edges, None, name, kind, graph.notes)


def read_graph(path: StrPath, format: FormatName | None = None, *, allow_truncated: bool = False) -> Graph:
    """Read one graph. The file may be compressed, and "-" is standard input.

    Parameters
    ----------
    format
        "dimacs", "graph6", "sparse6", "edgelist", "matrix-market", "metis", "graphml" or "gml".
        By default the content decides, then the suffix.
    allow_truncated
        Accept a file with fewer edges than its header promises.

    Raises
    ------
    InputError
        With the file, line and cause.

    Examples
    --------
    >>> read_graph("dimacs/myciel7.col")
    <Graph myciel7: 191 vertices, 2,360 edges>
    """
    first, *more = islice(read_records(path, format, allow_truncated), 2)
    if isinstance(first, Graph):
        return first
    if more:
        raise InputError(f"{first.source}: this file holds several graphs, and one is needed here")
    return first.graph(first.stem)


def read_records(path: StrPath, format: FormatName | None, allow_truncated: bool) -> Iterator[Graph | Code]:
    """The file's graph or, lazily, the lines of its stream. There is at least one."""
    validate(format=format)
    with read_source(path) as source:
        hint = format or SUFFIXES.get(source.suffix)
        head = source.head(lambda data: data.count(b"\n") >= _HEAD_LINES or len(data) > _HEAD_BYTES)
        detect.refuse_non_graphs(head)
        if format in _STREAMS or (format is None and detect.is_stream(_whole_lines(head), hint)):
            yield from _codes(source, wide_encoding(head))
        else:
            graph, kind = _parse(source, format, hint, allow_truncated)
            yield replace(graph, name=source.stem, format=kind)


def _whole_lines(head: bytes) -> bytes:
    text = normalised(head.decode(encoding, "ignore").encode() if (encoding := wide_encoding(head)) else head)
    return text if text.count(b"\n") < _HEAD_LINES else text[: text.rindex(b"\n")]


def _parse(source: Source, format: str | None, hint: str | None, allow_truncated: bool) -> tuple[Graph, str]:
    data = source.read()
    if format in (None, "dimacs") and dimacs_binary.preamble(data):
        return dimacs_binary.parse(data, allow_truncated), "dimacs-binary"
    data = normalised(data)
    match kind := format if format and data.strip() else detect.detect(data, hint):
        case "dimacs":
            return dimacs.parse(data, allow_truncated), kind
        case "edgelist":
            return edgelist.parse(data, insist=format is not None), kind
        case "metis":
            return metis.parse(data, allow_truncated), kind
        case "matrix-market":
            return matrix_market.parse(data, allow_truncated), kind
        case "graphml":
            return markup.parse_graphml(data), kind
        case "gml":
            return markup.parse_gml(data), kind
    return graph6.parse_line(data.strip(), 1), kind


def _codes(source: Source, encoding: str | None) -> Iterator[Code]:
    found = False
    for number, line in enumerate(_lines(source, encoding), 1):
        line = line.removeprefix(codecs.BOM_UTF8).strip(b" \t\r\x1a")
        # A title above the first graph has a space in it, and no graph has.
        if (
            line
            and not line.startswith(b"#")
            and line not in (b">>graph6<<", b">>sparse6<<")
            and (found or b" " not in line)
        ):
            found = True
            yield Code(source.name, source.stem, number, line)
    if not found:
        raise LineError("the file is empty")


def _lines(source: Source, encoding: str | None) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)("replace") if encoding else None
    pending = bytearray()
    for chunk in source.chunks():
        chunk = decoder.decode(chunk).encode() if decoder else chunk
        pending += chunk
        if b"\n" in chunk or b"\r" in chunk:
            lines = bytes(pending).splitlines(keepends=True)
            pending = bytearray(b"" if lines[-1].endswith(b"\n") else lines.pop())
            yield from (line.rstrip(b"\r\n") for line in lines)
        require_memory(8 * len(pending), "a line this long")
    yield bytes(pending)
