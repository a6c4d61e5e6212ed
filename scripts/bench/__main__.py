"""scripts/benchmark: each command prints a Markdown table, and resumes from what --results already holds."""

from pathlib import Path
from typing import Annotated

import typer

from bench import (
    boards,
    cliques,
    engines,
    general,
    known,
    long_runs,
    low_rank,
    networks,
    overheads,
    paper,
    quick,
    race,
    scaling,
)
from bench.harness import Results
from bench.inputs import Inputs

app = typer.Typer(help=__doc__, no_args_is_help=True, add_completion=False)
Store = Annotated[Path, typer.Option("--results", help="Where measurements, pictures and downloads go.")]
Folders = Annotated[
    list[Path] | None,
    typer.Option("--graphs", exists=True, file_okay=False, help="A folder to search before anything is downloaded."),
]
Cap = Annotated[float, typer.Option(help="Seconds for each run.")]
RESULTS = Path("results")


def _inputs(folders: list[Path] | None, store: Path) -> Inputs:
    return Inputs(folders or [], store / "graphs")


@app.command("quick")
def headlines(folders: Folders = None, store: Store = RESULTS) -> None:
    """The headline ratios on a few graphs, in under ten minutes."""
    quick.run(Results(store / "quick.jsonl"), _inputs(folders, store))


@app.command("race")
def peers(folders: Folders = None, cap: Cap = 10, csdp: bool = False, store: Store = RESULTS) -> None:
    """The relaxation beside published ADAL and SCS, and with --csdp CSDP, with performance profiles."""
    race.run(Results(store / "race.jsonl"), _inputs(folders, store), cap, store / "profiles.png", csdp)


@app.command("paper")
def published(folders: Folders = None, store: Store = RESULTS) -> None:
    """The relaxation on the graphs of Battista and De Santis."""
    paper.run(Results(store / "paper.jsonl"), _inputs(folders, store))


@app.command("board")
def board(
    name: boards.BoardName,
    folders: Folders = None,
    cap: Cap = 10,
    shuffle: Annotated[int, typer.Option(help="A seed by which to renumber the vertices. 0 does not.")] = 0,
    store: Store = RESULTS,
) -> None:
    """How many numbers --exact settles on one core."""
    boards.score(Results(store / f"board-{name}.jsonl"), _inputs(folders, store), name, cap, shuffle)


Boards = Annotated[list[Path], typer.Argument(exists=True, help="CSV files with the columns file and command.")]


@app.command("costs")
def costs(files: Boards, cap: Cap = 10, store: Store = RESULTS) -> None:
    """Each engine's modelled effort, beside the seconds that it took."""
    engines.costs(Results(store / "engines.jsonl"), files, cap)


@app.command("leave-out")
def leave_out(
    files: Boards, engine: list[str] | None = None, cap: Cap = 10, exact: bool = True, store: Store = RESULTS
) -> None:
    """What is lost without each engine, on the rows where it gained or spent most. --no-exact makes plain runs."""
    engines.leave_out(Results(store / "engines.jsonl"), files, cap, engine or [], exact)


@app.command("fractional")
def fractional(folders: Folders = None, cap: Cap = 300, store: Store = RESULTS) -> None:
    """The time to the fractional bound on five hard colouring graphs."""
    boards.fractional(Results(store / "fractional.jsonl"), _inputs(folders, store), cap)


@app.command("sdplib")
def sdplib(folders: Folders = None, store: Store = RESULTS) -> None:
    """The general solver on eleven problems of SDPLIB."""
    general.sdplib(Results(store / "sdplib.jsonl"), _inputs(folders, store))


@app.command("scale")
def scale(orders: Annotated[list[int] | None, typer.Argument()] = None, store: Store = RESULTS) -> None:
    """Time and memory on G(n, 1/2)."""
    scaling.run(Results(store / "scale.jsonl"), orders or [500, 1000, 2000])


@app.command("sparse")
def sparse(folders: Folders = None, store: Store = RESULTS) -> None:
    """The relaxation of sparse graphs."""
    low_rank.sparse(Results(store / "sparse.jsonl"), _inputs(folders, store))


@app.command("warm")
def warm(store: Store = RESULTS) -> None:
    """A warm start after one change, beside a cold one."""
    low_rank.warm(Results(store / "warm.jsonl"))


@app.command("sdp")
def random_groups(cap: Cap = 30, large: bool = False, store: Store = RESULTS) -> None:
    """Random SDPs with inequalities, beside published ADAL and SCS. --large takes the paper's sizes."""
    groups = general.PAPER_GROUPS if large else general.GROUPS
    general.random_groups(Results(store / "random-sdps.jsonl"), groups, cap)


@app.command("overheads")
def small(store: Store = RESULTS) -> None:
    """Start-up, and a stream of small graphs (with nauty and CSDP)."""
    overheads.run(Results(store / "overheads.jsonl"))


@app.command("cliquer")
def cliquer(folders: Folders = None, cap: Cap = 10, store: Store = RESULTS) -> None:
    """--exact beside Cliquer, on the DIMACS graphs."""
    cliques.beside_cliquer(Results(store / "cliquer.jsonl"), _inputs(folders, store), known.LARGEST_CLIQUES, cap)


@app.command("long")
def long(
    names: Annotated[list[str] | None, typer.Argument()] = None,
    folders: Folders = None,
    cap: Annotated[float, typer.Option(help="Seconds for each graph, with those of earlier calls.")] = 5400,
    store: Store = RESULTS,
) -> None:
    """What a run with a target proves on open graphs in up to 90 minutes, and what the proofs cost."""
    long_runs.run(_inputs(folders, store), names or [], cap, store / "long")


@app.command("cores")
def cores(store: Store = RESULTS) -> None:
    """An exact search on one core and on two."""
    cliques.two_cores(Results(store / "cores.jsonl"))


@app.command("networkx")
def networkx(folders: Folders = None, store: Store = RESULTS) -> None:
    """The clique number of large sparse graphs, beside NetworkX."""
    networks.beside_networkx(Results(store / "networkx.jsonl"), _inputs(folders, store))


@app.command("growth")
def growth(store: Store = RESULTS) -> None:
    """Time and memory from 10⁵ to 10⁶ vertices, on power-law and geometric graphs."""
    networks.growth(Results(store / "growth.jsonl"))


@app.command("reading")
def reading(store: Store = RESULTS) -> None:
    """Edges a second, in each format for large graphs."""
    networks.reading(Results(store / "reading.jsonl"))


app(prog_name="scripts/benchmark")
