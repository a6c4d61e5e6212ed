"""nauty's graph6 and sparse6: one graph a line, six bits a character."""

import re
from functools import lru_cache

import numpy as np

from graphbounds.errors import LineError, excerpt
from graphbounds.formats.text import long_line
from graphbounds.graph import Array, Graph, build_graph
from graphbounds.system.machine import require_memory, require_order

CODE = re.compile(rb"(?:>>(?:graph6|sparse6|digraph6)<<)?([:&;]?)([?-~]+)")
_SMALL_ORDER = 62
_BYTES_PER_CHARACTER = 400


def _order(data: bytes) -> tuple[int, int]:
    """The number of vertices, and where the edges begin."""
    if data[0] != 126:
        return data[0] - 63, 1
    start, stop = (2, 8) if data[1:2] == b"~" else (1, 4)
    order = 0
    for byte in data[start:stop].ljust(stop - start, b"?"):
        order = order << 6 | byte - 63
    return order, stop


def _length(order: int, start: int) -> int:
    return start + (order * (order - 1) // 2 + 5) // 6


def order_of(line: bytes) -> int:
    """The number of vertices that a line announces, or 0."""
    match = CODE.match(line[:32])
    return _order(match[2])[0] if match else 0


def is_code(line: bytes) -> bool:
    match = CODE.fullmatch(line)
    return match is not None and (bool(match[1]) or len(match[2]) == _length(*_order(match[2])))


def require_room(start: bytes, length: int, number: int) -> None:
    """A very long line must be no longer than the order that it announces allows, and must fit the memory."""
    match = CODE.match(start)
    if not match or length > _length(*_order(match[2])) + len(start):
        raise long_line(number)
    require_memory(_BYTES_PER_CHARACTER * length, "reading the edges", number)


def parse_line(line: bytes, number: int) -> Graph:
    if not (match := CODE.fullmatch(line)):
        raise LineError(f"{excerpt(line)} is not graph6 or sparse6", number)
    kind, data = match.groups()
    if kind == b"&":
        raise LineError("this is digraph6: directed graphs are not supported", number)
    if kind == b";":
        raise LineError("incremental sparse6 is not supported; convert it with nauty's copyg -s", number)
    order, start = _order(data)
    require_order(order, number)
    if len(data) < start or (not kind and len(data) != _length(order, start)):
        needed = f"graph6 for {order:,} vertices has {_length(order, start):,} characters, and this line {len(data):,}"
        raise LineError(f"{needed}: it is cut off or damaged", number)
    require_memory(_BYTES_PER_CHARACTER * len(data), "reading the edges", number)
    if kind:
        return _sparse6(kind + data, order)
    bits = np.unpackbits(np.frombuffer(data, np.uint8)[start:] - 63)
    if order <= _SMALL_ORDER:
        pairs, places = _small_layout(order)
        return Graph(range(order), pairs.compress(bits.take(places), axis=0))
    places = np.flatnonzero(bits.reshape(-1, 8)[:, 2:].ravel()[: order * (order - 1) // 2])
    firsts = np.arange(order) * (np.arange(order) - 1) // 2
    later = np.searchsorted(firsts, places, "right") - 1
    return build_graph(range(order), np.column_stack([places - firsts[later], later]))


@lru_cache(maxsize=_SMALL_ORDER)
def _small_layout(order: int) -> tuple[Array, Array]:
    """All pairs in sorted order, and each one's bit. Streams hold millions of small graphs, so this is kept."""
    i, j = np.triu_indices(order, 1)
    place = j * (j - 1) // 2 + i
    return np.column_stack([i, j]).astype(np.int32), place // 6 * 8 + place % 6 + 2


def _sparse6(line: bytes, order: int) -> Graph:
    import networkx as nx

    return build_graph(range(order), np.array(list(nx.from_sparse6_bytes(line).edges()), np.int64))
