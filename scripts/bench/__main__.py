"""scripts/benchmark: each command prints a Markdown table, and resumes from what --results already holds."""

from pathlib import Path
from typing import Annotated

import typer

from bench import cliques, graphs, low_rank, networks, overheads, random_sdps, scaling
from bench.harness import Results

app = typer.Typer(help=__doc__, no_args_is_help=True, add_completion=False)
Store = Annotated[Path, typer.Option("--results", help="Where measurements and pictures go.")]
Folder = Annotated[Path, typer.Argument(exists=True, file_okay=False, resolve_path=True, help="A folder of graphs.")]
Cap = Annotated[float, typer.Option(help="Seconds for each run.")]
RESULTS = Path("results")


@app.command("graphs")
def compare_solvers(
    folder: Folder,
    published: Annotated[Path | None, typer.Option(help="A CSV file of published values, to run just those.")] = None,
    cap: Annotated[float, typer.Option(help="Seconds for each solver in the profile. 0 runs only the default.")] = 60,
    store: Store = RESULTS,
) -> None:
    """Both methods, SCS and CSDP, with performance profiles. A .clq file runs stability, any other chromatic."""
    graphs.run(Results(store / "graphs.jsonl"), folder, published, cap, store / "profiles.png")


@app.command("scale")
def scale(orders: Annotated[list[int] | None, typer.Argument()] = None, store: Store = RESULTS) -> None:
    """Time and memory on G(n, 1/2)."""
    scaling.run(Results(store / "scale.jsonl"), orders or [500, 1000, 2000, 5000])


@app.command("sparse")
def sparse(folder: Folder, store: Store = RESULTS) -> None:
    """The relaxation of sparse graphs. The folder holds G43, G51 and G55, and the others are generated."""
    low_rank.sparse(Results(store / "sparse.jsonl"), folder)


@app.command("warm")
def warm(store: Store = RESULTS) -> None:
    """A warm start after one change, beside a cold one."""
    low_rank.warm(Results(store / "warm.jsonl"))


@app.command("sdp")
def general(cap: Cap = 120, store: Store = RESULTS) -> None:
    """Random SDPs with inequalities, beside SCS."""
    random_sdps.run(Results(store / "random-sdps.jsonl"), cap)


@app.command("overheads")
def small(store: Store = RESULTS) -> None:
    """Start-up, reading, and a stream of small graphs (with nauty and CSDP)."""
    overheads.run(Results(store / "overheads.jsonl"))


@app.command("cliquer")
def cliquer(folder: Folder, cap: Cap = 300, store: Store = RESULTS) -> None:
    """--exact beside Cliquer, on each graph that takes Cliquer a second or more."""
    cliques.beside_cliquer(Results(store / "cliquer.jsonl"), folder, cap)


@app.command("long")
def long(folder: Folder, cap: Cap = 300, store: Store = RESULTS) -> None:
    """What --exact proves on two hard graphs with two processes, and what the proofs cost."""
    cliques.long_runs(Results(store / "long.jsonl"), folder, cap)


@app.command("cores")
def cores(store: Store = RESULTS) -> None:
    """An exact search on one core and on two."""
    cliques.two_cores(Results(store / "cores.jsonl"))


@app.command("networkx")
def networkx(folder: Folder, store: Store = RESULTS) -> None:
    """The clique number of large sparse graphs, beside NetworkX."""
    networks.beside_networkx(Results(store / "networkx.jsonl"), folder)


@app.command("growth")
def growth(store: Store = RESULTS) -> None:
    """Time and memory from 10⁵ to 10⁶ vertices, on power-law and geometric graphs."""
    networks.growth(Results(store / "growth.jsonl"))


@app.command("reading")
def reading(store: Store = RESULTS) -> None:
    """Edges a second, in each format for large graphs."""
    networks.reading(Results(store / "reading.jsonl"))


app(prog_name="scripts/benchmark")
