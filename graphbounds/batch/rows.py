"""The rows of a result table, as JSON Lines or CSV. This is their one reader, for resuming and for printing."""

import codecs
import csv
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from graphbounds.errors import LineError
from graphbounds.formats.text import LONGEST_LINE

VERSION = 2
NOT_A_ROW = "this is not a row of a graphbounds result table"
# The version comes last, so a row that has it is whole.
# fmt: off
FIRST_COLUMNS = (
    "graph", "source", "code", "vertices", "edges", "complemented", "parameter", "weighted", "relaxation",
    "relaxation_lower", "relaxation_upper", "lower", "upper", "exact", "status", "iterations", "seconds",
    "bound_seconds", "witness", "error", "options", "key", "version",
)
COLUMNS = (
    "graph", "source", "code", "vertices", "edges", "digest", "complemented", "parameter", "weighted", "left_out",
    "relaxation", "relaxation_lower", "relaxation_upper", "relaxation_value", "lower", "upper", "exact", "status",
    "iterations", "seconds", "bound_seconds", "best_bound_value", "best_bound_iteration", "best_bound_seconds",
    "unproved_method", "unproved_objective", "unproved_primal_residual", "unproved_dual_residual", "unproved_penalty",
    "witness", "error", "options", "key", "version",
)
# fmt: on
_ROW_END = 2000

Row = Mapping[str, Any]
"""By the names of the CSV columns. A cell of a CSV file is text, and an empty one is left out."""


class Line(NamedTuple):
    number: int
    text: bytes
    """With its newline, if it has one."""
    row: Row | None
    """Empty for a header or a blank line, and None for a line that is no row."""


def flat(result: Row) -> Row:
    """A JSON object by the names of the CSV columns."""
    nested = {key: value for key, value in result.items() if isinstance(value, dict)}
    cells = {f"{key}_{name}": cell for key, inner in nested.items() for name, cell in inner.items()}
    return {**result, **cells, "relaxation": cells.get("relaxation_name")}


class Reader:
    def __init__(self, is_csv: bool) -> None:
        self._is_csv, self._delimiter = is_csv, ","
        self.columns: tuple[str, ...] = ()

    def lines(self, lines: Iterable[bytes]) -> Iterator[Line]:
        for number, line in enumerate(lines, 1):
            text = line.removeprefix(codecs.BOM_UTF8).strip()
            try:
                row = self._row(text) if text.strip(b",;") else {}
                version = int(row.get("version") or VERSION)
            except (ValueError, TypeError, AttributeError, RecursionError, csv.Error):
                yield Line(number, line, None)
                continue
            if not 1 <= version <= VERSION:
                raise LineError(f"this table has version {version}; upgrade graphbounds to open it", number)
            yield Line(number, line, row)

    def _row(self, text: bytes) -> Row:
        if not self._is_csv:
            return flat(json.loads(_without_witness(text)))
        line = text.decode(errors="replace")
        if not self.columns:
            self._delimiter = max(",;\t", key=line.count)
        csv.field_size_limit(max(csv.field_size_limit(), len(line)))
        cells = next(csv.reader([line], delimiter=self._delimiter))
        if self.columns:
            return {
                name: re.sub(r"^'(?=\s*[=+@-])", "", cell)
                for name, cell in zip(self.columns, cells, strict=True)
                if cell
            }
        if not {"graph", "status"} <= set(cells):
            raise ValueError
        self.columns = tuple(cells)
        return {}


def _without_witness(text: bytes) -> bytes:
    """Only a witness makes a row this long, and no reader needs it."""
    if len(text) <= LONGEST_LINE:
        return text
    return text[: text.index(b'"witness":')] + text[text.rindex(b'"status":', -_ROW_END) :]


def rows_in(text: bytes) -> list[tuple[int, Row]]:
    """With their lines. A run that is still writing may have left half a row at the end, which is passed over."""
    rows = list[tuple[int, Row]]()
    for line in Reader(not text.lstrip().startswith(b"{")).lines(text.splitlines(keepends=True)):
        if line.row is None and (line.text.endswith(b"\n") or not rows):
            raise LineError(NOT_A_ROW, line.number)
        if line.row:
            rows.append((line.number, line.row))
    if not rows:
        raise LineError("it has no rows")
    return rows
