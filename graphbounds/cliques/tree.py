"""A branching tree over one kernel: ω(H) = max(w_v + ω(H[N(v)]), ω(H − v)), several vertices at a time."""

import tempfile
import weakref
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, BinaryIO

import numpy as np

from graphbounds.checker.archive import Archive
from graphbounds.checker.fields import subset
from graphbounds.exact import Exact
from graphbounds.graph import Array
from graphbounds.kernel.best import Kernel, Steps
from graphbounds.kernel.bits import BitGraph, mask_of, members
from graphbounds.kernel.greedy import cover_weight, greedy_pair, renamed
from graphbounds.kernel.steps import cover_step, matrix_step
from graphbounds.proof.enclosure import Proof, restored_upper
from graphbounds.proof.form import Relaxation
from graphbounds.reduce.rules import Folds, fold


@dataclass(frozen=True, slots=True)
class Spooled:
    """A leaf's proof, with its matrix on disk until NumPy asks for it."""

    value: float
    file: BinaryIO
    offset: int
    size: int
    dtype: np.dtype

    @property
    def matrix(self) -> "Spooled":
        return self

    def __array__(self, *_: Any, **__: Any) -> Array:
        self.file.seek(self.offset)
        return np.frombuffer(self.file.read(self.size), self.dtype)


@dataclass(slots=True, eq=False)
class Node:
    """The cliques that contain `chosen` and otherwise lie in `mask`. All bounds here count the chosen weight."""

    chosen: int
    offset: Exact
    """The weight of `chosen`."""
    mask: int
    folds: Folds
    taken: list[int]
    """The vertices that were next to all others after the folds. They are part of `chosen`."""
    own: Exact
    """The bound from this node's cover or, if it has one, its proof."""
    bound: Exact
    proof: Spooled | Proof | None = None
    pivots: list[int] = field(default_factory=list)
    children: list["Node"] = field(default_factory=list)


class Tree:
    def __init__(self, kernel: Kernel, keep_proofs: bool) -> None:
        self.graph: BitGraph = kernel.graph
        self.kernel, self.side, self._keep_proofs = kernel, kernel.side, keep_proofs
        self._spool: BinaryIO | None = None
        self.root = self._node(0, self.graph.everything)
        self.size = 1

    @property
    def bound(self) -> Exact:
        return self.root.bound

    def _node(self, chosen: int, mask: int) -> Node:
        graph = self.graph
        mask, folds = fold(graph, mask)
        taken = [v for v in members(mask) if mask & ~graph.rows[v] == 1 << v]
        chosen, mask = chosen | mask_of(taken), mask ^ mask_of(taken)
        clique, cover = greedy_pair(graph, mask)
        fixed = members(chosen)
        self.kernel.offer_clique(fixed + clique)
        offset = graph.weight(fixed)
        bound = offset + cover_weight(cover)
        return Node(chosen, offset, mask, folds, taken, bound, bound)

    def branch(self, node: Node, pivots: list[int]) -> None:
        """One child for each pivot, which has it and none of the earlier ones, and a last child with none of them."""
        rest = node.mask
        for v in pivots:
            rest ^= 1 << v
            node.children.append(self._node(node.chosen | 1 << v, rest & self.graph.rows[v]))
        node.children.append(self._node(node.chosen, rest))
        node.pivots = pivots
        self.size += len(node.children)

    def accept(self, node: Node, proof: Proof) -> None:
        bound = node.offset + self.side.rounded(Fraction(proof.value))
        if bound < node.own:
            node.proof = self._spooled(proof) if self._keep_proofs else None
            node.own, node.bound = bound, min(bound, node.bound)

    def _spooled(self, proof: Proof) -> Spooled | Proof:
        """If the temporary folder is full, the proof stays in memory."""
        try:
            if self._spool is None:
                self._spool = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
                weakref.finalize(self, self._spool.close)
            offset = self._spool.seek(0, 2)
            if self._spool.write(proof.matrix.tobytes()) < proof.matrix.nbytes:
                return proof
        except OSError:
            return proof
        return Spooled(proof.value, self._spool, offset, proof.matrix.nbytes, proof.matrix.dtype)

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
            node.bound = min(node.bound, max(child.bound for child in node.children))
            if node.bound <= lower and not self._keep_proofs:
                self.size -= len(node.children)
                node.children = []

    def steps(self, names: Sequence[int]) -> Steps:
        """Only as much of the tree as its bound needs: a node whose own proof is enough becomes a leaf."""
        needed: Exact = self.bound
        stack = [self.root]
        while stack:
            node = stack.pop()
            if node.folds:
                yield {"rule": "fold", "pairs": [[names[u], names[v]] for u, v in node.folds]}
            if node.taken:
                yield {"rule": "sum", "parts": [[names[v] for v in part] for part in (node.taken, members(node.mask))]}
                yield cover_step([(self.graph.weights[v], [names[v]]) for v in node.taken])
            if node.own > needed:
                yield {"rule": "branch", "vertices": [names[v] for v in node.pivots]}
                stack += reversed(node.children)
            elif node.proof:
                yield matrix_step(node.proof.value, node.proof.matrix)
            else:
                yield cover_step(renamed(greedy_pair(self.graph, node.mask)[1], names))

    def saved(self) -> list[dict[str, Any]]:
        return [
            {"pivots": node.pivots, "proof": node.proof and {"value": node.proof.value, "matrix": node.proof.matrix}}
            for node in self.nodes()
        ]

    def restore(self, saved: Any, archive: Archive) -> None:
        """Replay the branchings, which rebuilds every node's reductions and cover from the graph."""
        for node, entry in zip(self.nodes(), saved, strict=True):
            vertices = members(node.mask)
            if entry["proof"]:
                graph = self.graph.induced(vertices)
                relaxation = Relaxation(self.side.rule, graph.matrix(), graph.weights)
                self.accept(node, restored_upper(relaxation, entry["proof"], archive))
            if entry["pivots"]:
                subset(entry["pivots"], set(vertices))
                self.branch(node, entry["pivots"])
        self.update()
