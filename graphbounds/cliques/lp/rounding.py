"""Cliques from the LP's solutions: by greedy rounding, and by tabu search in a neighbourhood that the LP picks."""

from functools import cached_property

import numpy as np

from graphbounds.cliques.lp.packing_lp import Case
from graphbounds.graph import Array, bit_matrix
from graphbounds.kernel.best import Kernel
from graphbounds.primitives import heavy_sets
from graphbounds.primitives.bits import members
from graphbounds.primitives.first import clique_in_order
from graphbounds.primitives.greedy import greedy_clique
from graphbounds.system import costs, native
from graphbounds.system.cancellation import Cancellation

# A neighbourhood has this many vertices for each of the best clique's, and gets this many moves for each of its own.
_WIDTH, _MOVES = 4, 100
# A reduced cost counts as at least this share of the gap. Recent solutions' vertices count this much more.
_LEAST_LOSS, _USED = 0.01, 10


class Rounding:
    def __init__(self, kernel: Kernel, seed: Array, cancellation: Cancellation) -> None:
        self._kernel, self._seed, self._cancellation, self.effort = kernel, seed, cancellation, 0.0
        self._rng, self._usage = np.random.default_rng(seed), np.zeros(kernel.order)

    @cached_property
    def _weights(self) -> Array:
        return np.array([float(weight) for weight in self._kernel.bits.weights])

    def round(self, x: Array, excess: Array, case: Case, chosen: int = 0) -> None:
        """Extend the chosen vertices within the case: by x, and then by the least reduced cost."""
        kernel, first = self._kernel, members(chosen) or case.taken
        self._usage = 0.99 * self._usage + 0.01 * x * case.inside
        self._usage[first] += 0.01
        order = np.lexsort((excess, -x))
        order = order[case.inside[order]]
        if kernel.sparse and kernel.sparse.complemented:
            rest = np.flatnonzero(~case.inside)
            order = np.r_[first, order, np.setdiff1d(rest, first)].astype(np.int64)
            kernel.offer_clique(clique_in_order(kernel.sparse, order, self._cancellation))
        else:
            kernel.offer_clique(greedy_clique(kernel.bits, [*first, *order.tolist()]))
        self.effort += kernel.order / 2

    def improve(self, loss: Array) -> None:
        """Search the best clique's vertices, and others whose reduced cost takes little of the gap, give or take."""
        kernel, order = self._kernel, self._kernel.order
        merit = (loss + _LEAST_LOSS) * self._rng.exponential(size=order) ** 0.5 / (1 + _USED * self._usage)
        merit[kernel.clique] = -1
        vertices = np.sort(merit.argsort()[: min(int(_WIDTH * len(kernel.clique)) + 20, 2000)])
        conflicts = ~bit_matrix.unpacked(kernel.bits.bits(vertices.tolist()), order).take(vertices, axis=1)
        np.fill_diagonal(conflicts, False)
        weights = (self._weights[vertices] * (2**29 / self._weights[vertices].sum())).astype(np.int64).clip(1)
        a, moves = heavy_sets.arrays(conflicts, weights, 1, self._seed), min(_MOVES * len(vertices), 50_000)
        native.cancellable(heavy_sets.collect, a, moves * len(vertices) // 50, self._cancellation)(moves)
        kernel.offer_clique(vertices[a.kept > 0].tolist())
        self.effort += moves * costs.pricing_move(len(vertices)) + costs.matrix_pass(order * len(vertices))
