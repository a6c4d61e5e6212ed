"""Options that several commands share."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any, get_args

import typer

from graphbounds.options import FormatName, LpName, Reading, RelaxationName

# In the order in which --help shows them.
PANELS = STOPPING, OUTPUT, INPUT, MANY, SOLVER = "How far to go", "Output", "Input", "Many graphs or cores", "Solver"


def option(panel: str, text: str, *names: str, **settings: Any) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=panel, **settings)


def reading_of(given: Mapping[str, Any]) -> Reading:
    """From a command's arguments."""
    return Reading(**{field.name: given[field.name] for field in fields(Reading)})


GraphFiles = Annotated[
    list[str],
    typer.Argument(metavar="FILE", help="Graph files, folders, or - for standard input.", show_default=False),
]
GraphFile = Annotated[str, typer.Argument(metavar="FILE", help="A graph file, or - for standard input.")]
Format = Annotated[
    FormatName | None,
    option(
        INPUT,
        f"{', '.join(get_args(FormatName))}. By default the content decides.",
        metavar="NAME",
    ),
]
AllowTruncated = Annotated[
    bool, option(INPUT, "Read a file as it is, though its counts disagree.", "--allow-truncated")
]
Columns = Annotated[
    str | None,
    option(INPUT, "A table's columns of vertices, by name or number. A third drops rows with 0.", metavar="U,V"),
]
Header = Annotated[
    bool | None, option(INPUT, "Whether a table's first row is a header.", "--header/--no-header", show_default=False)
]
Undirected = Annotated[bool, option(INPUT, "Take each arc, or each nonzero of a matrix, as an edge.", "--undirected")]
Weights = Annotated[str | None, option(INPUT, "A table of vertices and their weights.", metavar="FILE")]
Complement = Annotated[
    bool | None,
    option(
        INPUT,
        "Use the complement, or not. By default only stability does, on .clq files.",
        "--complement/--no-complement",
        show_default=False,
    ),
]
Unweighted = Annotated[bool, option(INPUT, "Ignore vertex weights.", "--unweighted")]
Relaxation = Annotated[
    RelaxationName, option(SOLVER, "theta-plus, Lovasz's plain theta, or fractional.", metavar="NAME")
]
Lp = Annotated[
    LpName, option(SOLVER, "Who solves the post-processing LP: closed-form, highs or gurobi.", metavar="NAME")
]
CheckEvery = Annotated[int, option(SOLVER, "Post-process at least this often.", metavar="N")]
Threads = Annotated[
    int | None, option(MANY, "Threads for linear algebra and the exact search.", metavar="N", show_default="all cores")
]
Jobs = Annotated[int | None, option(MANY, "Use N processes.", "--jobs", "-j", metavar="N")]
TimeLimit = Annotated[float | None, option(STOPPING, "Stop after S seconds.", metavar="S", show_default="3600")]
MaxIterations = Annotated[int | None, option(STOPPING, "Stop after N iterations.", metavar="N", show_default=False)]
Json = Annotated[bool, option(OUTPUT, "Print one JSON object a line.", "--json")]
Quiet = Annotated[bool, option(OUTPUT, "Show no progress and no notes.", "--quiet", "-q")]
Log = Annotated[Path | None, option(OUTPUT, "Write the bounds as they improve, as JSON Lines.", metavar="FILE")]
Allowed = Annotated[
    str | None, option(INPUT, "Each vertex's allowed colours: a table, or a DIMACS file's f lines.", metavar="FILE")
]
