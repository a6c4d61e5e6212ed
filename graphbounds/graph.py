"""The one graph type."""

import hashlib
import numbers
import operator
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graphbounds.errors import LineError, excerpt
from graphbounds.exact import MOST_DIGITS, Exact, simplest

Array = NDArray[Any]

# Within 10^±100, no ratio or product of two weights leaves the range of a float.
_WEIGHT_EXPONENT = 100
_HEAVIEST = 10**_WEIGHT_EXPONENT
# A sum of such weights can still be written down.
_WEIGHT_DIGITS = 4000
LARGEST_DENOMINATOR = 10**_WEIGHT_DIGITS
_OUT_OF_RANGE = f"is outside 1e-{_WEIGHT_EXPONENT} to 1e{_WEIGHT_EXPONENT}; rescale it"
_TOO_LONG = f"has more than {_WEIGHT_DIGITS:,} digits; round it"


@dataclass(frozen=True, eq=False)
class Graph:
    """A simple undirected graph, as `read_graph` returns it.

    Attributes
    ----------
    labels
        The vertices' own names.
    edges
        One row (i, j) an edge, as positions in `labels`, with i < j, sorted.
    weights
        One exact number a vertex, or None.
    name, format, notes
        Where the graph came from, and what was unusual there.
    """

    labels: Sequence[Hashable]
    edges: Array
    weights: Sequence[Exact] | None = None
    name: str = "G"
    format: str = ""
    notes: tuple[str, ...] = field(default=())

    def __len__(self) -> int:
        return len(self.labels)

    def __repr__(self) -> str:
        return f"<Graph {sizes_text(self)}>"

    def to_networkx(self) -> Any:
        """A new NetworkX graph, with any vertex weights under "weight"."""
        import networkx as nx

        graph = nx.Graph(name=self.name)
        graph.add_nodes_from(self.labels)
        graph.add_edges_from((self.labels[i], self.labels[j]) for i, j in self.edges.tolist())
        if self.weights is not None:
            nx.set_node_attributes(graph, dict(zip(self.labels, self.weights, strict=True)), "weight")
        return graph


def build_graph(
    labels: Sequence[Hashable], ends: Array, weights: Sequence[Exact] | None = None, notes: Iterable[str] = ()
) -> Graph:
    """The simple graph with these pairs of positions as edges: repeats merge, and loops go with a note."""
    notes = list(notes)
    ends = ends.reshape(-1, 2)
    keys = np.minimum(ends[:, 0], ends[:, 1]).astype(np.int64) << 32
    keys |= np.maximum(ends[:, 0], ends[:, 1])
    loops = ends[:, 0] == ends[:, 1]
    if loops.any():
        notes.append(f"{counted(len(set(keys[loops].tolist())), 'self-loop')} dropped")
        keys = keys[~loops]
    keys.sort()
    first = np.ones(len(keys), bool)
    first[1:] = keys[1:] != keys[:-1]
    keys = keys[first]
    edges = np.empty((len(keys), 2), np.int32)
    edges[:, 0], edges[:, 1] = keys >> 32, keys & 0xFFFFFFFF
    return Graph(labels, edges, weights, notes=tuple(notes))


def canonical_order(labels: Iterable[Hashable]) -> list[Hashable]:
    """Sort names that are all integers or all text, so that the order of a file's lines does not matter."""
    listed: list[Any] = list(labels)
    kinds = set(map(type, listed))
    sortable = any(all(issubclass(kind, family) for kind in kinds) for family in (str, numbers.Integral))
    return sorted(listed) if sortable else listed


def adjacency_matrix(order: int, edges: Array, complement: bool) -> Array:
    matrix = np.full((order, order), complement)
    matrix[edges[:, 0], edges[:, 1]] = matrix[edges[:, 1], edges[:, 0]] = not complement
    np.fill_diagonal(matrix, False)
    return matrix


def fingerprint(graph: Graph, weighted: bool) -> dict[str, Any]:
    """What ties a certificate or checkpoint to the graph's content. docs/certificates.md defines it."""
    digest = hashlib.sha256(f"{len(graph)} {len(graph.edges)}\n".encode())
    digest.update(graph.edges.astype("<u4").tobytes())
    if weighted:
        digest.update("".join(f"{weight}\n" for weight in graph.weights or ()).encode())
    return {"vertices": len(graph), "edges": len(graph.edges), "sha256": digest.hexdigest()}


def exact_weight(value: object, vertex: object, line: int | None = None) -> Exact:
    """A vertex weight, unrounded. Text is read as the decimal it spells; a float is the binary number it is."""
    try:
        return _weight_of(value)
    except _Unusable as fault:
        raise LineError(f"the weight of vertex {vertex!r} {fault}", line) from None


class _Unusable(Exception):
    pass


def _weight_of(value: object) -> Exact:
    if isinstance(value, str) and len(value) < _WEIGHT_EXPONENT:
        whole, _, decimals = value.partition(".")
        if (whole + decimals).isdecimal():
            return simplest(Fraction(int(whole + decimals), 10 ** len(decimals))) if decimals else int(whole)
    if isinstance(value, str) and len(value) > MOST_DIGITS:
        raise _Unusable(_TOO_LONG)
    try:
        number: Any = Decimal(value) if isinstance(value, str) else value
        if isinstance(number, Decimal) and number and abs(number.adjusted()) > _WEIGHT_EXPONENT:
            raise _Unusable(_OUT_OF_RANGE)
        top, bottom = _ratio(number)
    except (ArithmeticError, TypeError, ValueError):
        raise _Unusable(f"is {excerpt(str(value))}, not a finite number") from None
    if top and (bottom > abs(top) * _HEAVIEST or abs(top) > bottom * _HEAVIEST):
        raise _Unusable(_OUT_OF_RANGE)
    if bottom > LARGEST_DENOMINATOR:
        raise _Unusable(_TOO_LONG)
    if top < 0:
        raise _Unusable(f"is negative ({value}); weights must be zero or more")
    return top if bottom == 1 else Fraction(top, bottom)


def _ratio(number: Any) -> tuple[int, int]:
    top, bottom = number.as_integer_ratio() if hasattr(number, "as_integer_ratio") else (operator.index(number), 1)
    return int(top), int(bottom)


def sizes_text(graph: Graph) -> str:
    return f"{graph.name}: {counted(len(graph), 'vertex', 'vertices')}, {counted(len(graph.edges), 'edge')}"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
