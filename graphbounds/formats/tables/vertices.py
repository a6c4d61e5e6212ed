"""Tables whose rows each begin with a vertex of a graph that has been read."""

import unicodedata
from collections.abc import Callable, Iterator
from itertools import islice

from graphbounds.errors import LineError, excerpt, printable
from graphbounds.formats.names import whole
from graphbounds.formats.tables.delimited import data_lines, find_delimiter, rows_of
from graphbounds.formats.text import lines_of
from graphbounds.graph import Graph

# So many lines at the top may be titles and a header.
_HEADINGS = 3
_HEADERS, _COLOUR_HEADERS = ("vertex", "node"), ("colour", "colours", "color", "colors")


class Finder:
    """A vertex's position from its name, as a file or our own output spells it."""

    def __init__(self, graph: Graph) -> None:
        names = [str(label) for label in graph.labels]
        self._position = {printable(unicodedata.normalize("NFC", name)): v for v, name in enumerate(names)}
        self._position |= {name: v for v, name in enumerate(names)}

    def __call__(self, name: str) -> int | None:
        spellings = name, unicodedata.normalize("NFC", name), name.removeprefix("'"), str(whole(name))
        return next((self._position[each] for each in spellings if each in self._position), None)

    def required(self, name: str, line: int | None) -> int:
        if (v := self(name)) is None:
            raise LineError(f"{excerpt(name)} is not a vertex of the graph", line)
        return v


def vertex_rows(
    text: bytes, graph: Graph, is_data: Callable[[list[str]], bool]
) -> Iterator[tuple[int, int, list[str]]]:
    """Each row's line, its vertex and its other fields. `is_data` tells those fields from a header's."""
    find, begun = Finder(graph), False
    lines = [(number, content.decode()) for number, _, content in lines_of(text)]
    # What --solution writes is not quoted, and a name may hold any mark but a tab.
    if all(find(content.partition("\t")[0]) is not None for _, content in lines):
        rows = [(number, content.split("\t")) for number, content in lines]
    else:
        sample = [content for _, _, content in islice(data_lines(text), 100)]
        spaced = all(
            find(content.split()[0].decode().rstrip(":")) is not None for content in sample[_HEADINGS:] or sample[-1:]
        )
        delimiter = "," if sample[:1] == [b"vertex"] else None if spaced else find_delimiter(sample)
        rows = list(rows_of(text, delimiter))
    for index, (number, (name, *fields)) in enumerate(rows := _by_header(rows)):
        name = name if find(name) is not None else name.rstrip(":")
        is_heading = not is_data(fields) or (not fields and find(name) is None and whole(name) is None)
        is_heading &= find(name) is None or name.lower() in _HEADERS
        if begun or index >= _HEADINGS or (index == len(rows) - 1 and name.lower() not in _HEADERS) or not is_heading:
            begun = True
            yield number, find.required(name, number), fields


def _by_header(rows: list[tuple[int, list[str]]]) -> list[tuple[int, list[str]]]:
    """If a header names the vertex's column and the colours', just those, in that order."""
    for index, (_, header) in enumerate(rows[:_HEADINGS]):
        names = [name.strip().lower() for name in header]
        vertex = next((place for place, name in enumerate(names) if name in _HEADERS), None)
        if vertex is not None and (colours := [place for place, name in enumerate(names) if name in _COLOUR_HEADERS]):
            # Spare fields belong to the last column.
            spare = slice(len(names), None if colours[-1] == len(names) - 1 else 0)
            chosen = [
                (
                    number,
                    [*(fields[place] if place < len(fields) else "" for place in (vertex, *colours)), *fields[spare]],
                )
                for number, fields in rows[index:]
            ]
            return [(number, [name, *filter(None, rest)]) for number, (name, *rest) in chosen]
    return rows
