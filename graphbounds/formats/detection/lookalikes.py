"""Evidence that a text is no plain edge list, though two of its columns could be read as one.

Each check raises an error that says what it saw. `--format edgelist` skips them all.
"""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from itertools import pairwise

import numpy as np

from graphbounds.errors import LineError, excerpt
from graphbounds.formats.detection.document import Document, counts_in
from graphbounds.formats.detection.refusals import AS_EDGES, AS_LISTS, Refusal, UnevenRows, as_columns
from graphbounds.formats.names import whole
from graphbounds.formats.tables.delimited import NUMBER, Row, data_lines, is_value
from graphbounds.formats.text import lines_of
from graphbounds.graph import Array

_TAG = re.compile(r"[a-z]|edges?|arcs?|links?|nodes?|vertex|add", re.IGNORECASE)
_MOST_TAGS = 4
# Files of these formats have two columns too.
_TWO_COLUMNS = (".lgl", ".tgf", ".nde", ".crs")
# A list of vertices is looked for only if it is at least this long, and its separator within this many bytes.
_SHORTEST_SECTION, _SEARCHED_BYTES = 3, 2**22


def require_fitting_suffix(document: Document, sample: list[Row]) -> None:
    """Under another format's suffix, only bare pairs pass, or with one value where that format has such rows."""
    line, row = max(sample, key=lambda item: len(item[1]))
    width = 2 if row[2:3] and row[2].startswith("{") else len(row)
    valued = width == 3 and (document.suffix in (".mtx", ".mm", ".net", ".graph") or whole(row[2]) is None)
    if document.foreign and (document.suffix in _TWO_COLUMNS or (width > 2 and not valued)):
        seen = f"the suffix {document.suffix} stands for {document.foreign}"
        raise LineError(f"{seen}, which is not supported, or {excerpt(' '.join(row))} cannot be read as that", line)


def require_no_tag(sample: list[Row]) -> None:
    """As in "e 1 2", where the vertices come after a word that says what the line is."""
    rows = [row for _, row in sample if len(row) > 2 and not row[2].startswith("{")]
    if len(rows) < 2 or 2 * len(rows) < len(sample):
        return
    line = next(number for number, row in sample if row is rows[0])
    pairs, tags = Counter((row[0], row[1]) for row in rows), {row[0] for row in rows}
    are_ends = all((whole(row[1]) is None) == (whole(row[2]) is None) for row in rows)
    are_ends &= not any(is_value(row[2]) and whole(row[2]) is None for row in rows)
    marks = len(tags) <= _MOST_TAGS and all(map(_TAG.fullmatch, tags)) and len(tags) < len(rows)
    marks &= tags.isdisjoint(row[1] for row in rows) and (len(tags) == 1 or all(counts_in(row[1:3]) for row in rows))
    marks |= len(tags) == 1 and whole(rows[0][0]) is None and all(counts_in(row[1:3]) for row in rows)
    if are_ends and (marks or (len(tags) == 1 and len(pairs) < len(rows))):
        seen = f"the lines begin with {excerpt(rows[0][0])}, which looks like a tag and no vertex"
        raise Refusal(seen, line, *[as_columns([1, 2], "the vertices follow it")] * (len(tags) == 1))
    if len({row[1] for row in rows}) == 1 and len(pairs) < len(rows) and whole(rows[0][2]) is not None:
        seen = f"each line has {excerpt(rows[0][1])} in its second column, which looks like no vertex"
        raise Refusal(seen, line, as_columns([0, 2], "the vertices stand on either side of it"))


def require_no_coordinates(sample: list[Row], labels: Sequence[Hashable], ends: Array) -> None:
    """Decimals pass as names if some vertex is in two edges, and no long row follows them."""
    (line, first), decimal = sample[0], sum(any(map(_is_decimal, row[:2])) for _, row in sample)
    if len(sample) > 1 and 2 * decimal > len(sample) and (len(labels) == ends.size or len(first) > 3):
        seen = f"{excerpt(' '.join(first[:2]))} looks like coordinates or values, and no two vertices"
        raise Refusal(seen, line, *[as_columns([0, 1], "they are names")] * (len(first) <= 3))


def _is_decimal(name: str) -> bool:
    return bool(NUMBER.fullmatch(name)) and "." in name and whole(name) is None


def require_no_named_lists(document: Document, sample: list[Row]) -> None:
    """In LGL, a line "# v" stands above v's neighbours, each of which may have a value."""
    lines = document.text[: 2**16].lstrip().split(b"\n")[:-1]
    heads = [line[1:].decode(errors="replace").split() for line in lines if line.startswith(b"#")]
    if len(heads) < 2 or not lines[0].startswith(b"#") or any(len(head) != 1 for head in heads):
        return
    names, rows = {head[0] for head in heads}, [row for _, row in sample]
    interleaved = any(a[:1] not in b"#" and b.startswith(b"#") for a, b in pairwise(lines))
    if (
        not interleaved
        or heads[0][0] in rows[0]
        or any(len(row) > 2 or not all(map(is_value, row[1:])) for row in rows)
    ):
        return
    if not names.isdisjoint(row[0] for row in rows) or all(
        (whole(n) is None) == (whole(rows[0][0]) is None) for n in names
    ):
        raise LineError(f"this looks like LGL, in which the line {excerpt(lines[0])} names a vertex", sample[0][0] - 1)


def require_even_rows(rows: list[Row]) -> None:
    """Rows of unequal width pass only if what some have more is plainly no vertex."""
    plain = [(number, row) for number, row in rows if not row[2:] or not row[2].startswith("{")]
    if len({len(row) for _, row in plain}) < 2:
        return
    ends, extras = {name for _, row in plain for name in row[:2]}, {name for _, row in plain for name in row[2:]}
    numbers = [number for name in ends if (number := whole(name)) is not None]
    if len(numbers) == len(ends):
        could_be_vertices = all((number := whole(name)) is not None and number <= 10 * max(numbers) for name in extras)
    else:
        # A name that holds a space has been split.
        could_be_vertices = True
    if could_be_vertices and (len(numbers) < len(ends) or all(len(set(row)) == len(row) for _, row in plain)):
        (first, usual), (line, row) = plain[0], next(item for item in plain if len(item[1]) != len(plain[0][1]))
        seen = f"this line has {len(row)} fields and line {first} has {len(usual)}, like lists of neighbours or cliques"
        if len(numbers) < len(ends) and ends.isdisjoint(extras):
            seen = f"this line has {len(row)} fields and line {first} has {len(usual)}; quote names that hold spaces"
            raise UnevenRows(f"ambiguous: {seen}", line, as_columns([0, 1], "the further fields are values"))
        ways = [AS_LISTS, *[AS_EDGES.given("the further fields are values")] * all(map(is_value, extras))]
        raise UnevenRows(f"ambiguous: {seen}", line, *ways)


def require_no_heading(pairs: list[Row], header: list[str]) -> None:
    """A second header, or a line of words among numbers, begins another section."""
    uses = Counter(name for _, pair in pairs for name in pair)
    worded = [(number, pair) for number, pair in pairs if not any(map(NUMBER.fullmatch, pair))]
    numeric = sum(all(map(NUMBER.fullmatch, pair)) for _, pair in pairs)
    for number, pair in worded:
        lone = 2 * numeric > len(pairs) and uses[pair[0]] == uses[pair[1]] == 1
        if lone or (header and set(pair) <= set(header)):
            raise LineError(f"{excerpt(' '.join(pair))} looks like the heading of a second section", number)


def require_one_section(document: Document, first_line: int, labels: Sequence[Hashable], ends: Array) -> None:
    """A first section has a line for each vertex, with its degree, weight or name. The edges among those follow."""
    firsts = ends[: len(labels) + 1, 0]
    seen_before = np.ones(len(firsts), bool)
    seen_before[np.unique(firsts, return_index=True)[1]] = False
    if (count := int(seen_before.argmax())) < _SHORTEST_SECTION:
        return
    listed, (vertices, values), edges = np.zeros(len(labels), bool), ends[:count].T, ends[count:]
    listed[vertices] = True
    if not listed[edges].all():
        return
    facts, degrees = [labels[v] for v in values], np.bincount(edges.ravel(), minlength=len(labels))[vertices]
    numbers = [whole(str(fact)) for fact in facts]
    are_degrees = numbers in (degrees.tolist(), (degrees / 2).tolist())
    other_kind = {number is None for number in numbers}.isdisjoint(whole(str(labels[v])) is None for v in vertices)
    are_edges = listed[values].all() and not (values == vertices).any()
    separator = _only_separator(document, first_line, count)
    named = separator is not None and re.fullmatch(rb"(?i)#|[#%]\W*(edges|arcs|links)\W*", separator.strip())
    if are_degrees or other_kind or named or (separator is not None and not are_edges):
        what = "degree" if are_degrees else "name or value"
        seen = f"the first {count:,} lines seem to give each vertex's {what}, and no edges: delete them"
        raise LineError(f"{seen}, or move weights to a file for --weights", first_line)


def require_no_weight_lines(line: int, counts: list[int], ends: Array) -> None:
    """Under "N M", N lines that each begin with another vertex stand before or after the M edges."""
    if (
        len(counts) != 2
        or not _SHORTEST_SECTION <= counts[0] < len(ends)
        or len(ends) - counts[0] not in (counts[1], 2 * counts[1])
    ):
        return
    if any(len(np.unique(part[:, 0])) == counts[0] for part in (ends[: counts[0]], ends[-counts[0] :])):
        seen = f"this line counts {counts[0]:,} vertices and {counts[1]:,} edges, and there is a line for each of both"
        raise LineError(f"{seen}; move the vertices' weights to a file for --weights", line)


def _only_separator(document: Document, first_line: int, count: int) -> bytes | None:
    """The comments or blank lines after so many rows, if there are none between any others."""
    rows = [(number, start) for number, start, _ in data_lines(document.text[:_SEARCHED_BYTES]) if number >= first_line]
    if [index for index, (a, b) in enumerate(pairwise(rows), 1) if b[0] > a[0] + 1] != [count]:
        return None
    between = document.text[rows[count - 1][1] : rows[count][1]].partition(b"\n")[2]
    return b" ".join(line for _, _, line in lines_of(between))
