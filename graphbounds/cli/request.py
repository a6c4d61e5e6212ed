"""A bound command, parsed."""

from dataclasses import dataclass
from pathlib import Path

from graphbounds.options import Options, Parameter, Reading


@dataclass(frozen=True)
class Request:
    parameter: Parameter
    files: list[str]
    options: Options
    reading: Reading
    json: bool
    quiet: bool
    log: Path | None
    certificate: Path | None
    solution: Path | None
    checkpoint: Path | None
    output: Path | None
    jobs: int | None
    scheduler: str | None
    all: bool
    at_least: str | None
    allowed: str | None
    start: Path | None
    matrices: Path | None
    started: float
    """When the command began, by `time.perf_counter`."""

    @property
    def lists(self) -> bool:
        return self.all or self.at_least is not None

    @property
    def for_one(self) -> str | None:
        """An option that makes sense only with a single graph."""
        given = {"--all": self.lists, "--allowed": self.allowed, "--start": self.start, "--matrices": self.matrices}
        return next((flag for flag, value in given.items() if value), None)

    @property
    def per_graph(self) -> tuple[Path | None, Path | None, Path | None]:
        """The outputs that are a file for one graph, and a folder for several."""
        return self.log, self.certificate, self.solution
