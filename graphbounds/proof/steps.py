"""The steps of a certificate, as docs/certificates.md defines them. The checker reads them by its own code."""

from collections.abc import Iterable, Iterator
from typing import Literal, NotRequired, TypedDict

from graphbounds.exact import Exact
from graphbounds.graph import Array

Number = str
"""An exact rational, such as "7/2"."""
Vertices = list[int]


class Bare(TypedDict):
    rule: Literal["both", "ratio", "renumber"]


class OnVertices(TypedDict):
    rule: Literal["branch", "clique", "cycle", "subgraph", "zykov"]
    vertices: Vertices


class Parts(TypedDict):
    rule: Literal["max", "sum"]
    parts: list[Vertices]


class Fold(TypedDict):
    rule: Literal["fold"]
    pairs: list[tuple[int, int]]


class Peel(TypedDict):
    rule: Literal["peel"]
    value: Number
    vertices: Vertices


class Reduce(TypedDict):
    rule: Literal["reduce"]
    trace: list[int]


class Cover(TypedDict):
    rule: Literal["cover"]
    sets: list[tuple[Number, Vertices]]


class Pay(TypedDict):
    rule: Literal["pay"]
    sets: list[tuple[Number, Vertices]]
    unit: Number


class HalfCut(TypedDict):
    rows: list[int]
    vertices: Vertices
    bound: int


class Table(TypedDict):
    rule: Literal["table"]
    sets: list[Vertices | HalfCut]


class Dual(TypedDict):
    rule: Literal["dual"]
    value: Number
    unit: Number
    parts: int
    sets: list[int]
    amounts: list[int]
    taken: NotRequired[Vertices]


class Matrix(TypedDict):
    rule: Literal["matrix"]
    value: Number
    matrix: Array


class Grid(TypedDict):
    rule: Literal["grid"]
    value: Number
    step: Number
    entries: bytes


class Sparse(TypedDict):
    rule: Literal["sparse"]
    value: Number
    order: Vertices
    places: bytes
    entries: Array


class Quotient(TypedDict):
    rule: Literal["quotient"]
    value: Number
    generators: list[list[int]]
    stabilisers: list[list[list[int]]]
    vectors: list[list[int]]
    scale: Number


class Moments(TypedDict):
    rule: Literal["moments"]
    value: Number
    unit: Number
    pairs: list[list[int]]
    entries: bytes
    cuts: list[tuple[Vertices, list[int], int, int]]


class Orbits(TypedDict):
    rule: Literal["orbits"]
    generators: list[list[int]]
    vertices: Vertices


class Search(TypedDict):
    rule: Literal["search"]
    value: Number
    order: Vertices
    nodes: int


class Fractional(TypedDict):
    rule: Literal["fractional"]
    vertices: Vertices
    weights: list[int]


class Cone(TypedDict):
    rule: Literal["cone"]
    apex: int
    layers: list[Vertices]


class Backtrack(TypedDict):
    rule: Literal["backtrack"]
    colours: int
    first: Vertices
    nodes: int


class Listing(TypedDict):
    rule: Literal["listing"]
    colours: int
    weights: list[int]
    heaviest: int
    nodes: int


class Clauses(TypedDict):
    clauses: int
    literals: int
    entries: bytes


class Refutation(Clauses):
    rule: Literal["refutation"]
    colours: int
    vertices: Vertices


class Transversal(Clauses):
    rule: Literal["transversal"]
    sets: list[tuple[Number, Vertices]]


# fmt: off
Step = (
    Bare | OnVertices | Parts | Fold | Peel | Reduce | Cover | Pay | Table | Dual | Matrix | Grid | Sparse | Quotient
    | Moments | Orbits | Search | Fractional | Cone | Backtrack | Listing | Refutation | Transversal
)
# fmt: on
Steps = Iterator[Step]


def cover_step(sets: Iterable[tuple[Exact, Vertices]]) -> Cover:
    return {"rule": "cover", "sets": [(str(weight), stable) for weight, stable in sets]}


def pay_step(sets: Iterable[tuple[Exact, Vertices]], unit: Exact) -> Pay:
    """The weights are first rounded up to multiples of the unit."""
    return {"rule": "pay", "sets": cover_step(sets)["sets"], "unit": str(unit)}
