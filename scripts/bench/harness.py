"""Run one measurement at a time in a process of its own, and keep the results so that a benchmark can resume."""

import contextlib
import json
import os
import platform
import subprocess
import sys
import tempfile
import threading
import time
import timeit
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from graphbounds.exact import text_above, text_below
from graphbounds.system.machine import core_count

Row = dict[str, Any]
COMMAND = (sys.executable, "-m", "graphbounds")
# A child's peak memory starts from that of its parent, so this process keeps only the end of what it is told.
_KEPT_OUTPUT = 2**23


@dataclass(frozen=True)
class Finished:
    output: str
    seconds: float
    peak_bytes: int
    succeeded: bool

    def row(self) -> Row:
        """The last line's JSON object, and what the process cost."""
        if not self.succeeded:
            raise SystemExit("that measurement failed")
        printed = json.loads(self.output.splitlines()[-1])
        return {**printed, "wall_seconds": self.seconds, "peak_bytes": self.peak_bytes}


def execute(
    command: Sequence[object], kill_after: float | None = None, files: dict[str, str] | None = None
) -> Finished:
    """`files` are put in the empty folder where it runs."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryDirectory() as scratch:
        for name, text in (files or {}).items():
            Path(scratch, name).write_text(text)
        started = time.perf_counter()
        process = subprocess.Popen([str(word) for word in command], stdout=output, cwd=scratch)
        timer = threading.Timer(kill_after or threading.TIMEOUT_MAX, process.kill)
        timer.start()
        try:
            _, status, usage = os.wait4(process.pid, 0)
        finally:
            timer.cancel()
        seconds, process.returncode = time.perf_counter() - started, status
        output.seek(max(os.fstat(output.fileno()).st_size - _KEPT_OUTPUT, 0))
        return Finished(output.read(), seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024), not status)


def graphbounds(*arguments: object) -> Row:
    row = execute([*COMMAND, *arguments, "--json", "--quiet"]).row()
    row.pop("witness", None)
    return row


def verified(command: str, path: object, *options: object) -> Row:
    """A run with a certificate, and what that costs to store and to check."""
    with tempfile.TemporaryDirectory() as scratch:
        row = graphbounds(command, path, *options, "--certificate", certificate := Path(scratch, "proof.cert"))
        if not (check := execute([*COMMAND, "verify", certificate, path, "--quiet"])).succeeded:
            raise SystemExit(f"{path}: the certificate was rejected")
        return row | {"certificate_bytes": certificate.stat().st_size, "verify_seconds": check.seconds}


def isolated(function: Callable[..., Row], *arguments: object) -> Row:
    """Call a function of this package in a new process. Its arguments and result travel as JSON."""
    call = f"{function.__name__}(*json.loads(sys.argv[1]))"
    folder = str(Path(__file__).parents[1])
    setup = f"import json, sys; sys.path.append({folder!r}); from {function.__module__} import {function.__name__}"
    program = f"{setup}; print(json.dumps({call}))"
    return execute([sys.executable, "-c", program, json.dumps(arguments)]).row()


def least_seconds(function: Callable[[], object], repeats: int = 5) -> float:
    return min(timeit.repeat(function, number=1, repeat=repeats))


class Results:
    """Measurements by name, in a JSON Lines file. One that is there already is not taken again."""

    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
        self._path, self._rows = path, dict[str, Row]()
        for line in path.read_text().splitlines():
            with contextlib.suppress(ValueError):
                self._rows.update(json.loads(line))

    def measure(self, name: str, function: Callable[..., Row], *arguments: Any, **keywords: Any) -> Row:
        if name not in self._rows:
            print(f"measuring {name}", file=sys.stderr, flush=True)
            self._rows[name] = function(*arguments, **keywords)
            with self._path.open("a") as stream:
                stream.write("\n" + json.dumps({name: self._rows[name]}))
        return self._rows[name]


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|")
    print(f"\n{core_count()} cores, {platform.machine()}, Python {platform.python_version()}")


def enclosure(relaxation: Row) -> str:
    return f"[{text_below(relaxation['lower'])}, {text_above(relaxation['upper'])}]"


def interval(row: Row) -> str:
    return f"{row['lower']:,}" if row["exact"] else f"{row['lower']:,}–{row['upper']:,}"


def figure(value: float) -> str:
    """Three significant digits, without an exponent."""
    return f"{value:,.0f}" if value >= 99.5 else f"{value:.3g}"
