"""A bound command on many graphs: a line or a row for each, and a summary."""

import contextlib
import json
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from graphbounds.batch.dispatch import Lost, ordered_map
from graphbounds.batch.inputs import Entry
from graphbounds.batch.job import Job, Report, failure
from graphbounds.batch.table import Table, options_text
from graphbounds.cli import terminal
from graphbounds.cli.display import Display
from graphbounds.cli.request import Request
from graphbounds.errors import InputError
from graphbounds.exact import text_above, text_below
from graphbounds.graph import counted
from graphbounds.system import interrupts
from graphbounds.system.executors import open_workers
from graphbounds.system.files import replacing, require_distinct, require_writable, writing

# The summary lists each graph of a batch up to this size.
_LISTED = 40


def run_several(request: Request, entries: Iterable[Entry], files: list[str]) -> int:
    """Returns the exit status."""
    _prepare_outputs(request, files)
    with interrupts.deferred(terminate=True), contextlib.ExitStack() as stack:
        table = None
        if request.output:
            table = Table(request.output, options_text(request.parameter, request.options))
            stack.callback(table.close)
        workers = stack.enter_context(open_workers(request.jobs, request.scheduler, None, request.options.threads))
        options = replace(request.options, threads=workers.threads)
        job = Job(request.parameter, options, request.log, request.certificate, workers.local, request.json)
        tally = _Tally(request, table, files)
        with tally.display.showing():
            for entry, report in ordered_map(job, tally.not_done(entries), Entry.order, workers):
                if isinstance(report, Lost):
                    report = failure(entry, f"{entry.name}: {report}", final=False)
                tally.add(entry, report)
        tally.summarise()
        return 128 + interrupts.received() if interrupts.received() else terminal.FAILED if tally.failed else 0


def _prepare_outputs(request: Request, files: list[str]) -> None:
    if request.checkpoint:
        raise InputError("--checkpoint is for one graph; to resume many, use --output")
    for path in files if request.output else ():
        require_distinct(path, request.output)
    for folder in filter(None, (request.log, request.certificate)):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder}: with several graphs this must be a folder, and it is a file")
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
        require_writable(folder / "probe")


class _Tally:
    def __init__(self, request: Request, table: Table | None, files: list[str]) -> None:
        self._request, self._table = request, table
        self._positions = {path: index for index, path in enumerate(files)}
        self.display = Display(request.quiet)
        self.display.unit, self.failed = "graph", False
        self._counts: Counter[str] = Counter()
        self._exact = 0
        self._rows: list[dict[str, Any]] = []

    def not_done(self, entries: Iterable[Entry]) -> Iterator[Entry]:
        for entry in entries:
            succeeded = self._table.has(entry.key()) if self._table else None
            if succeeded is None:
                self.display.headline = entry.name
                yield entry
            else:
                self._counts["done before" if succeeded else "failed before"] += 1
                self.failed |= not succeeded
            if interrupts.received():
                return

    def add(self, entry: Entry, report: Report) -> None:
        row, display = report.row, self.display
        for path, data in report.files:
            with replacing(path) as stream:
                stream.write(data)
        # An interrupted graph has no row, so that the next run solves it.
        if self._table and row["status"] != "interrupted":
            self._table.write(row, entry.key() if report.final else "")
        for note in report.notes:
            display.line(f"note: {entry.name}: {note}")
        if self._request.json:
            display.result(report.text or json.dumps(row))
        else:
            parts = [*reversed(report.text.splitlines()), *([f"error: {row['error']}"] if "error" in row else [])]
            display.result(f"{' '.join(filter(None, (entry.name, row.get('code'))))}: {'; '.join(parts)}")
        if "error" in row and (self._request.json or not sys.stdout.isatty()):
            display.line(f"error: {row['error']}")
        self.failed |= "error" in row
        self._counts[row["status"]] += 1
        self._exact += row.get("exact", False)
        display.count += 1
        display.fraction = (self._positions.get(entry.source, 0) + ("code" not in row)) / len(self._positions)
        if len(self._rows) <= _LISTED:
            self._rows.append(row)

    def summarise(self) -> None:
        if self._request.quiet:
            return
        if terminal.is_live():
            self._print_table()
        outcomes = ", ".join(f"{count:,} {status}" for status, count in self._counts.most_common())
        terminal.tell(f"{counted(self._counts.total(), 'graph')}: {outcomes}; {self._exact:,} solved exactly")

    def _print_table(self) -> None:
        from rich import box
        from rich.console import Console
        from rich.table import Column
        from rich.table import Table as RichTable
        from rich.text import Text

        if 0 < len(self._rows) <= _LISTED:
            names = ["graph", "vertices", "relaxation", "lower", "upper", "status", "s"]
            rows = [_cells(row) for row in self._rows]
        else:
            names, rows = ["status", "graphs"], [[status, f"{n:,}"] for status, n in self._counts.most_common()]
        columns = [
            Column(name, justify="right" if index else "left", overflow="fold") for index, name in enumerate(names)
        ]
        table = RichTable(
            *columns, box=box.ASCII2 if terminal.is_ascii(sys.stderr) else box.SIMPLE_HEAD, pad_edge=False
        )
        for cells in rows:
            table.add_row(*(Text(terminal.spelled(cell, sys.stderr)) for cell in cells))
        Console(stderr=True).print(table)


def _cells(row: dict[str, Any]) -> list[str]:
    if "relaxation" not in row:
        return [row["graph"], "", "", "", "", row["status"], ""]
    enclosure = f"[{text_below(row['relaxation']['lower'])}, {text_above(row['relaxation']['upper'])}]"
    ends = text_below(row["lower"]), text_above(row["upper"])
    return [row["graph"], f"{row['vertices']:,}", enclosure, *ends, row["status"], f"{row['seconds']:.2f}"]
