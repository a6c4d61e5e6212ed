"""The choice of a tree's next node."""

import heapq
import itertools
from collections.abc import Callable
from typing import Protocol

from graphbounds.cliques.tree.nodes import Node

# A plunge goes on while its bound is within this share of the gap from the highest.
_PLUNGE = 0.2


class Queue(Protocol):
    def __len__(self) -> int: ...

    def refill(self, open_nodes: Callable[[], list[Node]]) -> None:
        """At the start of a turn, whose goal may be lower than the last."""

    def add(self, children: list[Node], estimate: float, goal: float) -> None: ...

    def pop(self) -> Node: ...


class DepthFirst(list[Node]):
    def refill(self, open_nodes: Callable[[], list[Node]]) -> None:
        self[:] = open_nodes()

    def add(self, children: list[Node], estimate: float, goal: float) -> None:
        self.extend(reversed(children))


class BestFirst:
    """It plunges into the first child, and then goes on from the node with the highest estimate."""

    def __init__(self) -> None:
        self._heap: list[tuple[float, int, Node]] = []
        self._count = itertools.count()
        self._plunge: Node | None = None
        self._is_filled = False

    def __len__(self) -> int:
        return len(self._heap) + bool(self._plunge)

    def refill(self, open_nodes: Callable[[], list[Node]]) -> None:
        if not self._is_filled:
            self._heap, self._is_filled = [(-1e300, next(self._count), node) for node in open_nodes()], True

    def add(self, children: list[Node], estimate: float, goal: float) -> None:
        for child in children[1:]:
            heapq.heappush(self._heap, (-estimate, next(self._count), child))
        highest = -self._heap[0][0]
        if estimate < highest - _PLUNGE * (highest - goal) and highest < 1e300:
            heapq.heappush(self._heap, (-estimate, next(self._count), children[0]))
        else:
            self._plunge = children[0]

    def pop(self) -> Node:
        node, self._plunge = self._plunge, None
        return node or heapq.heappop(self._heap)[2]
