"""Matrix Market adjacency matrices, read by SciPy once their size and every line are known to be sound."""

import io
import re
from typing import Any

import numpy as np

from graphbounds.errors import LineError, excerpt
from graphbounds.formats.arrays import from_matrix
from graphbounds.formats.detection.document import Document, Fit
from graphbounds.formats.text import cut_off, integer, last_pair_notes, lines_of, pieces, require_short_lines, surplus
from graphbounds.formats.words import Words
from graphbounds.graph import Graph, changed
from graphbounds.system.machine import require_order

BANNER = re.compile(rb"^[ \t]*%%?MatrixMarket[ \t]", re.IGNORECASE | re.MULTILINE)
_KIND = re.compile(
    rb"matrix\s+(coordinate|array)\s+(real|double|integer|unsigned-integer|pattern)\s+(general|symmetric)\s*"
)
_INDEX, _INTEGER, _REAL = rb"\d{1,18}", rb"-?\d{1,18}", rb"-?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?"


def fit(document: Document) -> Fit:
    return Fit.DECLARED if BANNER.search(document.head) else Fit.NONE


def parse(document: Document) -> Graph:
    from scipy.io import mmread

    text, allow_truncated = document.text, document.allow_truncated
    require_short_lines(text)
    if not (banner := BANNER.search(text)):
        raise LineError("there is no '%%MatrixMarket' line")
    first = text.count(b"\n", 0, banner.start()) + 1
    words, _, rest = text[banner.end() :].lower().partition(b"\n")
    if not (kind := _KIND.fullmatch(words.strip())) or (kind[1], kind[2]) == (b"array", b"pattern"):
        raise LineError(f"{excerpt(words)} is not a real, integer or pattern matrix, general or symmetric", first)
    offset, start, line = next((item for item in lines_of(rest) if not item[2].startswith(b"%")), (1, 0, b""))
    first, sparse = first + offset, kind[1] == b"coordinate"
    sizes = [integer(field, "a size", first) for field in line.split()]
    if len(sizes) != 2 + sparse or sizes[0] != sizes[1] or min(sizes) < 0:
        raise LineError(f"expected the sizes of a square matrix, found {excerpt(line)}", first)
    order = sizes[0]
    require_order(order, first)
    promised = sizes[2] if sparse else order * (order + 1) // 2 if kind[3] == b"symmetric" else order**2

    body = re.sub(rb"%[^\n]*", b"", rest[start:].partition(b"\n")[2]) + b"\n"
    if b"+" in body or b"d" in body:
        # SciPy takes neither a leading plus nor Fortran's exponent.
        body = re.sub(rb"(?<=[\d.])d(?=[-+\d])", b"e", re.sub(rb"(?<!\S)\+(?=[\d.])", b"", body))
    fields = [_INDEX] * (2 * sparse) + {
        b"pattern": [],
        b"integer": [_INTEGER],
        b"unsigned-integer": [rb"\d{1,20}"],
    }.get(kind[2], [_REAL])
    entries = sum(_count_entries(piece, fields, line) for line, piece in pieces(body, 0, first + 1))
    notes, found = [], f"the header promises {promised:,} entries, and there are {entries:,}"
    if entries != promised and not sparse:
        raise LineError(f"{found}: the file is cut off or damaged", first)
    if entries != promised:
        notes.append((cut_off if entries < promised else surplus)(found, allow_truncated, first))
    size_line = b" ".join([b"%d" % size for size in (order, order, entries)][: 2 + sparse])
    header = (
        b"%%MatrixMarket matrix "
        + b" ".join(kind.groups()).replace(b"unsigned-integer", b"real")
        + b"\n" * (first - 1)
        + size_line
        + b"\n"
    )
    try:
        matrix = mmread(io.BytesIO(header + body)) if order else np.zeros((0, 0))
    except (ValueError, OverflowError) as error:
        place = re.match(r"Line (\d+): (.*)", str(error))
        raise LineError(place[2], int(place[1])) if place else LineError(str(error)) from None
    if sparse and entries:
        notes += _last_entry_notes(text, matrix, entries, kind[2] == b"pattern", allow_truncated)
    graph = from_matrix(matrix, 1, document.reading.undirected)
    return changed(graph, notes=(*notes, *graph.notes))


def _last_entry_notes(text: bytes, matrix: Any, count: int, pattern: bool, allowed: bool) -> list[str]:
    """A cut within the last entry changes its column or, as from 0.5 to 0, takes its edge away."""
    if pattern:
        ends = np.column_stack([matrix.row[:count], matrix.col[:count]]) + 1
        return last_pair_notes(text, text.count(b"\n") + 1, ends, matrix.shape[0], allowed)
    if text[-1:].isspace() or matrix.data[count - 1] or not matrix.data[: count - 1].all():
        return []
    return [cut_off("the last entry has no newline after it, and is the only zero", allowed, text.count(b"\n") + 1)]


def _count_entries(body: bytes, fields: list[bytes], line: int) -> int:
    """SciPy's reader passes over the rest of a line that it cannot read, so lines are checked first."""
    entry = rb"[ \t]*+(?:" + rb"[ \t]++".join(fields) + rb"[ \t]*+)?\n"
    sound = re.match(rb"(?:" + entry + rb")*+", body)
    if sound and sound.end() < len(body):
        found = body[sound.end() :].partition(b"\n")[0]
        raise LineError(
            f"expected {len(fields)} numbers, found {excerpt(found)}", line + body.count(b"\n", 0, sound.end())
        )
    return int(np.count_nonzero(Words.of(body).counts))
