"""Result tables side by side, as Markdown or LaTeX. Every bound is rounded outward."""

import csv
import io
import json
import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from graphbounds.batch.table import VERSION
from graphbounds.errors import LineError, printable
from graphbounds.formats.source import read_source, split_name
from graphbounds.formats.text import normalised
from graphbounds.result import relaxation_symbol

Row = dict[str, Any]

_NOT_A_ROW = "this is not a row of a graphbounds result table"
_LATEX_SYMBOLS = {
    "ϑ̄": r"\bar\vartheta",
    "ϑ": r"\vartheta",
    "₊": "_+",
    "α": r"\alpha",
    "ω": r"\omega",
    "χ": r"\chi",
    "≤": r"\le",
    "≥": r"\ge",
}
_LATEX_NAMES = {
    "\\": "textbackslash",
    "~": "textasciitilde",
    "^": "textasciicircum",
    "<": "textless",
    ">": "textgreater",
    "|": "textbar",
}


def _rows(text: str) -> Iterator[tuple[int, Any]]:
    if text.lstrip().startswith("{"):
        for number, line in enumerate(text.split("\n"), 1):
            try:
                yield from [(number, json.loads(line))] if line.strip() else []
            except (ValueError, RecursionError):
                # A run that is still writing leaves half a line at the end.
                if number <= text.count("\n") or number == 1:
                    raise LineError(_NOT_A_ROW, number) from None
        return
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    reader = csv.DictReader(
        io.StringIO(text.strip("\n")), delimiter=max(",;\t", key=text.lstrip().partition("\n")[0].count)
    )
    for row in reader:
        if any(row.values()) and (row.get("version", "") is not None or text.endswith("\n")):
            ends = {end: row.get(f"relaxation_{end}") for end in ("lower", "upper")}
            name = re.sub(r"^'(?=\s*[=+@-])", "", row["graph"]) if row.get("graph") else None
            yield reader.line_num, row | {"graph": name, "relaxation": {"name": row.get("relaxation"), **ends}}


def _cells(row: Row, digits: int) -> list[str]:
    """The relaxation's useful side, the number, and the seconds."""
    if row["status"] == "error":
        return ["", "error", ""]
    side = "lower" if row["parameter"] == "chromatic" else "upper"
    ends = [_outward(row[end], end, digits, keeps_whole=True) for end in ("lower", "upper")]
    number = ends[0] if ends[0] == ends[1] else "–".join(ends)
    return [_outward(row["relaxation"][side], side, digits), number, f"{float(row['seconds']):.2f}"]


def _outward(value: Any, side: str, digits: int, keeps_whole: bool = False) -> str:
    if value is None:
        return "∞"
    if not re.fullmatch(r"\d{1,400}(\.\d{0,400})?([eE][-+]?\d{1,3})?", str(value)):
        raise ValueError(value)
    exact = Fraction(str(value))
    digits *= not (keeps_whole and exact.denominator == 1)
    whole, rest = divmod((math.floor if side == "lower" else math.ceil)(exact * 10**digits), 10**digits)
    return f"{whole}.{rest:0{digits}}" if digits else str(whole)


class _Line(NamedTuple):
    """A row of a result table, as it is printed."""

    name: str
    size: tuple[str, str]
    digest: str
    key: str | None
    cells: list[str]
    qualifier: str
    """What sets its number apart from the plain one."""


def _line(row: Row, digits: int) -> _Line:
    def flag(key: str) -> bool:
        return str(row.get(key)).lower() == "true"

    name = row["graph"] + " (complement)" * flag("complemented")
    size = str(row.get("vertices") or ""), str(row.get("edges") or "")
    qualifier = "weighted" if flag("weighted") else "list" if flag("allowed") else ""
    return _Line(name, size, str(row.get("digest") or ""), row.get("key"), _cells(row, digits), qualifier)


def _read(path: str, digits: int) -> tuple[list[str], list[_Line]]:
    """Its headings and its rows."""
    lines, kinds = list[_Line](), dict[tuple[str, str], None]()
    with read_source(path) as source:
        for number, row in _rows(normalised(source.read()).decode()):
            try:
                if not 1 <= int(row.get("version") or VERSION) <= VERSION:
                    raise LineError(f"this table has version {row['version']}; upgrade graphbounds to read it", number)
                lines.append(_line(row, digits))
                if row["status"] != "error":
                    kinds[row["parameter"], row["relaxation"]["name"]] = None
            except LineError:
                raise
            except (KeyError, TypeError, ValueError, AttributeError, ZeroDivisionError):
                raise LineError(_NOT_A_ROW, number) from None
        if not lines or len(kinds) > 1:
            raise LineError("its rows are of different commands or relaxations" if lines else "it has no rows")
    parameter, relaxation = next(iter(kinds), ("stability", "theta-plus"))
    bound = f"{relaxation_symbol(parameter, relaxation)} {'≥' if parameter == 'chromatic' else '≤'}"
    number_heading = {"stability": "α", "clique": "ω"}.get(parameter, "χ")
    if len(qualifiers := {line.qualifier for line in lines if line.cells[1] != "error"}) == 1:
        number_heading = f"{qualifiers.pop()} {number_heading}".lstrip()
    else:
        for line in lines:
            line.cells[1] += f" ({line.qualifier})" * bool(line.qualifier)
    return [bound, number_heading, "s"], lines


def _joined(tables: list[list[_Line]]) -> list[tuple[str, list[_Line | None]]]:
    """For each graph, its name and its line in each table. A final row replaces one that was to be tried again."""
    namesakes = defaultdict[str, list[_Line]](list)
    for line in (line for lines in tables for line in lines if line.cells[1] != "error"):
        namesakes[line.name].append(line)
    identity_of = {name: _identity(lines) for name, lines in namesakes.items()}
    joined = defaultdict[tuple[str, object, int], list[_Line | None]](lambda: [None] * len(tables))
    for column, lines in enumerate(tables):
        seen = Counter[tuple[str, object]]()
        for line in lines:
            graph = line.name, identity_of.get(line.name, _alone)(line)
            joined[*graph, seen[graph]][column] = line
            seen[graph] += line.key != ""
    copies, named = Counter[str](), []
    for (name, _, _), row in joined.items():
        copies[name] += 1
        named.append((name if copies[name] == 1 else f"{name}~{copies[name]}", row))
    return named


def _alone(line: _Line) -> object:
    return None


def _identity(namesakes: list[_Line]) -> Callable[[_Line], object]:
    """What tells graphs of one name apart: the finest mark that all their rows have. Version 1 has no digest."""
    marks: list[Callable[[_Line], object]] = [lambda line: line.digest, lambda line: not line.digest and line.key]
    mark = next((mark for mark in marks if all(map(mark, namesakes))), lambda line: line.size)
    return mark if len(set(map(mark, namesakes))) > 1 else _alone


def side_by_side(paths: list[str], latex: bool, digits: int) -> list[str]:
    tables = [_read(path, digits) for path in paths]
    text: Callable[[str], str] = _latex_text if latex else _markdown_text
    names = [split_name(path)[0].removesuffix(".jsonl") for path in paths]
    names = names if len(set(names)) == len(names) else paths
    body = []
    for name, lines in _joined([lines for _, lines in tables]):
        order = max(line.size[0] for line in lines if line)
        body.append([text(name), order, *(cell for line in lines for cell in (line.cells if line else [""] * 3))])
    if latex:
        return _latex(list(map(text, names)), [heading for headings, _ in tables for heading in headings], body)
    header = [
        f"{text(name)}: {h}" if len(paths) > 1 else h for name, (hs, _) in zip(names, tables, strict=True) for h in hs
    ]
    return [f"| {' | '.join(row)} |" for row in (["graph", "n", *header], [":--", *["--:"] * (len(header) + 1)], *body)]


def _latex(names: list[str], headings: list[str], body: list[list[str]]) -> list[str]:
    for symbol, command in _LATEX_SYMBOLS.items():
        headings = [heading.replace(symbol, command) for heading in headings]
    headings = [re.sub(r"^(weighted|list) ", r"\\textrm{\1 }", heading) for heading in headings]
    groups = [["", "", *(rf"\multicolumn{{3}}{{c}}{{{name}}}" for name in names)]] * (len(names) > 1)
    head = [*groups, ["graph", "$n$", *(heading if heading == "s" else f"${heading}$" for heading in headings)]]
    body = [[name, *(cell.replace("–", "--").replace("∞", r"$\infty$") for cell in rest)] for name, *rest in body]
    head_lines, body_lines = ([" & ".join(row) + r" \\" for row in rows] for rows in (head, body))
    columns = "l" + "r" * (len(headings) + 1)
    return [
        rf"\begin{{tabular}}{{{columns}}}",
        r"\hline",
        *head_lines,
        r"\hline",
        *body_lines,
        r"\hline",
        r"\end{tabular}",
    ]


def _markdown_text(name: str) -> str:
    """An underscore within a word marks nothing."""
    return re.sub(r"[\\`*\[\]<>|~&$!]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", printable(name))


def _latex_text(name: str) -> str:
    """A bracket or a star at the start of a row would belong to the line break before it."""
    named = {mark: f"\\{command}{{}}" for mark, command in _LATEX_NAMES.items()} | {
        mark: f"{{{mark}}}" for mark in "[]*"
    }
    return "".join(named.get(mark, "\\" * (mark in "&%$#_{}") + mark) for mark in printable(name))
