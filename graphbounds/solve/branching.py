"""The anytime search over one tree: lower the bound a step at a time, working only on what holds it up."""

import contextlib
import math
from collections import OrderedDict
from concurrent.futures import FIRST_COMPLETED, Future, wait

import numpy as np

from graphbounds.combinatorial.witnesses import iteration_cost
from graphbounds.exact import Exact, float_below
from graphbounds.graph import Array
from graphbounds.kernel.bits import members
from graphbounds.kernel.greedy import greedy_clique
from graphbounds.kernel.iterate import Iterate
from graphbounds.solve.subproblem import Finding, Subproblem, decide
from graphbounds.solve.tree import Node, Tree
from graphbounds.system.clock import Budget
from graphbounds.system.workers import Workers

# Iterates are kept for warm starts up to this many bytes, the least recently used going first.
WARM_BYTES = 256 * 2**20
# At about 600 bytes each. A tree of this size grows no further.
MOST_NODES = 1_000_000
# Removing a vertex that the relaxation takes to the extent x is taken to lower the value by this times w·x².
# That is more than it does, on purpose: a second small split is cheaper than needless children.
_DROP = 1.6
_SEARCH_SHARE = 0.06
_POLL_SECONDS = 0.1


class Branching:
    def __init__(self, tree: Tree, start: Iterate | None, budget: Budget, workers: Workers) -> None:
        self.tree, self._budget, self._workers = tree, budget, workers
        self._root_start = (tree.graph.everything, start) if start else None
        self._warm: OrderedDict[Node, tuple[int, Iterate]] = OrderedDict()
        self._warm_bytes = 0
        self._running: dict[Future[Finding], tuple[Node, Subproblem]] = {}
        self._target: Exact | None = None

    def advance(self, upper: Exact, floor: Exact, until: float) -> bool:
        """Work on the next step down from `upper`, no lower than `floor`, until done or the clock says `until`.

        Returns whether there was anything to do.
        """
        tree = self.tree
        if self._target is None or self._target >= upper:
            self._target = upper - self._step()
        self._floor = floor
        busy = {node for node, _ in self._running.values()}
        stack = [node for node in tree.nodes(self._goal()) if not node.children and node not in busy]
        worked = bool(stack or busy) and tree.size < MOST_NODES
        while (stack or self._running) and tree.size < MOST_NODES and not self._budget.exhausted():
            if stack and len(self._running) < 2 * self._workers.size:
                if (node := stack.pop()).bound > self._goal():
                    stack += self._start(node)
            else:
                stack += self._collect()
            if self._budget.seconds > until:
                break
        tree.update()
        return worked

    def close(self) -> None:
        for future in self._running:
            future.cancel()

    def _step(self) -> Exact:
        """The weight of a typical vertex of the witness, which is 1 without weights."""
        witnesses = self.tree.witnesses
        return sorted(witnesses.graph.weights[v] for v in witnesses.clique)[len(witnesses.clique) // 2]

    def _goal(self) -> Exact:
        return max(self._target or 0, self._floor, self.tree.witnesses.lower)

    def _start(self, node: Node) -> list[Node]:
        """Send a node off, or solve it here. Returns the nodes that are now to be done."""
        vertices, budget, start = members(node.mask), self._budget, None
        if source := self._warm.get(node, self._root_start):
            start = source[1].restricted(np.searchsorted(members(source[0]), vertices))
        # With whole weights, any value under the next integer will do.
        threshold = float_below(self._goal() - node.offset + self.tree.side.integral)
        left = None if budget.max_iterations is None else budget.max_iterations - budget.iterations
        graph, side = self.tree.graph.induced(vertices), self.tree.side
        task = Subproblem(
            graph, side, threshold, start, budget.time_limit - budget.seconds, left, self._workers.threads
        )
        if self._workers.executor is None:
            return self._finish(node, task, decide(task))
        self._running[self._workers.executor.submit(decide, task)] = (node, task)
        return []

    def _collect(self) -> list[Node]:
        following = []
        for future in wait(self._running, _POLL_SECONDS, FIRST_COMPLETED).done:
            node, task = self._running.pop(future)
            finding = None
            # A worker that is lost for good must not cost the bound: its node is solved here instead.
            with contextlib.suppress(Exception):
                finding = future.result()
            following += self._finish(node, task, finding or decide(task))
        self._budget.spend(0)
        return following

    def _finish(self, node: Node, task: Subproblem, finding: Finding) -> list[Node]:
        tree, vertices = self.tree, members(node.mask)
        self._budget.spend(finding.iterations)
        ranking = np.argsort(-finding.occupancy).tolist()
        tree.witnesses.offer_clique(members(node.chosen) + [vertices[v] for v in greedy_clique(task.graph, ranking)])
        effort = _SEARCH_SHARE * finding.iterations * iteration_cost(len(vertices))
        tree.witnesses.search(effort, tree.witnesses.upper, tree.bound, self._budget.exhausted)
        if finding.proof:
            tree.accept(node, finding.proof)
        self._forget(node)
        if node.bound > self._goal() and not self._budget.exhausted():
            tree.branch(node, [vertices[v] for v in ranking[: _pivot_count(task, finding, ranking)]])
        for leaf in node.children or [node]:
            if leaf.bound > tree.witnesses.lower:
                self._remember(leaf, node.mask, finding.iterate)
        return node.children[::-1]

    def _remember(self, node: Node, mask: int, iterate: Iterate) -> None:
        self._warm[node] = (mask, iterate)
        self._warm_bytes += _size(iterate)
        while self._warm_bytes > WARM_BYTES and len(self._warm) > 1:
            self._forget(next(iter(self._warm)))

    def _forget(self, node: Node) -> None:
        if entry := self._warm.pop(node, None):
            self._warm_bytes -= _size(entry[1])


def _size(iterate: Iterate) -> int:
    """Siblings share one iterate, so this counts too much, never too little."""
    return iterate.V.nbytes + iterate.scale.nbytes + 500


def _pivot_count(task: Subproblem, finding: Finding, ranking: list[int]) -> int:
    """How many of the most used vertices must go, by a cautious guess, before the rest is under the threshold."""
    excess = finding.estimate - task.threshold
    if not 0 < excess < math.inf:
        return 1
    weights: Array = np.array([float(task.graph.weights[v]) for v in ranking])
    extent = np.clip(finding.estimate * finding.occupancy[ranking] / weights, 0, 1)
    return min(1 + int(np.searchsorted(np.cumsum(_DROP * weights * extent**2), excess)), max(len(ranking) // 4, 1))
