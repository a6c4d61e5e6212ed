"""stability, clique and chromatic. They share every option."""

import time
from collections.abc import Callable
from dataclasses import replace
from itertools import chain, islice

import typer

from graphbounds.cli import parameters as shared
from graphbounds.cli.request import Request
from graphbounds.display import terminal
from graphbounds.options import Options, Parameter, Reading
from graphbounds.system.machine import announce_threads


def bound_command(parameter: Parameter) -> Callable[..., None]:
    def command(files: shared.GraphFiles, options: Options, request: Request, reading: Reading) -> None:
        started, options = terminal.launched or time.perf_counter(), replace(options, matrices=bool(request.matrices))
        announce_threads(options.threads)
        request = replace(request, parameter=parameter, options=options, reading=reading, started=started)
        raise typer.Exit(_run(request, files))

    return command


def _run(request: Request, named: list[str]) -> int:
    from graphbounds.batch.inputs import entries, expand
    from graphbounds.display.panel import reading
    from graphbounds.errors import InputError
    from graphbounds.solve.methods import require_known_engines

    require_known_engines(request.options)
    outputs = (request.output, *request.per_graph, request.reading.weights)
    files = expand(named, outputs, lambda note: None if request.quiet else terminal.tell(f"note: {note}"))
    graphs = entries(files, request.reading)
    one_file = len(files) == 1 and files == named
    into_folder = any(path and path.is_dir() for path in request.per_graph)
    # A stream that falls silent after one graph is answered at once, unless an option says that one is all.
    expects_one = request.checkpoint or request.for_one or (any(request.per_graph) and not into_folder)
    with reading(request.quiet):
        first = list(islice(filter(None, graphs) if expects_one else graphs, 2 if one_file else 0))
    if len(first) == 1 and first[0]:
        remote = request.scheduler and not request.for_one and not request.options.wants_workers
        if isinstance(first[0].content, InputError) or not (request.output or into_folder or remote):
            from graphbounds.cli.single import run_single

            return run_single(request, first[0], files[0])
    if request.for_one:
        raise InputError(f"{request.for_one} takes one graph, and no --output or folder")
    from graphbounds.cli.several import run_several

    return run_several(request, chain(first, graphs), files)
