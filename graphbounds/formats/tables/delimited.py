"""Rows of fields, separated by spaces, tabs, commas or semicolons."""

import csv
import re
from collections.abc import Iterator

from graphbounds.errors import LineError, excerpt
from graphbounds.formats.text import lines_of

_WHOLE = re.compile(r"\d+")
SPREADSHEET_ERROR = re.compile(rb"#(N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!)")
NUMBER = re.compile(r"[-+]?(\d++[.,]?\d*+|\.\d++)(e[-+]?\d++)?", re.IGNORECASE)
# A name such as (0, 1) or ((0, 1), 2) is one field.
_TUPLE = r"\((?:[^()]|\((?:[^()]|\([^()]*+\))*+\))*+\)"
_TRUTHS = {"true": True, "t": True, "yes": True, "false": False, "f": False, "no": False}

Row = tuple[int, list[str]]
"""A line's number, and its fields."""


def is_value(field: str) -> bool:
    """A number, or the start of NetworkX's edge data."""
    return bool(NUMBER.fullmatch(field)) or field.startswith("{")


def truth(field: str) -> bool | None:
    """Whether a cell is other than zero, if it is a number or says yes or no."""
    if NUMBER.fullmatch(field):
        return bool(re.match(r"[^eE]*[1-9]", field))
    return _TRUTHS.get(field.lower())


def is_blank(line: bytes) -> bool:
    """A spreadsheet's empty row, or its note of the separator."""
    return not line.strip(b',;" \t') or bool(line[:5].lstrip(b'"')[:4] == b"sep=" and len(line.strip(b'"')) <= 5)


def data_lines(text: bytes) -> Iterator[tuple[int, int, bytes]]:
    for number, start, line in lines_of(text):
        if SPREADSHEET_ERROR.match(line):
            raise LineError(f"{excerpt(line)} has a spreadsheet's error in place of a vertex", number)
        if line[:1] not in b"#%" and not is_blank(line):
            yield number, start, line


def find_delimiter(sample: list[bytes]) -> str | None:
    """The mark that most lines have, outside quotes, tuples, comments and NetworkX's {data}. None stands for spaces."""
    bare = [re.sub(rb'"[^"]*"|%s|\s[#%%].*|\{.*' % _TUPLE.encode(), b"x", line) for line in sample]
    # Between spaces, a comma in a third column is a decimal one.
    bare = [re.sub(rb"^([^\s,]+ +[^\s,]+) +-?\d+,\d+$", rb"\1", line) for line in bare]
    # And in "0,1 0,2", commas join the coordinates of a name.
    bare = [re.sub(rb"^(-?\d+([,;]-?\d+)+) +-?\d+([,;]-?\d+)+(?= |$)", b"x x", line) for line in bare]
    counts = {mark: sum(mark.encode() in line for line in bare) for mark in "\t;,"}
    mark = max(counts, key=counts.__getitem__)
    return mark if counts[mark] and 2 * counts[mark] >= len(bare) else None


def rows_of(text: bytes, delimiter: str | None, longest: int | None = None) -> Iterator[Row]:
    """With `longest`, only so many bytes of each line are split."""
    for number, _, raw in data_lines(text):
        yield number, split_line(raw[:longest].decode(errors="ignore"), delimiter, number)


def split_line(line: str, delimiter: str | None, number: int) -> list[str]:
    try:
        return split(line, delimiter)
    except LineError as error:
        raise LineError(str(error), number) from None


def split(line: str, delimiter: str | None, comments: bool = True) -> list[str]:
    if '"' in line:
        try:
            spaced = line if delimiter else line.replace("\t", " ")
            fields = next(csv.reader([spaced], delimiter=delimiter or " ", skipinitialspace=True, strict=True))
        except csv.Error as error:
            raise LineError(f"cannot split {excerpt(line)}: {error}") from None
    else:
        if comments and ("#" in line or "%" in line):
            line = re.split(r"\s[#%](?:\s|$)" if delimiter else r"\s[#%]", line, maxsplit=1)[0]
        fields = _split_around_tuples(line, delimiter) if "(" in line else line.split(delimiter)
    fields = [field.strip() for field in fields]
    if delimiter == "\t":
        fields = [field for field in fields if field]
    fields = fields or [""]
    while len(fields) > 1 and not fields[-1]:
        fields.pop()
    if len(fields) == 1 and all(map(_WHOLE.fullmatch, parts := re.split(r"[\s,;]+", fields[0]))):
        return parts
    return fields


def _split_around_tuples(line: str, delimiter: str | None) -> list[str]:
    if delimiter == "\t" or line.count("(") != line.count(")"):
        return line.split(delimiter)
    if not delimiter:
        return re.findall(rf"(?:{_TUPLE}|\S)++", line)
    return re.findall(rf"((?:{_TUPLE}|[^{delimiter}])*+){delimiter}", line + delimiter)
