"""From a file to its graphs."""

import codecs
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from graphbounds.errors import InputError, LineError
from graphbounds.formats import progress
from graphbounds.formats.detection import detect
from graphbounds.formats.detection.document import Document
from graphbounds.formats.readers import dimacs, dimacs_binary, graph6
from graphbounds.formats.source import SUFFIXES, Source, display_name, read_source
from graphbounds.formats.text import LONGEST_LINE, is_wide, long_line, normalised
from graphbounds.graph import Graph, changed, is_dense
from graphbounds.options import Columns, FormatName, Reading
from graphbounds.system.files import StrPath
from graphbounds.system.workers import warn

_STREAMS = ("graph6", "sparse6")
# Enough to see whether the input is a stream, without waiting for more of a slow one.
_HEAD_LINES, _HEAD_BYTES = 2, 2**18
# A p line that starts within this many bytes ends within the head.
_HEADER_BYTES = 2**16
# A stream says this often that it has nothing yet. A lone first line waits longer for a second.
_IDLE_SECONDS, _FIRST_SECONDS = 0.05, 0.5
_XML_ENCODING = re.compile(rb"""\A\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]{1,40})["']""")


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
        return changed(graph, name=name, format=kind)


def read_graph(
    path: StrPath,
    format: FormatName | None = None,
    *,
    allow_truncated: bool = False,
    columns: Columns = None,
    header: bool | None = None,
    undirected: bool = False,
    weights: StrPath | None = None,
) -> Graph:
    """Read one graph. The file may be compressed, and "-" is standard input. Each of its notes is also a warning.

    Parameters
    ----------
    format
        A name from docs/input.md, such as "dimacs" or "edgelist". By default the content decides, then the suffix.
    allow_truncated
        Accept a file whose edges are fewer, or more, than its header says.
    columns
        The two columns of a table that hold the vertices, by name or by number from 1. A third drops the rows that
        hold 0 there.
    header
        Whether the first row of a table is a header.
    undirected
        Take each arc, or each nonzero of an unsymmetric matrix, as an edge.
    weights
        A file with a row for each vertex and its weight.

    Raises
    ------
    InputError
        With the file, line and cause.

    Examples
    --------
    >>> read_graph("dimacs/myciel7.col")
    <Graph myciel7: 191 vertices, 2,360 edges>
    """
    graph = read_one(path, Reading(format, allow_truncated, columns, header, undirected, weights))
    for note in graph.notes:
        warn(f"{display_name(path)}: {note}")
    return graph


def read_one(path: StrPath, reading: Reading) -> Graph:
    first, *more = islice((record for record in _records(path, reading) if record is not None), 2)
    if more and isinstance(first, Code):
        raise InputError(f"{first.source}: this file holds several graphs, and one is needed here")
    graph = first if isinstance(first, Graph) else first.graph(first.stem)
    if reading.weights is None:
        return graph
    from graphbounds.formats.weights import with_weights

    return with_weights(graph, reading.weights)


def read_records(path: StrPath, reading: Reading) -> Iterator[Graph | Code | None]:
    """The file's graph or, lazily, the lines of its stream. There is at least one. None says that a stream is idle."""
    yield from _records(path, reading) if reading.weights is None else [read_one(path, reading)]


def _records(path: StrPath, reading: Reading) -> Iterator[Graph | Code | None]:
    with read_source(path) as source:
        format, hint = reading.format, reading.format or SUFFIXES.get(source.suffix)
        head = source.head(lambda data: _enough(data, source))
        detect.refuse_non_graphs(head)
        if is_wide(head):
            head = source.recode(lambda data: _XML_ENCODING.sub(b"<?xml ", normalised(data), 1))[: 2 * _HEAD_BYTES]
        if format in _STREAMS or (format is None and detect.is_stream(_whole_lines(head), hint)):
            yield from _codes(source)
        else:
            graph, kind = _parse(source, reading)
            yield changed(graph, name=source.stem, format=kind)


def _enough(head: bytes, source: Source) -> bool:
    if head.count(b"\n") >= _HEAD_LINES or len(head) > _HEAD_BYTES:
        return True
    return head.endswith(b"\n") and graph6.is_code(head.strip()) and not source.ready(_FIRST_SECONDS)


def _whole_lines(head: bytes) -> bytes:
    """Only ASCII can be graph6, so the encoding of anything else does not matter yet."""
    text = normalised(head.removeprefix(codecs.BOM_UTF8).decode("ascii", "replace").replace("\ufffd", "!").encode())
    return text if text.count(b"\n") < _HEAD_LINES else text[: text.rindex(b"\n")]


def _parse(source: Source, reading: Reading) -> tuple[Graph, str]:
    may_be_dimacs = reading.format in (None, "dimacs")
    if may_be_dimacs and (header := _dense_header(source.head(lambda data: len(data) > _HEAD_BYTES), reading)):
        return dimacs.parse_body(header, _pieces_under(header, source), reading), "dimacs"
    data = source.read()
    if may_be_dimacs and dimacs_binary.preamble(data):
        return dimacs_binary.parse(data, reading.allow_truncated), "dimacs-binary"
    data = normalised(_as_declared(data))
    return detect.read(Document(data, source.suffix, reading))


def _as_declared(data: bytes) -> bytes:
    """XML in the encoding that it names, as UTF-8."""
    if not (declared := _XML_ENCODING.match(data)) or declared[1].lower().startswith((b"utf", b"us-ascii")):
        return data
    try:
        return data.decode(declared[1].decode()).encode()
    except (LookupError, ValueError):
        raise LineError(f"the text is not in the encoding that this line declares, {declared[1].decode()}", 1) from None


def _dense_header(head: bytes, reading: Reading) -> dimacs.Header | None:
    """That of a long DIMACS text of a dense graph, which is a hundred times the size of its bits and so is not held."""
    if len(head) <= _HEAD_BYTES or not head.isascii() or b"\0" in head or dimacs_binary.preamble(head):
        return None
    if head.count(b"\r") > head.count(b"\n") + 1 or not dimacs.HEADER.search(head[:_HEADER_BYTES]):
        return None
    header = dimacs.read_header(head, reading.undirected)
    return header if is_dense(header.vertices, header.edges) else None


def _pieces_under(header: dimacs.Header, source: Source) -> Iterator[tuple[int, bytes]]:
    pending, line, skipped = bytearray(), header.line + 1, header.end
    for chunk in source.chunks():
        pending += chunk[skipped:]
        skipped = 0
        if len(pending) > _HEAD_BYTES and (end := pending.rfind(b"\n") + 1):
            yield line, (piece := normalised(bytes(pending[:end])))
            line += piece.count(b"\n")
            del pending[:end]
            progress.streamed(source.name, source.share)
        if len(pending) > LONGEST_LINE:
            raise long_line(line)
    yield line, normalised(bytes(pending))


def _codes(source: Source) -> Iterator[Code | None]:
    found, number = False, 0
    for line in _lines(source):
        if line is None:
            yield None
            continue
        number, line = number + 1, line.removeprefix(codecs.BOM_UTF8).strip(b" \t\r\x1a")
        # A title above the first graph has a space in it, and no graph has.
        is_title = not found and b" " in line
        if line and not line.startswith(b"#") and line not in (b">>graph6<<", b">>sparse6<<") and not is_title:
            found = True
            yield Code(source.name, source.stem, number, line)
    if not found:
        raise LineError("the file is empty")


def _lines(source: Source) -> Iterator[bytes | None]:
    pending, count = bytearray(), 0
    for chunk in source.chunks():
        pending += chunk
        if b"\n" in chunk or b"\r" in chunk:
            lines = bytes(pending).splitlines(keepends=True)
            pending = bytearray(b"" if lines[-1].endswith(b"\n") else lines.pop())
            count += len(lines)
            yield from (line.rstrip(b"\r\n") for line in lines)
        if len(pending) > LONGEST_LINE:
            graph6.require_room(bytes(pending[:32]), len(pending), count + 1)
        while not source.ready(_IDLE_SECONDS):
            yield None
    yield bytes(pending)
