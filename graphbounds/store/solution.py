"""Write the set or the colouring that was found, with the user's own vertex names. docs/results.md has the formats."""

import csv
import io
import json
import numbers
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from graphbounds.errors import printable
from graphbounds.formats.cells import cell
from graphbounds.result import Matrices, Result
from graphbounds.system.files import StrPath, replacing


def write_solution(result: Result, labels: Sequence[Hashable], path: StrPath) -> None:
    """`labels` are the graph's vertices, in the order in which a colouring lists them."""
    if result.parameter != "chromatic":
        write_set(result.witness, path)
    else:
        colouring = result.colouring or {}
        classes = [list(map(_name, part)) for part in result.witness]
        _write([("vertex", "colour"), *((_name(label), colouring[label]) for label in labels)], classes, path)


def write_set(labels: Sequence[Hashable], path: StrPath) -> None:
    _write([("vertex",), *((_name(label),) for label in labels)], list(map(_name, labels)), path)


def write_colouring(colouring: Mapping[Hashable, Hashable], path: StrPath) -> None:
    """With the colours' own names."""
    rows = [(_name(label), _name(colour)) for label, colour in colouring.items()]
    _write([("vertex", "colour"), *rows], {"colouring": dict(rows)}, path)


def _write(rows: list[tuple[int | str, ...]], value: object, path: StrPath) -> None:
    """The rows have a heading, and the value is for JSON."""
    suffix = Path(path).suffix.lower()
    text = json.dumps(value) + "\n" if suffix == ".json" else (_csv if suffix == ".csv" else _lines)(rows)
    with replacing(path) as stream:
        stream.write(text.encode(errors="backslashreplace"))


def _name(label: Hashable) -> int | str:
    return int(label) if isinstance(label, numbers.Integral) else str(label)


def _csv(rows: list[tuple[int | str, ...]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(cell, row) for row in rows)
    return buffer.getvalue()


def _lines(rows: list[tuple[int | str, ...]]) -> str:
    return "".join("\t".join(printable(str(value)) for value in row) + "\n" for row in rows[1:])


def write_matrices(matrices: Matrices, path: StrPath) -> None:
    """As NumPy's .npz, which needs no pickle. A sparse matrix becomes three arrays."""
    names = list(map(_name, matrices.labels))
    are_numbers = all(isinstance(name, int) and abs(name) < 2**63 for name in names)
    arrays: dict[str, Any] = {"labels": np.array(names, np.int64) if are_numbers else np.array(list(map(str, names)))}
    for name, matrix in matrices.items():
        if hasattr(matrix, "tocoo"):
            listed = matrix.tocoo()
            arrays |= {f"{name}_rows": listed.row, f"{name}_columns": listed.col, f"{name}_values": listed.data}
        elif name == "sets":
            place = {label: v for v, label in enumerate(matrices.labels)}
            pairs = np.array([(k, place[v]) for k, (_, members) in enumerate(matrix) for v in members], int).reshape(
                -1, 2
            )
            arrays |= {"sets_weights": [weight for weight, _ in matrix], "sets_members": pairs}
        elif name != "labels":
            arrays[name] = matrix
    with replacing(path) as stream:
        np.savez(stream, **arrays)
