"""The engine that lowers the bound on ω a step at a time, working only on the leaves that hold it up."""

import math
from collections import OrderedDict
from typing import TYPE_CHECKING, Any

import numpy as np

from graphbounds.checker.archive import Archive
from graphbounds.cliques.tree import Node, Tree
from graphbounds.exact import Exact, float_below
from graphbounds.graph import Array
from graphbounds.kernel.best import Kernel
from graphbounds.kernel.bits import members
from graphbounds.kernel.engine import Aim, Engine, Setting, Turn, iteration_cost
from graphbounds.kernel.greedy import greedy_clique
from graphbounds.kernel.iterate import Iterate
from graphbounds.kernel.subproblem import Decider, Finding, Subproblem

if TYPE_CHECKING:
    from concurrent.futures import Future

# Iterates are kept for warm starts up to this many bytes, the least recently used going first.
WARM_BYTES = 256 * 2**20
# At about 600 bytes each. A tree of this size grows no further.
MOST_NODES = 1_000_000
# Removing a vertex that the relaxation takes to the extent x is taken to lower the value by this times w·x².
# That is more than it does, on purpose: a second small split is cheaper than needless children.
_DROP = 1.6
# The tree is walked once a turn, so a turn is longer by this much effort for each node.
_EFFORT_PER_NODE = 20
_POLL_SECONDS = 0.1


class Branching(Engine):
    def __init__(self, kernel: Kernel, setting: Setting, decide: Decider) -> None:
        super().__init__(kernel, setting)
        self._decide, self._workers = decide, setting.workers
        self._tree: Tree | None = None
        self._warm: OrderedDict[Node, tuple[int, Iterate]] = OrderedDict()
        self._warm_bytes = 0
        self._running: dict[Future[Finding], tuple[Node, Subproblem]] = {}
        self._target: Exact | None = None
        self._spent, self._worker_failed = 0.0, False

    @property
    def tree(self) -> Tree:
        if self._tree is None:
            self._tree = Tree(self.kernel, self.setting.keep_proofs)
            self.kernel.offer_argument(self._tree)
        return self._tree

    def can_gain(self, aim: Aim, floor: Exact) -> bool:
        bounds = self.kernel.bounds()
        return bounds.upper > max(floor, bounds.lower) and (self._tree is None or self._tree.size < MOST_NODES)

    def work(self, turn: Turn) -> float:
        tree, upper = self.tree, self.kernel.bounds().upper
        if self._target is None or self._target >= upper:
            self._target = upper - self._step()
        self._turn, self._spent, effort = turn, 0.0, turn.effort + _EFFORT_PER_NODE * tree.size
        busy = {node for node, _ in self._running.values()}
        stack = [node for node in tree.nodes(self._goal()) if not node.children and node not in busy]
        while (stack or self._running) and tree.size < MOST_NODES and self._spent < effort and not turn.stop():
            if stack and len(self._running) < 2 * self._workers.size:
                if (node := stack.pop()).bound > self._goal():
                    stack += self._start(node)
            else:
                stack += self._collect()
        tree.update()
        return self._spent

    def rest(self, turn: Turn) -> None:
        for future in self._running:
            future.cancel()
        self._running.clear()

    def saved(self) -> dict[str, Any]:
        return {"tree": self._tree and self._tree.saved()}

    def restore(self, saved: dict[str, Any], archive: Archive) -> None:
        if saved["tree"]:
            self.tree.restore(saved["tree"], archive)

    def _step(self) -> Exact:
        """The weight of a typical vertex of the witness, which is 1 without weights."""
        kernel = self.kernel
        return sorted(kernel.graph.weights[v] for v in kernel.clique)[len(kernel.clique) // 2]

    def _goal(self) -> Exact:
        return max(self._target or 0, self._turn.floor, self.kernel.clique_weight)

    def _start(self, node: Node) -> list[Node]:
        """Send a node off, or solve it here. Returns the nodes that are now to be done."""
        kernel, vertices, start = self.kernel, members(node.mask), None
        if source := self._warm.get(node, kernel.iterate and (kernel.graph.everything, kernel.iterate)):
            start = source[1].restricted(np.searchsorted(members(source[0]), vertices))
        # With whole weights, any value under the next integer will do.
        threshold = float_below(self._goal() - node.offset + kernel.side.integral)
        graph = kernel.graph.induced(vertices)
        task = Subproblem(graph, kernel.side, threshold, start, *self._turn.allowance(), self._workers.threads)
        if self._workers.executor is None:
            return self._finish(node, task, self._decide(task))
        self._running[self._workers.executor.submit(self._decide, task)] = (node, task)
        return []

    def _collect(self) -> list[Node]:
        from concurrent.futures import FIRST_COMPLETED, wait

        following = []
        for future in wait(self._running, _POLL_SECONDS, FIRST_COMPLETED).done:
            node, task = self._running.pop(future)
            finding = None
            try:
                finding = future.result()
            except Exception as error:
                if not self._worker_failed:
                    self._workers.note(f"a worker failed ({error}); what it leaves undone is done here")
                self._worker_failed = True
            following += self._finish(node, task, finding or self._decide(task))
        return following

    def _finish(self, node: Node, task: Subproblem, finding: Finding) -> list[Node]:
        tree, vertices = self.tree, members(node.mask)
        self._turn.count(finding.iterations)
        self._spent += finding.iterations * iteration_cost(len(vertices))
        ranking = np.argsort(-finding.occupancy).tolist()
        self.kernel.offer_clique(members(node.chosen) + [vertices[v] for v in greedy_clique(task.graph, ranking)])
        if finding.proof:
            tree.accept(node, finding.proof)
        self._forget(node)
        if node.bound > self._goal() and not self._turn.stop():
            tree.branch(node, [vertices[v] for v in ranking[: _pivot_count(task, finding, ranking)]])
        for leaf in node.children or [node]:
            if leaf.bound > self.kernel.clique_weight:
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
