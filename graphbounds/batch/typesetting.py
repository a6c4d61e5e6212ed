"""A comparison as Markdown, LaTeX or CSV. The names of graphs and tables stay text in each."""

import csv
import io
import re

from graphbounds.batch.comparison import Grid
from graphbounds.errors import printable
from graphbounds.formats.cells import cell

_LATEX_SYMBOLS = {
    "ϑ̄": r"\bar\vartheta",
    "ϑ": r"\vartheta",
    "₊": "_+",
    "α": r"\alpha",
    "ω": r"\omega",
    "χ": r"\chi",
    "≤": r"\le",
    "≥": r"\ge",
    "∞": r"\infty",
}
_LATEX_NAMES = {
    "\\": "textbackslash",
    "~": "textasciitilde",
    "^": "textasciicircum",
    "<": "textless",
    ">": "textgreater",
    "|": "textbar",
}


def _flat_headings(grid: Grid) -> list[str]:
    is_named = len(grid.groups) > 2
    return [f"{name}: {heading}" if name and is_named else heading for name, group in grid.groups for heading in group]


def markdown(grid: Grid) -> list[str]:
    header = list(map(_markdown_text, _flat_headings(grid)))
    rows = [header, [":--", *["--:"] * (len(header) - 1)], *(list(map(_markdown_text, row)) for row in grid.body)]
    return [*(f"| {' | '.join(row)} |" for row in rows), *(["", grid.caption] if grid.caption else [])]


def as_csv(grid: Grid) -> list[str]:
    """A graph6 code stays as it is: it can begin with @ only where that is all of it."""
    headings, buffer = _flat_headings(grid), io.StringIO()
    rows = [list(map(cell, headings)), *([cell(name), *map(printable, rest)] for name, *rest in grid.body)]
    csv.writer(buffer, lineterminator="\n").writerows(rows)
    return buffer.getvalue().splitlines()


def latex(grid: Grid) -> list[str]:
    """The caption is a last row, so that the tabular can go into any table environment."""
    headings = [_latex_words(heading) for _, group in grid.groups for heading in group]
    names = [rf"\multicolumn{{{len(group)}}}{{c}}{{{_latex_text(name)}}}" for name, group in grid.groups if group]
    head = [*[names] * (len(grid.groups) > 2), headings]
    body = [[_latex_text(name), *map(_latex_words, rest)] for name, *rest in grid.body]
    head_lines, body_lines = ([" & ".join(row) + r" \\" for row in rows] for rows in (head, body))
    caption = rf"\multicolumn{{{len(headings)}}}{{p{{0.6\linewidth}}}}{{\footnotesize {_latex_words(grid.caption)}}}"
    begin, rule = rf"\begin{{tabular}}{{l{'r' * (len(headings) - 1)}}}", r"\hline"
    return [begin, rule, *head_lines, rule, *body_lines, rule, *[caption] * bool(grid.caption), r"\end{tabular}"]


def _latex_words(text: str) -> str:
    """With our own symbols in mathematical mode."""
    pattern = f"(?:{'|'.join(_LATEX_SYMBOLS)})+(?:{{\\*}})?"
    return re.sub(pattern, _formula, _latex_text(text).replace("–", "--"))


def _formula(found: re.Match[str]) -> str:
    text = found[0].replace("{*}", "^*")
    for symbol, command in _LATEX_SYMBOLS.items():
        text = text.replace(symbol, command)
    return f"${text}$"


def _markdown_text(name: str) -> str:
    """An underscore within a word marks nothing."""
    return re.sub(r"[\\`*\[\]<>|~&$!]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", printable(name))


def _latex_text(name: str) -> str:
    """A bracket or a star at the start of a row would belong to the line break before it."""
    named = {mark: f"\\{command}{{}}" for mark, command in _LATEX_NAMES.items()} | {
        mark: f"{{{mark}}}" for mark in "[]*"
    }
    return "".join(named.get(mark, "\\" * (mark in "&%$#_{}") + mark) for mark in printable(name))
