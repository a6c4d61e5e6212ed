"""table and profile: result tables side by side."""

import math
from pathlib import Path
from typing import Annotated, Literal

import typer

from graphbounds.display import terminal

Results = Annotated[list[str], typer.Argument(metavar="RESULTS", help="What --output or --json wrote.")]
_COLUMNS = (
    "Of the graph: n, m, graph6. Of each run: value, bound, number, seconds, best-bound, best-bound-seconds, "
    "best-bound-iteration, bound-seconds, objective, iterations, status."
)


def table(
    results: Results,
    columns: Annotated[
        str | None, typer.Option(metavar="A,B", help=_COLUMNS, show_default="n,value,number,seconds")
    ] = None,
    format: Annotated[
        Literal["markdown", "latex", "csv"], typer.Option(metavar="NAME", help="markdown, latex or csv.")
    ] = "markdown",
    latex: Annotated[bool, typer.Option("--latex", metavar=" ", help="The same as --format latex.")] = False,
    digits: Annotated[int, typer.Option(metavar="N", min=0, max=17, help="Decimals of each value and bound.")] = 2,
) -> None:
    """Print result tables side by side."""
    from graphbounds.batch import typesetting
    from graphbounds.batch.comparison import USUAL, side_by_side
    from graphbounds.batch.runs import names_of, read_runs

    tables, is_csv = list(map(read_runs, results, names_of(results))), format == "csv" and not latex
    grid = side_by_side(tables, columns or "graph6," * is_csv + USUAL, digits, for_programs=is_csv)
    typeset = {"markdown": typesetting.markdown, "latex": typesetting.latex, "csv": typesetting.as_csv}
    terminal.say(*typeset["latex" if latex else format](grid))


def profile(
    results: Results,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="A .png, .svg or .pdf file.")] = Path(
        "profile.png"
    ),
    best_bound: Annotated[
        bool, typer.Option("--best-bound", metavar=" ", help="Add a curve for the time at which BestBound was found.")
    ] = False,
) -> None:
    """Draw performance profiles from result tables, or from another solver's CSV of names and seconds."""
    from graphbounds.batch import profiles
    from graphbounds.display import pictures
    from graphbounds.graph import counted

    pictures.require_picture(output)
    curves = profiles.read_curves(results, best_bound)
    by_solver = profiles.ratios(curves)
    count = len(next(iter(by_solver.values())))
    if missing := len(set().union(*curves.values())) - count:
        terminal.tell(f"note: {counted(missing, 'graph')} left out, which not all tables have")
    pictures.save(profiles.draw(by_solver), output)
    for solver, ratios in by_solver.items():
        finished = sum(ratio < math.inf for ratio in ratios)
        terminal.say(f"{solver}: finished {finished:,} of {count:,}, and was the fastest on {ratios.count(1):,}")
    terminal.say(f"wrote {output}")
