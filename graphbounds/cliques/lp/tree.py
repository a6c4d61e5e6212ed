"""Branch and cut on the clique LP, in the tree. It suits graphs whose complement is covered well by cliques.

A node solves the LP, and drops each vertex whose reduced cost rules it out. What is left is searched if it is small,
and otherwise split on one vertex. The tree plunges into the child that takes it, and then goes on from the leaf with
the highest bound.
"""

from collections.abc import Generator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from graphbounds.cliques.lp.half_cuts import WHOLE
from graphbounds.cliques.lp.packing_lp import Case
from graphbounds.cliques.lp.root import Root
from graphbounds.cliques.search import orders, searcher
from graphbounds.cliques.search.searcher import Ordered, Span, Task
from graphbounds.cliques.search.spans import Searched
from graphbounds.cliques.tree.driver import Bounder, Leaf, TreeSearch, Verdict
from graphbounds.cliques.tree.nodes import Node
from graphbounds.cliques.tree.queues import BestFirst
from graphbounds.exact import Exact
from graphbounds.graph import Array, bit_matrix
from graphbounds.kernel.best import Kernel
from graphbounds.kernel.engine import Aim, Setting, TimeSlice
from graphbounds.kernel.job import Job
from graphbounds.primitives.bits import members
from graphbounds.system.cancellation import Abandoned
from graphbounds.system.machine import fits_memory
from graphbounds.system.native.language import MOST_MEMBERS

# The LP is of use if a cover has at most about this many sets for each vertex of the best clique.
_TIGHT_COVER = 1.7
# Its share is halved once the root has taken this effort. It falls quickly past a gap of so many vertices.
_ROOT, _NEAR = 200_000, 4
# It waits for this effort, or for less where its rows can be listed, since an easy graph is settled sooner.
_ENTRY = 30_000
# A local LP gets this many times the share until its root is done, as long as its bound is within this of the witness.
_LOCAL, _LOCAL_GAP = 40, 0.02
# The first-order LP and local search close a gap of this size sooner.
_WIDE_GAP = 0.007
# A node has one round of separation, or so many with cuts. One node in so many looks for sets beyond the table.
_CUT_ROUNDS, _SEPARATION_SPACING = 3, 4
# The tree needs bit sets. Past this order, the root is all there is.
_BRANCHED_ORDER = 25_000
# Neighbourhood searches get this share of the effort.
_ROUNDING_SHARE = 0.15
# The exact search is first tried on nodes of up to this order, for this many nodes' effort.
_SEARCH_ORDER, _SEARCH_NODES = 50, 3


@dataclass(eq=False, kw_only=True)
class LpLeaf(Leaf):
    job: Job[Verdict] = field(init=False)
    x: Array = field(init=False)
    inside: Array = field(init=False)


class LpBounder(Bounder[LpLeaf]):
    """Its root must be solved first."""

    _solved, _search_order = 1, _SEARCH_ORDER

    def __init__(self, driver: TreeSearch, root: Root) -> None:
        super().__init__(driver)
        self._root = root

    def opened(self, node: Node) -> LpLeaf:
        leaf = LpLeaf(node)
        leaf.job = Job(partial(self._process, leaf))
        return leaf

    def advance(self, leaf: LpLeaf) -> Verdict:
        self.driver.spent += leaf.job.step() + self._root.effort()
        return leaf.job.answer or Verdict.NOT_DONE

    def was_split(self, leaf: LpLeaf) -> None:
        root = self._root
        if root.rounding.effort < _ROUNDING_SHARE * self.driver.spent and not root.is_local:
            gap = root.solution.total - root.lp.least_above(self.driver.goal)
            root.rounding.improve(root.solution.excess / max(gap, 1))

    def _process(self, leaf: LpLeaf) -> Generator[float, None, Verdict]:
        tree, root, lp, node, order = self.driver.tree, self._root, self._root.lp, leaf.node, self.kernel.order
        self._solved += 1
        inside = bit_matrix.unpacked(np.frombuffer(node.mask.to_bytes((order + 7) // 8, "little"), np.uint8), order)
        case, enough = Case(inside, members(node.chosen) * lp.has_cuts), lp.least_above(self.driver.goal - node.offset)
        solution = yield from lp.solved(case, enough)
        add = root.add_rows if lp.has_cuts else partial(root.add_sets, searches=not self._solved % _SEPARATION_SPACING)
        for _ in range(_CUT_ROUNDS if lp.has_cuts else 1):
            if solution.total < enough or not add(solution.x):
                break
            solution = yield from lp.solved(case, enough)
        root.rounding.round(solution.x, solution.excess, case, node.chosen)
        own = node.own
        tree.accept(node, solution.dual)
        if exact := (yield from root.exact_dual(case, solution, node.offset)):
            tree.accept(node, exact)
        if node.bound <= self.driver.goal:
            return Verdict.PRUNED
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
        self._root.lp.effort += outcome.effort + 100 + 4 * graph.order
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
        self._root = Root(kernel, self.table, lambda: self.goal, self.seed, self.cancellation)
        self.bounder, self.brancher = LpBounder(self, self._root), self._pivots
        self._may_branch = kernel.has_bits or (kernel.order <= _BRANCHED_ORDER and fits_memory(2 * kernel.order**2))
        self._job = Job[None](partial(self._root.solve, self._may_branch and kernel.order < MOST_MEMBERS))

    @staticmethod
    def entry_cost(kernel: Kernel) -> float:
        return _ENTRY / 3 + kernel.order if kernel.sparse and kernel.sparse.complemented else _ENTRY

    @cached_property
    def queue(self) -> BestFirst:
        return BestFirst()

    def can_gain(self, aim: Aim, cutoff: Exact) -> bool:
        has_ended = self._job.done and not (self._may_branch and self._root.bound)
        return super().can_gain(aim, cutoff) and not has_ended

    def promise(self, cutoff: Exact) -> float:
        """First by how tight a cover is, and then by how many vertices' weight the root's LP lies above the witness."""
        kernel, root = self.kernel, self._root
        gap = float(root.bound / max(kernel.clique_weight, cutoff) - 1) if root.bound else 0
        if root.is_local and (self.setting.options.number_gap or 0) > _WIDE_GAP:
            return 1 / _LOCAL
        if root.is_local and not self._job.done:
            return _LOCAL * min(_LOCAL_GAP / max(gap, 1e-9), 1) ** 4
        if root.bound is None or not (self._job.done or root.lp.has_cuts):
            return min(_TIGHT_COVER * len(kernel.clique) / max(root.classes, 1), 1) ** 6 / (1 + self.spent / _ROOT)
        return max(min(_NEAR / max(gap * len(kernel.clique), 1), 1) ** 3, 1e-3) * (_LOCAL / 4 if root.is_local else 1)

    def work(self, turn: TimeSlice) -> float:
        self.turn = turn
        try:
            spent = self._job.run(turn.effort, partial(self.must_end, turn))
            self.spent += spent
            branches = self._job.done and not self.must_end(turn)
            return spent + (super().work(replace(turn, effort=turn.effort - spent)) if branches else 0)
        except Abandoned:
            # HiGHS may still be at work on the LP.
            self._job.done = False
            self.forget_leaves()
            raise

    def _pivots(self, leaf: LpLeaf) -> list[int]:
        """A fractional vertex that is heavy, much used, and in conflict with much of x."""
        x, weights = leaf.x, self._root.lp.weights
        fractional = np.flatnonzero((x > WHOLE) & (x < 1 - WHOLE))
        choice, support = fractional if len(fractional) else np.flatnonzero(leaf.inside), np.flatnonzero(x)
        apart = ~bit_matrix.unpacked(self.kernel.bits.bits(choice.tolist()), len(x)).take(support, axis=1)
        merit = weights[choice] * x[choice] * np.sqrt(1 - x[choice]) * (apart * x[support]).sum(axis=1)
        return [int(choice[merit.argmax()])]
