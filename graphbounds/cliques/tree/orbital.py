"""Orbital branching (Ostrowski, Linderoth, Rossi and Smriglio, 2011): the tree, with one child for a whole orbit.

A leaf that a short search does not close gets its own group, and then its quotient bound or else a split. Below the
last symmetric node, leaves go the plain tree's way.
"""

import math
from functools import partial

import numpy as np

from graphbounds.cliques.search.spans import Search
from graphbounds.cliques.tree import forecast
from graphbounds.cliques.tree.driver import Bounder, Targets, TreeSearch, Verdict
from graphbounds.cliques.tree.nodes import Node
from graphbounds.cliques.tree.sdp_bounder import SEARCH_FIRST, SdpBounder, SdpLeaf, forecast_pivots, thread_count
from graphbounds.exact import Exact
from graphbounds.kernel.best import Kernel
from graphbounds.kernel.engine import Setting, TimeSlice
from graphbounds.kernel.subproblem import Decider, QuotientDecider
from graphbounds.kernel.symmetric import SymmetricEngine
from graphbounds.primitives.bits import members
from graphbounds.symmetry.groups import Group
from graphbounds.symmetry.search import GroupSearch
from graphbounds.system import costs

# Past this order, a leaf's group is found before any search is tried.
_GROUP_FIRST_ORDER = 500
# A leaf's group may cost this many times the usual.
_GROUP_EFFORT = 20
# A search goes on if it costs less than this many nodes, which is about what a split would make.
_CHILDREN = 6
# One split takes orbits with this share of the vertices, but none whose ratio of neighbours to others is this many
# times the first's.
_SPLIT_SHARE, _ALIKE = 0.4, 2
# Under a smaller group, a leaf without a quotient bound tries the dense one.
_LARGE_GROUP = 8
# A quotient bound may cost this share of the search that it would spare.
_QUOTIENT_SHARE = 0.3
# Orbits of low degree go first, as in the search, and large ones a little sooner.
_SIZE_POWER = 0.2
# A step that cannot pause may take this effort, and a share of all so far.
_LONG_STEP = 300_000
# Each target should cost about this many times the last. Up to the second effort, the steps just double.
_GROWTH, _CHEAP_TARGET = 6, 200_000


class StrideTargets(Targets):
    """No forecast knows what symmetry saves, so the stride follows how fast the targets have grown dearer."""

    _stride, _began, _last_cost = 0, 0.0, 0.0

    def aim_lower(self) -> None:
        driver = self.driver
        upper, cost = driver.kernel.bounds().upper, driver.spent - self._began
        if self.target is not None and self.target < upper:
            return
        growth = max(cost / max(self._last_cost, _CHEAP_TARGET), 1.01)
        self._stride = max(min(2 * self._stride, int(self._stride * math.log(_GROWTH) / math.log(growth))), 1)
        self.target, self._began, self._last_cost = upper - self._stride * driver.typical_weight, driver.spent, cost


class QuotientBounder(Bounder[SdpLeaf]):
    """It hands a leaf without symmetry to the plain bounder."""

    _paid_for: SdpLeaf | None = None

    def __init__(self, plain: SdpBounder, by_quotient: QuotientDecider) -> None:
        super().__init__(plain.driver)
        self._plain, self._by_quotient = plain, by_quotient

    def opened(self, node: Node) -> SdpLeaf:
        order = node.mask.bit_count()
        self.driver.spent += costs.tree_node(order) / 2
        if not node.may_be_symmetric:
            return self._plain.opened(node)
        leaf = self._plain.resumed(node, None, _CHILDREN * costs.tree_node(order))
        leaf.search = self._plain.new_search(leaf) if order <= _GROUP_FIRST_ORDER else None
        return leaf

    def resumed(self, node: Node, search: Search, allowed: float) -> SdpLeaf:
        return self._plain.resumed(node, search, allowed)

    def advance(self, leaf: SdpLeaf) -> Verdict:
        return self._plain.go_on(leaf) or self._ask(leaf)

    def was_split(self, leaf: SdpLeaf) -> None:
        self._plain.was_split(leaf)

    def rest(self, leaf: SdpLeaf) -> None:
        self._plain.rest(leaf)

    def _ask(self, leaf: SdpLeaf) -> Verdict:
        driver, plain, dense = self.driver, self._plain, forecast.node_cost(leaf.graph.order)
        if not leaf.node.may_be_symmetric:
            return plain.ask(leaf) if self._has_paid(leaf, dense) else Verdict.NOT_DONE
        if (group := leaf.group or self._group(leaf)) is None:
            leaf.node.may_be_symmetric = False
            leaf.search, leaf.allowed = leaf.search or plain.new_search(leaf), SEARCH_FIRST * dense
            return Verdict.NOT_DONE
        searching = leaf.search.remaining / min(group.order, leaf.graph.order) if leaf.search else math.inf
        leaf.group, leaf.search, task = group, None, plain.subproblem(leaf)
        effort = min(_QUOTIENT_SHARE * searching, dense, _LONG_STEP + driver.spent)
        if answer := driver.cancellation.wait_for(partial(self._by_quotient, task, group, effort), effort / 4):
            driver.spent += answer[1]
            plain.decided(leaf, task, answer[0])
        elif group.order < _LARGE_GROUP and SEARCH_FIRST * dense < searching < math.inf:
            plain.ask(leaf)
        else:
            leaf.verdict = Verdict.BRANCH
        return Verdict.NOT_DONE

    def _has_paid(self, leaf: SdpLeaf, effort: float) -> bool:
        """A long step counts beforehand too, so that the other engines get their share before it holds up the run."""
        if effort <= _LONG_STEP + self.driver.spent / 4 or leaf is self._paid_for:
            return True
        self._paid_for = leaf
        self.driver.spent += effort
        return False

    def _group(self, leaf: SdpLeaf) -> Group | None:
        if leaf.graph.order == self.kernel.order:
            return self.kernel.symmetry.useful
        if not (search := GroupSearch(leaf.graph)).seems_symmetric:
            return None
        self.driver.spent += search.advance(_GROUP_EFFORT * search.usual_effort, self.driver.cancellation)
        search.give_up()
        return search.useful


def _orbit_pivots(leaf: SdpLeaf, group: Group) -> list[int]:
    vertices, least = members(leaf.node.mask), group.representatives
    sizes, degrees = np.bincount(group.orbits)[least], np.array([leaf.graph.rows[v].bit_count() for v in least])
    odds = degrees / (len(vertices) - degrees)
    order = (odds / sizes**_SIZE_POWER).argsort(kind="stable")
    order = order[: 1 + sizes[order].cumsum().searchsorted(_SPLIT_SHARE * len(vertices))]
    return [vertices[v] for v in least[order[odds[order] <= _ALIKE * odds[order[0]]]]]


class OrbitalTree(SymmetricEngine, TreeSearch):
    def __init__(self, kernel: Kernel, setting: Setting, decide: Decider, by_quotient: QuotientDecider) -> None:
        super().__init__(kernel, setting)
        self.bounder = QuotientBounder(SdpBounder(self, decide), by_quotient)
        self.brancher, self.targets = self._pivots, StrideTargets(self)
        self.threads = thread_count(kernel.order, setting)

    def promise(self, cutoff: Exact) -> float:
        """It is up to the group's order times as fast as the plain search."""
        group = self.kernel.symmetry.useful
        return min(math.log2(min(group.order, 2**20)), 8) / 2 if group else super().promise(cutoff)

    def work_with(self, group: Group, turn: TimeSlice) -> float:
        return TreeSearch.work(self, turn)

    def _pivots(self, leaf: SdpLeaf) -> list[int]:
        """The dense iteration chooses its own. No more are taken than one step can make children for."""
        is_dense = leaf.finding and leaf.finding.iterate
        pivots = _orbit_pivots(leaf, leaf.group) if leaf.group and not is_dense else forecast_pivots(leaf)
        each = costs.tree_node(leaf.graph.order) / 2
        pivots = pivots[: int((_LONG_STEP + self.spent / 4) / each) + 1]
        self.spent += each * len(pivots)
        return pivots
