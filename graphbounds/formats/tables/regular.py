"""The quick ways to read a table of edges whose rows are all alike. Any doubt is left to the reading row by row."""

import re
from collections.abc import Iterator

import numpy as np

from graphbounds.formats.tables.delimited import SPREADSHEET_ERROR
from graphbounds.formats.text import integer_table, pieces
from graphbounds.formats.words import Words, distinct
from graphbounds.graph import Array

_LONGEST_NAME = 4096
_SEPARATORS = bytes.maketrans(b",;", b"  ")
_COMMENT = re.compile(rb"[ \t]*[#%]")
_SEVERAL = re.compile(rb"\d+([ ,;]+\d+)+")
_EDGE_DATA = re.compile(rb" \{[^\n]*")
# Quotes, comments, data, tuples, and what Python's text counts as white space beyond what its bytes do.
_DOUBTFUL = re.compile(r"""["#%{(\x1c-\x1f]|[^\S\0-\x7f]""")
_ASCII_DOUBTS = b'"#%{(\x1c\x1d\x1e\x1f'


class Irregular(Exception):
    pass


class Table:
    """The text from `start` on, whose rows have their two vertices in these columns."""

    def __init__(self, text: bytes, start: int, columns: list[int], delimiter: str | None) -> None:
        self._text, self._start, self._columns, self._delimiter = text, start, columns, (delimiter or "").encode()
        self.width = 0
        """Of the longest row so far."""
        self._shape: tuple[int, bool] | None = None

    def integers(self) -> Array:
        """The edges, if every vertex is a plain integer."""
        if self._has_coordinates():
            raise Irregular
        return np.concatenate([self._integers_of(piece) for piece in self._pieces()])

    def names(self) -> tuple[list[str], Array]:
        """The distinct names, and the edges as positions among them."""
        text, starts, ends = bytearray(), [], []
        for piece in self._pieces():
            words, width = self._words(piece)
            starts.append(words.starts.reshape(-1, width)[:, self._columns] + len(text))
            ends.append(words.ends.reshape(-1, width)[:, self._columns] + len(text))
            text += words.text
        spans = np.concatenate(starts).ravel(), np.concatenate(ends).ravel()
        if (spans[1] - spans[0]).max() > _LONGEST_NAME or not (found := distinct(bytes(text), *spans)):
            raise Irregular
        names = list(map(str.strip, b"\n".join(found[0]).decode().split("\n")))
        if re.search(r"(?m)^(?:[,;]*$|sep=)", "\n".join(names)):
            raise Irregular
        return names, found[1].reshape(-1, 2)

    def _has_coordinates(self) -> bool:
        """Whether both vertices of the first row are several numbers, as in "0,1;0,2"."""
        row = self._text[self._start : self._start + _LONGEST_NAME].partition(b"\n")[0]
        fields = row.split(self._delimiter or None)
        return all(column < len(fields) and _SEVERAL.fullmatch(fields[column].strip()) for column in self._columns)

    def _pieces(self) -> Iterator[bytes]:
        for _, piece in pieces(self._text, self._start, 1):
            if (b"#" in piece or b"%" in piece) and not SPREADSHEET_ERROR.search(piece):
                piece = b"\n".join(row for row in piece.split(b"\n") if not _COMMENT.match(row))
            if piece and not piece.isspace():
                yield piece

    def _integers_of(self, piece: bytes) -> Array:
        plain = piece.translate(_SEPARATORS)
        gaps = any(mark in piece and (mark * 2 in piece or b"\n" + mark in b"\n" + piece) for mark in (b",", b";"))
        table = None if gaps else integer_table(plain)
        if table is not None and table.shape[1] > self._columns[1] and not _has_leading_zero(plain):
            if self._shape not in (None, (table.shape[1], False)):
                raise Irregular
            self.width, self._shape = max(self.width, table.shape[1]), self._shape or (table.shape[1], False)
            return table if table.shape[1] == 2 else table[:, self._columns]
        words, width = self._words(piece)
        ends = np.column_stack([words.integers(slice(column, None, width)) for column in self._columns])
        if ends.min() < 0:
            raise Irregular
        return ends

    def _words(self, piece: bytes) -> tuple[Words, int]:
        """They lie in rows of this one width, with no field empty."""
        delimiter = self._delimiter
        piece, with_data = (piece, 0) if delimiter else _EDGE_DATA.subn(b" data", piece)
        if any(mark in piece for mark in _ASCII_DOUBTS) or (not piece.isascii() and _DOUBTFUL.search(piece.decode())):
            raise Irregular
        words = Words.of(piece, delimiter + b"\n") if delimiter else Words.of(piece)
        width, rows = int(words.counts.max()), int(np.count_nonzero(words.counts))
        shape = width, bool(with_data)
        even = len(words.starts) == width * rows and self._shape in (None, shape)
        fitting = self._columns[1] < width - bool(with_data) and (not with_data or (with_data, width) == (rows, 3))
        full = not delimiter or piece.count(delimiter) == (width - 1) * rows
        padded = delimiter == b"\t" and (b"\t " in piece or b"\n " in b"\n" + piece)
        if not (even and fitting and full) or padded:
            raise Irregular
        self.width, self._shape = max(self.width, width), shape
        return words, width


def _has_leading_zero(text: bytes) -> bool:
    """007 and 7 may be different vertices."""
    data = np.frombuffer(b" " + text, np.uint8)
    return bool(((data[:-2] < ord("0")) & (data[1:-1] == ord("0")) & (data[2:] >= ord("0"))).any())
