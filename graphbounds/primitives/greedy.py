"""Greedy cliques and covers. For any clique and any cover: clique ≤ ω ≤ each relaxation ≤ cover."""

from collections.abc import Iterable, Sequence

from graphbounds.exact import Exact
from graphbounds.graph import bit_matrix
from graphbounds.primitives.bits import BitGraph, members

# Up to this order, trying each set in turn is quicker than a call to NumPy.
_SCANNED_ORDER = 2000

Cover = list[tuple[Exact, int]]
"""Stable sets, each with a weight, such that every vertex lies in sets of at least its own weight in all.
With unit weights it is a colouring."""
Sets = list[tuple[Exact, list[int]]]
"""A cover, with its stable sets as lists of the whole graph's vertices."""


def renamed(cover: Cover, names: Sequence[int]) -> Sets:
    return [(weight, [names[v] for v in members(stable)]) for weight, stable in cover]


def as_sets(cover: Cover) -> Sets:
    return [(weight, members(stable)) for weight, stable in cover]


def cover_weight(cover: Cover) -> Exact:
    return sum([weight for weight, _ in cover])


def by_degree(graph: BitGraph, mask: int) -> list[int]:
    """The vertices, those with the most weight and neighbours first."""
    rows, weights = graph
    return sorted(members(mask), key=lambda v: -weights[v] * ((rows[v] & mask).bit_count() + 1))


def greedy_clique(graph: BitGraph, order: Iterable[int]) -> list[int]:
    clique, candidates, rows = [], -1, graph.rows
    for v in order:
        if candidates >> v & 1:
            clique.append(v)
            candidates &= rows[v]
    return clique


def first_fit(graph: BitGraph, order: Iterable[int]) -> Cover:
    """Put each vertex into the first sets that take it. A set heavier than the vertex needs is split in two."""
    if graph.order > _SCANNED_ORDER:
        return _first_fit_by_table(graph, order)
    rows, weights = graph
    sets: list[int] = []
    shares: list[Exact] = []
    for v in order:
        row, bit, missing = rows[v], 1 << v, weights[v]
        for index, stable in enumerate(sets):
            if not stable & row:
                if shares[index] > missing:
                    sets.append(stable)
                    shares.append(shares[index] - missing)
                    shares[index] = missing
                sets[index] = stable | bit
                missing -= shares[index]
                if not missing:
                    break
        else:
            sets.append(bit)
            shares.append(missing)
    return list(zip(shares, sets, strict=True))


def _first_fit_by_table(graph: BitGraph, order: Iterable[int]) -> Cover:
    """The same cover. Each set keeps the bits of its members' neighbours, so one column shows which take a vertex."""
    bits, barred, sets, shares = graph.bits(), bit_matrix.empty(graph.order), list[int](), list[Exact]()
    for v in order:
        row, bit, missing = bits[v], 1 << v, graph.weights[v]
        for index in (~barred[: len(sets), v >> 3] & 1 << (v & 7)).nonzero()[0]:
            if shares[index] > missing:
                barred[len(sets)] = barred[index]
                sets.append(sets[index])
                shares.append(shares[index] - missing)
                shares[index] = missing
            barred[index] |= row
            sets[index] |= bit
            missing -= shares[index]
            if not missing:
                break
        else:
            barred[len(sets)] = row
            sets.append(bit)
            shares.append(missing)
    return list(zip(shares, sets, strict=True))


def greedy_pair(graph: BitGraph, mask: int) -> tuple[list[int], Cover]:
    order = by_degree(graph, mask)
    return greedy_clique(graph, order), first_fit(graph, order)
