"""Rows of a table of edges that are no edges, and lines that are edges and look like none. Each is refused."""

import re
from collections.abc import Hashable, Sequence

import numpy as np

from graphbounds.errors import LineError, excerpt
from graphbounds.formats.detection.document import Document
from graphbounds.formats.detection.refusals import AS_EDGES, Refusal, Way, as_columns
from graphbounds.formats.names import whole
from graphbounds.formats.tables.delimited import NUMBER, Row, is_value, split, truth
from graphbounds.formats.tables.headings import INDEX, are_paired, usual_ends
from graphbounds.formats.tables.layout import Layout, has_namesake
from graphbounds.graph import Array

# What R, pandas, spreadsheets and databases write for an empty cell.
_NO_VALUE = ("NA", "NaN", "nan", "N/A", "n/a", "#N/A", "<NA>", "NULL", "null", "\\N", "NaT")
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|count|mean|average)\b.*", re.IGNORECASE)
_ZERO = rb'"?(?:[-+]?(?:0++[.,]?0*+|\.0++)(?:e[-+]?\d++)?|f|false|no)"?'
# So many comments are looked at.
_COMMENTS = 10_000


def _insisting(layout: Layout, condition: str) -> Way:
    """What has the table read as it stands."""
    if layout.columns == [0, 1] or layout.names_the_ends:
        return AS_EDGES.given(condition)
    return Way("--format indexed-edgelist", condition, {"format": "indexed-edgelist"})


def require_no_row_in_a_comment(document: Document, layout: Layout, labels: Sequence[Hashable]) -> None:
    """A name such as #ai may begin a row."""
    if layout.columns[0] or not (b"#" in document.text or b"%" in document.text):
        return
    names, named = set[str](), isinstance(labels[0], str)
    for match, _ in zip(re.finditer(rb"(?m)^[ \t]*+([#%].*)", document.text), range(_COMMENTS), strict=False):
        line = match[1].decode().strip()
        row = split(line.replace('"', "'"), document.delimiter, comments=False)
        has_data = len(row) > 2 and row[2].startswith("{")
        if len(row) < 2 or (len(row) != layout.width and not has_data) or row[0] == "%":
            continue
        names = names or set(map(str, labels))
        other, tight = row[layout.columns[1]], bool(re.match(r"[#%]\w", line))
        is_header = len(usual_ends([row[0].lstrip("#% "), *row[1:]])) > 1 or are_paired(row[0].lstrip("#% "), other)
        could_be = tight and not is_header and (whole(other) is not None or named) and _alike_further(row, layout)
        if could_be or row[0] in names or (other in names and (tight or named)):
            seen = f"{excerpt(line)} could be a comment or an edge; quote a name that begins with {line[0]}"
            way = _insisting(layout, "all such lines are comments")
            raise Refusal(seen, document.text.count(b"\n", 0, match.start()) + 1, *[way] * (row[0] not in names))


def _alike_further(row: list[str], layout: Layout) -> bool:
    return all(is_value(a) == is_value(b) for a, b in zip(row[2:3], layout.sample[0][1][2:], strict=False))


def require_no_missing_name(document: Document, layout: Layout, labels: Sequence[Hashable]) -> None:
    if isinstance(labels[0], str) and (missing := set(_NO_VALUE).intersection(labels)):
        rows = ((number, row[i]) for number, row in document.rows() for i in layout.columns if i < len(row))
        line, name = next(found for found in rows if found[1] in missing)
        seen = f"{excerpt(name)} looks like a missing value, and no vertex; delete such rows"
        raise Refusal(seen, line, _insisting(layout, "it is a vertex"))


def require_no_units(layout: Layout) -> None:
    """A second row of the header has words where all the others have numbers."""
    (line, first), *others = layout.sample
    for column, field in enumerate(first if layout.above and len(others) > 1 else ()):
        is_word = field and field not in _NO_VALUE and not is_value(field) and column not in layout.columns
        if is_word and all(row[column:] and NUMBER.fullmatch(row[column]) for _, row in others):
            raise LineError(
                f"{excerpt(field)} stands above numbers, like a unit, so this row is no edge; delete it", line
            )


def require_no_total(document: Document, layout: Layout, labels: Sequence[Hashable], ends: Array) -> None:
    """A last row whose first word stands nowhere else, and says "total" or is of another kind than its column."""
    text = document.text.rstrip(b' \t\n,;"') + b'"' * document.text.rstrip(b" \t\n,;").endswith(b'"')
    line = text[text.rfind(b"\n") + 1 :].decode().strip()
    if len(ends) < 3 or line[:1] in "#%" or line.count('"') % 2 or layout.value is not None:
        return
    row, (u, v) = split(line, document.delimiter), ends[-1].tolist()
    is_new = [np.count_nonzero(ends == end) <= 1 + (u == v) for end in (u, v)]
    kinds = [{bool(NUMBER.fullmatch(above[i])) for _, above in layout.sample[: len(ends) - 1]} for i in layout.columns]
    is_word = isinstance(labels[u], str) and len(str(labels[u])) > 1 and not NUMBER.fullmatch(str(labels[u]))
    counts_names = is_new[1] and kinds[1] == {False} and NUMBER.fullmatch(str(labels[v]))
    says_so = _TOTAL.fullmatch(row[0]) and (is_new[0] or layout.columns[0])
    if says_so or (is_new[0] and is_word and (kinds[0] == {True} or counts_names)):
        seen = f"{excerpt(line)} looks as if it sums up the table; delete it"
        raise Refusal(seen, text.count(b"\n") + 1, *[_insisting(layout, "it is an edge")] * (not says_so))


def require_one_way_to_split(document: Document, layout: Layout) -> None:
    """In "Lee,A Bo", the comma may be within a name."""
    mark = document.delimiter
    if mark not in (",", ";") or layout.above or b'"' in document.head:
        return
    if all(re.search(r"( -?[\d.]+){3}$", row[layout.columns[1]]) for _, row in layout.sample):
        raise LineError(f"numbers follow a name that holds {mark!r}; quote the names", layout.sample[0][0])
    if document.suffix == ".csv":
        return
    lines = [line.decode(errors="ignore").partition(" {")[0].strip() for line in document.first_lines[:200]]
    if not all(" " in line for line in lines):
        return
    spaced = [split(line, None) for line in lines]
    if len(widths := set(map(len, spaced))) > 1 or min(widths) < 2 or any(row[0].endswith(mark) for row in spaced):
        return
    by_marks = {row[column] for _, row in layout.sample for column in layout.columns}
    if all(map(is_value, spaced[0][2:])) and len({name for row in spaced for name in row[:2]}) <= len(by_marks):
        seen = (
            f"ambiguous: {excerpt(document.first_lines[0])} can be split at its space or at {mark!r}; quote the names"
        )
        raise LineError(seen, layout.sample[0][0])


def require_no_header(document: Document, layout: Layout, labels: Sequence[Hashable], ends: Array) -> None:
    """Nothing tells an unknown header from an edge that touches no other."""
    (line, first), is_known = layout.sample[0], document.reading.header is False or bool(layout.above)
    if is_known or len(ends) < 2 or not isinstance(labels[0], str) or any(map(is_value, first)):
        return
    pair = [first[column] for column in layout.columns]
    others = {row[column] for _, row in layout.sample[1:] for column in layout.columns}
    if not np.isin(ends[0], ends[1:]).any() and not any(has_namesake(name, others) for name in pair):
        ways = (
            Way("--header", "it is a header", {"header": True}),
            Way("--no-header", "it is an edge", {"header": False}),
        )
        raise Refusal(
            f"ambiguous: {excerpt(' '.join(first))} names two vertices that are in no other edge", line, *ways
        )


def _value_columns(layout: Layout) -> list[int]:
    """Those that could say whether a row is an edge. Row numbers and keys cannot."""
    header, columns = layout.full_header, []
    for column in range(min(layout.width, 20)):
        cells = [row[column] for _, row in layout.sample if column < len(row)]
        counts_up = len(cells) > 2 and cells == list(map(str, range(len(cells))))
        is_key = bool(header) and (INDEX.fullmatch(header[column]) or header[column] == "key")
        is_before = column < layout.columns[0] and len(set(cells)) == len(cells)
        if column not in layout.columns and truth(cells[0]) is not None and not (counts_up or is_key or is_before):
            columns.append(column)
    return columns


def may_hold_zeros(document: Document, layout: Layout, start: int) -> bool:
    """A quick look, so that most tables need not be read row by row."""
    if document.insisted or document.reading.columns:
        return False
    mark = re.escape((document.delimiter or "").encode())
    field, end = (rb"[^\n%s]*+%s *+" % (mark, mark), mark) if mark else (rb"[ \t]*+\S++[ \t]++", rb"\s")
    patterns = (rb"(?im)^(?:%s){%d}%s *?(?:%s|$)" % (field, i, _ZERO, end) for i in _value_columns(layout))
    return any(re.compile(pattern).search(document.text, start) for pattern in patterns)


def require_no_zeros(layout: Layout, rows: Sequence[Row], ends: Array) -> None:
    """In a matrix that is saved in long form, a row with the value 0 is no edge."""
    for column in _value_columns(layout) if rows else ():
        cells = [(number, row[column]) for number, row in rows if column < len(row)]
        values = {cell for _, cell in cells}
        if not (zeros := {cell for cell in values if truth(cell) is False}):
            continue
        names = [layout.full_header[i] for i in layout.columns if layout.full_header]
        if zeros_may_be_edges(names, len(values), ends):
            continue
        ways = as_columns([*layout.columns, column], "such rows are no edges"), as_columns(layout.columns, "they are")
        line = next(number for number, cell in cells if cell in zeros)
        raise Refusal(f"ambiguous: column {column + 1} holds {excerpt(min(zeros))} here", line, *ways)


def zeros_may_be_edges(headings: Sequence[object], values: int, ends: Array) -> bool:
    """Under NetworkX's headings, 0 is a weight like any other, unless the table is of yes and no or has every pair."""
    pairs, order = np.unique(np.sort(ends[ends[:, 0] != ends[:, 1]], axis=1), axis=0), len(np.unique(ends))
    is_full = len(pairs) in (order * (order - 1) // 2, len(np.unique(ends[:, 0])) * len(np.unique(ends[:, 1])))
    return [str(name).lower() for name in headings] == ["source", "target"] and values > 2 and not is_full
