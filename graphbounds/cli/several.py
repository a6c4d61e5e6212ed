"""A bound command on many graphs: a line or a row for each, and a summary."""

import contextlib
import json
import signal
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from graphbounds.batch.dispatch import Lost, ordered_map
from graphbounds.batch.folders import paths_of, placed
from graphbounds.batch.inputs import Entry
from graphbounds.batch.job import Job, Report, failure
from graphbounds.batch.table import Table, options_text
from graphbounds.cli.request import Request
from graphbounds.cli.summary import engine_table, print_summary
from graphbounds.display import terminal
from graphbounds.display.panel import Display
from graphbounds.errors import InputError
from graphbounds.formats import progress
from graphbounds.formats.reader import Code
from graphbounds.graph import counted
from graphbounds.graph.notes import left_out_text
from graphbounds.system import interrupts
from graphbounds.system.executors import open_workers
from graphbounds.system.files import locked, replacing, require_distinct, require_writable, writing
from graphbounds.system.workers import WorkersGone

# The summary lists each graph of a batch up to this size.
_LISTED = 40


def run_several(request: Request, entries: Iterable[Entry | None], files: list[str]) -> int:
    """Returns the exit status."""
    _prepare_outputs(request, files)
    with interrupts.deferred(terminate=True), contextlib.ExitStack() as stack:
        table = None
        if request.output:
            stack.enter_context(locked(request.output))
            table = Table(request.output, options_text(request.parameter, request.options))
            stack.callback(table.close)
        tally = _Tally(request, table, files)
        pool = open_workers(request.jobs, request.scheduler, None, request.options.threads, tally.display.note)
        workers = stack.enter_context(pool)
        options = replace(request.options, threads=workers.threads)
        job = Job(request.parameter, options, request.per_graph, workers.local, request.json)
        try:
            with tally.display.showing(), progress.watched(tally.reading):
                tally.take(ordered_map(job, tally.not_done(entries), Entry.order, workers))
        except WorkersGone as error:
            tally.faults.append(f"{error}; ended with the rows so far")
        tally.summarise()
        for fault in tally.faults:
            terminal.complain(fault)
        return terminal.signal_status() or (terminal.BAD_INPUT if tally.faults else terminal.FAILED * tally.failed)


def _prepare_outputs(request: Request, files: list[str]) -> None:
    if request.checkpoint:
        raise InputError("--checkpoint is for one graph; to resume many, use --output")
    for path in files if request.output else ():
        require_distinct(path, request.output)
    for folder in filter(None, request.per_graph):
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
        self.faults: list[str] = []
        self._rows: list[dict[str, Any]] = []

    def reading(self, name: str, share: float) -> None:
        self.display.headline = f"reading {name}: {share:.0%}"

    def not_done(self, entries: Iterable[Entry | None]) -> Iterator[Entry | None]:
        with contextlib.suppress(interrupts.Interrupted):
            for entry in entries:
                succeeded = self._table.has(entry.keys()) if entry and self._table else None
                if entry and any(self._request.per_graph):
                    entry = self._placed(entry)
                if succeeded is None or (succeeded and entry and self._lacks_files(entry)):
                    self.display.headline = entry.name if entry else self.display.headline
                    yield entry
                else:
                    self._counts["done before" if succeeded else "failed before"] += 1
                    self.failed |= not succeeded
                if interrupts.received():
                    return

    def _placed(self, entry: Entry) -> Entry:
        request = self._request
        entry = placed(entry, request.per_graph, request.parameter, request.options)
        if entry.file_mark:
            name = entry.unique_name
            self.display.line(f"note: {entry.name}: its files are {name}{entry.file_mark}, since {name} is taken")
        return entry

    def _lacks_files(self, entry: Entry) -> bool:
        return not all(path.exists() for path in paths_of(entry, self._request.per_graph) if path)

    def take(self, answers: Iterable[tuple[Entry, Report | Lost]]) -> None:
        """Goes on while results have somewhere to go."""
        request = self._request
        for entry, report in answers:
            if isinstance(report, Lost):
                report = failure(entry, f"{entry.name}: {report}", final=False)
            self._show(entry, self._saved(entry, report))
            if terminal.output_lost() and not (self._table or request.certificate or request.solution):
                return

    def _saved(self, entry: Entry, report: Report) -> Report:
        """Write the graph's files and its row. A fault is reported, and costs no result."""
        try:
            for path, data in report.files:
                with replacing(path) as stream:
                    stream.write(data)
        except InputError as error:
            row = report.row | {"error": str(error)}
            report = report._replace(row=row, text=json.dumps(row) if self._request.json else report.text, final=False)
        interrupted = report.row["status"] == "interrupted"
        # After Ctrl-C the bounds are in view. After SIGTERM the table may be all that anyone will see.
        keys = entry.keys() if self._table else []
        if self._table and not self._table.has(keys) and not (interrupted and interrupts.received() == signal.SIGINT):
            try:
                self._table.write(report.row, keys[-1] if report.final and not interrupted else "")
            except InputError as error:
                self._table = None
                self.faults.append(f"{error}; it has no rows from {entry.name} on")
        return report

    def _show(self, entry: Entry, report: Report) -> None:
        row, display = report.row, self.display
        code = row.get("code") if isinstance(entry.content, Code) else None
        for note in report.notes:
            display.line(f"note: {entry.name}: {note}")
        if self._request.json:
            display.result(report.text or json.dumps(row))
        else:
            parts = [*reversed(report.text.splitlines()), *filter(None, [left_out_text(row.get("left_out", ()))])]
            parts += [f"error: {row['error']}"] if "error" in row else []
            display.result(f"{' '.join(filter(None, (entry.name, code)))}: {'; '.join(parts)}")
            for line in engine_table(row):
                display.result(f"    {line}")
        if "error" in row and (self._request.json or not sys.stdout.isatty()):
            display.line(f"error: {row['error']}")
        self.failed |= "error" in row
        self._counts[row["status"]] += 1
        self._exact += row.get("exact", False)
        display.count += 1
        display.fraction = (self._positions.get(entry.source, 0) + (code is None)) / len(self._positions)
        if len(self._rows) <= _LISTED:
            self._rows.append(row)

    def summarise(self) -> None:
        if self._request.quiet or (terminal.output_lost() and not self._table):
            return
        if terminal.is_live():
            print_summary(self._rows if len(self._rows) <= _LISTED else [], self._counts)
        outcomes = ", ".join(f"{count:,} {status}" for status, count in self._counts.most_common())
        terminal.tell(f"{counted(self._counts.total(), 'graph')}: {outcomes}; {self._exact:,} solved exactly")
