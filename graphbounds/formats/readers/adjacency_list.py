"""Adjacency lists: a vertex and then its neighbours on each line, as in "1: 2 5 6" or NetworkX's "1 2 5 6"."""

import re
import shlex
from collections.abc import Hashable, Sequence
from itertools import islice, pairwise

import numpy as np

from graphbounds.errors import LineError, excerpt
from graphbounds.formats.detection.document import MOST_TITLES, Document, Fit, counts_in, title_notes
from graphbounds.formats.names import numbered
from graphbounds.formats.tables.delimited import Row, data_lines
from graphbounds.formats.text import cut_off, require_short_lines
from graphbounds.graph import Array, Graph, build_graph

# A colon may be part of a name, as in chr1:100, unless a space follows it or only digits stand before it.
_HEAD = re.compile(r"""("[^"]*"|[^\s:",;]+)\s*(?::(?=[\s\[{,;]|$)|(?<![<-])->)|(\d+):(?=[^:]*$)""")
_PUNCTUATION = re.compile(r"[\s,;\[\]{}()]+")


def _titles_above_colons(document: Document) -> int | None:
    """None unless all other lines have a vertex and a colon."""
    marked = [bool(_HEAD.match(line.decode(errors="ignore"))) for line in document.first_lines if line.strip(b"{},;")]
    count = marked.index(True) if True in marked else len(marked)
    return count if count <= MOST_TITLES and 2 * sum(marked) >= max(len(marked), 2) else None


def _lists(document: Document) -> tuple[list[Row], list[Row]]:
    """The titles, and for each vertex its name and its neighbours'."""
    require_short_lines(document.text)
    if (count := _titles_above_colons(document)) is None:
        rows, count = list(document.rows()), len(document.titles)
        size = counts_in(rows[count][1])[:1] if rows else []
        heads = {row[0] for _, row in rows[count + 1 :]}
        counts_the_rest = size == [len(rows) - count - 1] and len(rows[count][1]) == 1 and str(size[0]) in heads
        return rows[: count + counts_the_rest], rows[count + counts_the_rest :]
    lines = [(number, line.decode()) for number, _, line in data_lines(document.text) if line.strip(b"{},;")]
    return [(number, [line]) for number, line in lines[:count]], [(n, _split(line, n)) for n, line in lines[count:]]


def _split(line: str, number: int) -> list[str]:
    if not (head := _HEAD.match(line)):
        raise LineError(f"expected 'vertex: neighbours', found {excerpt(line)}", number)
    rest = re.split(r"\s[#%](?:\s|$)", line[head.end() :], maxsplit=1)[0]
    if '"' not in rest and "'" not in rest:
        return [(head[1] or head[2]).strip("\"'"), *filter(None, _PUNCTUATION.split(rest))]
    words = shlex.shlex(rest, posix=True)
    words.whitespace, words.whitespace_split, words.commenters = " \t,;[]{}()", True, ""
    try:
        return [(head[1] or head[2]).strip("\"'"), *words]
    except ValueError:
        raise LineError(f"a quotation mark is not closed in {excerpt(line)}", number) from None


def is_declared(document: Document) -> bool:
    """By its suffix, by the user, or by the comment that NetworkX writes."""
    return document.hint == "adjacency-list" or bool(re.search(rb"(?m)^# GMT ", document.head))


def fit(document: Document) -> Fit:
    if _titles_above_colons(document) is not None:
        return Fit.CLEAR
    rows = document.body
    widths, heads = {len(row) for row in rows}, [row[0] for row in rows[1:] if row]
    if any(field.startswith("{") for row in rows for field in row[1:3]) or len(set(heads)) < len(heads):
        return Fit.NONE
    if is_declared(document):
        return Fit.CLEAR
    if widths <= {2} or any(field in ("", row[0]) for row in rows for field in row[1:]):
        return Fit.NONE
    if _repeats_a_head(document):
        return Fit.NONE
    lists = [row for _, row in _lists(document)[1]]
    if all(len(row) == 1 for row in lists) and not all(map(counts_in, lists)):
        # Lone words are more likely edges with an unknown separator than a graph without edges.
        return Fit.NONE
    named = {row[0] for row in lists}
    if len(named) == len(lists) > 1 and all(named.issuperset(row) for row in lists):
        sound = not isinstance(document.attempt(parse), LineError)
        return Fit.CLEAR if sound or len(widths) > 2 else Fit.NONE if len(widths) == 1 else Fit.POSSIBLE
    numbers = [counts_in(row) for row in lists]
    if not all(numbers) or len(widths - {1}) < 2 or len(named) < len(lists):
        return Fit.NONE
    return Fit.LIKELY if len(widths) > 2 and all(a[0] < b[0] for a, b in pairwise(numbers)) else Fit.POSSIBLE


def _repeats_a_head(document: Document) -> bool:
    """A long file in another format soon does, and is then not read to its end."""
    heads = set()
    for _, row in islice(document.rows(), len(document.titles) + 1, None):
        if row[0] in heads:
            return True
        heads.add(row[0])
    return False


def parse(document: Document) -> Graph:
    titles, rows = _lists(document)
    notes, sizes = title_notes(titles), np.array([len(row) for _, row in rows], np.int64)
    labels, positions = numbered([name for _, row in rows for name in row], notes)
    starts = np.cumsum(sizes) - sizes
    heads = positions[starts]
    if len(set(heads.tolist())) < len(heads) and (sizes > 2).any():
        again = next(i for i, earlier in enumerate(_first_places(heads)) if earlier != i)
        raise LineError(f"vertex {excerpt(rows[again][1][0])} has a second list; keep one graph a file", rows[again][0])
    for number, title in titles:
        if (size := counts_in(" ".join(title).split())[:1]) and size[0] > len(labels):
            found = f"this line counts {size[0]:,} vertices, and the lists name {len(labels):,}"
            notes.append(cut_off(found, document.allow_truncated, number))
    ends = np.column_stack([np.repeat(heads, sizes - 1), np.delete(positions, starts)])
    notes += one_way_notes(ends, labels, dict(zip(heads.tolist(), (n for n, _ in rows), strict=True)), document)
    return build_graph(labels, ends, notes=notes)


def _first_places(values: Array) -> list[int]:
    _, first, inverse = np.unique(values, return_index=True, return_inverse=True)
    return first[inverse].tolist()


def one_way_notes(ends: Array, labels: Sequence[Hashable], lines: dict[int, int], document: Document) -> list[str]:
    """Lists hold each edge once, or each edge twice. A mixture is a directed graph, or one that was cut off."""
    tails, heads = ends[ends[:, 0] != ends[:, 1]].T
    answered = np.isin(tails << 32 | heads, heads << 32 | tails)
    if answered.all() or not answered.any():
        return []
    u, v = int(tails[~answered][0]), int(heads[~answered][0])
    cause = f"vertex {labels[u]!r:.40} lists {labels[v]!r:.40}, which does not list it, as in a directed graph"
    return [cut_off(cause, document.allow_truncated, lines[u])]
