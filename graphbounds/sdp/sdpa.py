"""The SDPA sparse format: maximise ⟨F₀, Y⟩ subject to ⟨F_i, Y⟩ = c_i and Y ⪰ 0."""

import math
import re
from collections.abc import Iterator
from decimal import Decimal
from typing import BinaryIO

import numpy as np
from scipy import sparse

from graphbounds.errors import LineError, excerpt
from graphbounds.formats.source import Source, read_source
from graphbounds.formats.text import normalised, require_short_lines
from graphbounds.graph import Array
from graphbounds.sdp.problem import LARGEST, SMALLEST, Layout, Problem
from graphbounds.system.files import StrPath
from graphbounds.system.workers import Note, warn

_PUNCTUATION = bytes.maketrans(b",(){}", b"     ")
_NUMBER = re.compile(rb"[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?")
_SECTION = re.compile(rb"\s*\*(INTEGER|RANK1)\*?\s*", re.IGNORECASE)
# The format has no end mark, so the title of a file that is written here says how long it is.
_STATED_ENTRIES = re.compile(rb'\s*"[^\n]* \((\d{1,18}) entries\)[ \t]*\n')

_MOST_EMPTY = 3

_Lines = Iterator[tuple[int, list[bytes]]]


def read_sdpa(path: StrPath) -> Problem:
    """Read a .dat-s file, which may be compressed. Its results use SDPA's signs.

    Raises
    ------
    InputError
        With the file, line and cause.
    """
    return read_noted(path, warn)


def read_noted(path: StrPath, note: Note) -> Problem:
    with read_source(path) as source:
        return _parse(source, note)


def _parse(source: Source, note: Note) -> Problem:
    lines = _lines(text := normalised(source.read()))
    (count,) = _header(lines, 1, "the number of constraints", least=0, titled=True)
    (blocks,) = _header(lines, 1, "the number of blocks", least=1)
    layout = Layout([int(size) for size in _header(lines, int(blocks), "the block sizes", least=-math.inf)])
    b = np.array(_header(lines, int(count), "the objective vector"))
    entries = _entries(lines, int(count), layout)
    if (stated := _STATED_ENTRIES.match(text)) and int(stated[1]) != len(entries):
        cause = "it is cut off" if int(stated[1]) > len(entries) else "if you added to it, delete that count"
        raise LineError(f"this line states {int(stated[1]):,} entries, and the file has {len(entries):,}: {cause}", 1)
    numbers, matrix, block, row, column = entries[:, :5].T.astype(int)
    place = layout.position(block - 1, row - 1, column - 1)
    kept = _distinct(matrix * layout.length + place, entries[:, 5], numbers)
    data = sparse.csr_array((entries[kept, 5], (matrix[kept], place[kept])), (int(count) + 1, layout.length))
    if (last := int(matrix.max(initial=0))) < count:
        # Empty constraints at the end are what a cut leaves too. They pass only if few, and if they say 0 = 0.
        if b[last:].any() or count - last > max(_MOST_EMPTY, last - len(np.unique(matrix[matrix > 0]))):
            raise LineError(f"constraint {int(count)} has no entries: the file looks cut off")
        note(f"{source.name}: no constraint after number {last} has an entry, as if the file had been cut off")
    data.eliminate_zeros()
    c = -data[:1].toarray().ravel()
    return Problem(layout, c, data[1:], b, 0, sdpa=True, name=source.stem, has_true_ties=_has_true_ties(text))


def _has_true_ties(text: bytes) -> bool:
    """Two decimals that differ can only be one float if one of them has over 15 digits."""
    if not re.search(rb"\d[\d.]{15}", text):
        return True
    seen: dict[float, bytes] = {}
    for field in set(text.translate(_PUNCTUATION).lower().replace(b"d", b"e").replace(b"=", b" ").split()):
        if _NUMBER.fullmatch(field) and SMALLEST <= (size := abs(float(field))) <= LARGEST:
            first = seen.setdefault(size, field)
            if first is not field and Decimal(first.decode()).copy_abs() != Decimal(field.decode()).copy_abs():
                return False
    return True


def _lines(text: bytes) -> _Lines:
    require_short_lines(text)
    for number, line in enumerate(text.translate(_PUNCTUATION).split(b"\n"), 1):
        fields = line.replace(b"=", b" =").split()
        if section := _SECTION.fullmatch(line):
            kind = "integer variables" if section[1].upper() == b"INTEGER" else "matrices of rank one"
            raise LineError(f"SCIP-SDP's {kind} are not supported; delete this section to solve the relaxation", number)
        if fields and fields[0][:1] not in b'"*#':
            yield number, fields


def _number(field: bytes, line: int) -> float:
    value = float(field.lower().replace(b"d", b"e")) if _NUMBER.fullmatch(field) else math.nan
    # What is too small for a float becomes 0, so the digits decide.
    if (value or re.match(rb"[^eEdD]*[1-9]", field)) and not SMALLEST <= abs(value) <= LARGEST:
        raise LineError(f"{excerpt(field)} is not 0 or a number from {SMALLEST} to {LARGEST} in size", line)
    return value


def _header(lines: _Lines, count: int, what: str, least: float | None = None, titled: bool = False) -> list[float]:
    """`count` numbers, whole ones if `least` is given. Words after them are a remark, as in "3 = mDIM"."""
    values: list[float] = []
    while len(values) < count:
        number, fields = next(lines, (None, []))
        if number is None:
            raise LineError(f"the file ends before {what}: it is cut off, or not in SDPA sparse format")
        if titled and not _NUMBER.fullmatch(fields[0]):
            continue
        wanted = count - len(values)
        values += [_number(field, number) for field in fields[:wanted]]
        if len(fields) > wanted and _NUMBER.fullmatch(fields[wanted]):
            raise LineError(f"too many numbers for {what}: expected {count}", number)
        if least is not None and any(v != int(v) or v < least or (not v and least < 0) for v in values):
            raise LineError(f"{excerpt(b' '.join(fields))} cannot be {what}", number)
    return values


def _entries(lines: _Lines, count: int, layout: Layout) -> Array:
    entries, numbers = [], 0
    for number, fields in lines:
        numbers += len(fields)
        try:
            entries.append(_entry(number, fields, count, layout))
        except LineError:
            in_a_matrix = sum(size * size if size > 0 else -size for size in layout.sizes.tolist())
            if numbers + sum(len(fields) for _, fields in lines) != (count + 1) * in_a_matrix:
                raise
            raise LineError(
                "this is SDPA's dense format (.dat); only the sparse one (.dat-s) is read", number
            ) from None
    return np.array(entries).reshape(-1, 6)


def _entry(line: int, fields: list[bytes], count: int, layout: Layout) -> tuple[float, ...]:
    whole = len(fields) >= 5 and all(field.isdigit() and len(field) < 16 for field in fields[:4])
    if not whole or (len(fields) > 5 and _NUMBER.fullmatch(fields[5])):
        raise LineError(f"expected 'matrix block row column value', found {excerpt(b' '.join(fields))}", line)
    matrix, block, row, column = map(int, fields[:4])
    if matrix > count:
        raise LineError(f"matrix {matrix} is out of range 0 to {count}", line)
    if not 1 <= block <= len(layout.sizes):
        raise LineError(f"block {block} is out of range 1 to {len(layout.sizes)}", line)
    size = layout.sizes[block - 1]
    if min(row, column) < 1 or max(row, column) > abs(size) or (size < 0 and row != column):
        raise LineError(f"entry ({row}, {column}) is not in block {block}, of size {size}", line)
    return line, matrix, block, row, column, _number(fields[4], line)


def _distinct(keys: Array, values: Array, lines: Array) -> Array:
    """One index for each entry. An entry may be repeated, as when both triangles are written, but not changed."""
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    if len(changed := np.flatnonzero(values != values[first][inverse])):
        earlier = lines[first[inverse[changed[0]]]]
        raise LineError(f"this entry has another value on line {earlier}", int(lines[changed[0]]))
    return first


def write_sdpa(problem: Problem, stream: BinaryIO, title: str) -> None:
    """With F₀ = −C. Inequalities get their slacks in a last, diagonal block."""
    slacks, sizes = problem.inequalities, problem.layout.sizes.tolist()
    places = [np.triu_indices(size) if size > 0 else (np.arange(-size),) * 2 for size in sizes]
    block = np.arange(1, len(sizes) + 1).repeat(np.diff(problem.layout.starts))
    row, column = (np.concatenate(indices) + 1 for indices in zip(*places, strict=True))
    sizes += [-slacks] * bool(slacks)
    data = sparse.vstack([sparse.csr_array(-problem.c[None, :]), problem.A], format="csr").tocoo()
    stream.write(f'"{title} ({data.nnz + slacks} entries)\n'.encode())
    stream.write(f"{len(problem.b)}\n{len(sizes)}\n{' '.join(map(str, sizes))}\n".encode())
    stream.write(f"{' '.join(map(repr, problem.b.tolist()))}\n".encode())
    entries = zip(data.row, block[data.col], row[data.col], column[data.col], data.data.tolist(), strict=True)
    stream.writelines(b"%d %d %d %d %r\n" % entry for entry in entries)
    stream.writelines(b"%d %d %d %d 1.0\n" % (k, len(sizes), k, k) for k in range(1, slacks + 1))
