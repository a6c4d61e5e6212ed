"""Edge lists that state their size: under "N M" on one line or two, under "N" alone, or in SNAP's comment."""

import re
from collections.abc import Hashable, Sequence
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from graphbounds.errors import LineError
from graphbounds.formats.detection import lookalikes
from graphbounds.formats.detection.document import Document, Fit, counts_in
from graphbounds.formats.tables.edges import Edges, read_edges, require_only_edges
from graphbounds.formats.tables.layout import Layout, find_layout, with_columns
from graphbounds.formats.text import cut_off, surplus
from graphbounds.graph import Array, Graph, build_graph, canonical_order, counted
from graphbounds.system.machine import require_order

_COMMENT = re.compile(rb"(?im)^[#%].*?\b(?:nodes|vertices) ?[:=]? ?(\d{1,18})\b\W+edges ?[:=]? ?(\d{1,18})\b")
_KONECT = re.compile(rb"% *a?sym\b.*\n% *(\d{1,18}) +(\d{1,18}) +\2 *\n")
# In a list of up to this many edges, the first may equal the counts by chance.
_SHORT_LIST = 12


class Counts(NamedTuple):
    line: int
    vertices: int
    edges: int | None
    rows: int
    """How many rows they take."""


def stated_in_comment(document: Document) -> Counts | None:
    if konect := _KONECT.match(document.head):
        return Counts(2, int(konect[2]), int(konect[1]), 0)
    match = _COMMENT.search(document.head)
    return match and Counts(document.head.count(b"\n", 0, match.start()) + 1, int(match[1]), int(match[2]), 0)


def _stated(document: Document) -> Counts | None:
    rows = document.sample[len(document.titles) :]
    first, second = ([*(counts_in(row) for _, row in rows[:2]), [], []])[:2]
    if len(first) == len(second) == 1:
        return Counts(rows[0][0], first[0], second[0], 2)
    comment = stated_in_comment(document)
    # A size line under the comment may count the edges in another way. It shows by its width, or by saying N twice.
    is_size = len(first) != len(second) or first[:2] == first[:1] * 2 or (comment and first[1:] == [comment.edges])
    if comment and not (first[:1] == [comment.vertices] and is_size):
        return comment._replace(rows=0)
    # The size line of a square sparse matrix repeats N.
    if len(first) in (1, 2) or (len(first) == 3 and first[0] == first[1]):
        return Counts(rows[0][0], first[0], first[-1] if first[1:] else None, 1)
    return None


def fit(document: Document) -> Fit:
    if not (counts := _stated(document)):
        return Fit.NONE
    body = document.body[counts.rows :]
    if document.reading.columns and counts.rows:
        # Only a table that is wider than its first line has counts there.
        is_narrower = bool(body) and len(document.body[0]) < len(body[0])
        return (
            Fit.CLEAR if is_narrower and all(isinstance(each, int) for each in document.reading.columns) else Fit.NONE
        )
    if counts.rows and (len({len(row) for row in body}) > 1 or not _within(counts, body)):
        return Fit.NONE
    if not body:
        return Fit.CLEAR if counts.edges == 0 and counts.rows == 2 else Fit.POSSIBLE
    if isinstance(edges := document.attempt(_edges), LineError) or len(edges.labels) > counts.vertices:
        return Fit.NONE
    if counts.edges is None:
        return _fit_of_one_number(counts.vertices, edges)
    agreed = agrees(counts.edges, edges.ends)
    if not counts.rows:
        return Fit.CLEAR if agreed and len(edges.labels) < counts.vertices else Fit.NONE
    if counts.rows == 2 or len(document.body[0]) != len(body[0]) or len(body[0]) == 3:
        return Fit.CLEAR
    return _fit_of_a_pair(counts, edges, agreed)


def _within(counts: Counts, body: list[list[str]]) -> bool:
    """A quick test on the sample, which spares most plain edge lists a second reading."""
    named = {name for row in body for name in row[:2]}
    large = any(number > counts.vertices for name in named for number in counts_in([name]))
    if counts.edges is not None and counts.edges > counts.vertices**2:
        return False
    return len(named) <= counts.vertices and (not large or (counts.edges or 0) >= len(body) // 2)


def _fit_of_one_number(number: int, edges: Edges) -> Fit:
    """It may as well count the edges, or be a title."""
    if number == len(edges.labels) or edges.labels[-1] in (number, number - 1):
        return Fit.CLEAR
    if number in _edge_counts(edges.ends) or not _numbering(edges.labels, number):
        return Fit.NONE
    return Fit.CLEAR if number <= 2 * len(edges.labels) else Fit.POSSIBLE


def _fit_of_a_pair(counts: Counts, edges: Edges, agreed: bool) -> Fit:
    """Two numbers above rows of two: they may be an edge."""
    vertices, stated, labels = counts.vertices, counts.edges or 0, edges.labels
    if not _numbering(labels, vertices) and not isinstance(labels[0], str):
        return Fit.NONE if not agreed else Fit.CLEAR if len(labels) == vertices else Fit.LIKELY
    if not agreed:
        if stated <= vertices + 1 or len(edges.ends) < 3:
            return Fit.NONE
        return Fit.CLEAR if stated > len(edges.ends) else Fit.LIKELY
    if stated > vertices or (vertices not in labels and len(labels) == vertices):
        return Fit.CLEAR
    leads_on = {labels[end] for end in edges.ends[0]} & {vertices, stated}
    return Fit.LIKELY if len(edges.ends) <= _SHORT_LIST or leads_on else Fit.CLEAR


def parse(document: Document) -> Graph:
    if not (counts := _stated(document)):
        raise LineError("there is no line of counts, such as 'N M', above the edges")
    require_order(counts.vertices, counts.line)
    if isinstance(edges := document.attempt(_edges), LineError):
        raise edges
    labels, ends, notes, _ = edges
    if len(labels) > counts.vertices:
        lookalikes.require_no_tag(_layout(document, counts).sample)
        raise LineError(
            f"this line counts {counts.vertices:,} vertices, and the edges name {len(labels):,}", counts.line
        )
    if not document.insisted and len(ends):
        _refuse_lookalikes(document, counts, edges)
        require_only_edges(document, _layout(document, counts), edges)
    notes.insert(0, f"line {counts.line} taken as counting {counted(counts.vertices, 'vertex', 'vertices')}")
    if unnamed := counts.vertices - len(labels):
        notes[0] += f", {unnamed:,} of them in no edge"
    if counts.edges is not None and not agrees(counts.edges, ends):
        found = f"the first line promises {counted(counts.edges, 'edge')}, and there are {len(ends):,} lines of them"
        short = counts.edges > _edge_counts(ends)[1]
        notes.append((cut_off if short else surplus)(found, document.allow_truncated, counts.line))
    everyone = _completed(labels, counts.vertices)
    if isinstance(everyone, range):
        return build_graph(everyone, (np.array(labels, np.int64) - everyone.start)[ends], notes=notes)
    position = {label: i for i, label in enumerate(everyone)}
    return build_graph(everyone, np.array([position[label] for label in labels], np.int64)[ends], notes=notes)


def _refuse_lookalikes(document: Document, counts: Counts, edges: Edges) -> None:
    rows = document.sample[len(document.titles) + counts.rows :]
    if not document.reading.columns:
        lookalikes.require_no_tag(rows)
    if counts.edges is not None and agrees(counts.edges, edges.ends):
        return
    lookalikes.require_no_weight_lines(counts.line, [counts.vertices, counts.edges or 0], edges.ends)
    lookalikes.require_fitting_suffix(document, rows)
    lookalikes.require_one_section(document, rows[0][0], edges.labels, edges.ends)
    if len(edges.ends) == counts.vertices and len(rows[0][1]) > 3:
        raise LineError("there is a long line for each vertex, which is no edge", rows[0][0])


def _layout(document: Document, counts: Counts) -> Layout:
    if not counts.rows:
        return find_layout(document.sample, document.reading)
    rows = document.sample[len(document.titles) + counts.rows :]
    return with_columns(Layout(document.titles, rows, [0, 1]), document.reading)


def _edges(document: Document) -> Edges:
    counts = _stated(document)
    assert counts
    if counts.rows and len(document.sample) == len(document.titles) + counts.rows:
        return Edges([], np.zeros((0, 2), np.int64), [])
    return read_edges(document, _layout(document, counts))


def agrees(stated: int, ends: Array) -> bool:
    return stated == len(ends) or stated in _edge_counts(ends)


def _edge_counts(ends: Array) -> tuple[int, ...]:
    """The ways in which people count edges: lines, or distinct edges with or without loops, once or both ways."""
    keys = np.sort(np.minimum(*ends.T) << 32 | np.maximum(*ends.T))
    keys = keys[np.diff(keys, prepend=-1) > 0]
    loops = int(np.count_nonzero(keys >> 32 == keys & 0xFFFFFFFF))
    repeats = len(keys) < len(ends)
    return len(ends), len(keys), len(keys) - loops, *([2 * (len(keys) - loops)] if repeats else [])


def _numbering(labels: Sequence[Hashable], order: int) -> range | None:
    """The numbers from 0 or from 1 that hold these sorted labels, if any do."""
    first = 0 if labels and labels[0] == 0 else 1
    numbers = range(first, first + order)
    return numbers if all(isinstance(v, int) and v in numbers for v in (*labels[:1], *labels[-1:])) else None


def _completed(labels: Sequence[Hashable], order: int) -> Sequence[Hashable]:
    """The labels, with new ones for the vertices that no edge names."""
    if (numbers := _numbering(labels, order)) is not None:
        return numbers
    taken = set(labels)
    spare = count(1) if isinstance(labels[0], int) else (f"unnamed {i}" for i in count(1))
    return canonical_order([*labels, *islice((name for name in spare if name not in taken), order - len(labels))])
