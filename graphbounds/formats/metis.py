"""METIS: a line "N M [format [weights]]", then one line of neighbours for each vertex."""

import numpy as np

from graphbounds.errors import LineError, excerpt
from graphbounds.formats.document import Document, Fit, counts_in
from graphbounds.formats.text import cut_off, integer, require_short_lines
from graphbounds.graph import Graph, build_graph, counted, exact_weight
from graphbounds.system.machine import require_order

_WIDEST_HEADER = 4
_CODES = (0, 1, 10, 11, 100, 101, 110, 111)


def fit(document: Document) -> Fit:
    """Only a file with no more lines than its first number allows can be METIS."""
    header, *rows = [counts_in(row[: _WIDEST_HEADER + 1]) for row in document.body] or [[]]
    if not 2 <= len(header) <= _WIDEST_HEADER or len(rows) > header[0]:
        return Fit.NONE
    ragged = len({len(row) for row in document.body}) > 1
    if header[0] > document.text.count(b"\n") + 1 and not ragged and document.hint != "metis":
        return Fit.NONE
    if not isinstance(document.attempt(parse), LineError):
        return Fit.CLEAR if ragged or len(rows) > 3 or document.hint == "metis" else Fit.LIKELY
    if document.hint == "metis":
        return Fit.CLEAR
    return Fit.POSSIBLE if ragged and (len(header) == 2 or header[2] in _CODES) else Fit.NONE


def parse(document: Document) -> Graph:
    text, allow_truncated = document.text, document.allow_truncated
    require_short_lines(text)
    lines = [(n, line) for n, line in enumerate(text.split(b"\n"), 1) if line.lstrip()[:1] not in (b"%", b"#")]
    top = next((i for i, (_, line) in enumerate(lines) if line.lstrip()[:1].isdigit()), None)
    if top is None:
        raise LineError("there is no 'N M' line: this is not a METIS graph")
    (header_line, header), rows = lines[top], lines[top + 1 :]
    order, edges, skipped, weighted, step = _header(header, header_line)
    # An empty line is a vertex without neighbours, so only those beyond the count can be dropped.
    while len(rows) > order and not rows[-1][1].strip():
        rows.pop()
    if len(rows) > order:
        rows = [row for row in rows if row[1].strip()]
    if len(rows) > order:
        raise LineError(
            f"the header promises {counted(order, 'vertex', 'vertices')}, and this is one more", rows[order][0]
        )

    weights, lists = [], [np.zeros(0, np.int64)]
    for vertex, (number, line) in enumerate(rows, 1):
        fields = line.split()[skipped:]
        if len(fields) < weighted or (len(fields) - weighted) % step:
            raise LineError(f"a weight is missing in {excerpt(line)}", number)
        if weighted:
            weights.append(exact_weight(fields[0].decode(), vertex, number))
        lists.append(_neighbours(fields[weighted::step], order, number))
    heads = np.concatenate(lists) - 1
    tails = np.repeat(np.arange(len(rows)), [len(row) for row in lists[1:]])

    notes = ["edge values ignored"] * (step == 2) + ["only the first vertex weight is used"] * (weighted > 1)
    notes += ["vertex sizes ignored"] * skipped
    # A loop is listed once, and may be counted as an edge or not.
    loops = int(np.count_nonzero(heads == tails))
    found = f"the header promises {counted(edges, 'edge')}, and the lines list {len(heads) / 2:g}"
    if (len(heads) + loops < 2 * edges and len(heads) != edges) or (weighted and len(rows) < order):
        notes.append(cut_off(found, allow_truncated, header_line))
    elif len(lone := np.setdiff1d(tails << 32 | heads, heads << 32 | tails)):
        u, v = int(lone[0] >> 32), int(lone[0] & 0xFFFFFFFF)
        raise LineError(
            f"vertex {u + 1} lists {v + 1}, which does not list it: the graph is directed, or cut off", rows[u][0]
        )
    elif len(rows) < order - 1:
        notes.append(cut_off(f"there are lines for {len(rows):,} of {order:,} vertices", allow_truncated))
    elif len(heads) - loops > 2 * edges:
        notes.append(found)
    all_weights = (*weights, *[1] * (order - len(weights))) if weighted else None
    return build_graph(range(1, order + 1), np.column_stack([tails, heads]), all_weights, notes)


def _header(line: bytes, number: int) -> tuple[int, int, int, int, int]:
    """Vertices, edges, and for each line: leading sizes, leading weights, and numbers for each neighbour."""
    fields = [integer(field, "a number in the header", number) for field in line.split()]
    order, edges, code, weights = (*fields, *(0, 0, 0, 1)[len(fields) :])[:4]
    if not 2 <= len(fields) <= 4 or min(fields) < 0 or code not in _CODES:
        raise LineError(f"expected the METIS header 'N M [format [weights]]', found {excerpt(line)}", number)
    require_order(order, number)
    return order, edges, code // 100, max(weights, 1) if code // 10 % 10 else 0, 1 + code % 10


def _neighbours(fields: list[bytes], order: int, number: int) -> np.ndarray:
    plain = b"".join(fields).isdigit() and max(map(len, fields)) < 10
    listed = list(map(int, fields)) if plain else [integer(field, "a vertex", number) for field in fields]
    if listed and not 1 <= min(listed) <= max(listed) <= order:
        raise LineError(
            f"vertex {max(listed) if min(listed) > 0 else min(listed)} is out of range 1 to {order}", number
        )
    return np.array(listed, np.int64)
