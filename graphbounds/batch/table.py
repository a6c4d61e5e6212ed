"""A result table, as JSON Lines or CSV, that is written a row at a time and resumed after any kind of stop."""

import csv
import io
import json
import re
from array import array
from collections.abc import Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from graphbounds.batch.rows import COLUMNS, FIRST_COLUMNS, NOT_A_ROW, VERSION, Reader, Row, flat
from graphbounds.errors import InputError, LineError
from graphbounds.formats.cells import cell
from graphbounds.formats.text import LONGEST_LINE
from graphbounds.options import GAP, TIME_LIMIT, Options
from graphbounds.system.files import replacing, write_all, writing

_HEADERS = [",".join(columns).encode() for columns in (FIRST_COLUMNS, COLUMNS)]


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
                self._stream.write(_HEADERS[-1] + b"\n")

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
        results, errors, end, reader = array("Q"), array("Q"), 0, Reader(self._csv)
        with self._path.open("rb") as stream:
            for line in reader.lines(stream):
                if reader.columns not in ((), FIRST_COLUMNS, COLUMNS) or not _is_whole(line.row):
                    if line.text.endswith(b"\n") or not self._could_begin_a_row(line.text.strip(), line.number):
                        raise LineError(f"{NOT_A_ROW}; name another file", line.number)
                    self._stream.truncate(end)
                    break
                if line.row and line.row["options"] != self._options:
                    made = f"this row was made with other options ({line.row['options']})"
                    raise LineError(f"{made} than this run's ({self._options}); name another file", line.number)
                if line.row and line.row.get("key"):
                    (errors if line.row.get("error") else results).append(int(line.row["key"][1:], 16))
                end += len(line.text)
                if not line.text.endswith(b"\n"):
                    self._stream.write(b"\n")
        self._columns = reader.columns if end and self._csv and reader.columns else COLUMNS
        return np.sort(results), np.sort(errors)

    def _could_begin_a_row(self, text: bytes, number: int) -> bool:
        if self._csv:
            return number > 1 or any(header.startswith(text) for header in _HEADERS)
        return b'{"graph":'.startswith(text[:9]) and (number > 1 or not text.endswith(b"}") or not _is_json(text))


def _is_whole(row: Row | None) -> bool:
    """A header or a blank line counts as whole."""
    if not row:
        return row is not None
    return "options" in row and "version" in row and bool(re.fullmatch(r"(.[0-9a-f]{1,16})?", str(row.get("key", ""))))


def _is_json(text: bytes) -> bool:
    if len(text) > LONGEST_LINE:
        return True
    try:
        json.loads(text)
    except (ValueError, RecursionError):
        return False
    return True


def _csv_line(result: Row) -> str:
    row, buffer = flat(result), io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerow(cell(row.get(column)) for column in COLUMNS)
    return buffer.getvalue()
