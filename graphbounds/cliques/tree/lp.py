"""Branch and cut on the clique LP, in the tree. It suits graphs whose complement is a union of a few large cliques.

A node solves the LP, and drops each vertex whose reduced cost rules it out. What is left is searched if it is small,
and otherwise split on one vertex. The tree plunges into the child that takes it, and then goes on from the leaf with
the highest bound.
"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from graphbounds.cliques.search import orders, searcher
from graphbounds.cliques.search.searcher import Ordered, Span, Task
from graphbounds.cliques.search.spans import Searched
from graphbounds.cliques.tree.driver import Bounder, Leaf, TreeSearch, Verdict
from graphbounds.cliques.tree.nodes import Node
from graphbounds.cliques.tree.packing_lp import PackingLp, Solution
from graphbounds.cliques.tree.queues import BestFirst
from graphbounds.cliques.tree.rounding import Rounding
from graphbounds.exact import Exact
from graphbounds.graph import Array, bit_matrix
from graphbounds.kernel.best import Kernel
from graphbounds.kernel.engine import Setting, TimeSlice
from graphbounds.kernel.job import Job
from graphbounds.primitives.bits import members
from graphbounds.primitives.greedy import as_sets, first_fit
from graphbounds.primitives.large_sets import LargeSets, largest_first
from graphbounds.primitives.weighted_cover import WeightedCover
from graphbounds.system import costs
from graphbounds.system.cancellation import Abandoned

# Each pass that recovers sets may take this effort.
_RECOVERY = 50_000
# The LP is of use if a cover has at most about this many sets for each vertex of the best clique.
_TIGHT_COVER = 1.7
# Its share is halved once the root has taken this effort. It falls quickly past a gap of so many vertices.
_ROOT, _NEAR = 200_000, 4
# Separation at the root ends after so many rounds in a row that each gain less than this share of the gap.
_TAILING_ROUNDS, _TAILING = 3, 0.003
# Other nodes have one round, and one in so many looks beyond the table.
_SEPARATION_SPACING = 4
# Neighbourhood searches get this share of the effort.
_ROUNDING_SHARE = 0.15
_WHOLE = 1e-6
# The exact search is first tried on nodes of up to this order, for this many nodes' effort.
_SEARCH_ORDER, _SEARCH_NODES = 50, 3


@dataclass(eq=False, kw_only=True)
class LpLeaf(Leaf):
    job: Job[Verdict] = field(init=False)
    x: Array = field(init=False)
    inside: Array = field(init=False)


class LpBounder(Bounder[LpLeaf]):
    """Its root must be solved first."""

    classes = 0
    root_bound: Exact | None = None
    _solved, _search_order, _rounding_effort = 0, _SEARCH_ORDER, 0.0

    def solve_root(self) -> Iterator[float]:
        driver, kernel, graph = self.driver, self.kernel, self.kernel.bits
        self._sets = LargeSets(graph, driver.seed, driver.cancellation)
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
        self._rounding = Rounding(kernel, driver.seed, driver.cancellation)
        self.lp = PackingLp(graph.weights, driver.tree.table, driver.cancellation)
        self.lp.add(found)
        self.lp.activate(np.ones(graph.order), graph.order // 4 + 100)
        self._root = yield from self._cut_at_the_root(self.lp)
        self._solved, self.root_bound = self._solved + 1, self._root.dual.value
        yield self._effort()

    def _effort(self) -> float:
        """What its helpers have spent since this was last asked."""
        effort = self.lp.spent() + self._sets.effort + self._rounding.effort - self._rounding_effort
        self._sets.effort, self._rounding_effort = 0, self._rounding.effort
        return effort

    def _cut_at_the_root(self, lp: PackingLp) -> Generator[float, None, Solution]:
        tree, inside, tailing, last = self.driver.tree, np.ones(self.kernel.order, bool), 0, 2**62
        while True:
            solution = yield from lp.solved(inside, ageing=10)
            if not tree.root.children:
                tree.accept(tree.root, solution.dual)
                self.kernel.offer_certified(tree)
            self.kernel.offer_listed_cover(lp.cover(solution.dual))
            self._rounding.round(solution.x, solution.excess, 0, tree.root.mask)
            lp.effort += costs.matrix_pass(100 * len(inside))
            gap = solution.total - lp.least_above(self.driver.goal)
            tailing, last = (tailing + 1) * (last - solution.total <= _TAILING * gap), solution.total
            lp.add(self._sets.overfull(solution.x, _RECOVERY))
            if tailing >= _TAILING_ROUNDS or not lp.activate(solution.x, len(inside) // 4 + 100):
                return solution
            yield self._effort()

    def opened(self, node: Node) -> LpLeaf:
        leaf = LpLeaf(node)
        leaf.job = Job(partial(self._process, leaf))
        return leaf

    def advance(self, leaf: LpLeaf) -> Verdict:
        self.driver.spent += leaf.job.step() + self._effort()
        return leaf.job.answer or Verdict.NOT_DONE

    def was_split(self, leaf: LpLeaf) -> None:
        if self._rounding.effort < _ROUNDING_SHARE * self.driver.spent:
            gap = self._root.total - self.lp.least_above(self.driver.goal)
            self._rounding.improve(self._root.excess / max(gap, 1))

    def _process(self, leaf: LpLeaf) -> Generator[float, None, Verdict]:
        tree, lp, node, order = self.driver.tree, self.lp, leaf.node, self.kernel.order
        self._solved += 1
        inside = bit_matrix.unpacked(np.frombuffer(node.mask.to_bytes((order + 7) // 8, "little"), np.uint8), order)
        solution = yield from lp.solved(inside, enough := lp.least_above(self.driver.goal - node.offset))
        if solution.total >= enough and not self._solved % _SEPARATION_SPACING:
            lp.add(self._sets.overfull(solution.x, _RECOVERY))
        if solution.total >= enough and lp.activate(solution.x, order):
            solution = yield from lp.solved(inside, enough)
        self._rounding.round(solution.x, solution.excess, node.chosen, node.mask)
        own = node.own
        tree.accept(node, solution.dual)
        yield 150 + order / 10
        room = self.driver.goal - node.offset
        kept = inside & (solution.total - solution.excess >= lp.least_above(room))
        if node.own < own and room >= 0 and kept.any() and (kept != inside).any():
            mask = int.from_bytes(bit_matrix.packed(kept[None]).tobytes(), "little")
            leaf.node, inside = tree.narrow(node, mask, replace(solution.dual, value=room)), kept
        leaf.x, leaf.inside = solution.x.clip(0, 1) * inside, inside
        leaf.estimate = float(node.offset) + solution.total / lp.parts * float(lp.unit)
        return Verdict.PRUNED if self._searched(leaf.node) else Verdict.BRANCH

    def _searched(self, node: Node) -> bool:
        """The order up to which it is tried rises with each success, and falls with each failure."""
        if node.mask.bit_count() > self._search_order:
            return False
        driver, graph = self.driver, self.kernel.bits.induced(vertices := members(node.mask))
        ordered = Ordered.of(graph, orders.smallest_last(graph.matrix()), vertices)
        effort = _SEARCH_NODES * driver.spent / self._solved
        outcome = searcher.run(Task(ordered, max(driver.goal - node.offset, 0), Span(0, graph.order), effort))
        self.lp.effort += outcome.effort + 100 + 4 * graph.order
        self.kernel.offer_clique(members(node.chosen) + outcome.clique)
        if outcome.rest.start < outcome.rest.end:
            self._search_order = max(self._search_order - 2, 10)
            return False
        driver.tree.accept(node, Searched(outcome.limit, ordered.names, outcome.nodes))
        self._search_order += graph.order > 0.8 * self._search_order
        return True


class LpTree(TreeSearch):
    reduces_nodes, effort_per_node = False, 10
    bounder: LpBounder

    def __init__(self, kernel: Kernel, setting: Setting) -> None:
        super().__init__(kernel, setting)
        self.bounder, self.brancher = LpBounder(self), self._pivots
        self._root = Job[None](self.bounder.solve_root)

    @cached_property
    def queue(self) -> BestFirst:
        return BestFirst()

    def promise(self, cutoff: Exact) -> float:
        """First by how tight a cover is, and then by how many vertices' weight the root's LP lies above the witness."""
        kernel, bounder = self.kernel, self.bounder
        if bounder.root_bound is None:
            return min(_TIGHT_COVER * len(kernel.clique) / max(bounder.classes, 1), 1) ** 6 / (1 + self.spent / _ROOT)
        excess = float(bounder.root_bound / max(kernel.clique_weight, cutoff) - 1) * len(kernel.clique)
        return max(min(_NEAR / max(excess, 1), 1) ** 3, 1e-3)

    def work(self, turn: TimeSlice) -> float:
        self.turn = turn
        try:
            spent = self._root.run(turn.effort, partial(self.must_end, turn))
            self.spent += spent
            return spent + (super().work(replace(turn, effort=turn.effort - spent)) if self._root.done else 0)
        except Abandoned:
            # HiGHS may still be at work on the LP.
            self._root.done = False
            self.forget_leaves()
            raise

    def _pivots(self, leaf: LpLeaf) -> list[int]:
        """A fractional vertex that is heavy, much used, and in conflict with much of x."""
        x, weights = leaf.x, self.bounder.lp.weights
        fractional = np.flatnonzero((x > _WHOLE) & (x < 1 - _WHOLE))
        choice, support = fractional if len(fractional) else np.flatnonzero(leaf.inside), np.flatnonzero(x)
        apart = ~bit_matrix.unpacked(self.kernel.bits.bits(choice.tolist()), len(x)).take(support, axis=1)
        merit = weights[choice] * x[choice] * np.sqrt(1 - x[choice]) * (apart * x[support]).sum(axis=1)
        return [int(choice[merit.argmax()])]
