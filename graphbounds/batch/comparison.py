"""Result tables side by side: what each column says of a run."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from graphbounds.batch.runs import Figure, Run, Runs, joined
from graphbounds.errors import InputError
from graphbounds.statements import number_text, relaxation_symbol

DASH = "–"
USUAL = "n,value,number,seconds"


class Grid(NamedTuple):
    groups: list[tuple[str, list[str]]]
    """The headings, under the name of their table. Those of the graph itself come first, with no name."""
    body: list[list[str]]
    caption: str


class _Column(NamedTuple):
    heading: str
    """{relaxation}, {number} and {side} stand for the table's own symbols."""
    cell: Callable[[Run, int], str]
    """Given the count of decimals."""
    note: str = ""
    ends: str = ""
    """The prefix of the two ends that CSV gives beside it."""


def _decimal(value: Figure, digits: int, rounding: Callable[[Fraction], int] = round) -> str:
    if not isinstance(value, Fraction):
        return "" if value is None else "∞"
    whole, rest = divmod(abs(scaled := rounding(value * 10**digits)), 10**digits)
    return "-" * (scaled < 0) + (f"{whole}.{rest:0{digits}}" if digits else str(whole))


def _is_lower(run: Run) -> bool:
    """Whether the useful side is."""
    return run.row["parameter"] == "chromatic"


def _outward(key: str) -> Callable[[Run, int], str]:
    def cell(run: Run, digits: int) -> str:
        name = key.format(side="lower" if _is_lower(run) else "upper")
        is_lower = name.endswith("lower") or (_is_lower(run) and not name.endswith("upper"))
        return _decimal(run.figures[name], digits, math.floor if is_lower else math.ceil) or DASH * ("best" in key)

    return cell


def _value(run: Run, digits: int) -> str:
    if not run.finished:
        return DASH
    if (exact := run.figures["relaxation_value"]) is not None:
        return str(exact)
    lower, upper = (_decimal(run.figures[f"relaxation_{end}"], digits) for end in ("lower", "upper"))
    bound = _outward("relaxation_{side}")(run, digits)
    return lower if lower == upper or not bound else f"{'≥' if _is_lower(run) else '≤'} {bound}"


def _number(run: Run, digits: int) -> str:
    def end(name: str, rounding: Callable[[Fraction], int]) -> str:
        value = run.figures[name]
        return _decimal(value, 0 if isinstance(value, Fraction) and value.denominator == 1 else digits, rounding)

    lower, upper = end("lower", math.floor), end("upper", math.ceil)
    if lower == upper or not (lower and upper):
        return lower if lower == upper else f"≥ {lower}" if lower else f"≤ {upper}"
    return f"{lower}–{upper}"


def _plain(key: str, digits: int | None, if_finished: bool = False) -> Callable[[Run, int], str]:
    def cell(run: Run, usual: int) -> str:
        if if_finished and not run.finished:
            return DASH
        return _decimal(run.figures[key], usual if digits is None else digits) or DASH * ("best" in key)

    return cell


def _graph6(run: Run, digits: int) -> str:
    code = str(run.row.get("code") or "")
    if code.startswith((":", ">>")):
        from graphbounds.formats.readers import graph6

        return graph6.code_of(graph6.parse_line(code.encode(), 1))
    return code


_OF_THE_GRAPH = {
    "n": _Column("n", _plain("vertices", 0)),
    "m": _Column("m", _plain("edges", 0)),
    "graph6": _Column("graph6", _graph6),
}
_OF_A_RUN = {
    "value": _Column(
        "{relaxation}",
        _value,
        "A value is rounded to the nearest where its proved enclosure decides that. After ≤ or ≥ it is a proved bound.",
        "relaxation_",
    ),
    "bound": _Column("{relaxation} {side}", _outward("relaxation_{side}"), "Bounds are proved, and rounded outward."),
    "number": _Column("{number}", _number, ends=" "),
    "seconds": _Column("s", _plain("seconds", 2, if_finished=True), "A dash marks a run that did not finish."),
    "best-bound": _Column(
        "BestBound", _outward("best_bound_value"), "BestBound is post-processing's best bound, rounded outward."
    ),
    "best-bound-seconds": _Column("BestBound, s", _plain("best_bound_seconds", 2)),
    "best-bound-iteration": _Column("BestBound, iteration", _plain("best_bound_iteration", 0)),
    "bound-seconds": _Column("bound, s", _plain("bound_seconds", 2)),
    "objective": _Column("objective", _plain("unproved_objective", None, True), "An objective is not proved."),
    "iterations": _Column("iterations", _plain("iterations", 0)),
    "status": _Column("status", lambda run, _: str(run.row["status"])),
}


def side_by_side(tables: Sequence[Runs], columns: str, digits: int, for_programs: bool) -> Grid:
    """`for_programs`, a cell is a number or is empty, and an enclosure's two ends have columns of their own."""
    names = list(dict.fromkeys(name.strip().lower().replace("_", "-") for name in columns.split(",")))
    if unknown := [name for name in names if name not in _OF_THE_GRAPH | _OF_A_RUN]:
        raise InputError(f"no column is called {unknown[0]!r}; there are {', '.join(_OF_THE_GRAPH | _OF_A_RUN)}")
    shared = [_OF_THE_GRAPH[name] for name in names if name in _OF_THE_GRAPH]
    own = [_OF_A_RUN[name] for name in names if name in _OF_A_RUN]
    own = [each for column in own for each in (_numeric(column) if for_programs else [column])]
    qualifiers = [{_qualifier(run) for run in table.runs if not run.failed} for table in tables]
    body = []
    for name, runs in joined(tables):
        row = [name, *(max(column.cell(run, digits) for run in runs if run) for column in shared)]
        for run, kinds in zip(runs, qualifiers, strict=True):
            row += _cells(run, own, digits, marks_kind=len(kinds) > 1 and not for_programs)
        body.append(row)
    groups = [(table.name, _headings(table, own, kinds)) for table, kinds in zip(tables, qualifiers, strict=True)]
    caption = " ".join(column.note for column in own if column.note)
    return Grid([("", ["graph", *(column.heading for column in shared)]), *groups], body, caption)


def _numeric(column: _Column) -> list[_Column]:
    def cell(run: Run, digits: int) -> str:
        text = column.cell(run, digits)
        return "" if any(mark in text for mark in "–≤≥∞") else text

    def end(name: str, rounding: Callable[[Fraction], float]) -> _Column:
        def exactly(run: Run, _: int) -> str:
            value = run.figures[column.ends.strip() + name]
            return f"{rounding(value)!r}".removesuffix(".0") if isinstance(value, Fraction) else ""

        return _Column(f"{column.heading} {name}", exactly)

    return [column._replace(cell=cell), *([end("lower", float), end("upper", float)] if column.ends else [])]


def _qualifier(run: Run) -> str:
    """What sets its number apart from the plain one."""
    return "weighted" if run.flag("weighted") else "list" if run.flag("allowed") else ""


def _cells(run: Run | None, columns: list[_Column], digits: int, marks_kind: bool) -> list[str]:
    if not run or run.failed:
        return ["error" if run and not index else "" for index in range(len(columns))]
    mark = f" ({_qualifier(run)})" if marks_kind and _qualifier(run) else ""
    return [column.cell(run, digits) + mark * (column.heading == "{number}") for column in columns]


def _headings(table: Runs, columns: list[_Column], qualifiers: set[str]) -> list[str]:
    number = f"{min(qualifiers) if len(qualifiers) == 1 else ''} {number_text(table.parameter)}".lstrip()
    relaxation, side = (
        relaxation_symbol(table.parameter, table.relaxation),
        "≥" if table.parameter == "chromatic" else "≤",
    )
    return [column.heading.format(relaxation=relaxation, number=number, side=side) for column in columns]
