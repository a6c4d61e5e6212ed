"""Iterates from which the leaves of a tree can start their SDPs."""

from collections import Counter, OrderedDict
from dataclasses import replace

import numpy as np

from graphbounds.cliques.tree.nodes import Node
from graphbounds.kernel.best import Kernel
from graphbounds.kernel.iterate import Iterate
from graphbounds.linalg.projection import Projector
from graphbounds.linalg.threads import blas_threads
from graphbounds.primitives.bits import members
from graphbounds.system import costs
from graphbounds.system.cancellation import Cancellation

WARM_BYTES = 256 * 2**20
# An eigendecomposition of the kernel's order is worth while for a leaf with this share of its vertices.
_LARGE_LEAF = 0.5


class Starts:
    def __init__(self, kernel: Kernel) -> None:
        self._kernel, self._bytes = kernel, 0
        self._kept: OrderedDict[Node, tuple[int, Iterate]] = OrderedDict()
        """The first is the next to go."""
        self._users = Counter[int]()
        """By the iterate's id, since siblings share one."""
        self._root: Iterate | None = None

    def prepare(self, node: Node, cancellation: Cancellation, threads: int | None = None) -> None:
        """Give the kernel's iterate its X, if this node will need it. Without X, the first estimates are far off."""
        iterate, order = self._kernel.iterate, self._kernel.order
        is_needed = node not in self._kept and _LARGE_LEAF * order <= node.mask.bit_count() < order
        if is_needed and isinstance(iterate, Iterate) and not (self._root and self._root.V is iterate.V):
            project = Projector(order, iterate.V.dtype).exact
            with blas_threads(threads, order):
                X = cancellation.wait_for(lambda: project(iterate.V), costs.dense_iteration(order))
            self._root = replace(iterate, X=X)

    def take(self, node: Node) -> Iterate | None:
        """Its own or its parent's, or else the kernel's."""
        iterate = self._root or self._kernel.iterate
        root = (self._kernel.bits.everything, iterate) if isinstance(iterate, Iterate) else None
        source = self.forget(node) or root
        return source[1].restricted(np.searchsorted(members(source[0]), members(node.mask))) if source else None

    def remember(self, node: Node, mask: int, iterate: Iterate | None) -> None:
        """A parent's iterate is needed soon. A node's own serves only a later target, and so is the first to go."""
        self.forget(node)
        if iterate is None:
            return
        self._kept[node] = (mask, iterate)
        self._kept.move_to_end(node, last=mask != node.mask)
        self._bytes += 0 if self._users[id(iterate)] else _size(iterate)
        self._users[id(iterate)] += 1
        while self._bytes > WARM_BYTES and len(self._users) > 1:
            self.forget(next(iter(self._kept)))

    def clear(self) -> None:
        for node in list(self._kept):
            self.forget(node)

    def forget(self, node: Node) -> tuple[int, Iterate] | None:
        if entry := self._kept.pop(node, None):
            self._users[key := id(entry[1])] -= 1
            if not self._users[key]:
                del self._users[key]
                self._bytes -= _size(entry[1])
        return entry


def _size(iterate: Iterate) -> int:
    return 2 * iterate.V.nbytes + iterate.scale.nbytes + 500
