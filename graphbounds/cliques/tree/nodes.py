"""A branching tree over one kernel: ω(H) = max(w_v + ω(H[N(v)]), ω(H − v)), several vertices at a time."""

import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from graphbounds.container.fields import require
from graphbounds.container.records import record
from graphbounds.exact import Exact
from graphbounds.graph import Array
from graphbounds.kernel.best import Kernel
from graphbounds.primitives.bits import BitGraph, mask_of, members
from graphbounds.primitives.greedy import as_sets, cover_weight, greedy_pair
from graphbounds.primitives.units import exact_sum
from graphbounds.proof.evidence import Evidence, OfTheNumber
from graphbounds.proof.steps import Steps, cover_step
from graphbounds.proof.table import Table, table_step
from graphbounds.reduce.rules import Dominations, drop_dominated
from graphbounds.result import Source
from graphbounds.symmetry.groups import Group

# At about 600 bytes each. A tree of this size grows no further.
MOST_NODES = 1_000_000


@dataclass(slots=True, eq=False)
class Node:
    """The cliques that contain `chosen` and otherwise lie in `mask`. All bounds here count the chosen weight."""

    chosen: int
    offset: Exact
    """The weight of `chosen`."""
    mask: int
    dominations: Dominations
    taken: list[int]
    """The vertices that were next to all others after the dominations. They are part of `chosen`."""
    own: Exact
    """The bound from this node's cover or, if it has one, its proof."""
    bound: Exact
    proof: Evidence | None = None
    pivots: list[int] = field(default_factory=list)
    children: list["Node"] = field(default_factory=list)
    generators: list[Array] = field(default_factory=list)
    """Automorphisms, on the places of `mask`, if each pivot stands for its orbit."""
    may_be_symmetric: bool = True
    narrowing: Evidence | None = None
    """It bounds the cliques with a vertex that the node's only child lacks."""

    @property
    def dropped(self) -> Exact:
        """The bound on the cliques that no child has."""
        return self.offset + self.narrowing.exact_value if self.narrowing else 0

    def splitting_steps(self) -> Steps:
        if self.narrowing:
            yield from self.narrowing.steps()
        elif self.generators:
            yield {"rule": "orbits", "generators": [each.tolist() for each in self.generators], "vertices": self.pivots}
        else:
            yield {"rule": "branch", "vertices": self.pivots}


@record("node")
@dataclass(eq=False)
class SavedNode:
    """A node as its reductions left it, with its bit sets in hexadecimal."""

    chosen: str
    mask: str
    dominations: Dominations
    taken: list[int]
    own: Exact
    pivots: list[int]
    proof: Evidence | None
    generators: list[Array]
    narrowing: Evidence | None


class Tree(OfTheNumber):
    source: Source = "search"

    def __init__(self, kernel: Kernel, keep_proofs: bool, table: Table, reduces: bool = True) -> None:
        """Unless it `reduces`, a new node is made quickly, with its whole weight as its bound."""
        self._reduces, self._total = reduces, exact_sum(kernel.bits.weights)
        self.graph: BitGraph = kernel.bits
        self.kernel, self.side, self._keep_proofs = kernel, kernel.side, keep_proofs
        self.root = self._node(0, self.graph.everything)
        self.size = 1
        self.table = table

    @property
    def value(self) -> Exact:
        return self.root.bound

    def _node(self, chosen: int, mask: int) -> Node:
        graph = self.graph
        if not self._reduces:
            offset = graph.weight(members(chosen))
            return Node(chosen, offset, mask, [], [], bound := self._total if mask else offset, bound)
        mask, dominations = drop_dominated(graph, mask)
        taken = [v for v in members(mask) if mask & ~graph.rows[v] == 1 << v]
        chosen, mask = chosen | mask_of(taken), mask ^ mask_of(taken)
        clique, cover = greedy_pair(graph, mask)
        fixed = members(chosen)
        self.kernel.offer_clique(fixed + clique)
        offset = graph.weight(fixed)
        bound = offset + cover_weight(cover)
        return Node(chosen, offset, mask, dominations, taken, bound, bound)

    def branch(
        self, node: Node, pivots: list[int], group: Group | None = None, stop: Callable[[], object] = bool
    ) -> None:
        """One child for each pivot, which has it and none of the earlier ones, and a last child with none of them.

        With a group of the node's graph, a pivot stands for its orbit: a clique that meets the orbit has an image that
        holds the pivot. After a `stop`, the other pivots are left to the last child.
        """
        rest, vertices, children, used = node.mask, np.array(members(node.mask) if group else []), [], list[int]()
        for v in pivots:
            if rest >> v & 1 and not (used and stop()):
                children.append(self._node(node.chosen | 1 << v, rest & self.graph.rows[v]))
                orbit = vertices[group.orbits == group.orbits[vertices.searchsorted(v)]].tolist() if group else [v]
                rest ^= mask_of(orbit)
                used.append(v)
        node.pivots, node.children = used, [*children, self._node(node.chosen, rest)]
        if group and self._keep_proofs:
            node.generators = [
                each.astype(np.min_scalar_type(len(each))) for each in group.few_generators(random.Random(0))
            ]
        for child in node.children:
            child.may_be_symmetric = group is not None
        self.size += len(node.children)

    def narrow(self, node: Node, kept: int, narrowing: Evidence) -> Node:
        """By this evidence, a clique that is heavier than its value lies within the kept vertices."""
        node.narrowing, node.children = narrowing, [self._node(node.chosen, kept)]
        self.size += 1
        return node.children[0]

    def accept(self, node: Node, proof: Evidence) -> None:
        """Evidence on the node's own graph."""
        if (bound := node.offset + self.side.rounded(proof.exact_value)) < node.own:
            node.proof = proof if self._keep_proofs else None
            node.own, node.bound = bound, min(bound, node.bound)

    def nodes(self, above: Exact = -1) -> Iterator[Node]:
        """In preorder, without the subtrees whose bound is `above` or less."""
        stack = [self.root]
        while stack:
            if (node := stack.pop()).bound > above:
                yield node
                stack += reversed(node.children)

    def update(self) -> None:
        """Carry the leaves' bounds up. A subtree that can never matter again is dropped, unless it is evidence."""
        lower = self.kernel.clique_weight
        for node in reversed([node for node in self.nodes() if node.children]):
            node.bound = min(node.bound, max(node.dropped, *(child.bound for child in node.children)))
            if node.bound <= lower and not self._keep_proofs:
                self.size -= len(node.children)
                node.children = []
        for node in self.nodes():
            if node.children and node.own > self.value:
                node.proof = None

    def steps(self) -> Steps:
        """Only as much of the tree as its bound needs: a node whose own proof is enough becomes a leaf."""
        needed, stack = self.value, [self.root]
        if self.table:
            yield table_step(self.table)
        while stack:
            node = stack.pop()
            if node.dominations:
                yield {"rule": "fold", "pairs": node.dominations}
            if node.taken:
                yield {"rule": "sum", "parts": [node.taken, members(node.mask)]}
                yield cover_step((self.graph.weights[v], [v]) for v in node.taken)
            if node.own > needed:
                yield from node.splitting_steps()
                stack += reversed(node.children)
            elif node.proof:
                yield from node.proof.steps()
            else:
                yield cover_step(as_sets(greedy_pair(self.graph, node.mask)[1]))

    def saved_nodes(self) -> list[SavedNode]:
        """In preorder."""
        return [
            SavedNode(
                hex(n.chosen), hex(n.mask), n.dominations, n.taken, n.own, n.pivots, n.proof, n.generators, n.narrowing
            )
            for n in self.nodes()
        ]

    def restore(self, saved: list[SavedNode]) -> None:
        waiting: list[Node] = []
        for each in saved:
            chosen, mask = int(each.chosen, 16), int(each.mask, 16)
            require(0 <= chosen | mask <= self.graph.everything, "a stored node does not fit the graph")
            offset = self.graph.weight(members(chosen))
            node = Node(chosen, offset, mask, each.dominations, each.taken, each.own, each.own, each.proof, each.pivots)
            node.generators, node.narrowing = each.generators, each.narrowing
            if waiting:
                waiting.pop().children.append(node)
            else:
                self.root = node
            waiting += [node] * (len(node.pivots) + 1 if node.pivots or node.narrowing else 0)
        require(not waiting, "a stored tree lacks a branch")
        self.size = len(saved)
        self.update()
