"""METIS: a line "N M [format [weights]]", then one line of neighbours for each vertex."""

from itertools import chain, compress
from typing import NamedTuple

import numpy as np

from graphbounds.errors import LineError, excerpt
from graphbounds.exact import Exact
from graphbounds.formats.detection.document import Document, Fit, counts_in
from graphbounds.formats.detection.refusals import UNDIRECTED, Refusal
from graphbounds.formats.text import cut_off, integer, lines_of, pieces, require_short_lines, surplus
from graphbounds.formats.words import Words
from graphbounds.graph import Array, Graph, build_graph, counted
from graphbounds.graph.notes import omission
from graphbounds.graph.weights import exact_weight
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


class _Header(NamedTuple):
    line: int
    order: int
    edges: int
    sizes: int
    weights: int
    """Each line begins with so many sizes and weights."""
    step: int
    """The numbers for each neighbour."""


class _Lines(NamedTuple):
    """Those under the header that are no comments."""

    numbers: Array
    widths: Array
    heads: Array
    weights: list[Exact]


def parse(document: Document) -> Graph:
    text, allow_truncated = document.text, document.allow_truncated
    require_short_lines(text)
    if not (top := next((found for found in lines_of(text) if found[2][:1].isdigit()), None)):
        raise LineError("there is no 'N M' line: this is not a METIS graph")
    header = _header(top[2], top[0])
    order, edges, weighted = header.order, header.edges, header.weights
    numbers, widths, heads, weights = _vertex_lines(_lines(text, text.find(b"\n", top[1]) + 1, header), header)
    tails = np.arange(len(numbers)).repeat((widths - header.sizes - weighted).clip(0) // header.step)

    notes = list[str]([omission("edge values")] * (header.step == 2) + [omission("vertex sizes")] * header.sizes)
    notes += [omission("further weights", "only the first vertex weight is used")] * (weighted > 1)
    # A loop is listed once, and may be counted as an edge or not.
    loops = int(np.count_nonzero(heads == tails))
    found = f"the header promises {counted(edges, 'edge')}, and the lines list {len(heads) / 2:.12g}"
    if (len(heads) + loops < 2 * edges and len(heads) != edges) or (weighted and len(numbers) < order):
        notes.append(cut_off(found, allow_truncated, header.line))
    elif not document.reading.undirected and (lone := _unanswered(tails, heads)):
        cause = f"vertex {lone[0] + 1} lists {lone[1] + 1}, which does not list it: the graph is directed, or cut off"
        raise Refusal(cause, int(numbers[lone[0]]), UNDIRECTED)
    elif len(numbers) < order - 1:
        notes.append(cut_off(f"there are lines for {len(numbers):,} of {order:,} vertices", allow_truncated))
    elif len(heads) - loops > 2 * edges:
        notes.append(surplus(found, allow_truncated, header.line))
    all_weights = (*weights, *[1] * (order - len(weights))) if weighted else None
    return build_graph(range(1, order + 1), np.column_stack([tails, heads]), all_weights, notes)


def _lines(text: bytes, start: int, header: _Header) -> _Lines:
    none = np.zeros(0, np.int64)
    parts, filled = [_Lines(none, none, none, [])], 0
    for first, piece in pieces(text, start or len(text), header.line + 1):
        parts.append(_read_piece(piece, first, filled, header))
        filled += int(np.count_nonzero(parts[-1].widths))
    if start and text.endswith(b"\n"):
        parts.append(parts[0]._replace(numbers=np.array([text.count(b"\n") + 1]), widths=np.array([0])))
    numbers, widths, heads, weights = zip(*parts, strict=True)
    return _Lines(np.concatenate(numbers), np.concatenate(widths), np.concatenate(heads), list(chain(*weights)))


def _read_piece(piece: bytes, first: int, filled: int, header: _Header) -> _Lines:
    """`filled` lines that are not empty have come before it."""
    lines = piece.removesuffix(b"\n")
    numbers = first + np.arange(lines.count(b"\n") + 1)
    if b"%" in lines or b"#" in lines:
        kept = [line.lstrip()[:1] not in (b"%", b"#") for line in lines.split(b"\n")]
        lines, numbers = b"\n".join(compress(lines.split(b"\n"), kept)), numbers[kept]
    words = Words.of(lines)
    widths, leading = words.counts[: len(numbers)], header.sizes + header.weights
    if len(extra := numbers[widths > 0][header.order - filled :]):
        promised = counted(header.order, "vertex", "vertices")
        raise LineError(f"the header promises {promised}, and this is one more", int(extra[0]))
    if len(odd := np.flatnonzero((widths > 0) & ((widths < leading) | ((widths - leading) % header.step > 0)))):
        line = lines.split(b"\n")[odd[0]]
        raise LineError(f"a weight is missing in {excerpt(line)}", int(numbers[odd[0]]))

    firsts, line_of = widths.cumsum() - widths, numbers.repeat(widths)
    places = np.arange(len(line_of)) - firsts.repeat(widths) - leading
    heads = _neighbours(words, np.flatnonzero((places >= 0) & (places % header.step == 0)), line_of, header.order)
    chosen = firsts[widths > 0] + header.sizes if header.weights else firsts[:0]
    weights = words.integers(chosen).tolist()
    for i in np.flatnonzero(np.array(weights) < 0).tolist():
        weights[i] = exact_weight(words.word(chosen[i]).decode(), filled + i + 1, int(line_of[chosen[i]]))
    return _Lines(numbers, widths, heads, weights)


def _neighbours(words: Words, chosen: Array, line_of: Array, order: int) -> Array:
    listed = words.integers(chosen)
    for i in np.flatnonzero((listed < 1) | (listed > order)).tolist():
        listed[i] = integer(words.word(chosen[i]), "a vertex", line := int(line_of[chosen[i]]))
        if not 1 <= listed[i] <= order:
            raise LineError(f"vertex {listed[i]} is out of range 1 to {order}", line)
    return listed - 1


def _vertex_lines(lines: _Lines, header: _Header) -> _Lines:
    """An empty line is a vertex without neighbours, so only those beyond the count can be dropped."""
    kept = lines.widths > 0 if lines.widths[header.order :].any() else slice(header.order)
    numbers, widths = lines.numbers[kept], lines.widths[kept]
    if header.weights and not widths.all():
        raise LineError("a weight is missing: the line is empty", int(numbers[widths.argmin()]))
    return lines._replace(numbers=numbers, widths=widths)


def _unanswered(tails: Array, heads: Array) -> tuple[int, int] | None:
    forward, backward = np.sort(tails << 32 | heads), np.sort(heads << 32 | tails)
    if np.array_equal(forward, backward):
        return None
    lone = forward[backward.take(backward.searchsorted(forward), mode="clip") != forward]
    return divmod(int(lone[0]), 2**32) if len(lone) else None


def _header(line: bytes, number: int) -> _Header:
    fields = [integer(field, "a number in the header", number) for field in line.split()]
    order, edges, code, weights = (*fields, *(0, 0, 0, 1)[len(fields) :])[:4]
    if not 2 <= len(fields) <= 4 or min(fields) < 0 or code not in _CODES:
        raise LineError(f"expected the METIS header 'N M [format [weights]]', found {excerpt(line)}", number)
    require_order(order, number)
    return _Header(number, order, edges, code // 100, max(weights, 1) if code // 10 % 10 else 0, 1 + code % 10)
