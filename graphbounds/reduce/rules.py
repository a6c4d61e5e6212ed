"""Steps that change neither ω, nor χ, nor any relaxation between them. Each comes for bit sets and for sparse graphs.

Folding: u goes if some non-neighbour v is at least as heavy and has all of u's neighbours.
Splitting: the values take their maximum over components, and add over components of the complement.
"""

from collections import deque
from collections.abc import Sequence

from graphbounds.exact import Exact
from graphbounds.kernel.bits import BitGraph, members

Folds = list[tuple[int, int]]
"""Pairs (u, v), in order: u was removed, and v stands in for it."""
Neighbours = dict[int, set[int]]


def fold(graph: BitGraph, mask: int) -> tuple[int, Folds]:
    """The vertices that remain, and how the others went."""
    folds, pending = [], mask
    while pending:
        batch, pending = members(pending & mask), 0
        for u in batch:
            if (v := _stand_in(graph, mask, u)) is not None:
                folds.append((u, v))
                mask ^= 1 << u
                pending |= graph.rows[u]
    return mask, folds


def _stand_in(graph: BitGraph, mask: int, u: int) -> int | None:
    rows, weights = graph
    neighbours = rows[u] & mask
    candidates = mask ^ neighbours ^ (1 << u)
    while candidates:
        v = candidates.bit_length() - 1
        if missed := neighbours ^ (neighbours & rows[v]):
            # A neighbour that v lacks rules out every other candidate that lacks it too.
            candidates &= rows[missed.bit_length() - 1]
        elif weights[v] >= weights[u]:
            return v
        else:
            candidates ^= 1 << v
    return None


def components(graph: BitGraph, mask: int, of_complement: bool) -> list[int]:
    parts = []
    while mask:
        part = frontier = mask & -mask
        mask ^= part
        while frontier and mask:
            v = frontier.bit_length() - 1
            reached = mask & ~graph.rows[v] if of_complement else mask & graph.rows[v]
            mask, part, frontier = mask ^ reached, part | reached, frontier ^ (1 << v) | reached
        parts.append(part)
    return parts


def fold_sparse(neighbours: Neighbours, weights: Sequence[Exact], complement: bool) -> Folds:
    """Fold the graph, or its complement, in place."""
    folds: Folds = []
    queue, queued = deque(neighbours), set(neighbours)
    while queue:
        x = queue.popleft()
        queued.remove(x)
        if x in neighbours and (pair := _sparse_pair(neighbours, weights, x, complement)):
            folds.append(pair)
            for y in neighbours.pop(pair[0]):
                neighbours[y].remove(pair[0])
                if y not in queued:
                    queued.add(y)
                    queue.append(y)
    return folds


def _sparse_pair(neighbours: Neighbours, weights: Sequence[Exact], x: int, complement: bool) -> tuple[int, int] | None:
    """A fold in which x has the smaller neighbourhood in the sparse graph."""
    own = neighbours[x]
    if complement:
        # In the complement, y folds into x when N[x] ⊆ N[y] here.
        for y in own:
            other = neighbours[y]
            if len(other) >= len(own) and weights[y] <= weights[x] and all(z in other or z == y for z in own):
                return y, x
    elif own:
        for y in min((neighbours[z] for z in own), key=len):
            if y != x and weights[y] >= weights[x] and own <= neighbours[y]:
                return x, y
    return None


def components_sparse(neighbours: Neighbours, of_complement: bool) -> list[list[int]]:
    parts, unseen = [], set(neighbours)
    for start in neighbours:
        if start in unseen:
            unseen.remove(start)
            part = [start]
            for v in part:
                if of_complement:
                    reached, unseen = unseen - neighbours[v], unseen & neighbours[v]
                else:
                    reached = unseen & neighbours[v]
                    unseen -= reached
                part += reached
            parts.append(sorted(part))
    return parts
