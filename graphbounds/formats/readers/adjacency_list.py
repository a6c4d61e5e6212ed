"""Adjacency lists: a vertex and then its neighbours on each line, as in "1: 2 5 6" or NetworkX's "1 2 5 6"."""

import re
import shlex
from array import array
from collections.abc import Hashable, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from graphbounds.errors import LineError, excerpt
from graphbounds.formats.detection.document import MOST_TITLES, Document, Fit, counts_in, title_notes
from graphbounds.formats.detection.refusals import AS_LISTS, UNDIRECTED, Refusal
from graphbounds.formats.names import numbered
from graphbounds.formats.tables.delimited import Row, data_lines
from graphbounds.formats.text import cut_off, require_short_lines
from graphbounds.graph import Array, Graph, build_graph

# A colon may be part of a name, as in chr1:100, unless a space follows it or only digits stand before it.
_HEAD = re.compile(r"""("[^"]*"|[^\s:",;]+)\s*(?::(?=[\s\[{,;]|$)|(?<![<-])->)|(\d+):(?=[^:]*$)""")
_NETWORKX = re.compile(rb"(?m)^#? ?GMT \w{3} \w{3} .*\n#.*")
_MARKED_NAME = re.compile(rb"(?<![^\s,;])[#%]\w\S*")
_PUNCTUATION = re.compile(r"[\s,;\[\]{}()]+")


def _titles_above_colons(document: Document) -> int | None:
    """None unless all other lines have a vertex and a colon."""
    marked = [bool(_HEAD.match(line.decode(errors="ignore"))) for line in document.first_lines if line.strip(b"{},;")]
    count = marked.index(True) if True in marked else len(marked)
    return count if count <= MOST_TITLES and 2 * sum(marked) >= max(len(marked), 2) else None


class _Lists(NamedTuple):
    titles: list[Row]
    names: list[str]
    entries: Array
    """Each line's vertex and then its neighbours, end to end, as positions among the names."""
    sizes: Array
    lines: Array

    @property
    def starts(self) -> Array:
        return self.sizes.cumsum() - self.sizes

    @property
    def heads(self) -> Array:
        return self.entries[self.starts]

    def without_a_line(self) -> Array:
        return np.flatnonzero(np.bincount(self.heads, minlength=len(self.names)) == 0)


def _lists(document: Document) -> _Lists:
    require_short_lines(document.text)
    if (count := _titles_above_colons(document)) is None:
        rows, count = document.rows(), len(document.titles)
        count += _counts_the_rest(document, count)
        titles = list(islice(rows, count))
    else:
        marked = ((number, line.decode()) for number, _, line in data_lines(document.text) if line.strip(b"{},;"))
        titles = [(number, [line]) for number, line in islice(marked, count)]
        rows = ((number, _split(line, number)) for number, line in marked)
    place, entries, sizes, lines = dict[str, int](), array("i"), array("i"), array("i")
    for number, row in rows:
        entries.extend([place.setdefault(name, len(place)) for name in row])
        sizes.append(len(row))
        lines.append(number)
    return _Lists(titles, list(place), *(np.array(part, np.int32) for part in (entries, sizes, lines)))


def _counts_the_rest(document: Document, index: int) -> bool:
    """Whether this row is the number of the lines under it, of which one is that vertex's own."""
    if index >= len(document.sample) or len(size := counts_in(document.sample[index][1])) != 1:
        return False
    heads = [row[0] for _, row in islice(document.rows(), index + 1, None)]
    return size == [len(heads)] and str(size[0]) in heads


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
    return document.hint == "adjacency-list" or is_by_networkx(document)


def is_by_networkx(document: Document) -> bool:
    return bool(_NETWORKX.search(document.head))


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
    if isinstance(lists := document.attempt(_lists), LineError) or (lists.sizes == 1).all():
        return Fit.NONE
    are_distinct = len(np.unique(lists.heads)) == len(lists.sizes)
    if are_distinct and len(lists.sizes) > 1 and not len(lists.without_a_line()):
        sound = not isinstance(document.attempt(parse), LineError)
        return Fit.CLEAR if sound or len(widths) > 2 else Fit.NONE if len(widths) == 1 else Fit.POSSIBLE
    if not (numbers := counts_in(lists.names)) or len(widths - {1}) < 2 or not are_distinct:
        return Fit.NONE
    return Fit.LIKELY if len(widths) > 2 and (np.diff(np.array(numbers)[lists.heads]) > 0).all() else Fit.POSSIBLE


def _repeats_a_head(document: Document) -> bool:
    """A long file in another format soon does, and is then not read to its end."""
    heads = set()
    for _, row in islice(document.rows(), len(document.titles) + 1, None):
        if row[0] in heads:
            return True
        heads.add(row[0])
    return False


def parse(document: Document) -> Graph:
    if isinstance(lists := document.attempt(_lists), LineError):
        raise lists
    notes = title_notes(lists.titles)
    labels, positions = numbered(lists.names, notes)
    heads = positions[lists.heads]
    if len(set(heads.tolist())) < len(heads) and (lists.sizes > 2).any():
        again = next(i for i, earlier in enumerate(_first_places(heads)) if earlier != i)
        name = excerpt(lists.names[lists.heads[again]])
        raise LineError(f"vertex {name} has a second list; keep one graph a file", int(lists.lines[again]))
    for number, title in lists.titles:
        if (size := counts_in(" ".join(title).split())[:1]) and size[0] > len(labels):
            found = f"this line counts {size[0]:,} vertices, and the lists name {len(labels):,}"
            notes.append(cut_off(found, document.allow_truncated, number))
    if not document.insisted:
        _require_no_list_in_a_comment(document, lists)
        notes += _whole_name_notes(document, lists) if _titles_above_colons(document) is None else []
    ends = np.column_stack([np.repeat(heads, lists.sizes - 1), positions[np.delete(lists.entries, lists.starts)]])
    notes += one_way_notes(ends, labels, dict(zip(heads.tolist(), lists.lines.tolist(), strict=True)), document)
    return build_graph(labels, ends, notes=notes)


def _require_no_list_in_a_comment(document: Document, lists: _Lists) -> None:
    """A name such as #ai may begin a list, or stand in one."""
    start = header.end() if (header := _NETWORKX.search(document.head)) else 0
    for match in _MARKED_NAME.finditer(document.text, start):
        line_start = document.text.rfind(b"\n", 0, match.start()) + 1
        if not re.match(rb"\s*[#%]\s", document.text[line_start : match.start()]):
            seen = f"{excerpt(match[0])} could begin a comment or be a vertex; quote a name that begins so"
            raise LineError(seen, document.text.count(b"\n", 0, line_start) + 1)


def _whole_name_notes(document: Document, lists: _Lists) -> list[str]:
    """Without colons, nothing marks where a name ends. Where each has a line of its own, none was split."""
    if (lists.sizes == 1).all() and not all(re.fullmatch(r"\w+|\([^()]*\)", name) for name in lists.names):
        name = excerpt(max(lists.names, key=len))
        raise LineError(f"no edge can be read: separate the names in {name} by spaces or commas", int(lists.lines[0]))
    by_networkx = is_by_networkx(document)
    if by_networkx and (lists.sizes == 2).all() and {lists.names[v] for v in lists.entries[1::2]} == {"0"}:
        raise LineError("this looks like NetworkX's multiline adjacency list, which is not supported")
    if not len(lone := lists.without_a_line()) or not (by_networkx or not counts_in(lists.names)):
        return []
    line = int(lists.lines[lists.starts.searchsorted((lists.entries == lone[0]).argmax(), "right") - 1])
    seen = f"{excerpt(lists.names[lone[0]])} has no line of its own"
    if counts_in(lists.names):
        return [cut_off(seen, document.allow_truncated, line)]
    ways = [AS_LISTS.given("each word is a whole name")] * (not by_networkx)
    raise Refusal(f"{seen}, as if a name had been split; quote names that hold spaces or commas", line, *ways)


def _first_places(values: Array) -> list[int]:
    _, first, inverse = np.unique(values, return_index=True, return_inverse=True)
    return first[inverse].tolist()


def one_way_notes(ends: Array, labels: Sequence[Hashable], lines: dict[int, int], document: Document) -> list[str]:
    """Lists hold each edge once, or each edge twice. A mixture is a directed graph, or one that was cut off."""
    tails, heads = ends[ends[:, 0] != ends[:, 1]].T
    forward, backward = tails << 32 | heads, np.sort(heads << 32 | tails)
    answered = backward.take(backward.searchsorted(forward), mode="clip") == forward if len(forward) else forward > 0
    if answered.all() or not answered.any() or document.reading.undirected:
        return []
    u, v = int(tails[~answered][0]), int(heads[~answered][0])
    cause = f"vertex {labels[u]!r:.40} lists {labels[v]!r:.40}, which does not list it, as in a directed graph"
    if not document.allow_truncated:
        raise Refusal(f"{cause} or a file that is cut off", lines[u], UNDIRECTED)
    return [cut_off(cause, True)]
