"""A result table, as JSON Lines or CSV, that is written a row at a time and resumed after any kind of stop."""

import codecs
import csv
import io
import json
from array import array
from collections.abc import Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from graphbounds.errors import InputError, LineError
from graphbounds.formats.cells import cell
from graphbounds.formats.text import LONGEST_LINE
from graphbounds.options import GAP, TIME_LIMIT, Options
from graphbounds.system.files import replacing, write_all, writing

VERSION = 2
# The version comes last, so a row that has it is whole.
# fmt: off
_FIRST_COLUMNS = (
    "graph", "source", "code", "vertices", "edges", "complemented", "parameter", "weighted", "relaxation",
    "relaxation_lower", "relaxation_upper", "lower", "upper", "exact", "status", "iterations", "seconds",
    "bound_seconds", "witness", "error", "options", "key", "version",
)
COLUMNS = (
    "graph", "source", "code", "vertices", "edges", "digest", "complemented", "parameter", "weighted", "left_out",
    "relaxation", "relaxation_lower", "relaxation_upper", "lower", "upper", "exact", "status", "iterations", "seconds",
    "bound_seconds", "witness", "error", "options", "key", "version",
)
# fmt: on
_HEADER = ",".join(COLUMNS).encode()
_HEADERS = {",".join(columns).encode(): columns for columns in (_FIRST_COLUMNS, COLUMNS)}
_ROW_END = 2000


def options_text(parameter: str, options: Options) -> str:
    """The command, with each option that is not at its default and can change a result."""
    usual: dict[str, object] = {} if options.published else {"gap": GAP, "time_limit": TIME_LIMIT}
    changed = [
        f"{field.name}={value}"
        for field in fields(options)
        if (value := getattr(options, field.name)) != field.default
        and value != usual.get(field.name)
        and field.name not in ("threads", "stats")
    ]
    return " ".join([parameter, *changed])


class Table:
    def __init__(self, path: Path, options: str) -> None:
        if path.suffix.lower() not in (".csv", ".jsonl"):
            raise InputError(f"{path}: a result table must end in .jsonl or .csv")
        self._path, self._options, self._csv = path, options, path.suffix.lower() == ".csv"
        self._columns: tuple[str, ...] = COLUMNS
        with writing(path):
            self._stream = path.open("a+b", buffering=0)
            try:
                self._done = self._read_keys()
            except LineError as error:
                self._stream.close()
                raise error.located(path) from None
            if self._csv and not self._stream.seek(0, 2):
                self._stream.write(_HEADER + b"\n")

    def close(self) -> None:
        self._stream.close()

    def has(self, keys: Iterable[str]) -> bool | None:
        """None if none of the keys has a row. Otherwise, whether its row is a result and not an error."""
        for number in (np.uint64(int(key[1:], 16)) for key in keys):
            for done, succeeded in zip(self._done, (True, False), strict=True):
                if len(done) and (at := done.searchsorted(number)) < len(done) and done[at] == number:
                    return succeeded
        return None

    def write(self, row: Mapping[str, Any], key: str) -> None:
        """A row with an empty key is tried again by the next run."""
        row = {**row, "options": self._options, "key": key, "version": VERSION}
        data = (_csv_line(row) if self._csv else json.dumps(row) + "\n").encode(errors="backslashreplace")
        with writing(self._path):
            if self._columns != COLUMNS:
                self._add_columns()
            write_all(self._stream, data)

    def _add_columns(self) -> None:
        """To a CSV table of version 1. Its rows keep their version, and have empty cells there."""
        with self._path.open(encoding="utf-8-sig", errors="surrogateescape", newline="") as old:
            csv.field_size_limit(2**31 - 1)
            with replacing(self._path) as stream:
                text = io.TextIOWrapper(stream, "utf-8", "surrogateescape", newline="")
                writer = csv.DictWriter(text, COLUMNS, lineterminator="\n", extrasaction="ignore")
                writer.writeheader()
                writer.writerows(csv.DictReader(old))
                text.detach()
        self._stream.close()
        self._stream, self._columns = self._path.open("a+b", buffering=0), COLUMNS

    def _read_keys(self) -> tuple[Any, Any]:
        """The keys of results and of errors, at eight bytes each. Only a half-written last line is ever removed."""
        results, errors, end, line = array("Q"), array("Q"), 0, b"\n"
        with self._path.open("rb") as reader:
            for number, line in enumerate(reader, 1):
                text = line.removeprefix(codecs.BOM_UTF8).strip()
                row = self._row(text, number) if text.strip(b",") else {}
                if row is None:
                    if line.endswith(b"\n") or not self._could_begin_a_row(text, number):
                        raise LineError("this is not a row of a graphbounds result table; name another file", number)
                    self._stream.truncate(end)
                    return np.sort(results), np.sort(errors)
                if row.get("key"):
                    (errors if row.get("error") else results).append(int(row["key"][1:], 16))
                end += len(line)
        if not line.endswith(b"\n"):
            self._stream.write(b"\n")
        return np.sort(results), np.sort(errors)

    def _could_begin_a_row(self, text: bytes, number: int) -> bool:
        if self._csv:
            return number > 1 or any(header.startswith(text) for header in _HEADERS)
        return b'{"graph":'.startswith(text[:9]) and (number > 1 or not text.endswith(b"}") or not _is_json(text))

    def _row(self, text: bytes, number: int) -> dict[str, Any] | None:
        try:
            if len(text) > LONGEST_LINE:
                row = self._end_of_row(text)
            elif not self._csv:
                row = json.loads(text)
            elif number == 1:
                self._columns = _HEADERS[text.replace(b'"', b"")]
                return {}
            else:
                csv.field_size_limit(max(csv.field_size_limit(), len(text)))
                row = dict(zip(self._columns, next(csv.reader([text.decode(errors="replace")])), strict=True))
            version, options = int(row["version"]), row["options"]
            if row["key"] and not 0 <= int(row["key"][1:], 16) < 2**64:
                return None
        except (ValueError, KeyError, TypeError, RecursionError, csv.Error):
            return None
        if not 1 <= version <= VERSION:
            raise LineError(f"this table has version {version}; upgrade graphbounds to add to it", number)
        if options != self._options:
            made = f"this row was made with other options ({options}) than this run's ({self._options})"
            raise LineError(f"{made}; name another file", number)
        return row

    def _end_of_row(self, text: bytes) -> dict[str, Any]:
        """Only a witness makes a row this long, and resuming has no need of it."""
        end = text[-_ROW_END:]
        if self._csv:
            return dict(zip(COLUMNS[-3:], end.decode(errors="replace").split(",")[-3:], strict=True))
        return json.loads(b"{" + end[end.rindex(b'"options":') :])


def _is_json(text: bytes) -> bool:
    if len(text) > LONGEST_LINE:
        return True
    try:
        json.loads(text)
    except (ValueError, RecursionError):
        return False
    return True


def _csv_line(row: Mapping[str, Any]) -> str:
    relaxation = row.get("relaxation", {})
    flat = {**row, "relaxation": relaxation.get("name")}
    flat |= {f"relaxation_{side}": relaxation.get(side) for side in ("lower", "upper")}
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerow(cell(flat.get(column)) for column in COLUMNS)
    return buffer.getvalue()
