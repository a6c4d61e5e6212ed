"""info, verify, export and fetch."""

import json as json_module
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from graphbounds.cli import parameters as shared
from graphbounds.display import terminal
from graphbounds.errors import CertificateError, InputError, LineError
from graphbounds.formats.catalogue.listings import MIRROR
from graphbounds.options import PLAIN, Complement, Options, Pairs, Parameter, Reading, Relaxation, TimeLimit, Unweighted
from graphbounds.options.flags import POSITIVE, STOPPING, Flag

if TYPE_CHECKING:
    from graphbounds.graph import Graph

# `info --symmetry` makes do with a subgroup after about a minute, and lists the orbits of a small graph.
_GROUP_EFFORT, _LISTED_VERTICES = 6e7, 200


def info(
    files: shared.GraphFiles,
    symmetry: Annotated[
        bool, typer.Option("--symmetry", help="Also find the orbits of the automorphism group.")
    ] = False,
    reading: Reading = PLAIN,
    json: shared.Json = False,
    quiet: shared.Quiet = False,
) -> None:
    """Show what was read: format, counts and notes."""
    from graphbounds.batch.inputs import entries, expand
    from graphbounds.display.panel import each_read
    from graphbounds.graph import edge_count, sizes_text
    from graphbounds.graph.notes import left_out

    count = failures = 0
    with terminal.guarded():
        paths = expand(files, (), lambda note: None if quiet else terminal.tell(f"note: {note}"))
        graphs = filter(None, entries(paths, reading))
        for count, entry in enumerate(each_read(graphs, quiet), 1):  # noqa: B007
            try:
                graph = entry.graph()
            except InputError as error:
                failures += 1
                terminal.complain(error)
                continue
            weighted, found = graph.weights is not None, _symmetry(graph) if symmetry else {}
            if json:
                sizes = {"graph": graph.name, "vertices": len(graph), "edges": edge_count(graph), "weighted": weighted}
                about = {"format": graph.format, "clique_instance": entry.clique_instance, "notes": graph.notes}
                about["left_out"] = left_out(graph.notes)
                terminal.say(json_module.dumps(sizes | about | ({"symmetry": found} if found else {})))
            else:
                traits = [graph.format, *["vertex weights"] * weighted, *["a clique instance"] * entry.clique_instance]
                notes = [] if quiet else [f"  note: {note}" for note in graph.notes]
                terminal.say(f"{sizes_text(graph)} ({', '.join(traits)})", *notes, *_symmetry_lines(found))
            if terminal.output_lost():
                break
        raise typer.Exit(0 if not failures else terminal.FAILED if count > 1 else terminal.BAD_INPUT)


def _symmetry(graph: "Graph") -> dict[str, Any]:
    from graphbounds.symmetry.search import whole_group

    search, orbits = whole_group(graph, _GROUP_EFFORT), dict[int, list[Any]]()
    for label, least in zip(graph.labels, search.group.orbits.tolist(), strict=True):
        orbits.setdefault(least, []).append(label)
    return search.summary() | {"members": list(orbits.values())}


def _symmetry_lines(found: dict[str, Any]) -> list[str]:
    from graphbounds.cli.summary import symmetry_text

    if not found:
        return []
    listed = found["members"] if 1 < found["orbits"] < found["vertices"] <= _LISTED_VERTICES else []
    return [f"  {symmetry_text(found)}", *(f"  orbit: {' '.join(map(str, orbit))}" for orbit in listed)]


def verify(
    certificate: Annotated[Path, typer.Argument(help="What --certificate saved.")],
    file: shared.GraphFile,
    allowed: shared.Allowed = None,
    interpreted: Annotated[
        bool, typer.Option("--interpreted", help="Run none of our machine code. A search takes far longer.")
    ] = False,
    reading: Reading = PLAIN,
    json: shared.Json = False,
    quiet: shared.Quiet = False,
) -> None:
    """Check a saved proof against the graph, without the solver."""
    from graphbounds.checker import verification
    from graphbounds.checker.claims import ListsNeeded
    from graphbounds.checker.progress import Progress
    from graphbounds.display import panel
    from graphbounds.display.panel import Display, Forecast
    from graphbounds.formats.reader import read_one
    from graphbounds.graph.notes import left_out

    display = Display(quiet)
    display.headline, display.unit = f"checking {certificate}", ""
    with terminal.guarded():
        with panel.reading(quiet):
            graph = read_one(file, reading)
        try:
            with display.showing():
                progress = Progress(Forecast(display), display.note)
                check = partial(verification.verify_watched, certificate, graph, progress, interpreted)
                try:
                    proved = check(allowed)
                except ListsNeeded:
                    if "fixed colours" not in left_out(graph.notes) or file == "-":
                        raise
                    proved = check(file)
        except CertificateError as error:
            if json:
                terminal.say(json_module.dumps({"verified": False, "reason": str(error)}))
            terminal.tell(f"rejected: {certificate}: {error}")
            raise typer.Exit(terminal.FAILED) from None
        if json:
            terminal.say(json_module.dumps({"verified": True, **proved.to_dict()}))
        else:
            terminal.say(f"verified: {certificate} proves", *str(proved).split("\n"))


def export(
    file: shared.GraphFile,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write here, not to standard output.")
    ] = None,
    parameter: Annotated[
        Parameter, typer.Option(metavar="NAME", help="Whose relaxation to write: stability, clique or chromatic.")
    ] = "stability",
    relaxation: Relaxation = "theta-plus",
    pairs: Pairs = None,
    time_limit: TimeLimit = None,
    reading: Reading = PLAIN,
    complement: Complement = None,
    unweighted: Unweighted = False,
    quiet: shared.Quiet = False,
) -> None:
    """Write a relaxation in SDPA sparse format, for other solvers."""
    from graphbounds.batch.inputs import complemented, is_clique_instance
    from graphbounds.formats.reader import read_one
    from graphbounds.solve.question import Question
    from graphbounds.store.export import EXPORT, write_relaxation
    from graphbounds.system.files import replacing, require_distinct, require_writable

    with terminal.guarded():
        require_distinct(file, output)
        graph = read_one(file, reading)
        complement = complemented(parameter, complement, is_clique_instance(file))
        options = Options(
            relaxation=relaxation, pairs=pairs, time_limit=time_limit, complement=complement, unweighted=unweighted
        )
        question = Question(graph, parameter, options)
        try:
            if output and str(output) != "-":
                require_writable(output, EXPORT)
                with replacing(output) as stream:
                    title = write_relaxation(question, stream)
            else:
                title = write_relaxation(question, sys.stdout.buffer)
                sys.stdout.flush()
        except LineError as error:
            raise error.located(file) from None
        if not quiet:
            terminal.tell(*(f"note: {file}: {note}" for note in question.notes), f"wrote {title}")


def fetch(
    names: Annotated[list[str] | None, typer.Argument(metavar="NAME", help="Such as brock800_1.")] = None,
    show_list: Annotated[bool, typer.Option("--list", help="Show the catalogue.")] = False,
    directory: Annotated[
        Path, typer.Option("--directory", "-d", metavar="DIR", help="Where to save.", show_default="here")
    ] = Path(),
    mirror: Annotated[str, typer.Option(metavar="URL", help="Another base URL.", show_default=False)] = MIRROR,
    timeout: Annotated[float, Flag(STOPPING, "Give up after this much silence.", "S"), POSITIVE] = 30,
    quiet: shared.Quiet = False,
) -> None:
    """Download public benchmark graphs, as DIMACS text."""
    from graphbounds.display.panel import Display
    from graphbounds.formats.catalogue import fetch as fetching
    from graphbounds.formats.catalogue import listings
    from graphbounds.system.files import writing

    with terminal.guarded():
        if show_list:
            rows = [(entry.file_name, f"{entry.vertices:,}", f"{entry.edges:,}") for entry in listings.listings()]
            # A long name takes room from the count beside it, so that a row fits 40 columns.
            table = [("file", "vertices", "edges"), *rows]
            terminal.say(*(f"{name} {vertices:>{29 - len(name)}}{edges:>10}" for name, vertices, edges in table))
            return
        if not names:
            raise InputError("name a graph, such as brock800_1; 'graphbounds fetch --list' shows them all")
        wanted = [listing for name in names for listing in fetching.look_up(name)]
        with writing(directory):
            directory.mkdir(parents=True, exist_ok=True)
        display, failures = Display(quiet), 0
        display.unit = "byte"

        def watch(received: int, total: int | None) -> None:
            display.count, display.fraction = received, received / total if total else 0

        for listing in wanted:
            target, display.headline = directory / listing.file_name, listing.file_name
            try:
                with display.showing():
                    display.line(f"fetching {listing.file_name}")
                    written = fetching.fetch(listing, target, mirror, timeout, watch)
            except InputError as error:
                failures += 1
                terminal.complain(error)
            else:
                terminal.say(f"wrote {target}" if written else f"{target} is there already")
        raise typer.Exit(0 if not failures else terminal.FAILED if failures < len(wanted) else terminal.BAD_INPUT)
