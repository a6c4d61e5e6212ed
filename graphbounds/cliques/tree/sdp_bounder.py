"""The bounder that sends each leaf the way that measures cheaper, by the exact search or by the SDP.

1. A short search tells what the whole search would cost. If that is no more than a few SDPs, it goes on.
2. Otherwise the SDP closes the leaf, or tells how far off it is, and so what splitting would cost.
3. If the search is cheaper than that, it goes on.
4. Otherwise the leaf is split.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from graphbounds.cliques.search import orders, searcher
from graphbounds.cliques.search.searcher import Ordered, Outcome
from graphbounds.cliques.search.spans import Search
from graphbounds.cliques.tree import forecast
from graphbounds.cliques.tree.decision import Decision
from graphbounds.cliques.tree.driver import Bounder, Leaf, TreeSearch, Verdict
from graphbounds.cliques.tree.nodes import Node
from graphbounds.cliques.tree.starts import Starts
from graphbounds.exact import float_below
from graphbounds.kernel.engine import Setting
from graphbounds.kernel.iterate import Iterate, MomentIterate
from graphbounds.kernel.subproblem import Decider, Finding, Subproblem
from graphbounds.primitives.bits import BitGraph, members
from graphbounds.primitives.greedy import greedy_clique
from graphbounds.proof.form import SDP_BYTES_PER_ENTRY, sdp_fits
from graphbounds.system import costs
from graphbounds.system.cancellation import threads_fit
from graphbounds.system.machine import core_count
from graphbounds.system.native import language

# Before a leaf's SDP, its search may cost this many such SDPs. A search is judged after this share of what it may cost,
# or else after the cost of one SDP.
SEARCH_FIRST, _TRIAL = 2, 0.05
# Where searches keep losing, only one leaf in this many tries one.
_TRIAL_SPACING = 16
# Smaller SDPs spend too much of their time in Python to share it.
_THREADED_ORDER = 200
# An SDP goes on for about this effort at a time, and for at least one step, which has about this many iterations.
_STRETCH, _STEP_ITERATIONS = 40_000, 6


@dataclass(eq=False, kw_only=True)
class SdpLeaf(Leaf):
    graph: BitGraph
    decision: Decision | None = None
    asking: bool = False
    """Whether its SDP is away."""
    finding: Finding | None = None
    excess: float = 0
    """By about how much its SDP's value is too high."""
    verdict: Verdict | None = None
    """Once the SDP has had its say, or the search has ended."""

    @property
    def trial(self) -> float:
        """The effort after which its search is judged."""
        return min(_TRIAL * self.allowed, forecast.node_cost(self.graph.order))


def thread_count(order: int, setting: Setting, bytes_per_entry: int = SDP_BYTES_PER_ENTRY) -> int:
    """How many leaves to solve side by side. That gains more than giving each SDP several BLAS threads."""
    options = setting.options
    if order < _THREADED_ORDER or setting.workers.executor or options.max_iterations is not None:
        return 1
    counts = range(options.threads or core_count(), 1, -1)
    return next((count for count in counts if sdp_fits(order, count * bytes_per_entry) and threads_fit(count)), 1)


def forecast_pivots(leaf: SdpLeaf) -> list[int]:
    """The brancher: the pivots that the SDP's solution suggests."""
    assert leaf.finding
    graph, vertices = leaf.graph, members(leaf.node.mask)
    weights = np.array([float(weight) for weight in graph.weights])
    places = forecast.pivots(leaf.estimate, leaf.excess, leaf.finding.x_diagonal, weights, graph.matrix())
    return [vertices[place] for place in places]


class SdpBounder(Bounder[SdpLeaf]):
    def __init__(self, driver: TreeSearch, decide: Decider) -> None:
        super().__init__(driver)
        self._decide, self._starts, self._searches_lost = decide, Starts(self.kernel), 0

    def opened(self, node: Node) -> SdpLeaf:
        leaf = self.resumed(node, None, SEARCH_FIRST * forecast.node_cost(node.mask.bit_count()))
        self._searches_lost += 1
        if self._searches_lost < _TRIAL_SPACING or self._searches_lost % _TRIAL_SPACING == 0:
            leaf.search = self.new_search(leaf)
        return leaf

    def resumed(self, node: Node, search: Search | None, allowed: float) -> SdpLeaf:
        return SdpLeaf(node, search, allowed, graph=self.kernel.bits.induced(members(node.mask)))

    def advance(self, leaf: SdpLeaf) -> Verdict:
        return self.go_on(leaf) or self.ask(leaf)

    def go_on(self, leaf: SdpLeaf) -> Verdict | None:
        """With what is under way. None if the SDP must be asked."""
        search = leaf.search
        if leaf.verdict is Verdict.PRUNED:
            return Verdict.PRUNED
        if leaf.asking:
            return Verdict.WAITING
        if leaf.decision:
            self._send(leaf, leaf.decision)
            return Verdict.NOT_DONE
        if search and (search.spent < leaf.trial or search.remaining <= leaf.allowed):
            search.raise_limit(self.kernel.clique_weight - leaf.node.offset)
            effort, judged = max(leaf.trial, search.spent), search.spent >= leaf.trial
            sent = (judged or not search.busy) and search.send(self.driver.tasks, effort, partial(self._searched, leaf))
            return Verdict.NOT_DONE if sent else Verdict.WAITING
        if search and search.busy:
            return Verdict.WAITING
        return leaf.verdict

    def was_split(self, leaf: SdpLeaf) -> None:
        for child in leaf.node.children:
            if leaf.finding and child.bound > self.kernel.clique_weight:
                self._starts.remember(child, leaf.node.mask, leaf.finding.iterate)

    def rest(self, leaf: SdpLeaf) -> None:
        leaf.asking, leaf.decision = False, None

    def forget_nodes(self) -> None:
        self._starts.clear()

    # The search

    def new_search(self, leaf: SdpLeaf) -> Search | None:
        if (graph := leaf.graph).order >= language.MOST_MEMBERS:
            return None
        ordered = Ordered.of(graph, orders.smallest_last(graph.matrix()), members(leaf.node.mask))
        is_ready = searcher.load(ordered, self.driver.cancellation)
        return Search(ordered, max(self.driver.goal - leaf.node.offset, 0)) if is_ready else None

    def _searched(self, leaf: SdpLeaf, outcome: Outcome) -> None:
        self.driver.spent += outcome.effort
        self.kernel.offer_clique(members(leaf.node.chosen) + outcome.clique)
        if leaf.search and leaf.search.result:
            self.driver.tree.accept(leaf.node, leaf.search.result)
            self._starts.forget(leaf.node)
            leaf.verdict, leaf.search, self._searches_lost = Verdict.PRUNED, None, 0

    # The SDP

    def iteration_cost(self, order: int) -> float:
        return costs.dense_iteration(order)

    def start(self, node: Node) -> Iterate | MomentIterate | None:
        self._starts.prepare(node, self.driver.cancellation, self.setting.options.threads)
        return self._starts.take(node)

    def subproblem(self, leaf: SdpLeaf, start: Iterate | MomentIterate | None = None) -> Subproblem:
        side, setting = self.kernel.side, self.setting
        # With whole weights, any value under the next integer will do.
        threshold = float_below(self.driver.goal - leaf.node.offset + side.integral)
        limits = (*self.driver.turn.allowance(), setting.workers.threads or setting.options.threads)
        return Subproblem(leaf.graph, side, threshold, start, *limits, setting.keep_proofs)

    def ask(self, leaf: SdpLeaf) -> Verdict:
        leaf.decision = Decision(self._decide, self.subproblem(leaf, self.start(leaf.node)), self.driver.threads > 1)
        return Verdict.NOT_DONE

    def _send(self, leaf: SdpLeaf, decision: Decision) -> None:
        """Another process takes it to its end."""
        driver = self.driver
        each = self.iteration_cost(leaf.graph.order)

        def done(answer: tuple[int, Finding | None]) -> None:
            driver.turn.count(answer[0])
            driver.spent += answer[0] * each
            leaf.asking = False
            if answer[1]:
                self.decided(leaf, decision.task, answer[1])

        steps = math.inf if self.setting.workers.executor else max(_STRETCH // (_STEP_ITERATIONS * each), 1)
        leaf.asking, effort = True, min(steps * _STEP_ITERATIONS * each, forecast.node_cost(leaf.graph.order))
        driver.tasks.send(decision.advance, steps, done, effort)

    def decided(self, leaf: SdpLeaf, task: Subproblem, finding: Finding) -> None:
        driver, node, vertices = self.driver, leaf.node, members(leaf.node.mask)
        rounded = greedy_clique(leaf.graph, np.argsort(-finding.x_diagonal).tolist())
        self.kernel.offer_clique(members(node.chosen) + [vertices[v] for v in rounded])
        leaf.decision, leaf.finding = None, finding
        if finding.proof:
            driver.tree.accept(node, finding.proof)
            self._starts.remember(node, node.mask, finding.iterate)
            leaf.verdict = Verdict.PRUNED
        elif not driver.turn.stop():
            at_the_root = self.kernel.bounds(self.kernel.side.rule.place).relaxed_upper
            leaf.estimate = min(finding.estimate, float(at_the_root - node.offset))
            leaf.verdict, leaf.excess = Verdict.BRANCH, leaf.estimate - task.threshold
            if 0 < leaf.estimate < math.inf:
                cost = forecast.splitting_cost(leaf.graph, leaf.estimate, task.threshold, float(driver.typical_weight))
                leaf.allowed += driver.targets.correction * cost
