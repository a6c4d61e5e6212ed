"""A bound command, parsed."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from graphbounds.cli import parameters as shared
from graphbounds.errors import InputError
from graphbounds.options import PLAIN, Jobs, Options, Parameter, Reading
from graphbounds.options.flags import INPUT, MANY, OUTPUT, STOPPING, Flag, validate

_PLAIN_OPTIONS = Options()


@dataclass(frozen=True, kw_only=True)
class Request:
    """Its flags are those that only the command line has."""

    all: Annotated[bool, Flag(STOPPING, "List all the maximum sets, one a line.")] = False
    at_least: Annotated[str | None, Flag(STOPPING, "List all maximal sets of at least this weight.", "K")] = None
    explain: Annotated[bool, Flag(STOPPING, "Find a small set of vertices that the colours do not fit.")] = False
    partial: Annotated[bool, Flag(STOPPING, "Colour the heaviest set of vertices that the colours fit.")] = False
    repair: Annotated[bool, Flag(STOPPING, "Mend the colouring of --start, with the least change.")] = False
    json: shared.Json = False
    solution: Annotated[Path | None, Flag(OUTPUT, "Save the set or colouring, as text, .csv or .json.", "FILE")] = None
    certificate: Annotated[Path | None, Flag(OUTPUT, "Save the proof, for 'graphbounds verify'.", "FILE")] = None
    checkpoint: Annotated[Path | None, Flag(OUTPUT, "Save the run here, and resume it if it exists.", "FILE")] = None
    matrices: Annotated[Path | None, Flag(OUTPUT, "Save the relaxation's solution, as .npz.", "FILE")] = None
    log: shared.Log = None
    quiet: shared.Quiet = False
    allowed: shared.Allowed = None
    start: Annotated[Path | None, Flag(INPUT, "Start from a set or colouring, as --solution saves it.", "FILE")] = None
    output: Annotated[
        Path | None,
        Flag(
            MANY,
            "Add each graph's row to a .jsonl or .csv table, skipping those done.",
            "FILE",
            names=("--output", "-o"),
        ),
    ] = None
    jobs: Jobs = None
    scheduler: Annotated[str | None, Flag(MANY, "Use this Dask scheduler.", "ADDRESS")] = None

    parameter: Parameter = "stability"
    options: Options = _PLAIN_OPTIONS
    reading: Reading = PLAIN
    started: float = 0
    """When the command began, by `time.perf_counter`."""

    def __post_init__(self) -> None:
        validate(Request, vars(self))
        if self.explain + self.partial + self.repair > 1:
            raise InputError("--explain, --partial and --repair are three questions; ask one at a time")

    @property
    def fitting(self) -> str | None:
        return next((f"--{name}" for name in ("explain", "partial", "repair") if getattr(self, name)), None)

    @property
    def lists(self) -> bool:
        return self.all or self.at_least is not None

    @property
    def for_one(self) -> str | None:
        """An option that makes sense only with a single graph."""
        given = {"--all": self.lists, "--allowed": self.allowed, "--start": self.start, "--matrices": self.matrices}
        return self.fitting or next((flag for flag, value in given.items() if value), None)

    @property
    def per_graph(self) -> tuple[Path | None, Path | None, Path | None]:
        """The outputs that are a file for one graph, and a folder for several."""
        return self.log, self.certificate, self.solution
