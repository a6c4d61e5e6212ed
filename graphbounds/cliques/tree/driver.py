"""The driver of every branching tree on cliques. It owns the queue, the target, the tasks and the checkpoint.

A tree engine plugs in four parts. The *bounder* works on a leaf, and answers with a verdict. The *brancher* picks the
pivots of a leaf that must be split. The *queue* chooses the next node, and the *targets* say how low the bound should
go for now. Only the leaves whose bound is above that goal are worked on.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from graphbounds.cliques.search.searcher import Ordered
from graphbounds.cliques.search.spans import SavedSearch, Search
from graphbounds.cliques.tree.nodes import MOST_NODES, Node, SavedNode, Tree
from graphbounds.cliques.tree.queues import DepthFirst, Queue
from graphbounds.container.fields import require
from graphbounds.container.records import record
from graphbounds.exact import Exact
from graphbounds.kernel.engine import Aim, Engine, TimeSlice
from graphbounds.kernel.saved import EngineState
from graphbounds.kernel.tasks import Tasks
from graphbounds.primitives.bits import members
from graphbounds.proof.table import Table, is_within
from graphbounds.symmetry.groups import Group


class Verdict(Enum):
    PRUNED = auto()
    """The tree has its bound. It comes back only if the goal falls under that."""
    BRANCH = auto()
    NOT_DONE = auto()
    WAITING = auto()
    """For a task that is away."""


@dataclass(eq=False)
class Leaf:
    """A leaf that is being worked on. A bounder adds fields of its own."""

    node: Node
    search: Search | None = None
    """An exact search that is under way, which a checkpoint keeps."""
    allowed: float = 0
    """What that may cost."""
    group: Group | None = None
    """If it has one, each pivot stands for its orbit."""
    estimate: float = 0
    """Of its children's bound, for a queue that wants one."""


AnyLeaf = TypeVar("AnyLeaf", bound=Leaf)


class Bounder(ABC, Generic[AnyLeaf]):
    def __init__(self, driver: "TreeSearch") -> None:
        self.driver, self.kernel, self.setting = driver, driver.kernel, driver.setting

    @abstractmethod
    def opened(self, node: Node) -> AnyLeaf: ...

    @abstractmethod
    def advance(self, leaf: AnyLeaf) -> Verdict:
        """One step, whose effort it adds to the driver's. It gives the tree any proof that it finds."""

    def resumed(self, node: Node, search: Search, allowed: float) -> AnyLeaf:
        """A leaf from a checkpoint."""
        return self.opened(node)

    def was_split(self, leaf: AnyLeaf) -> None:
        """Its node now has children."""

    def rest(self, leaf: AnyLeaf) -> None:
        """Its tasks will not be heard of again."""

    def forget_nodes(self) -> None:
        """The tree begins again."""


class Targets:
    """By default there is none, and the goal is the best clique."""

    target: Exact | None = None
    correction = 1.0
    """The factor by which splitting has cost more than was forecast."""

    def __init__(self, driver: "TreeSearch") -> None:
        self.driver = driver

    def aim_lower(self) -> None:
        """At the start of a turn."""


@record("tree")
@dataclass(eq=False)
class SavedTree(EngineState):
    nodes: list[SavedNode]
    table: Table
    searches: list[tuple[int, float, list[int], SavedSearch]]
    """Each with its node's position, its allowance and its order of the vertices."""
    target: Exact | None = None
    correction: float = 1.0


class TreeSearch(Engine):
    bounder: Bounder[Any]
    brancher: Callable[[Any], list[int]]
    turn: TimeSlice
    reduces_nodes = True
    effort_per_node = 20
    """The tree is walked once a turn, so a turn is longer by this much effort for each node."""
    threads = 1
    spent = 0.0

    @cached_property
    def tree(self) -> Tree:
        return Tree(self.kernel, self.setting.keep_proofs, self.table, self.reduces_nodes)

    @cached_property
    def table(self) -> Table:
        """The rows that duals name."""
        return []

    @cached_property
    def queue(self) -> Queue:
        return DepthFirst()

    @cached_property
    def targets(self) -> Targets:
        return Targets(self)

    @cached_property
    def tasks(self) -> Tasks:
        return Tasks(self.setting, self.threads)

    @cached_property
    def _leaves(self) -> list[Leaf]:
        return []

    @property
    def is_planted(self) -> bool:
        return "tree" in vars(self)

    @property
    def goal(self) -> Exact:
        return max(self.targets.target or 0, self.turn.cutoff, self.kernel.clique_weight)

    @property
    def typical_weight(self) -> Exact:
        """The median in the best clique, which is 1 without weights. Targets fall by this step."""
        clique = self.kernel.clique
        return sorted(self.kernel.bits.weights[v] for v in clique)[len(clique) // 2]

    def can_gain(self, aim: Aim, cutoff: Exact) -> bool:
        return super().can_gain(aim, cutoff) and not (self.is_planted and self.tree.size >= MOST_NODES)

    def work(self, turn: TimeSlice) -> float:
        self.turn, before = turn, self.spent
        self.targets.aim_lower()
        tree = self.tree
        end = before + turn.effort + self.effort_per_node * tree.size
        begun = {leaf.node for leaf in self._leaves}
        self.queue.refill(lambda: [node for node in tree.nodes(self.goal) if not node.children and node not in begun])
        try:
            while (self.queue or self._leaves) and self.spent < end and tree.size < MOST_NODES and not turn.stop():
                if not (self.tasks.has_room and self._step()):
                    self.tasks.collect()
        finally:
            tree.update()
            self.kernel.offer_certified(tree)
        return self.spent - before

    def _step(self) -> bool:
        """Take a leaf one step further, or else open one. False if all that are open wait for answers."""
        for leaf in self._leaves:
            verdict = Verdict.PRUNED if leaf.node.bound <= self.goal else self.bounder.advance(leaf)
            if verdict in (Verdict.PRUNED, Verdict.BRANCH):
                self._leaves.remove(leaf)
            if verdict is Verdict.BRANCH:
                self.tree.branch(leaf.node, self.brancher(leaf), leaf.group, self.turn.stop)
                self.bounder.was_split(leaf)
                self.queue.add(leaf.node.children, leaf.estimate, float(self.goal))
            if verdict is not Verdict.WAITING:
                return True
        if not self.queue:
            return False
        if (node := self.queue.pop()).bound > self.goal:
            self._leaves.append(self.bounder.opened(node))
        return True

    def rest(self, turn: TimeSlice) -> None:
        self.tasks.cancel()
        for leaf in self._leaves:
            self.bounder.rest(leaf)
            if leaf.search:
                leaf.search.recall()

    def replant(self) -> None:
        """Begin a new tree. The kernel keeps the old one as its evidence, until the new one proves more."""
        self.rest(self.turn)
        self.forget_leaves()
        self.bounder.forget_nodes()
        del self.tree

    def forget_leaves(self) -> None:
        """The next turn finds the open nodes anew."""
        for name in "_leaves", "queue":
            vars(self).pop(name, None)

    def saved(self) -> SavedTree | None:
        if not self.is_planted:
            return None
        begun = {leaf.node: leaf for leaf in self._leaves}
        searches = [
            (index, leaf.allowed, leaf.search.graph.names, leaf.search.saved())
            for index, leaf in enumerate(map(begun.get, self.tree.nodes()))
            if leaf and leaf.search
        ]
        target = self.targets.target and max(self.targets.target, self.kernel.clique_weight)
        return SavedTree(self.tree.saved_nodes(), self.table, searches, target, self.targets.correction)

    def restore(self, state: SavedTree) -> None:
        require(is_within(state.table, self.kernel.order), "a stored set is out of range")
        self.table.extend(state.table)
        self.tree.restore(state.nodes)
        self.targets.target, self.targets.correction = state.target, state.correction
        nodes = list(self.tree.nodes())
        for index, allowed, names, search in state.searches:
            require(sorted(names) == (vertices := members(nodes[index].mask)), "a stored order is malformed")
            places = np.searchsorted(vertices, names).tolist()
            ordered = Ordered.of(self.kernel.bits.induced(vertices), places, vertices)
            self._leaves.append(self.bounder.resumed(nodes[index], Search.restored(ordered, search), allowed))
        self.kernel.offer_certified(self.tree)
