"""nauty's graph6 and sparse6: one graph a line, six bits a character."""

import re
from functools import lru_cache

import numpy as np

from graphbounds.errors import LineError, excerpt
from graphbounds.formats.text import long_line
from graphbounds.graph import Array, Graph, bit_matrix, build_graph, changed, graph_of_bits
from graphbounds.system.machine import require_memory, require_order

CODE = re.compile(rb"(?:>>(?:graph6|sparse6|digraph6)<<)?([:&;]?)([?-~]+)")
_SMALL_ORDER = 62
# For sparse6, which NetworkX reads, and for graph6: the line's copies, and the bits twice.
_SPARSE_BYTES_PER_CHARACTER, _BYTES_PER_CHARACTER = 400, 12
_SIX_BITS = (np.arange(-63, 193)[:, None] >> np.arange(5, -1, -1) & 1).astype(bool)
# Up to this order, graph6 states it in one character.
SHORT_ORDER = 62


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
    _require_memory(bool(match[1]), length, number)


def _require_memory(sparse: bool, length: int, number: int) -> None:
    require_memory(
        (_SPARSE_BYTES_PER_CHARACTER if sparse else _BYTES_PER_CHARACTER) * length, "reading the edges", number
    )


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
    _require_memory(bool(kind), len(data), number)
    if kind:
        return _sparse6(kind + data, order)
    characters = np.frombuffer(data, np.uint8)[start:]
    if order <= _SMALL_ORDER:
        pairs, places = _small_layout(order)
        return changed(
            None, labels=range(order), edges=pairs.compress(np.unpackbits(characters - 63).take(places), axis=0)
        )
    bits = bit_matrix.empty(order)
    for v in range(1, order):
        first, skipped = divmod(v * (v - 1) // 2, 6)
        row = _SIX_BITS.take(characters[first : first + v // 6 + 2], axis=0).ravel()[skipped : skipped + v]
        bits[v, : (v + 7) // 8] = bit_matrix.packed(row)
    bits |= bit_matrix.transposed(bits)
    return graph_of_bits(range(order), bits)


@lru_cache(maxsize=_SMALL_ORDER)
def _small_layout(order: int) -> tuple[Array, Array]:
    """All pairs in sorted order, and each one's bit. Streams hold millions of small graphs, so this is kept."""
    i, j = np.triu_indices(order, 1)
    place = j * (j - 1) // 2 + i
    return np.column_stack([i, j]).astype(np.int32), place // 6 * 8 + place % 6 + 2


def _sparse6(line: bytes, order: int) -> Graph:
    import networkx as nx

    return build_graph(range(order), np.array(list(nx.from_sparse6_bytes(line).edges()), np.int64))


def code_of(graph: Graph) -> str:
    """In graph6, for a graph of up to 258,047 vertices."""
    order, (tails, heads) = len(graph), graph.edges.T.astype(np.int64)
    bits = np.zeros(-(-order * (order - 1) // 12) * 6, np.uint8)
    bits[heads * (heads - 1) // 2 + tails] = 1
    head = [order] if order <= SHORT_ORDER else [63, order >> 12, order >> 6 & 63, order & 63]
    return bytes(
        63 + value for value in [*head, *(np.packbits(bits.reshape(-1, 6), axis=1)[:, 0] >> 2).tolist()]
    ).decode()
