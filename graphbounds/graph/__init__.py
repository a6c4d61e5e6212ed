"""The one graph type."""

import hashlib
import numbers
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from graphbounds.errors import InputError
from graphbounds.exact import Exact
from graphbounds.graph import bit_matrix
from graphbounds.graph.bit_matrix import Array as Array
from graphbounds.graph.notes import counted as counted
from graphbounds.graph.notes import omission
from graphbounds.graph.weights import exact_weight

# An edge in a list takes as much room as this many entries of a matrix of bits.
_BITS_PER_EDGE = 64
# Up to this order a list of edges is small, however dense the graph.
LISTED_ORDER = 1000


@dataclass(frozen=True, eq=False)
class Graph:
    """A simple undirected graph, as `read_graph` returns it.

    Attributes
    ----------
    labels
        The vertices' own names, all different.
    edges
        One row (i, j) an edge, as positions in `labels`, with i < j, sorted. They may be given in any order and either
        way round: repeats merge, and loops go with a note. A large dense graph lists them only when asked.
    weights
        One exact number a vertex, or None.
    name, format, notes
        Where the graph came from, and what was unusual there.

    Raises
    ------
    InputError
        If labels repeat, an edge is not two positions, or a weight is missing or not a finite number.
    """

    labels: Sequence[Hashable]
    edges: Array
    weights: Sequence[Exact] | None = None
    name: str = "G"
    format: str = ""
    notes: tuple[str, ...] = field(default=())

    def __post_init__(self) -> None:
        labels, weights = _distinct(self.labels), self.weights
        if weights is not None:
            weights = given_weights(labels, labels, weights)
        simple = build_graph(labels, _positions(self.edges, len(labels)), weights, self.notes)
        vars(self).update(vars(simple), name=str(self.name), format=self.format)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Array:
            if name != "edges" or "_bits" not in vars(self):
                raise AttributeError(f"'Graph' object has no attribute {name!r}")
            edges, end = np.empty((edge_count(self), 2), np.int32), 0
            for block in edge_blocks(self):
                edges[end : (end := end + len(block))] = block
            return vars(self).setdefault("edges", edges)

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


def _distinct(labels: Any) -> Sequence[Hashable]:
    if isinstance(labels, range):
        return labels
    try:
        listed = labels if isinstance(labels, tuple) else labels.tolist() if hasattr(labels, "tolist") else list(labels)
        if len(set(listed)) == len(listed):
            return listed
    except TypeError:
        pass
    raise InputError("the labels of a Graph must be a sequence of hashable names, all different")


def _positions(edges: Any, order: int) -> Array:
    wanted = f"the edges of a Graph must be pairs of positions in its labels, from 0 to {order - 1}"
    try:
        ends = np.asarray(edges if hasattr(edges, "shape") else list(edges))
    except (TypeError, ValueError):
        raise InputError(wanted) from None
    if not ends.size:
        return np.zeros((0, 2), np.int64)
    if ends.ndim != 2 or ends.shape[1] != 2 or ends.dtype.kind not in "iuf":
        raise InputError(wanted)
    sound = (ends >= 0) & (ends < order) & (ends.dtype.kind != "f" or ends == np.floor(ends))
    if not sound.all():
        raise InputError(f"{wanted}, and {tuple(ends[sound.all(axis=1).argmin()].tolist())} is not")
    return ends.astype(np.int64)


def given_weights(labels: Sequence[Hashable], listed: Sequence[Hashable], weights: Any) -> tuple[Exact, ...]:
    """In the order of `labels`. What has labels of its own is matched by them, and any other follows `listed`."""
    if hasattr(weights, "columns") or getattr(weights, "ndim", 1) != 1 or not hasattr(weights, "__len__"):
        raise InputError("the weights must be a mapping, a Series or a sequence, with one number a vertex")
    pairs, vertices = list(weights.items()) if hasattr(weights, "items") else None, set(labels)
    if pairs is None or (hasattr(weights, "index") and _only_counts([label for label, _ in pairs], vertices)):
        if len(weights) != len(labels):
            raise InputError(f"{len(weights)} weights were given for {len(labels)} vertices")
        pairs = list(zip(listed, weights, strict=True))
    if len(weight_of := dict(pairs)) < len(pairs):
        raise InputError("the index of the weights names a vertex twice")
    if strangers := [label for label in weight_of if label not in vertices]:
        advice = "; for weights in the vertices' order, pass list(weight)" * hasattr(weights, "index")
        raise InputError(f"a weight was given for {strangers[0]!r}, which is not a vertex{advice}")
    return tuple(exact_weight(weight_of.get(label, 1), label) for label in labels)


def _only_counts(index: list[Hashable], vertices: set[Hashable]) -> bool:
    """A Series always has an index. One that names no vertex, or counts from 0 past them, is not meant as names."""
    return vertices.isdisjoint(index) or (index == list(range(len(vertices))) and not vertices.issuperset(index))


def changed(graph: Graph | None, **fields: Any) -> Graph:
    """A copy with these fields, which the caller knows to be sound. It shares the rest, and checks nothing."""
    made = object.__new__(Graph)
    vars(made).update(vars(graph) if graph is not None else _DEFAULTS, **fields)
    return made


_DEFAULTS = {"weights": None, "name": "G", "format": "", "notes": ()}


def checked(graph: Graph) -> Graph:
    """The caller's own Graph, made simple again if its edges have been changed in place."""
    if bits_of(graph) is None:
        tails, heads = graph.edges.T
        keys = tails.astype(np.int64) << 32 | heads.astype(np.int64)
        within = not len(keys) or (keys[0] >= 0 and heads.max() < len(graph))
        if not (within and (tails < heads).all() and (keys[1:] > keys[:-1]).all()):
            return Graph(graph.labels, graph.edges, graph.weights, graph.name, graph.format, graph.notes)
    return graph


def build_graph(
    labels: Sequence[Hashable], ends: Array, weights: Sequence[Exact] | None = None, notes: Iterable[str] = ()
) -> Graph:
    """The simple graph with these pairs of positions as edges: repeats merge, and loops go with a note."""
    ends = ends.reshape(-1, 2)
    keys = np.minimum(ends[:, 0], ends[:, 1]).astype(np.int64) << 32
    keys |= np.maximum(ends[:, 0], ends[:, 1])
    loops = ends[:, 0] == ends[:, 1]
    if loops.any():
        notes, keys = (*notes, _loops_note(len(set(keys[loops].tolist())))), keys[~loops]
    keys.sort()
    first = np.ones(len(keys), bool)
    first[1:] = keys[1:] != keys[:-1]
    keys = keys[first]
    edges = np.empty((len(keys), 2), np.int32)
    edges[:, 0], edges[:, 1] = keys >> 32, keys & 0xFFFFFFFF
    return changed(None, labels=labels, edges=edges, weights=weights, notes=tuple(notes))


def graph_of_bits(
    labels: Sequence[Hashable], bits: Array, weights: Sequence[Exact] | None = None, notes: Iterable[str] = ()
) -> Graph:
    """The simple graph of a symmetric matrix of bits, which it takes over. A large dense graph stays so."""
    if loops := bit_matrix.clear_diagonal(bits):
        notes = (*notes, _loops_note(loops))
    count = int(bit_matrix.degrees(bits).sum()) // 2
    graph = held_as_bits(labels, bits, count, weights, notes)
    if is_dense(len(labels), count):
        return graph
    return changed(None, labels=labels, edges=graph.edges, weights=weights, notes=graph.notes)


def held_as_bits(labels: Sequence[Hashable], bits: Array, edges: Any, weights: Any, notes: Iterable[str]) -> Graph:
    return changed(None, labels=labels, _bits=bits, _edge_count=int(edges), weights=weights, notes=tuple(notes))


def is_dense(order: int, edges: int) -> bool:
    """Whether the graph is large, and takes less room as bits than as a list of edges."""
    return order > LISTED_ORDER and _BITS_PER_EDGE * edges > order**2


def _loops_note(count: int) -> str:
    return omission("self-loops", f"{counted(count, 'self-loop')} dropped")


def bits_of(graph: Graph) -> Array | None:
    """Its matrix of bits, if it is held so."""
    return vars(graph).get("_bits")


def edge_count(graph: Graph) -> int:
    return len(graph.edges) if bits_of(graph) is None else vars(graph)["_edge_count"]


def edge_blocks(graph: Graph) -> Iterator[Array]:
    """Its edges in order, without ever holding all of a dense graph's."""
    return iter([graph.edges]) if (bits := bits_of(graph)) is None else bit_matrix.edge_blocks(bits)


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
    hashed = hashlib.sha256(f"{len(graph)} {edge_count(graph)}\n".encode())
    for edges in edge_blocks(graph):
        hashed.update(edges.astype("<u4").tobytes())
    if weighted:
        hashed.update("".join(f"{weight}\n" for weight in graph.weights or [1] * len(graph)).encode())
    return {"vertices": len(graph), "edges": edge_count(graph), "sha256": hashed.hexdigest()}


def digest(graph: Graph) -> str:
    """Tells two graphs of one name apart, in results and logs: by their edges and any weights."""
    return fingerprint(graph, graph.weights is not None)["sha256"][:16]


def sizes_text(graph: Graph) -> str:
    return f"{graph.name}: {counted(len(graph), 'vertex', 'vertices')}, {counted(edge_count(graph), 'edge')}"
