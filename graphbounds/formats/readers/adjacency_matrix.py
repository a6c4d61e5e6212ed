"""Adjacency matrices as text: bare, under a title or a size line, and with or without the vertices' names."""

import csv
import re
from collections.abc import Iterator
from decimal import Decimal
from itertools import islice
from typing import NamedTuple

import numpy as np

from graphbounds.errors import LineError, excerpt
from graphbounds.formats.arrays import from_matrix
from graphbounds.formats.detection.document import Document, Fit, counts_in, title_notes
from graphbounds.formats.detection.refusals import Refusal, Way
from graphbounds.formats.names import numbered, whole
from graphbounds.formats.tables.delimited import NUMBER, Row, data_lines
from graphbounds.graph import Array, Graph, build_graph, changed

_WORDS = {"": 0.0, ".": 0.0, "-": 0.0, "false": 0.0, "true": 1.0}
_BRACKETS = re.compile(r"^(?:\w+ ?= ?|array)?[\[{(|][\s\[{(]*+|[\]})|][\s\]}),;]*+$")
_R_NAMES = re.compile(r"\[,(\d+)\]|\[(\d+),\]")
_DECIMAL_COMMAS = re.compile(r"(?:[-+]?\d++(?:,\d++)?(?:e[-+]\d++)? ++){2}")
_MOST_ABOVE = 4
# From this order on, rows of numbers with a zero diagonal are no list of edges with values.
_WIDE = 4
_MOSTLY = 0.7
_INSISTING = Way("--format adjacency-matrix", "", {"format": "adjacency-matrix"})


class _Shape(NamedTuple):
    above: list[Row]
    """Titles and sizes."""
    columns: list[str]
    """Their names, if they have any."""
    named_rows: bool
    rows: list[Row]
    order: int


def _rows(document: Document) -> Iterator[Row]:
    """Unlike other tables, a matrix may have empty cells and brackets."""
    for number, start, raw in data_lines(document.text):
        line = _BRACKETS.sub("", _R_NAMES.sub(r"\1\2", raw.decode())).strip()
        bare = re.sub(r'"[^"]*"', "", line[:2000])
        mark = " " if _DECIMAL_COMMAS.match(bare) else next((mark for mark in "\t;|&," if mark in bare[:-1]), " ")
        try:
            line = line.rstrip(";,") if mark == " " else line
            cells = next(csv.reader([line], delimiter=mark, skipinitialspace=True))
        except csv.Error as error:
            raise LineError(f"cannot split {excerpt(line)}: {error}", number) from None
        if cells:
            corner = mark == "\t" and document.text[start] == ord("\t")
            yield number, [""] * corner + [cell.strip() for cell in cells]


def _value(cell: str) -> float | None:
    if not NUMBER.fullmatch(cell):
        return _WORDS.get(cell.lower())
    cell = cell.replace(",", ".")
    # What is too small for a float is still an edge.
    return float(cell) or (0.0 if len(cell) < 5 or not Decimal(re.split("[eE]", cell)[0]) else 5e-324)


def _shape(document: Document) -> _Shape | None:
    """The rows are the last of the file, so their length and their number tell what stands above them."""
    rows = list(_rows(document))
    if rows and len(rows[-1][1]) == 1 and re.fullmatch("[01]{2,}", last := rows[-1][1][0]):
        packed = re.compile(f"[01]{{{len(last)}}}")
        rows = [(n, list(row[0]) if len(row) == 1 and packed.fullmatch(row[0]) else row) for n, row in rows]
    if all(row[-1] == "" for _, row in rows[-3:]):
        width = max((len(row) - row[::-1].index(next(filter(None, row[::-1]), "")) for _, row in rows), default=0)
        rows = [(number, row[:width]) for number, row in rows]
    shapes = (_shape_under(rows, count, named) for count in range(_MOST_ABOVE + 1) for named in (False, True))
    return next(filter(None, shapes), None)


def _shape_under(rows: list[Row], count: int, named: bool) -> _Shape | None:
    """If a square is left under this many rows."""
    above, square = rows[:count], rows[count:]
    order = len(square)
    if not order or any(len(row) > order + named for _, row in square):
        return None
    header = above[-1][1] if above else []
    columns = header[-order:] if len(header) in (order, order + named) and len(set(header[-order:])) == order else []
    names = [row[0] for _, row in square] if named else []
    if columns and ((named and set(columns) != set(names) and not _made_up(columns)) or _is_size(header, order, named)):
        columns = []
    # A spreadsheet may leave out the empty cells at the end of a row. An empty corner belongs to the names.
    framed = bool(columns) and named and not NUMBER.fullmatch(header[0])
    if not framed and any(len(row) < order + named or not row[0] for _, row in square):
        return None
    titles = above[: -1 if columns else None]
    if len(set(names)) < len(names) or any(_is_data(row, order) for _, row in titles):
        return None
    if any(_value(cell) is None for cell in square[0][1][named:]):
        return None
    return _Shape(titles, columns, named, square, order)


def _made_up(columns: list[str]) -> bool:
    """R's names for columns that have none, or that were named by numbers."""
    return all(re.fullmatch(r"[VX]\d+", name) for name in columns)


def _is_size(row: list[str], order: int, named: bool) -> bool:
    return not named and counts_in(row)[:1] == [order] and len(row) == 2


def _is_data(row: list[str], order: int) -> bool:
    """Whether a row above the square is neither a title nor its size."""
    return all(map(NUMBER.fullmatch, row)) and not (counts_in(row)[:1] == [order] and len(row) <= 3)


def _could_be_square(document: Document) -> bool:
    """A quick test, which spares long lists of edges a second reading."""
    lengths = [len(row) if len(row) > 1 else len(row[0]) for _, row in document.sample]
    most = max(sum(map(len, row)) + 2 * len(row) for _, row in document.sample) + 2 * _MOST_ABOVE
    count = sum(1 for _ in islice(data_lines(document.text), most))
    return count < most and max(lengths) <= 4 * count + 100


def fit(document: Document) -> Fit:
    if not _could_be_square(document) or not (shape := _shape(document)):
        return Fit.DECLARED if _is_damaged(document) else Fit.NONE
    try:
        matrix = _matrix(shape)
    except LineError:
        return Fit.DECLARED if shape.order >= _WIDE and (shape.columns or _is_damaged(document)) else Fit.NONE
    hollow, bits = not matrix.diagonal().any(), np.isin(matrix, (0, 1)).all()
    if shape.columns and shape.named_rows and shape.order > 1:
        return Fit.DECLARED
    if shape.order < 3:
        return Fit.CLEAR if hollow and bits and shape.order > 1 and (shape.above or not matrix.any()) else Fit.NONE
    symmetric = (matrix == matrix.T).all()
    if bits or (hollow and symmetric) or (shape.order >= _WIDE and (hollow or symmetric)):
        return Fit.DECLARED if hollow and symmetric else Fit.CLEAR
    return Fit.DECLARED if _is_damaged(document) else Fit.NONE


def _is_damaged(document: Document) -> bool:
    """Rows that are no square, but are nearly all zeros and ones, or stand under their own names."""
    rows = [row for _, row in document.sample if len(row) >= _WIDE]
    if len(rows) < max(2, len(document.sample) / 2):
        return False
    names = {row[0] for row in rows[1:] if not NUMBER.fullmatch(row[0])}
    if len(names.intersection(rows[0])) > max(len(rows) / 2, 2):
        return True
    second = [_value(row[1]) in (0, 1) for row in rows[1:]]
    cells = [_value(cell) in (0, 1) for row in rows[1:] for cell in row[1 : _WIDE * 10]]
    return min(sum(second) / len(second), sum(cells) / len(cells)) > _MOSTLY


def _matrix(shape: _Shape) -> Array:
    matrix, known = np.zeros((shape.order,) * 2), dict[str, float | None]()
    for i, (number, row) in enumerate(shape.rows):
        cells = row[shape.named_rows :]
        known |= {cell: _value(cell) for cell in set(cells) - known.keys()}
        values = [known[cell] for cell in cells]
        if None in values:
            raise LineError(f"{excerpt(cells[values.index(None)])} is not a number", number)
        matrix[i, : len(values)] = values
    return matrix


def _require_no_weights(document: Document, shape: _Shape, names: list[str], matrix: Array) -> None:
    """Numbers beside the matrix or on its diagonal may be the vertices' weights."""
    line, advice = shape.rows[0][0], "for weights, move them to a file for --weights"
    if names and all(map(NUMBER.fullmatch, names)) and not (shape.columns and shape.named_rows):
        numbers = [whole(name) for name in names]
        only_count = numbers == list(range(1, len(names) + 1)) or set(numbers) == set(range(len(names)))
        if not only_count and not (document.reading.header or (document.insisted and shape.named_rows)):
            way = _INSISTING if shape.named_rows else Way("--header", "", {"header": True})
            seen = f"ambiguous: {excerpt(' '.join(names))} could name the vertices or weigh them; {advice}"
            raise Refusal(seen, line - (not shape.named_rows), way.given("they are names"))
    diagonal = matrix.diagonal()
    others = np.count_nonzero(matrix) - np.count_nonzero(diagonal)
    are_bits = np.count_nonzero(matrix == 1) - np.count_nonzero(diagonal == 1) == others
    if (
        are_bits
        and 2 * np.count_nonzero(diagonal) > len(diagonal)
        and np.ptp(diagonal[diagonal != 0])
        and not document.insisted
    ):
        raise Refusal(f"the diagonal could hold weights; {advice}", line, _INSISTING.given("it does not matter"))


def parse(document: Document) -> Graph:
    if not (shape := _shape(document)):
        raise LineError(
            "this looks like a matrix, but its rows and columns do not match: it is cut off, or no adjacency matrix"
        )
    matrix, notes = _matrix(shape), title_notes(shape.above)
    names = [row[0] for _, row in shape.rows] if shape.named_rows else shape.columns
    _require_no_weights(document, shape, names, matrix)
    if set(shape.columns) == set(names) and shape.columns:
        place = {name: column for column, name in enumerate(shape.columns)}
        matrix = matrix[:, [place[name] for name in names]]
    if np.tril(matrix, -1).any() != np.triu(matrix, 1).any():
        matrix = matrix + matrix.T - np.diag(matrix.diagonal())
        notes.append("only one triangle of the matrix is filled")
    graph = from_matrix(matrix, 1, document.reading.undirected)
    if not names:
        return changed(graph, notes=(*notes, *graph.notes))
    labels, positions = numbered(names, notes)
    if len(labels) < shape.order:
        raise LineError("two rows of the matrix have the same name")
    return build_graph(labels, positions[graph.edges], notes=(*notes, *graph.notes))
