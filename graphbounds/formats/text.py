"""Text as people save it, turned into UTF-8 with plain newlines; and fast reading of its integers."""

import codecs
import io
import math
import re
from collections.abc import Iterator

import numpy as np

from graphbounds.errors import LineError, excerpt
from graphbounds.formats import progress
from graphbounds.graph import Array

# In order of preference. UTF-16 without a byte-order mark shows by its zero bytes, and would fit any text without.
_ENCODINGS, _UNMARKED = ["utf_32", "utf_16", "utf_8", "cp1252", "latin_1"], ["utf_16_le", "utf_16_be"]
# A number with more digits than this may not fit in 64 bits.
_LONGEST_INTEGER = 18
_LARGEST, _AS_ZEROS = b"%d" % (2**63 - 1), bytes.maketrans(b"123456789", b"0" * 9)
# Small enough to stay in cache, and to make little of a piece that must be read line by line.
_PIECE = 2**18
# A vertex with four million neighbours fits. A longer line would take gigabytes to split.
LONGEST_LINE = 32 * 2**20
# With fewer lines than these, an order or an orientation that breaks in the last is no evidence of a cut.
_ORDER_PATTERN, _ORIENTATION_PATTERN = 5, 20


def is_wide(head: bytes) -> bool:
    """Whether a text that begins with ASCII takes several bytes for each character."""
    return b"\0" in head[:4]


def _as_utf8(data: bytes) -> bytes:
    from charset_normalizer import from_bytes

    # Names and numbers are no language, so no reading is dropped for looking unlike one.
    tried = [*_ENCODINGS[:2], *_UNMARKED] if is_wide(data) else _ENCODINGS
    matches = from_bytes(data, cp_isolation=tried, threshold=math.inf, preemptive_behaviour=False)
    if not matches:
        raise LineError("this is binary data, or a text in UTF-16 or UTF-32 that is damaged or cut off")
    # In the wrong byte order, ASCII reads as Chinese.
    return str(min(matches, key=lambda match: (not str(match)[:1].isascii(), tried.index(match.encoding)))).encode()


def normalised(data: bytes) -> bytes:
    """UTF-8 without byte-order marks and no-break spaces, with \\n as the only line ending."""
    if is_wide(data) or not data.isascii():
        data = _as_utf8(data).replace(codecs.BOM_UTF8, b"").replace("\xa0".encode(), b" ")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.removesuffix(b"\x1a")


def require_short_lines(text: bytes) -> None:
    start = 0
    while start + LONGEST_LINE < len(text):
        if (end := text.rfind(b"\n", start, start + LONGEST_LINE + 1)) < 0:
            raise long_line(text.count(b"\n", 0, start) + 1)
        start = end + 1


def long_line(number: int) -> LineError:
    return LineError(f"this line is longer than the limit of {LONGEST_LINE // 2**20} MiB", number)


def lines_of(text: bytes) -> Iterator[tuple[int, int, bytes]]:
    """Each line that is not blank, lazily: its number, where it starts, and its stripped text."""
    start = 0
    for number, line in enumerate(io.BytesIO(text), 1):
        if stripped := line.strip():
            yield number, start, stripped
        start += len(line)


def pieces(text: bytes, start: int, line: int) -> Iterator[tuple[int, bytes]]:
    """The text from `start` on, in runs of whole lines, each with the number of its first line."""
    while start < len(text):
        stop = text.find(b"\n", start + _PIECE) + 1 or len(text)
        piece = text[start:stop]
        progress.parsed(start / len(text))
        yield line, piece
        start, line = stop, line + int(np.count_nonzero(np.frombuffer(piece, np.uint8) == ord("\n")))


def integer_table(piece: bytes) -> Array | None:
    """The rows of a text that is nothing but equally long rows of unsigned integers, else None."""
    if piece.translate(None, b"0123456789 \t\n") or not piece or piece.isspace():
        return None
    # NumPy before 2.3 reads an integer that is too large as a float, and then as some other integer.
    if b"0" * (_LONGEST_INTEGER + 1) in piece.translate(_AS_ZEROS) and max(map(_size, piece.split())) > _size(_LARGEST):
        return None
    try:
        return np.loadtxt(piece.decode().split("\n"), np.int64, comments=None, ndmin=2)
    except (ValueError, OverflowError):
        return None


def _size(digits: bytes) -> tuple[int, bytes]:
    return len(digits), digits


def integer(field: bytes, what: str, line: int) -> int:
    if not re.fullmatch(rb"[-+]?\d+", field):
        raise LineError(f"{what} must be a whole number, not {excerpt(field)}", line)
    if len(field) > _LONGEST_INTEGER:
        raise LineError(f"{what} is too large: {excerpt(field)}", line)
    return int(field)


def cut_off(cause: str, allowed: bool, line: int | None = None) -> str:
    """Refuse a file that looks cut off, or return the note for one that the user insists on."""
    if not allowed:
        raise LineError(f"{cause}: the file looks cut off (--allow-truncated reads it as it is)", line)
    return f"{cause}; the bounds are for the part that is there"


def surplus(cause: str, allowed: bool, line: int | None = None) -> str:
    """Refuse a file that holds more than it says, or return the note for one that the user insists on."""
    if not allowed:
        raise LineError(f"{cause}: mend the count if all of them belong (--allow-truncated reads it as it is)", line)
    return cause


def last_pair_notes(text: bytes, line: int, ends: Array, order: int, allowed: bool) -> list[str]:
    """Judge a text whose last line ends with the last pair of `ends`, and may have lost its last digits."""
    if not text[-1:].isdigit() or not len(ends) or not 0 < 10 * int(ends[-1, 1]) <= order:
        return []
    u, v = ends[:, 0].astype(np.int64), ends[:, 1].astype(np.int64)

    def only_the_last_breaks(rule: Array, least: int) -> bool:
        return len(ends) > least and bool(rule[:-1].all()) and not rule[-1]

    by_rows = only_the_last_breaks(np.diff(u << 32 | v) > 0, _ORDER_PATTERN) and u[-1] == u[-2]
    by_columns = only_the_last_breaks(np.diff(v << 32 | u) > 0, _ORDER_PATTERN) and (np.diff(u[:-1]) < 0).any()
    if by_rows or by_columns or only_the_last_breaks(u < v, _ORIENTATION_PATTERN):
        return [cut_off("the last edge has no newline after it and breaks the order of the others", allowed, line)]
    return [f"line {line} has no newline after it: if the file was cut off there, the last edge is wrong"]
