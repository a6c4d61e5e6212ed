"""The `graphbounds` command. Each command imports what it needs when it runs, so that --help is quick."""

import atexit
import gc
import io
import sys
from typing import Annotated

import typer

from graphbounds import __version__
from graphbounds.cli import graph_commands, terminal
from graphbounds.cli.bound_commands import bound_command
from graphbounds.cli.plot import plot
from graphbounds.cli.sdp_command import sdp


def _examples(*commands: str) -> str:
    return "\n\n".join(["Examples:", *(f"$ {command}" for command in commands)])


app = typer.Typer(
    help="Proved bounds on the stability, clique and chromatic numbers of a graph.",
    epilog=_examples("graphbounds fetch brock800_1", "graphbounds stability brock800_1.clq"),
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command(
    "stability",
    help="Bound the stability number. A .clq file is complemented, as in the literature.",
    epilog=_examples("graphbounds stability brock800_1.clq", "nauty-geng 8 | graphbounds stability - --json"),
)(bound_command("stability"))
app.command(
    "clique",
    help="Bound the clique number.",
    epilog=_examples("graphbounds clique C125.9.clq --tighten 60 --certificate C125.9.cert"),
)(bound_command("clique"))
app.command(
    "chromatic",
    help="Bound the chromatic number.",
    epilog=_examples("graphbounds chromatic myciel7.col", "graphbounds chromatic dimacs --jobs 2 --output results.csv"),
)(bound_command("chromatic"))
app.command(epilog=_examples("graphbounds verify C125.9.cert C125.9.clq"))(graph_commands.verify)
app.command(epilog=_examples("graphbounds info edges.csv"))(graph_commands.info)
app.command(epilog=_examples("graphbounds fetch brock800_1 myciel7", "graphbounds fetch --list"))(graph_commands.fetch)
app.command(epilog=_examples("graphbounds sdp theta4.dat-s"))(sdp)
app.command(epilog=_examples("graphbounds export myciel4.col --parameter chromatic -o myciel4.dat-s"))(
    graph_commands.export
)
app.command(epilog=_examples("graphbounds plot run.jsonl -o run.svg"))(plot)


def _show_version(wanted: bool) -> None:
    if wanted:
        terminal.say(f"graphbounds {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Holds the options that come before a command."""


def main() -> None:
    # Collecting garbage among NumPy's and SciPy's modules, while they load and at exit, is a sixth of a short run.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="ascii" if terminal.is_ascii(stream) else None, errors="backslashreplace")
    app(prog_name="graphbounds")
