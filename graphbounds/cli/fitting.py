"""chromatic with --explain, --partial or --repair."""

import json
import time

from graphbounds.cli.request import Request
from graphbounds.display import terminal
from graphbounds.display.panel import Display
from graphbounds.errors import InputError
from graphbounds.fitting.answers import Answer
from graphbounds.fitting.files import Outputs
from graphbounds.fitting.instance import Context
from graphbounds.fitting.questions import Asked
from graphbounds.graph import Graph, sizes_text
from graphbounds.result import UnsavedError
from graphbounds.system import interrupts
from graphbounds.system.clock import Budget


def run_fitting(request: Request, graph: Graph, source: str) -> int:
    """Returns the exit status."""
    options, flag, display = request.options, request.fitting, Display(request.quiet)
    if request.log or request.checkpoint or request.matrices or options.complement:
        raise InputError(f"{flag} takes no --log, --checkpoint, --matrices or --complement")
    if bool(request.start) != request.repair:
        raise InputError(
            "--repair needs the old colouring, as --start FILE" if request.repair else f"{flag} takes no --start"
        )
    for note in graph.notes:
        display.line(f"note: {source}: {note}")

    def report(text: str) -> None:
        if text != display.headline:
            display.headline = text
            display.line(text)

    def show(answer: Answer) -> None:
        lines = [f"{sizes_text(graph)} ({graph.format})", *str(answer).split("\n")]
        terminal.say(*([json.dumps(answer.to_dict())] if request.json else lines))

    seconds = options.wanted_time_limit - (time.perf_counter() - request.started)
    context = Context(options, Budget(seconds), display.note, report)
    with interrupts.deferred(terminate=True), context.cancellation.as_current():
        asked = Asked(graph, request.allowed, context, Outputs(request.certificate, request.solution))
        try:
            with display.showing():
                ask = asked.partial if request.partial else asked.explain
                answer = asked.repair(request.start, options.colours) if request.repair else ask()
        except UnsavedError as error:
            show(error.result)
            raise
        show(answer)
        return terminal.signal_status()
