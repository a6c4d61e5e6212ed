"""stability, clique and chromatic. They share every option."""

import inspect
import time
from collections.abc import Callable
from dataclasses import fields
from itertools import chain, islice
from pathlib import Path
from typing import Annotated, Any

import typer

from graphbounds.cli import parameters as shared
from graphbounds.cli.parameters import INPUT, MANY, OUTPUT, SOLVER, STOPPING, option
from graphbounds.cli.request import Request
from graphbounds.display import terminal
from graphbounds.options import CHECK_EVERY, ENGINES, MethodName, Options, Parameter, validate
from graphbounds.system.machine import announce_threads

Method = Annotated[
    MethodName,
    option(SOLVER, "fast, which picks dense or low-rank; either of those; or adal as published.", metavar="NAME"),
]
Seed = Annotated[int, option(SOLVER, "Seed of the searches and of random starts.", metavar="N", show_default="0")]
Exact = Annotated[bool, option(STOPPING, "Work on the number itself, until it is settled or a limit comes.", "--exact")]
Tighten = Annotated[
    float, option(STOPPING, "Close the relaxation, then work on the number for up to S seconds.", metavar="S")
]
Gap = Annotated[
    float | None, option(STOPPING, "Stop when (upper - lower) / upper is under G.", metavar="G", show_default="1e-4")
]
Tolerance = Annotated[
    float | None, option(SOLVER, "The residual tolerance of --method adal.", metavar="T", show_default="1e-6")
]
StopAtInteger = Annotated[bool, option(STOPPING, "Stop once the integer bound cannot improve.", "--stop-at-integer")]
Target = Annotated[float | None, option(STOPPING, "Stop once the bound K is proved, or out of reach.", metavar="K")]
Certificate = Annotated[Path | None, option(OUTPUT, "Save the proof, for 'graphbounds verify'.", metavar="FILE")]
Solution = Annotated[
    Path | None, option(OUTPUT, "Save the set or the colouring, as text, .csv or .json.", metavar="FILE")
]
Checkpoint = Annotated[Path | None, option(OUTPUT, "Save the run here, and resume it if it exists.", metavar="FILE")]
Output = Annotated[
    Path | None,
    option(
        MANY,
        "Add a row for each graph to a .jsonl or .csv table, skipping those done.",
        "--output",
        "-o",
        metavar="FILE",
    ),
]
Without = Annotated[list[str] | None, option(SOLVER, "Switch this engine off. It may be repeated.", metavar="NAME")]
Only = Annotated[list[str] | None, option(SOLVER, f"Use only these engines: {', '.join(ENGINES)}.", metavar="NAME")]
Stats = Annotated[bool, option(OUTPUT, "Show each engine's turns, effort, seconds and gains.", "--stats")]
All = Annotated[bool, option(STOPPING, "List all the maximum sets, one a line.", "--all")]
AtLeast = Annotated[str | None, option(STOPPING, "List all maximal sets of at least this weight.", metavar="K")]
Colours = Annotated[int | None, option(STOPPING, "Only decide whether K colours will do.", metavar="K")]
Start = Annotated[Path | None, option(INPUT, "Start from a set or colouring, as --solution saves it.", metavar="FILE")]
Matrices = Annotated[Path | None, option(OUTPUT, "Save the relaxation's solution, as .npz.", metavar="FILE")]
Scheduler = Annotated[str | None, option(MANY, "Use this Dask scheduler.", metavar="ADDRESS")]


def bound_command(parameter: Parameter) -> Callable[..., None]:
    def command(
        files: shared.GraphFiles,
        exact: Exact = False,
        time_limit: shared.TimeLimit = None,
        tighten: Tighten = 0,
        stop_at_integer: StopAtInteger = False,
        target: Target = None,
        all: All = False,
        at_least: AtLeast = None,
        colours: Colours = None,
        gap: Gap = None,
        max_iterations: shared.MaxIterations = None,
        json: shared.Json = False,
        solution: Solution = None,
        certificate: Certificate = None,
        checkpoint: Checkpoint = None,
        matrices: Matrices = None,
        log: shared.Log = None,
        stats: Stats = False,
        quiet: shared.Quiet = False,
        format: shared.Format = None,
        columns: shared.Columns = None,
        header: shared.Header = None,
        undirected: shared.Undirected = False,
        weights: shared.Weights = None,
        complement: shared.Complement = None,
        unweighted: shared.Unweighted = False,
        allow_truncated: shared.AllowTruncated = False,
        allowed: shared.Allowed = None,
        start: Start = None,
        output: Output = None,
        jobs: shared.Jobs = None,
        threads: shared.Threads = None,
        scheduler: Scheduler = None,
        relaxation: shared.Relaxation = "theta-plus",
        seed: Seed = 0,
        without: Without = None,
        only: Only = None,
        method: Method = "fast",
        tolerance: Tolerance = None,
        lp: shared.Lp = "closed-form",
        check_every: shared.CheckEvery = CHECK_EVERY,
    ) -> None:
        given = {**locals(), "parameter": parameter, "started": terminal.launched or time.perf_counter()}
        with terminal.guarded():
            validate(jobs=jobs)
            chosen: dict[str, Any] = given | {"matrices": bool(matrices)}
            given["options"] = Options(**{field.name: chosen[field.name] for field in fields(Options)})
            given["reading"] = shared.reading_of(given)
            announce_threads(threads)
            raise typer.Exit(_run(Request(**{field.name: given[field.name] for field in fields(Request)})))

    # Each command shows only the options that it takes.
    signature = inspect.signature(command)
    foreign = ("all", "at_least") if parameter == "chromatic" else ("colours", "allowed")
    own = [each for each in signature.parameters.values() if each.name not in foreign]
    command.__signature__ = signature.replace(parameters=own)  # type: ignore[attr-defined]
    return command


def _run(request: Request) -> int:
    from graphbounds.batch.inputs import entries, expand
    from graphbounds.display.panel import reading
    from graphbounds.errors import InputError

    outputs = (request.output, *request.per_graph, request.reading.weights)
    files = expand(request.files, outputs, lambda note: None if request.quiet else terminal.tell(f"note: {note}"))
    graphs = entries(files, request.reading)
    one_file = len(files) == 1 and files == request.files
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
