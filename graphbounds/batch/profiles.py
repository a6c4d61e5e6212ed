"""Performance profiles (Dolan and Moré, 2002): the share of graphs that a solver finishes within τ times the best."""

import math
import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from graphbounds.batch.runs import Run, Runs, joined, names_of, runs_in
from graphbounds.display.pictures import new_figure
from graphbounds.errors import InputError, LineError, excerpt, printable
from graphbounds.formats.source import read_source, split_name
from graphbounds.formats.tables.delimited import NUMBER, find_delimiter, rows_of
from graphbounds.formats.text import normalised

Times = Mapping[str, float]
"""Seconds by graph. A failure is infinite."""

# No clock that is used here tells shorter times apart.
_SHORTEST = 1e-6
_FAILURE = re.compile(r"|[-–—]+|n/?a|nan|inf(inity)?|fail(ed|ure)?|error|time[ _-]?(out|limit)|>.*", re.IGNORECASE)
_SECONDS = re.compile(r"(cpu[ _]?|wall[ _]?|run[ _]?)?(s|secs?|seconds|time)([ _,]*\(?s(econds)?\)?)?", re.IGNORECASE)
_NAME = re.compile(r"graph|name|instance|problem|file", re.IGNORECASE)


def read_curves(paths: Sequence[str], with_best_bound: bool) -> dict[str, Times]:
    tables, curves = list[Runs](), dict[str, Times]()
    for path, name in zip(paths, names_of(paths), strict=True):
        with read_source(path) as source:
            text = normalised(source.read())
            if re.match(rb"\s*(\{|[^\n]*\brelaxation_upper\b)", text):
                tables.append(runs_in(text, name))
            curves[name] = {} if tables and tables[-1].name == name else _plain_times(text)
    rows = [(name.replace(" (complement)", ""), runs) for name, runs in joined(tables)]
    if len(dict(rows)) < len(rows):
        raise InputError("some tables bound a graph, and others its complement")
    published = [any(run.row.get("unproved_method") == "adal" for run in table.runs) for table in tables]
    for column, table in enumerate(tables):
        runs = {name: run for name, row in rows if (run := row[column])}
        curves[table.name] = {
            name: _seconds(run, "seconds") if run.finished else math.inf for name, run in runs.items()
        }
        if with_best_bound and (published[column] or not any(published)):
            curves[f"{table.name}: BestBound"] = {
                name: _seconds(run, "best_bound_seconds") for name, run in runs.items()
            }
    return curves


def _seconds(run: Run, key: str) -> float:
    return float(value) if isinstance(value := run.figures[key], Fraction) else math.inf


def _plain_times(text: bytes) -> Times:
    """Another solver's: rows of a name and its seconds. With more columns, headings pick those two."""
    rows = list(rows_of(text, find_delimiter(text.splitlines()[:100])))
    header = next((index for index, (_, row) in enumerate(rows[:3]) if any(map(_SECONDS.fullmatch, row))), None)
    name, seconds, width = 0, 1, 2
    if header is not None:
        (line, headings), rows = rows[header], rows[header + 1 :]
        if len(timed := [i for i, heading in enumerate(headings) if _SECONDS.fullmatch(heading)]) > 1:
            raise LineError("ambiguous: several columns could hold the seconds", line)
        others = [i for i in range(len(headings)) if i != timed[0]] or [0]
        name, seconds, width = (
            next((i for i in others if _NAME.fullmatch(headings[i])), others[0]),
            timed[0],
            len(headings),
        )
    elif rows and _NAME.fullmatch(rows[0][1][0]):
        rows = rows[1:]
    times: dict[str, float] = {}
    for line, row in rows:
        if len(row) > width:
            raise LineError(
                f"expected a name and its seconds in {excerpt(' '.join(row))}; head that column 'seconds'", line
            )
        graph, cell = split_name([*row, *[""] * width][name])[0], [*row, *[""] * width][seconds]
        if not (_FAILURE.fullmatch(cell) or (NUMBER.fullmatch(cell) and not cell.startswith("-"))):
            raise LineError(f"{excerpt(cell)} is no number of seconds; leave it empty for a failure", line)
        if graph in times:
            raise LineError(f"{excerpt(graph)} has a second row", line)
        times[graph] = math.inf if _FAILURE.fullmatch(cell) else float(cell.replace(",", "."))
    if not any(any(row[1:]) for _, row in rows):
        raise LineError("no row has both a name and its seconds; write a dash for a failure")
    return times


def ratios(curves: Mapping[str, Times]) -> dict[str, list[float]]:
    """For each solver, its times over the best of any, ascending, on the graphs that all have tried."""
    graphs = set.intersection(*map(set, curves.values()))
    if not graphs:
        raise InputError("no graph is in all of these tables; their names must be the same")
    best = {graph: max(min(times[graph] for times in curves.values()), _SHORTEST) for graph in graphs}
    return {
        solver: sorted(max(times[graph] / best[graph], 1) if times[graph] < math.inf else math.inf for graph in graphs)
        for solver, times in curves.items()
    }


def draw(by_solver: Mapping[str, list[float]]) -> Any:
    count = len(next(iter(by_solver.values())))
    finished = {solver: [ratio for ratio in curve if ratio < math.inf] for solver, curve in by_solver.items()}
    widest = 2 * max((curve[-1] for curve in finished.values() if curve), default=1)
    figure = new_figure("profile", 4)
    axes = figure.subplots()
    for curve in finished.values():
        shares = [solved / count for solved in range(len(curve) + 1)]
        axes.step([1, *curve, widest], [*shares, shares[-1]], where="post")
    axes.set(xscale="log", xlim=(1, widest), ylim=(0, 1.02), title=f"{count:,} graph{'s' * (count != 1)}")
    axes.set(xlabel="τ: time, as a multiple of the fastest", ylabel="share of graphs finished within τ")
    names = list(map(printable, finished))
    legend = figure.legend(axes.lines, names, loc="outside lower center", ncols=min(len(names), 4), frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure
