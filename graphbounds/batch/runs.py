"""The rows of result tables as runs on graphs, which can be joined across tables."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import get_args

from graphbounds.batch.rows import NOT_A_ROW, Row, rows_in
from graphbounds.errors import LineError
from graphbounds.formats.source import read_source, split_name
from graphbounds.formats.text import normalised
from graphbounds.options import Parameter
from graphbounds.options.relaxations import RELAXATIONS

Figure = Fraction | float | None
"""A float is infinite. None stands for a figure that the row lacks."""

# fmt: off
_FIGURES = (
    "vertices", "edges", "lower", "upper", "relaxation_lower", "relaxation_upper", "relaxation_value", "iterations",
    "seconds", "bound_seconds", "best_bound_value", "best_bound_iteration", "best_bound_seconds", "unproved_objective",
)
# fmt: on
_NUMBER = re.compile(r"-?\d{1,400}(/[1-9]\d{0,400}|([.,]\d{0,400})?([eE][-+]?\d{1,3})?)")


@dataclass
class Run:
    name: str
    row: Row
    figures: dict[str, Figure]

    @property
    def failed(self) -> bool:
        return self.row["status"] == "error"

    @property
    def finished(self) -> bool:
        """Whether it ended by itself, and not at a limit."""
        return self.row["status"] in ("converged", "settled")

    def flag(self, key: str) -> bool:
        return str(self.row.get(key)).lower() == "true"


@dataclass
class Runs:
    """Those of one file."""

    name: str
    parameter: str
    relaxation: str
    runs: list[Run]


def names_of(paths: Sequence[str]) -> list[str]:
    names = [split_name(path)[0].removesuffix(".jsonl") for path in paths]
    return names if len(set(names)) == len(names) else list(paths)


def read_runs(path: str, name: str) -> Runs:
    with read_source(path) as source:
        return runs_in(normalised(source.read()), name)


def runs_in(text: bytes, name: str) -> Runs:
    runs, kinds = [], dict[tuple[str, str], None]()
    for number, row in rows_in(text):
        try:
            run = Run(row["graph"] + "", row, {key: _figure(row, key) for key in _FIGURES})
            if not run.failed:
                kinds[row["parameter"], row["relaxation"]] = None
                if row["parameter"] not in get_args(Parameter) or row["relaxation"] not in RELAXATIONS:
                    raise ValueError
        except (KeyError, TypeError, ValueError):
            raise LineError(NOT_A_ROW, number) from None
        runs.append(run)
    if len(kinds) > 1:
        raise LineError("its rows are of different commands or relaxations")
    return Runs(name, *next(iter(kinds), ("stability", "theta-plus")), runs)


def _figure(row: Row, key: str) -> Figure:
    """JSON has null for an infinite end."""
    if (value := row.get(key)) is None:
        return math.inf if key in row and key in ("lower", "upper") else None
    if not _NUMBER.fullmatch(str(value)):
        raise ValueError(value)
    return Fraction(str(value).replace(",", "."))


def joined(tables: Sequence[Runs]) -> list[tuple[str, list[Run | None]]]:
    """For each graph, its name and its run in each table. A final row replaces one that was to be tried again."""
    namesakes = defaultdict[str, list[Run]](list)
    for run in (run for table in tables for run in table.runs if not run.failed):
        namesakes[run.name].append(run)
    identity_of = {name: _identity(runs) for name, runs in namesakes.items()}
    rows = defaultdict[tuple[str, object, int], list[Run | None]](lambda: [None] * len(tables))
    for column, table in enumerate(tables):
        seen = Counter[tuple[str, object]]()
        for run in table.runs:
            graph = run.name + " (complement)" * run.flag("complemented"), identity_of.get(run.name, _alone)(run)
            rows[*graph, seen[graph]][column] = run
            seen[graph] += bool(run.row.get("key")) or "version" not in run.row
    copies, named = Counter[str](), []
    for (name, _, _), row in rows.items():
        copies[name] += 1
        named.append((name if copies[name] == 1 else f"{name}~{copies[name]}", row))
    return named


def _alone(run: Run) -> object:
    return None


def _identity(namesakes: list[Run]) -> Callable[[Run], object]:
    """What tells graphs of one name apart: the finest mark that all their rows have. Version 1 has no digest."""
    marks: list[Callable[[Run], object]] = [
        lambda run: run.row.get("digest"),
        lambda run: not run.row.get("digest") and run.row.get("key"),
    ]
    mark = next((mark for mark in marks if all(map(mark, namesakes))), _size)
    return mark if len(set(map(mark, namesakes))) > 1 else _alone


def _size(run: Run) -> object:
    return run.figures["vertices"], run.figures["edges"]
