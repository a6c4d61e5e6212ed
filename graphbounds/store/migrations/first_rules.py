"""The first release's rules on bit sets, in their plainest form. Their results, and their order, must not change."""

from graphbounds.exact import Exact
from graphbounds.primitives.bits import BitGraph, members


def greedy_pair(graph: BitGraph, mask: int) -> tuple[list[int], list[tuple[Exact, int]]]:
    """A clique and a cover, each by first fit."""
    rows, weights = graph
    clique, cover = list[int](), list[tuple[Exact, int]]()
    for v in sorted(members(mask), key=lambda v: -weights[v] * ((rows[v] & mask).bit_count() + 1)):
        if all(rows[v] >> u & 1 for u in clique):
            clique.append(v)
        missing = weights[v]
        for index, (share, stable) in enumerate(cover):
            if missing and not stable & rows[v]:
                cover += [(share - missing, stable)] * (share > missing)
                cover[index] = min(share, missing), stable | 1 << v
                missing -= cover[index][0]
        cover += [(missing, 1 << v)] * bool(missing)
    return clique, cover


def drop_dominated(graph: BitGraph, mask: int) -> tuple[int, list[tuple[int, int]]]:
    """The last vertex that dominates one stands in for it."""
    (rows, weights), pairs, pending = graph, [], mask
    while pending:
        batch, pending = members(pending & mask), 0
        for u in batch:
            around = rows[u] & mask
            others = reversed(members(mask ^ around ^ 1 << u))
            if (v := next((v for v in others if not around & ~rows[v] and weights[v] >= weights[u]), -1)) >= 0:
                pairs.append((u, v))
                mask, pending = mask ^ 1 << u, pending | rows[u]
    return mask, pairs


def components(graph: BitGraph, mask: int, of_complement: bool) -> list[int]:
    """In the order of their least vertices."""
    parts = []
    while mask:
        unseen = mask & mask - 1
        found = members(mask ^ unseen)
        for v in found:
            reached = unseen & (~graph.rows[v] if of_complement else graph.rows[v])
            unseen ^= reached
            found += members(reached)
        parts.append(mask ^ unseen)
        mask = unseen
    return parts
