"""The engine that runs another local search on the vertices that have the fewest conflicts with some clique.

In a geometric graph those make a nearly complete subgraph, which may suit a search that the whole graph does not.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from graphbounds.exact import Exact
from graphbounds.graph import bit_matrix
from graphbounds.kernel.best import Kernel
from graphbounds.kernel.engine import Aim, Engine, Setting, TimeSlice
from graphbounds.kernel.portfolio import Listing
from graphbounds.primitives.bits import members
from graphbounds.primitives.greedy import greedy_clique
from graphbounds.system import costs

# A neighbourhood has this many vertices for each of the clique's, and at most so many. Each buys this effort.
_WIDTH, _WIDEST, _EFFORT = 9, 2000, 60
# Around a smaller clique, the neighbourhood is no denser than the graph.
_LEAST_CLIQUE = 30
# A neighbourhood with more non-edges than this share shows that the graph is not of this kind.
_DENSEST = 0.25


class Neighbourhoods(Engine):
    _centre: list[int] | None = None
    _misfits = 0

    def __init__(self, kernel: Kernel, setting: Setting, search: Listing) -> None:
        super().__init__(kernel, setting)
        self._search = search

    @staticmethod
    def suits(kernel: Kernel) -> bool:
        return kernel.has_bits and kernel.order > _WIDTH * _LEAST_CLIQUE and kernel.unit_weights

    @cached_property
    def _rng(self) -> np.random.Generator:
        return np.random.default_rng(self.setting.options.seed)

    def can_gain(self, aim: Aim, cutoff: Exact) -> bool:
        size, kernel = len(self.kernel.clique), self.kernel
        fits = (
            size >= _LEAST_CLIQUE
            and _WIDTH * size < kernel.order
            and (kernel.side.colouring or not self._search.suits(kernel))
        )
        return fits and kernel.bounds().lower <= 1.1 * size and super().can_gain(aim, cutoff)

    def promise(self, cutoff: Exact) -> float:
        """For χ, a clique that is far below the colouring is seldom the best lower bound."""
        kernel = self.kernel
        return (float(kernel.clique_weight / kernel.cover_weight) ** 3 if kernel.side.colouring else 1) / (
            1 + self._misfits
        ) ** 2

    def work(self, turn: TimeSlice) -> float:
        """It stays with a clique while that grows, and then starts from a random vertex."""
        graph = self.kernel.graph
        centre = self.kernel.clique if self._centre is None else self._centre or self._fresh()
        conflicts = (~bit_matrix.unpacked(graph.bits(centre), graph.order)).sum(axis=0) + self._rng.random(graph.order)
        conflicts[centre] = 0
        vertices = np.sort(conflicts.argsort()[: max(min(_WIDTH * len(self.kernel.clique), _WIDEST), len(centre))])
        inner = Kernel.of(graph.induced(vertices.tolist()), replace(self.kernel.side, colouring=False))
        spent = costs.subgraph(inner.order)
        if inner.arcs < (1 - _DENSEST) * inner.order**2:
            self._misfits += 1
        elif self._search.suits(inner):
            search = self._search.make(inner, self.setting)
            spent += search.work(part := replace(turn, effort=_EFFORT * inner.order)) or search.work(part)
        self.kernel.offer_clique(found := vertices[inner.clique].tolist())
        self._centre = found if len(found) > len(centre) else []
        return spent

    def _fresh(self) -> list[int]:
        """Greedily, by the neighbours that each shares with the first vertex."""
        graph = self.kernel.graph
        row = graph.rows[v := int(self._rng.integers(graph.order))]
        return greedy_clique(graph, [v, *sorted(members(row), key=lambda u: -(graph.rows[u] & row).bit_count())])
