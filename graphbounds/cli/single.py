"""A bound command on one graph, with its progress in view."""

import contextlib
import json
import re
from dataclasses import replace

from graphbounds.batch.inputs import Entry, complemented
from graphbounds.cli.request import Request
from graphbounds.cli.summary import engine_table
from graphbounds.display import terminal
from graphbounds.display.panel import Display
from graphbounds.display.watcher import watched
from graphbounds.errors import InputError, LineError
from graphbounds.graph import sizes_text
from graphbounds.graph.notes import left_out, left_out_text
from graphbounds.result import Result, UnsavedError
from graphbounds.solve.question import Question
from graphbounds.solve.scheduler import Hooks
from graphbounds.store.outputs import Files, solve_with_files
from graphbounds.system import interrupts
from graphbounds.system.files import require_distinct


def run_single(request: Request, entry: Entry, path: str) -> int:
    """Returns the exit status."""
    graph = entry._replace(name=getattr(entry.content, "stem", entry.name)).graph()
    complement = complemented(request.parameter, request.options.complement, entry.clique_instance)
    files = Files(*request.per_graph, request.checkpoint, request.matrices)
    require_distinct(None if path == "-" else path, *vars(files).values())
    require_distinct(request.allowed, *vars(files).values())
    require_distinct(request.reading.weights, *vars(files).values())
    require_distinct(request.start, files.log, files.certificate, files.checkpoint)
    if request.fitting:
        from graphbounds.cli.fitting import run_fitting

        return run_fitting(request, graph, entry.source)

    question = Question(graph, request.parameter, replace(request.options, complement=complement), request.allowed)
    display, why = Display(request.quiet), "a clique instance: " if request.options.complement is None else ""
    remark = f"{why}bounding its complement" if complement else ""
    for note in (*question.notes, *([remark] if remark else [])):
        display.line(f"note: {entry.source}: {note}")
    if request.lists:
        return _list(request, question, display)
    remarks = filter(None, (graph.format, remark, left_out_text(left_out(question.notes))))
    heading, printed = f"{sizes_text(graph)} ({'; '.join(remarks)})", False
    digest = {"digest": question.digest} if request.json else {}

    def show(result: Result) -> None:
        nonlocal printed
        if not printed:
            printed = True
            display.close()
            row = result.to_dict() | digest
            terminal.say(
                *([json.dumps(row)] if request.json else [heading, *engine_table(row), *str(result).split("\n")])
            )

    hooks = watched(Hooks(note=display.note, early=show, started=request.started), question, display)
    with interrupts.deferred(terminate=True), contextlib.ExitStack() as stack:
        if question.options.wants_workers:
            from graphbounds.system.executors import open_workers

            workers = open_workers(request.jobs, request.scheduler, None, request.options.threads, display.note)
            hooks.workers = stack.enter_context(workers)
        try:
            with display.showing():
                show(solve_with_files(question, hooks, files, request.start))
        except UnsavedError as error:
            show(error.result)
            raise
        except LineError as error:
            raise error.located(entry.source) from None
        return terminal.signal_status()


def _list(request: Request, question: Question, display: Display) -> int:
    """That a list is cut short is said even with --quiet."""
    from graphbounds.enumeration import Sets

    if any(request.per_graph) or request.checkpoint or request.start or request.matrices:
        raise InputError("--all only prints; it writes no file, and takes no --start")

    def note(text: str) -> None:
        display.quiet &= "cut short" not in text
        display.note(text)

    def name(label: object) -> str:
        return json.dumps(label, ensure_ascii=False) if re.search(r'[\s"]|^$', str(label)) else str(label)

    sets = Sets(question.graph, question.parameter, question.options, request.at_least, note, request.started)
    with interrupts.deferred(terminate=True):
        for found in sets:
            terminal.say(json.dumps(found) if request.json else " ".join(map(name, found)))
            if terminal.output_lost():
                break
        return terminal.signal_status()
