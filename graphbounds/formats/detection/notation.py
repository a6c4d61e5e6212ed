"""Edges written one a line as in mathematics or code, such as (u, v), u -- v or u|v. They become rows of a table."""

import re
from collections import Counter

from graphbounds.formats.detection.document import MOST_TITLES, Document
from graphbounds.formats.tables.delimited import is_value

_QUOTED = r"""'[^'"\t\n]+'|"[^"\t\n]+\""""
_NAME = rf"({_QUOTED}|[^\s,;()\[\]{{}}'\"]++)"
# Without spaces round the mark, no name may hold one.
_PLAIN = r"([^\s,;()\[\]{}'\"<>|~–—-]++)"
_MARK = r"(?:<-+>|--?|[~–—])"
_VALUE = r"([-+.\d][-+.\deE]*+|\{.*\})"
_CELL = r"[^\s,;|]++"
# Compiled on first use, which formats that name themselves never reach.
_NOTATIONS = [
    rf"(?m)^[ \t]*+(?![#%]){edge} *+[,;]?(?: *(?<= )[#%].*)?[ \t]*$"
    for edge in (
        rf"\[?[(\[{{] *{_NAME}(?: *[,;] *| +){_NAME} *[)\]}}]\]?",
        rf"\[?\( *{_NAME} *, *{_NAME} *, *{_VALUE} *\)\]?",
        rf"{_NAME} +{_MARK} +{_NAME}(?: +{_VALUE})?",
        rf"{_PLAIN}{_MARK}{_PLAIN}",
        rf"(?P<cells>{_CELL}(?: *\| *{_CELL})++)",
    )
]


def as_table(document: Document) -> Document | None:
    """With tabs between the fields, and each line in its place. None unless all lines under any titles are alike."""
    lines = [line.decode(errors="ignore") for line in document.first_lines]
    for notation in map(re.compile, _NOTATIONS):
        titles = next((index for index, line in enumerate(lines[: MOST_TITLES + 1]) if notation.match(line)), None)
        if titles is not None and 2 * titles <= len(lines) and all(map(notation.match, lines[titles:])):
            text = notation.sub(_row, document.text.decode()).encode()
            return Document(text, document.suffix, document.reading)
    return None


def _row(edge: re.Match[str]) -> str:
    fields = edge["cells"].split("|") if edge.lastgroup == "cells" else filter(None, edge.groups())
    return "\t".join(_field(field.strip()) for field in fields)


def _field(text: str) -> str:
    """Python's quotes are dropped, and what could pass for a comment gets a table's."""
    name = text[1:-1] if re.fullmatch(_QUOTED, text) else text
    return f'"{name}"' if "#" in name or "%" in name else name


def is_unknown(rows: list[list[str]]) -> bool:
    """Whether most rows are like "f(1,2)", "1-2 5", "1 => 2" or "1 is 2", whose first two fields are no edge."""
    opened = sum(sum(map(row[0].count, "([{")) > sum(map(row[0].count, ")]}")) for row in rows if row)
    middles = Counter(row[1] for row in rows if len(row) > 2 and not is_value(row[1]))
    middle, count = middles.most_common(1)[0] if middles else ("", 0)
    on_both_sides = {row[0] for row in rows if row} & {row[2] for row in rows if len(row) > 2}
    joins = not re.search(r"\w", middle) or (count > 1 and bool(on_both_sides))
    valued = sum(len(row) > 1 and is_value(row[1]) and _is_pair(row[0]) for row in rows)
    return 2 * max(opened, valued, count if joins else 0) > len(rows)


def _is_pair(field: str) -> bool:
    """Two numbers or two words round a mark. A word and a number, as in "user-7", are one name."""
    pair = re.fullmatch(rf"{_PLAIN}(?:{_MARK}|\|){_PLAIN}", field)
    return pair is not None and pair[1].isdigit() == pair[2].isdigit()
