"""The log of a run: one JSON object a line, flushed as it is written."""

import contextlib
import json
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from graphbounds.errors import LineError, excerpt
from graphbounds.formats.text import require_short_lines
from graphbounds.system.files import Kind, StrPath, opened, require_kind, write_all, writing

VERSION = 1

Record = Mapping[str, Any]
LOG = Kind("a log", lambda stream: stream.read(12) == b'{"iteration"')


def log_line(record: Record) -> str:
    return json.dumps({**record, "version": VERSION}) + "\n"


@contextlib.contextmanager
def open_log(path: StrPath | None, append: bool = False) -> Iterator[Callable[[Record], None] | None]:
    """A function that writes one record, or None without a path."""
    if path is None:
        yield None
        return
    require_kind(path, LOG)
    with writing(path):
        stream = opened(path, append)

    def write(record: Record) -> None:
        with writing(path):
            write_all(stream, log_line(record).encode())

    with stream:
        yield write


def parse_log(text: bytes) -> list[Record]:
    """The records so far. A line that was cut off, as the last is while a run goes on, is passed over."""
    records = []
    require_short_lines(text)
    for number, line in enumerate(text.split(b"\n"), 1):
        # A resumed run appends, so a cut-off record may have a whole one after it on the same line.
        start = max(line.rfind(b'{"iteration"'), 0)
        try:
            record = json.loads(line[start:])
        except (ValueError, RecursionError):
            if line.strip() and not line.startswith(b"{"):
                raise LineError(f"{excerpt(line)} is not a line of a graphbounds log", number) from None
            continue
        if not _is_record(record):
            raise LineError("not a graphbounds log: a line needs iteration, seconds, lower and upper", number)
        if record.get("version", VERSION) != VERSION:
            raise LineError(f"this log has version {record['version']}; upgrade graphbounds to read it", number)
        records.append(record)
    if not records:
        raise LineError("the log has no complete line yet")
    return records


def _is_record(record: Any) -> bool:
    def is_number(key: str) -> bool:
        return isinstance(record.get(key), int | float) and abs(record[key]) < math.inf

    return (
        isinstance(record, dict)
        and all(map(is_number, ("iteration", "seconds")))
        and all(is_number(side) or record.get(side, 0) is None for side in ("lower", "upper"))
    )
