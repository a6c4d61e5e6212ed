"""The `graphbounds` command. Each command imports what it needs when it runs, so that --help is quick."""

import atexit
import gc
import os
import time
from collections.abc import Callable, Collection
from typing import Annotated

import typer

from graphbounds import __version__
from graphbounds.cli import graph_commands
from graphbounds.cli.bound_commands import bound_command
from graphbounds.cli.compile_command import compile_all
from graphbounds.cli.parameters import with_flags
from graphbounds.cli.plot import plot
from graphbounds.cli.sdp_command import sdp
from graphbounds.cli.table_command import profile, table
from graphbounds.display import terminal
from graphbounds.system import load  # noqa: F401 (its first measurement runs while the rest is loaded)
from graphbounds.system.cancellation import any_abandoned

_FOR_SETS, _FOR_COLOURINGS = ("all", "at_least"), ("colours", "allowed", "explain", "partial", "repair")

app = typer.Typer(
    help="Proved bounds on the stability, clique and chromatic numbers of a graph.",
    epilog="Example: graphbounds fetch brock800_1 && graphbounds stability brock800_1.clq",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode="rich",
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _add(
    name: str, function: Callable[..., None], *examples: str, help: str | None = None, without: Collection[str] = ()
) -> None:
    epilog = "\n\n".join(f"Example: {example}" for example in examples)
    app.command(name, help=help, epilog=epilog)(with_flags(function, without))


_add(
    "stability",
    bound_command("stability"),
    "graphbounds stability brock800_1.clq",
    "nauty-geng 8 | graphbounds stability - --json",
    help="Bound the stability number. A .clq file is complemented, as in the literature.",
    without=_FOR_COLOURINGS,
)
_add(
    "clique",
    bound_command("clique"),
    "graphbounds clique C125.9.clq --exact --certificate C125.9.cert",
    help="Bound the clique number.",
    without=_FOR_COLOURINGS,
)
_add(
    "chromatic",
    bound_command("chromatic"),
    "graphbounds chromatic myciel7.col",
    "graphbounds chromatic dimacs --jobs 2 --output results.csv",
    help="Bound the chromatic number.",
    without=_FOR_SETS,
)
_add("verify", graph_commands.verify, "graphbounds verify C125.9.cert C125.9.clq")
_add("info", graph_commands.info, "graphbounds info edges.csv")
_add("fetch", graph_commands.fetch, "graphbounds fetch brock800_1 myciel7", "graphbounds fetch --list")
_add("sdp", sdp, "graphbounds sdp theta4.dat-s")
_add("export", graph_commands.export, "graphbounds export myciel4.col --parameter chromatic -o myciel4.dat-s")
_add("plot", plot, "graphbounds plot run.jsonl -o run.svg")
_add("table", table, "graphbounds table plain.csv exact.csv --latex")
_add("profile", profile, "graphbounds profile fast.csv adal.csv --best-bound -o profile.pdf")
_add("compile", compile_all, "GRAPHBOUNDS_CACHE=/opt/graphbounds graphbounds compile")


def _show_version(wanted: bool) -> None:
    if wanted:
        with terminal.guarded():
            terminal.say(f"graphbounds {__version__}")


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Holds the options that come before a command."""


def main() -> None:
    # Collecting garbage among the modules' 130,000 objects, while they load and at exit, is a quarter of a short run.
    gc.set_threshold(200_000)
    gc.callbacks.append(lambda *_: gc.set_threshold(50_000))
    atexit.register(gc.freeze)
    terminal.launched = time.perf_counter() - time.process_time()
    terminal.prepare_streams()
    try:
        app(prog_name="graphbounds")
    except SystemExit as ending:
        # All output is flushed, and every file closed.
        if any_abandoned() and isinstance(ending.code, int | None):
            os._exit(ending.code or 0)
        raise
