"""The edges of a graph, as the checker holds them: sorted arcs or, for a large dense graph, its matrix of bits."""

import math
from collections.abc import Callable
from functools import cache
from itertools import chain

import numpy as np

from graphbounds.graph import Array, bit_matrix
from graphbounds.system.machine import require_memory

_BYTES_PER_ARC = 24
# A matrix is quicker than sorted arcs, up to this many entries for each arc.
_MATRIX_ENTRIES = 16

Containment = Callable[[int, int, set[int]], bool]
"""For u, v and a set that only shrinks: whether each neighbour of u in the set is v, or a neighbour of v."""


def ranges(starts: Array, lengths: Array) -> Array:
    """The runs of whole numbers with these starts and lengths, one after another."""
    return (starts + lengths - lengths.cumsum()).repeat(lengths) + np.arange(lengths.sum())


class Arcs:
    def __init__(self, tails: Array, heads: Array, order: int) -> None:
        """Each edge comes both ways."""
        self._arcs = np.sort(tails.astype(np.int64) << 32 | heads)
        self._heads, self._starts = self._arcs.astype(np.int32), self._arcs.searchsorted(np.arange(order + 1) << 32)
        self._position = np.full(order, -1, np.int32)

    def induced(self, vertices: list[int]) -> "Arcs":
        return Arcs(*self.links(vertices), len(vertices))

    def neighbours(self, v: int) -> Array:
        return self._heads[self._starts[v] : self._starts[v + 1]]

    def links(self, vertices: list[int]) -> tuple[Array, Array]:
        """The edges within these vertices, both ways, as positions in the list. The tails ascend."""
        listed = np.array(vertices, np.int64)
        degrees = self._starts[listed + 1] - self._starts[listed]
        self._position[listed] = np.arange(len(listed))
        heads = self._position[self._heads[ranges(self._starts[listed], degrees)]]
        self._position[listed] = -1
        tails = np.arange(len(listed), dtype=np.int32).repeat(degrees)
        return tails[heads >= 0], heads[heads >= 0]

    def matrix(self, vertices: list[int]) -> Array:
        linked = np.zeros((len(vertices),) * 2, bool)
        linked[self.links(vertices)] = True
        return linked

    def count(self, vertices: list[int]) -> int:
        """Of the edges within these vertices."""
        return len(self.links(vertices)[0]) // 2

    def linked(self, tails: Array, heads: Array) -> Array:
        wanted = tails << 32 | heads
        return self._arcs.searchsorted(wanted, "right") > self._arcs.searchsorted(wanted)

    def all_cliques(self, sets: list[list[int]]) -> bool:
        members, sizes = np.fromiter(chain.from_iterable(sets), np.int64), np.fromiter(map(len, sets), np.int64)
        if (self._starts[members + 1] - self._starts[members] < sizes.repeat(sizes) - 1).any():
            return False
        # Each member must be next to the one so many places on, in its own set.
        places, ends = np.arange(len(members)), sizes.cumsum().repeat(sizes)
        for distance in range(1, sizes.max(initial=0)):
            places = places[places + distance < ends[places]]
            wanted = members[places] << 32 | members[places + distance]
            if (self._arcs.take(self._arcs.searchsorted(wanted), mode="clip") != wanted).any():
                return False
        return True

    def kept_by(self, vertices: Array, permutations: list[Array]) -> bool:
        """Whether each permutation of these vertices' places maps their edges to edges."""
        tails, heads = self.links(vertices.tolist())
        if _MATRIX_ENTRIES * len(tails) > len(vertices) ** 2:
            matrix = np.zeros((len(vertices),) * 2, bool)
            matrix[tails, heads] = True
            return all((matrix[images].take(images, axis=1) == matrix).all() for images in permutations)
        arcs = np.sort(tails.astype(np.int64) << 32 | heads)
        return all((np.sort(each[tails].astype(np.int64) << 32 | each[heads]) == arcs).all() for each in permutations)

    def containment(self) -> Containment:
        near = cache(lambda v: set(self.neighbours(v).tolist()))

        def contained(u: int, v: int, among: set[int]) -> bool:
            near(u).intersection_update(among)
            return near(u) - {v} <= near(v)

        return contained


class Bits:
    """The same questions, at one bit for each pair of vertices."""

    def __init__(self, bits: Array) -> None:
        self._bits = bits

    def induced(self, vertices: list[int]) -> "Bits":
        return Bits(bit_matrix.induced(self._bits, vertices))

    def neighbours(self, v: int) -> Array:
        return np.flatnonzero(bit_matrix.unpacked(self._bits[v], len(self._bits)))

    def links(self, vertices: list[int]) -> tuple[Array, Array]:
        require_memory(2 * _BYTES_PER_ARC * self.count(vertices), f"listing the edges of {len(vertices):,} vertices")
        starts, heads = bit_matrix.lists(bit_matrix.induced(self._bits, vertices), len(vertices))
        return np.arange(len(vertices), dtype=np.int32).repeat(np.diff(starts)), heads

    def matrix(self, vertices: list[int]) -> Array:
        return bit_matrix.unpacked(bit_matrix.induced(self._bits, vertices), len(vertices))

    def count(self, vertices: list[int]) -> int:
        return bit_matrix.edges_within(self._bits, vertices)

    def linked(self, tails: Array, heads: Array) -> Array:
        return self._bits[tails, heads >> 3] >> (heads & 7) & 1 == 1

    def all_cliques(self, sets: list[list[int]]) -> bool:
        return all(self.count(listed) == math.comb(len(listed), 2) for listed in sets)

    def kept_by(self, vertices: Array, permutations: list[Array]) -> bool:
        bits = bit_matrix.induced(self._bits, vertices)
        return all((bit_matrix.induced(bits, images) == bits).all() for images in permutations)

    def containment(self) -> Containment:
        def contained(u: int, v: int, among: set[int]) -> bool:
            others = np.flatnonzero(bit_matrix.unpacked(self._bits[u] & ~self._bits[v], len(self._bits)))
            return among.intersection(others.tolist()) <= {v}

        return contained
