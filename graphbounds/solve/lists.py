"""Fixed and allowed colours, as a plain colouring of another graph.

That graph has a clique with a vertex for each colour, the *palette*. A vertex with one allowed colour is merged into
that colour's vertex, and one with several is joined to the rest of the palette.
"""

import math
from collections.abc import Hashable, Iterable
from functools import cached_property
from itertools import count, islice
from typing import Any

import numpy as np

from graphbounds.exact import Exact
from graphbounds.formats.allowed import Allowed, digest
from graphbounds.graph import Array, Graph, bit_matrix, bits_of, build_graph, changed, graph_of_bits, is_dense
from graphbounds.primitives.sparse import SparseGraph
from graphbounds.system.machine import require_memory

_BYTES_PER_PAIR = 60


class Lists:
    def __init__(self, given: Graph, complement: bool, allowed: Allowed, colours: int | None, shorten: bool) -> None:
        """To `shorten` is to keep only the least d + 1 colours of a vertex of degree d, of which one is always free."""
        order, self._cap = len(given), math.inf if colours is None else colours + 1
        self._given, self._bits = given, _bits(given, complement)
        self.allowed = {v: [c for c in listed if c < self._cap] for v, listed in allowed.items()}
        self._least = max([min(order, 1), *(min(listed, default=math.inf) for listed in allowed.values())])
        self.decides = any(len(listed) > 1 for listed in self.allowed.values())
        """Whether the palette's colours are all that may be used. Otherwise their number is minimised."""
        self._used = self._shortened() if shorten and self.decides else self.allowed
        self.record: dict[str, Any] = {"sha256": digest(allowed), "colours": colours}
        if self._used != self.allowed:
            self.record["shortened"] = True
        named, free = {c for listed in self._used.values() for c in listed}, order - len(allowed)
        spare = min(colours - len(named), free) if self.decides and colours else 0
        self.palette = sorted([*named, *islice((c for c in count(1) if c not in named), spare)])
        self._place = {colour: place for place, colour in enumerate(self.palette)}
        # With no limit on the colours, a vertex without a list can always be coloured afterwards.
        keeps_free = not self.decides or colours is not None
        kept = [v for v in range(order) if (len(self._used[v]) > 1 if v in allowed else keeps_free)]
        self._image = np.full(order, -1)
        self._image[kept] = np.arange(len(kept)) + len(self.palette)
        for v, listed in self._used.items():
            self._image[v] = self._place[listed[0]] if len(listed) == 1 else self._image[v]
        names: list[Hashable] = [
            *(("colour", colour) for colour in self.palette),
            *(("vertex", given.labels[v]) for v in kept),
        ]
        made = None
        if all(self._used.values()):
            made = self._from_edges(names, kept) if self._bits is None else self._from_bits(names, kept, self._bits)
        self._clashes = made is None
        self.graph = changed(build_graph([], np.zeros((0, 2), int)) if made is None else made, name=given.name)
        self.colours = len(self.palette) if self.decides else colours
        """How many are to be tried on that graph."""

    @cached_property
    def _sparse(self) -> SparseGraph:
        return SparseGraph.from_edges(self._given.edges, (1,) * len(self._given), complemented=False)

    @cached_property
    def _degrees(self) -> Array:
        return self._sparse.degrees if self._bits is None else bit_matrix.degrees(self._bits)

    def _neighbours(self, v: int) -> Array:
        if self._bits is None:
            return self._sparse.neighbours(v)
        return np.flatnonzero(bit_matrix.unpacked(self._bits[v], len(self._bits)))

    def _shortened(self) -> dict[int, list[int]]:
        return {v: listed[: self._degrees[v] + 1] for v, listed in self.allowed.items()}

    def _barred(self, kept: list[int], bytes_per_pair: int) -> tuple[Array, Array]:
        """The other graph's vertices that have lists, and for each the palette's vertices that it is joined to."""
        size, listed = len(self.palette), [v for v in kept if v in self._used]
        require_memory(bytes_per_pair * size * (size + len(listed)), f"a palette of {size:,} colours")
        barred = np.ones((size + len(listed), size), bool)
        np.fill_diagonal(barred[:size], False)
        for row, v in enumerate(listed, size):
            barred[row, [self._place[colour] for colour in self._used[v]]] = False
        return np.r_[np.arange(size), self._image[listed]], barred

    def _from_edges(self, names: list[Hashable], kept: list[int]) -> Graph | None:
        """None if two neighbours are fixed to one colour."""
        ends = self._image[self._given.edges]
        ends = ends[(ends >= 0).all(axis=1)]
        if (ends[:, 0] == ends[:, 1]).any():
            return None
        pairs = len(self.palette) * (len(self.palette) // 2 + sum(v in self._used for v in kept))
        if is_dense(len(names), pairs):
            return self._with_palette(names, kept, bit_matrix.of_edges(len(names), build_graph(names, ends).edges))
        vertices, barred = self._barred(kept, _BYTES_PER_PAIR)
        rows, columns = barred.nonzero()
        return build_graph(names, np.r_[ends, np.c_[vertices[rows], columns]])

    def _from_bits(self, names: list[Hashable], kept: list[int], given: Array) -> Graph | None:
        size, fixed = len(self.palette), np.flatnonzero((self._image >= 0) & (self._image < len(self.palette)))
        require_memory(len(names) ** 2 // 2, f"a palette of {size:,} colours")
        merged = np.zeros((size, given.shape[1]), np.uint8)
        for v in fixed:
            merged[self._image[v]] |= given[v]
        if (merged[self._image[fixed], fixed >> 3] >> (fixed & 7) & 1).any():
            return None
        rows, bits = np.r_[merged, given[kept]], bit_matrix.empty(len(names))
        for block in bit_matrix.blocks(len(rows), len(given) + size):
            among_kept = bit_matrix.unpacked(rows[block], len(given)).take(kept, axis=1)
            bits[block] = bit_matrix.packed(np.pad(among_kept, ((0, 0), (size, 0))))
        return self._with_palette(names, kept, bits)

    def _with_palette(self, names: list[Hashable], kept: list[int], bits: Array) -> Graph:
        vertices, barred = self._barred(kept, 2)
        bits[vertices, : (len(self.palette) + 7) // 8] |= bit_matrix.packed(barred)
        return graph_of_bits(names, bits | bit_matrix.transposed(bits))

    def lower(self, proved: Exact) -> Exact | float:
        """Of the least k for which the colours 1 to k will do, from a lower bound on the other graph's χ."""
        if self._clashes or (self.decides and proved > len(self.palette)):
            return max(self._least, self._cap)
        return max(self._least, 0 if self.decides else min(max([proved, *self.palette]), self._cap))

    def classes(self, found: list[list[int]]) -> list[list[int]] | None:
        """The given graph's vertices of colour 1, 2 and so on, if this colouring of the other graph yields any."""
        if self._clashes or (self.decides and len(found) > len(self.palette)):
            return None
        numbers, unused = np.zeros(len(self.graph) + 1, np.int32), (c for c in count(1) if c not in self._place)
        for stable in found:
            numbers[stable] = self.palette[min(stable)] if min(stable) < len(self.palette) else next(unused)
        colour = numbers[self._image]
        for v in sorted(np.flatnonzero(self._image < 0).tolist(), key=lambda v: -self._degrees[v]):
            taken = colour[self._neighbours(v)]
            colour[v] = np.bincount(taken[taken <= len(taken)], minlength=len(taken) + 2)[1:].argmin() + 1
        classes: list[list[int]] = [[] for _ in range(colour.max(initial=0))]
        for v, number in enumerate(colour.tolist()):
            classes[number - 1].append(v)
        return classes

    def image(self, numbered: dict[Any, list[int]]) -> list[list[int]]:
        """A colouring of the other graph, from the given graph's vertices of each colour."""
        colour_of = {v: colour for colour, stable in numbered.items() for v in stable}
        for v, listed in self._used.items():
            if colour_of[v] not in listed:
                colour_of[v] = _first_free(listed, (colour_of[u] for u in self._neighbours(v).tolist()))
        classes = {colour: {place} for colour, place in self._place.items()}
        for v, colour in colour_of.items():
            if self._image[v] >= 0:
                classes.setdefault(colour, set()).add(int(self._image[v]))
        return [] if self._clashes else list(map(sorted, classes.values()))


def _first_free(colours: list[int], taken: Iterable[int]) -> int:
    return min(set(colours).difference(taken))


def _bits(given: Graph, complement: bool) -> Array | None:
    """The adjacency matrix of the graph that is to be coloured, unless its list of edges serves better."""
    bits, order = bits_of(given), len(given)
    if bits is None and (complement or is_dense(order, len(given.edges))):
        require_memory(order**2, "the complement")
        bits = bit_matrix.of_edges(order, given.edges)
    if bits is not None and complement:
        bits = bits ^ bit_matrix.packed(np.ones(order, bool))
        bit_matrix.clear_diagonal(bits)
    return bits
