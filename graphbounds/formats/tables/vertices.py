"""Tables with a row for some vertices of a graph that has been read: their allowed colours, weights or start."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from typing import NamedTuple

from graphbounds.errors import LineError, excerpt, printable
from graphbounds.formats.names import whole
from graphbounds.formats.tables.delimited import NUMBER, Row, find_delimiter, is_blank, split_line
from graphbounds.formats.tables.headings import INDEX, NO_NAME
from graphbounds.formats.text import lines_of
from graphbounds.graph import Graph

# So many lines at the top may be titles and a header.
_MOST_ABOVE = 3
_SAMPLE = 100
_VERTEX = re.compile(r"(vertex|vertices|nodes?)([ _.-]?(id|name|label))?", re.IGNORECASE)


class Contents(NamedTuple):
    """What a table says of each vertex."""

    noun: str
    heading: str
    """A pattern for the usual names of its column."""
    is_list: bool = False
    """Whether it may take several columns."""


COLOURS = Contents("colours", r".*(colou?r|allowed|slot|period|channel|frequenc|class).*", is_list=True)
WEIGHTS = Contents("weight", r".*weight.*|w")


class Finder:
    """A vertex's position from its name, as a file or our own output spells it."""

    def __init__(self, graph: Graph) -> None:
        names = [str(label) for label in graph.labels]
        self._position = {printable(unicodedata.normalize("NFC", name)): v for v, name in enumerate(names)}
        self._position |= {name: v for v, name in enumerate(names)}

    def __call__(self, name: str) -> int | None:
        if name in self._position:
            return self._position[name]
        spellings = unicodedata.normalize("NFC", name), name.removeprefix("'"), str(whole(name)), name.rstrip(":")
        return next((self._position[each] for each in spellings if each in self._position), None)

    def has(self, name: str) -> bool:
        return self(name) is not None

    def required(self, name: str, line: int | None) -> int:
        if (v := self(name)) is None:
            raise LineError(f"{excerpt(name)} is not a vertex of the graph", line)
        return v


def vertex_rows(
    text: bytes, graph: Graph, contents: Contents | None, strangers: list[str] | None = None
) -> Iterator[tuple[int, int, list[str]]]:
    """Each row's line, its vertex and the fields of its contents. With None, the table only lists vertices.

    A name that is no vertex is refused, unless there are `strangers` to add it to.
    """
    find = Finder(graph)
    rows = _rows(text, find)
    count = 0
    while count < min(_MOST_ABOVE, len(rows)) and _is_heading(rows[count][1], find, contents, count == len(rows) - 1):
        count += 1
    header, rows = rows[count - 1] if count else (0, []), rows[count:]
    vertex, fields_of = _columns(header, rows, find, contents, quoted=text.lstrip().startswith(b'"'))
    for number, row in rows:
        name = row[vertex] if vertex < len(row) else ""
        if strangers is not None and name and not find.has(name):
            strangers.append(name)
        else:
            yield number, find.required(name, number), fields_of(row)


def _rows(text: bytes, find: Finder) -> list[Row]:
    """A line that begins with a vertex is no comment, whatever the vertex is called."""
    lines = [(number, content.decode()) for number, _, content in lines_of(text) if not is_blank(content)]
    # What --solution writes is not quoted, and a name may hold any mark but a tab.
    if all(find.has(line.partition("\t")[0]) for _, line in lines):
        return [(number, line.split("\t")) for number, line in lines]
    lines = [(number, line) for number, line in lines if line[0] not in "#%" or _is_row(line, find)]
    sample = [line for _, line in lines[:_SAMPLE]]
    spaced = all(find.has(line.split()[0]) for line in sample[_MOST_ABOVE:] or sample[-1:])
    delimiter = "," if sample[:1] == ["vertex"] else find_delimiter([line.encode() for line in sample])
    if spaced and not all(find.has(line.split(delimiter)[0].strip()) for line in sample[_MOST_ABOVE:] or sample[-1:]):
        delimiter = None
    return [(number, split_line(line, delimiter, number)) for number, line in lines]


def _is_row(line: str, find: Finder) -> bool:
    """Whether a line that begins as a comment does has a vertex there, or a slip for one."""
    starts = (line.split(mark)[0].strip() for mark in (None, ",", ";", "\t"))
    return any(map(find.has, starts)) or bool(re.fullmatch(r"[#%][^\W\d]\w*[ ,;\t]+[\d ,;.\t]+", line))


def _is_heading(row: list[str], find: Finder, contents: Contents | None, is_last: bool) -> bool:
    """Whether it is a title or a header. A row with a slip in it is neither."""
    if any(map(_VERTEX.fullmatch, row)) and not any(whole(field) is not None for field in row):
        return len(row) > 1 or not find.has(row[0])
    words = [word for field in row for word in re.split(r"[\s,;:|]+", field) if word]
    if is_last or not words or find.has(row[0]) or find.has(words[0]):
        return False
    if not row[0]:
        return True
    if len(row) > 1 and (NUMBER.fullmatch(row[0]) or NUMBER.fullmatch(row[-1])) and any(map(find.has, row[1:])):
        return False
    if len(words) == 1:
        return bool(contents) or bool(INDEX.fullmatch(row[0]) or NO_NAME.fullmatch(row[0]))
    has_values = all(re.search(r"\d", field) and not re.match(r"[^\W\d]{3}", field) for field in row[1:] or words[1:])
    return not has_values


def _columns(
    header: Row, rows: list[Row], find: Finder, contents: Contents | None, quoted: bool
) -> tuple[int, Callable[[list[str]], list[str]]]:
    """The vertex's column, and what picks the contents from a row."""
    (line, names), cells = header, [row for _, row in rows[:_SAMPLE]]
    if not cells or not names or (len(names) < 2 and contents) or len(names) > 1 + 2 * max(map(len, cells)):
        return 0, lambda row: row[1:]
    if _has_unnamed_index(names, cells, find, quoted, line):
        names = ["", *names]
    named = [i for i, name in enumerate(names) if contents and re.fullmatch(contents.heading, name, re.IGNORECASE)]
    holding = [i for i in range(len(names)) if i not in named and all(r[i:] and find.has(r[i]) for r in cells)]
    is_index = [bool(NO_NAME.fullmatch(name) or INDEX.fullmatch(name)) for name in names]
    by_name = [i for i, name in enumerate(names) if _VERTEX.fullmatch(name)]
    could_be = by_name or [i for i in holding if not is_index[i] and (named or i < len(names) - 1)] or holding or [0]
    vertex = could_be[0]
    if not contents:
        # Beside row numbers there is a vertex alone. Anywhere else, a further field is for the caller to refuse.
        return vertex, lambda row: row[len(names) if vertex else 1 :]
    others = [i for i in range(len(names)) if i != vertex and not (is_index[i] and i < vertex)]
    chosen = named or others
    are_numbered = len({re.sub(r"\d+", "", names[i]) for i in chosen}) == 1
    if len(chosen) > 1 and not (contents.is_list and are_numbered):
        if not named and not any(map(_VERTEX.fullmatch, names)) and set(map(len, cells)) != {len(names)}:
            # The words of a title, and no header.
            return 0, lambda row: row[1:]
        rivals = " or ".join(excerpt(names[i]) for i in chosen[:3])
        raise LineError(f"ambiguous: the {contents.noun} could be {rivals}; head only one {contents.noun!r}", line)
    # Spare fields belong to the last column.
    spare = slice(len(names), None if chosen[-1:] == [len(names) - 1] else 0)
    return vertex, lambda row: list(filter(None, [*(row[i] for i in chosen if i < len(row)), *row[spare]]))


def _has_unnamed_index(names: list[str], cells: list[list[str]], find: Finder, quoted: bool, line: int) -> bool:
    """R leaves out the cell above its row numbers. A header is also short above a list that takes several columns."""
    if not all(len(row) == len(names) + 1 and whole(row[0]) is not None for row in cells):
        return False
    if not all(find.has(row[0]) for row in cells) or quoted:
        return True
    counts_up = [whole(row[0]) for row in cells] == list(range(1, len(cells) + 1))
    if counts_up and all(find.has(row[1]) for row in cells) and not re.search(r"(?i)(s|allowed)$", names[-1]):
        raise LineError("ambiguous: the first column could hold vertices or row numbers; give each a heading", line)
    return False
