"""A text whose format is not yet known, as each format sees it when it says how well it fits."""

import re
from collections.abc import Callable, Iterator
from enum import IntEnum
from functools import cached_property
from itertools import islice
from typing import Any, TypeVar

from graphbounds.errors import LineError, excerpt
from graphbounds.formats.source import SUFFIXES, UNREAD_SUFFIXES
from graphbounds.formats.tables.delimited import NUMBER, Row, data_lines, find_delimiter, rows_of
from graphbounds.formats.text import lines_of, require_short_lines
from graphbounds.options import Reading

Parsed = TypeVar("Parsed")

# A sample has this many rows, unless they pass this many bytes.
_SAMPLE_ROWS, _SAMPLE_BYTES = 200, 2**20
MOST_TITLES = 3
_LINE_START = 200


class Fit(IntEnum):
    NONE = 0
    POSSIBLE = 1
    """It can be read this way, but few would write it so."""
    LIKELY = 2
    """It has the format's usual shape."""
    CLEAR = 3
    """It has a structure that chance would not give, such as counts that agree."""
    DECLARED = 4
    """It names its format."""


class Document:
    def __init__(self, text: bytes, suffix: str, reading: Reading) -> None:
        self.text, self.suffix, self.reading, self.allow_truncated = text, suffix, reading, reading.allow_truncated
        self.hint: str | None = reading.format or SUFFIXES.get(suffix)
        self.insisted = reading.format is not None
        self.foreign = UNREAD_SUFFIXES.get(suffix) or (None if self.hint == "edgelist" else self.hint)
        """What the suffix stands for, if that is no list of edges."""
        self.head = text[:4096]
        self._outcomes: dict[object, Any] = {}

    def attempt(self, parse: Callable[["Document"], Parsed]) -> Parsed | LineError:
        """What a parser makes of the text. It runs only once."""
        if parse not in self._outcomes:
            try:
                self._outcomes[parse] = parse(self)
            except LineError as error:
                self._outcomes[parse] = error
        return self._outcomes[parse]

    @cached_property
    def first_lines(self) -> list[bytes]:
        """The start of each early line that is neither blank nor a comment."""
        return [line[:_LINE_START] for _, _, line in islice(lines_of(self.text), 2000) if line[:1] not in b"#%"]

    @cached_property
    def _sampled(self) -> list[bytes]:
        require_short_lines(self.text)
        lines, size = [], 0
        for _, _, line in islice(data_lines(self.text), _SAMPLE_ROWS):
            lines.append(line)
            size += len(line)
            if size > _SAMPLE_BYTES and (len(lines) > 2 * MOST_TITLES or size > 8 * _SAMPLE_BYTES):
                break
        return lines

    @cached_property
    def delimiter(self) -> str | None:
        return find_delimiter([line[: 10 * _LINE_START] for line in self._sampled])

    def rows(self) -> Iterator[Row]:
        return rows_of(self.text, self.delimiter)

    @cached_property
    def sample(self) -> list[Row]:
        """The first rows."""
        return list(islice(rows_of(self.text, self.delimiter, _SAMPLE_BYTES), len(self._sampled)))

    @cached_property
    def titles(self) -> list[Row]:
        """The rows of words that stand above nothing but rows of numbers."""
        worded = [not all(map(NUMBER.fullmatch, row[:20])) for _, row in self.sample]
        count = worded.index(False) if False in worded else 0
        return self.sample[:count] if count <= MOST_TITLES and not any(worded[count:]) else []

    @cached_property
    def body(self) -> list[list[str]]:
        """The sample, under any titles."""
        return [row for _, row in self.sample[len(self.titles) :]]


def title_notes(rows: list[Row]) -> list[str]:
    return [f"line {number} taken as a title or header: {excerpt(' '.join(row))}" for number, row in rows]


def counts_in(row: list[str]) -> list[int]:
    """The row's numbers if all could be counts, else nothing."""
    return list(map(int, row)) if all(re.fullmatch(r"[0-9]{1,18}", field) for field in row) else []
