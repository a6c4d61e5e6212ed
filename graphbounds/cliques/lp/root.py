"""The clique LP of a whole kernel: its rows are found, it is cut, and its dual is made exact. No tree is needed yet."""

from collections.abc import Callable, Generator, Iterator
from functools import cached_property

import numpy as np

from graphbounds.cliques.lp import half_cuts
from graphbounds.cliques.lp.duals import Dual, RootDual
from graphbounds.cliques.lp.maximal import maximal_cliques
from graphbounds.cliques.lp.packing_lp import Case, PackingLp, Solution
from graphbounds.cliques.lp.refinement import refined
from graphbounds.cliques.lp.rounding import Rounding
from graphbounds.cliques.lp.rows import Rows
from graphbounds.exact import Exact
from graphbounds.graph import Array
from graphbounds.kernel.best import Kernel
from graphbounds.primitives.bits import members
from graphbounds.primitives.greedy import as_sets, first_fit
from graphbounds.primitives.large_sets import LargeSets, largest_first
from graphbounds.primitives.sparse import SparseGraph, spans
from graphbounds.primitives.units import in_units
from graphbounds.primitives.weighted_cover import WeightedCover
from graphbounds.proof.table import Table
from graphbounds.system import costs
from graphbounds.system.cancellation import Cancellation

# Each pass that recovers sets may take this effort.
_RECOVERY = 50_000
# A sparse kernel's maximal cliques are listed if they have at most this many members for each vertex and arc.
_LISTED = 4
# Its LP is local if they have at least so many members on average, and each vertex is in at most so many.
_LEAST_LOCAL_SIZE, _MOST_LOCAL_ROWS = 3, 40
# And if so many steps from a vertex reach at most this many times the mean degree, as in the plane.
_RADIUS, _MOST_REACHED = 6, 80
# Separation ends after so many rounds in a row that each gain less than this share of the gap: for stable sets, for
# cuts, and for the cuts of a local LP.
_SETS_TAIL, _CUTS_TAIL, _LOCAL_TAIL = (3, 0.003), (2, 0.03), (8, 0.005)
# The cuts stay if they have closed this share of the gap.
_WORTH_KEEPING = 0.3
# A bound that is within this share of the goal may be above it by rounding alone.
_ROUNDING = 1e-9


class Root:
    classes = 0
    """How many sets a first cover has."""
    bound: Exact | None = None
    solution: Solution
    _sets: LargeSets | None = None

    def __init__(
        self, kernel: Kernel, table: Table, goal: Callable[[], Exact], seed: Array, cancellation: Cancellation
    ) -> None:
        self._kernel, self._table, self._goal, self._seed, self._cancellation = kernel, table, goal, seed, cancellation
        self.rounding, self._rng = Rounding(kernel, seed, cancellation), np.random.default_rng(seed)
        self._rounding_effort = 0.0

    @property
    def is_local(self) -> bool:
        return "lp" in vars(self) and self.lp.is_local

    @cached_property
    def lp(self) -> PackingLp:
        graph = self._kernel.sparse
        weights = (graph.whole, graph.unit) if graph else in_units(self._kernel.given.weights)
        return PackingLp(*weights, self._table, self._cancellation)

    def effort(self) -> float:
        """What it and its helpers have spent since this was last asked."""
        effort = self.lp.spent() + self.rounding.effort - self._rounding_effort
        self._rounding_effort = self.rounding.effort
        if self._sets:
            effort, self._sets.effort = effort + self._sets.effort, 0
        return effort

    def solve(self, may_search: bool) -> Iterator[float]:
        """Unless it `may_search` for rows, which takes bit sets, it has no bound if they cannot be listed."""
        vars(self).pop("lp", None)
        if not ((yield from self._list_rows()) or (may_search and (yield from self._search_rows()))):
            return
        lp, case = self.lp, Case(np.ones(self._kernel.order, bool), [])
        if not lp.has_cuts:
            yield from self._separate(case, self.add_sets, *_SETS_TAIL)
        before, lp.has_cuts = None if lp.has_cuts else self.solution.total, True
        yield from self._separate(case, self.add_rows, *(_LOCAL_TAIL if self.is_local else _CUTS_TAIL))
        if self.is_local:
            self._kernel.basis = lp.basis()
        if dual := (yield from self.exact_dual(case, self.solution, 0)):
            self._offer(dual)
        if before and before - self.solution.total < _WORTH_KEEPING * (before - lp.least_above(self._goal())):
            lp.give_up_cuts()
        yield self.effort()

    def _list_rows(self) -> Generator[float, None, bool]:
        if not ((graph := self._kernel.sparse) and graph.complemented):
            return False
        if (cliques := (yield from maximal_cliques(graph, _LISTED * graph.size, self._cancellation))) is None:
            return False
        lp, rows = self.lp, Rows.of_sets(cliques)
        lp.extend(list(cliques), rows)
        size, self.classes = len(rows.members), len(self._kernel.best_cover())
        lp.is_local = _LEAST_LOCAL_SIZE * len(cliques) <= size <= _MOST_LOCAL_ROWS * graph.order and _is_flat(graph)
        if (basis := self._kernel.basis) and basis.places is not None:
            lp.begin_from(basis)
        else:
            lp.activate(np.ones(graph.order), 2 * graph.order if self.is_local else graph.order // 4 + 100)
        yield lp.spent()
        return True

    def _search_rows(self) -> Generator[float, None, bool]:
        kernel, graph = self._kernel, self._kernel.bits
        self._sets = LargeSets(graph, self._seed, self._cancellation)
        found = self._sets.around_vertices(_RECOVERY) + self._sets.around_edges(_RECOVERY)
        classes = largest_first(found, graph.order)
        cover = first_fit(graph, (v for stable in classes for v in members(stable)))
        if kernel.has_bits:
            kernel.offer_cover(cover)
        else:
            kernel.offer_listed_cover(WeightedCover.of_sets(as_sets(cover)))
        self.classes, effort, self._sets.effort = len(classes), self._sets.effort, 0
        # The last term ends its first turn, which is short, so that the cover can decide its share.
        yield effort + costs.first_fit(graph.order, len(classes)) + 3 * len(found) + _RECOVERY / 10
        self.lp.add(found)
        self.lp.activate(np.ones(graph.order), graph.order // 4 + 100)
        return True

    def _separate(self, case: Case, add: Callable[[Array], bool], rounds: int, share: float) -> Iterator[float]:
        lp, tailing, last = self.lp, 0, 2**62
        while True:
            solution = self.solution = yield from lp.solved(case, ageing=10)
            self._offer(solution.dual)
            if not lp.has_cuts:
                self._kernel.offer_listed_cover(lp.cover(solution.dual))
            self.rounding.round(solution.x, solution.excess, case)
            gap = solution.total - lp.least_above(self._goal())
            tailing, last = (tailing + 1) * (last - solution.total <= share * gap), solution.total
            if gap < 0 or tailing >= rounds or not add(solution.x):
                return
            yield self.effort()

    def _offer(self, dual: Dual) -> None:
        self.bound = min(dual.value, self.bound or dual.value)
        self._kernel.offer_certified(RootDual(dual, self._table))

    def add_sets(self, x: Array, searches: bool = True) -> bool:
        """Returns whether the LP has a new row that x violates."""
        if self._sets and searches:
            self.lp.add(self._sets.overfull(x, _RECOVERY))
        return self.lp.activate(x, self.lp.order // 4 + 100)

    def add_rows(self, x: Array) -> bool:
        """Cuts too, if the LP has them."""
        if self.lp.has_cuts:
            cuts, rows, effort = half_cuts.separate(self.lp.rows, x, self._rng, self._cancellation)
            self.lp.extend(list(cuts), rows)
            self.lp.effort += effort
        return self.add_sets(x)

    def exact_dual(self, case: Case, solution: Solution, offset: Exact) -> Generator[float, None, Dual | None]:
        """None unless rounding may be all that keeps this bound above the goal."""
        if not 0 < solution.dual.value + offset - self._goal() <= _ROUNDING * self._goal():
            return None

        def cut(x: Array) -> bool:
            self.rounding.round(x, solution.excess, case)
            return self.add_rows(x)

        return (yield from refined(self.lp, case, solution.dual, lambda: self._goal() - offset, cut))


def _is_flat(graph: SparseGraph) -> bool:
    """From one of a few vertices, and half the steps must not reach half the graph."""
    for v in np.linspace(0, graph.order - 1, 3, dtype=int):
        reached, counts = np.array([v]), []
        for _ in range(_RADIUS):
            reached = np.union1d(reached, graph.heads[spans(graph.starts[reached], graph.degrees[reached])])
            counts.append(len(reached))
        if counts[-1] <= _MOST_REACHED * graph.degrees.mean() and 2 * counts[_RADIUS // 2 - 1] < graph.order:
            return True
    return False
