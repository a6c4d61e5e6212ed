"""Checkpoints of version 1, which hold only the kernels that the reductions left, and a tree's branchings.

So they are reduced again, by the reductions of that release. Those are kept here and in first_rules.py, and must not
change. Today's reductions are free to.
"""

from collections import deque
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from graphbounds.cliques.tree.driver import SavedTree
from graphbounds.cliques.tree.nodes import SavedNode
from graphbounds.colouring.fractional.engine import SavedFractional
from graphbounds.container.fields import require, subset
from graphbounds.container.reading import Archive
from graphbounds.exact import Exact
from graphbounds.graph import Array
from graphbounds.kernel.best import Side
from graphbounds.kernel.saved import SavedKernel
from graphbounds.primitives.bits import BitGraph, mask_of, members
from graphbounds.proof.form import Relaxation
from graphbounds.reduce.kinds import Dominated, Split
from graphbounds.reduce.pieces import Open, Piece, Settled
from graphbounds.reduce.rules import Dominations
from graphbounds.solve.question import Question
from graphbounds.solve.run import SavedRun
from graphbounds.store.migrations import first_rules
from graphbounds.store.migrations.version3 import Reader
from graphbounds.system.machine import require_memory

Neighbours = dict[int, set[int]]

# Bit sets served up to the first order always, and up to the second if the mean degree was high.
_BIT_ORDER, _DENSE_BIT_ORDER, _SPARSE_DEGREE = 1000, 20_000, 32
_SPARSE_BYTES_PER_EDGE = 300
_DEEPEST = 60


def upgraded(archive: Archive, question: Question) -> SavedRun:
    stored = archive.manifest["kernels"]
    first = _Decomposition(question.graph.edges, question.weights, question.flipped, question.options.method != "adal")
    require([saved["vertices"] for saved in stored] == first.vertices, "its kernels are not this graph's")
    reader = Reader(archive, question.side)
    kernels = [reader.kernel(saved) for saved in stored]
    for kernel, saved, graph in zip(kernels, stored, first.kernels, strict=True):
        _add_tree(kernel, saved, graph, reader, question.side)
        if isinstance(fractional := kernel.engines.get("fractional"), SavedFractional):
            (ratio,) = fractional.proofs
            inner = graph.induced(ratio.vertices).complement()
            _add_tree(ratio.kernel, saved["ratio"], inner, reader.inner, question.side.of_stable_sets)
    return SavedRun(first.root, [], kernels)


def _add_tree(kernel: SavedKernel, saved: Any, graph: BitGraph, reader: Reader, side: Side) -> None:
    """Each node is rebuilt, and its proof is checked."""
    nodes, waiting = [], [(0, graph.everything)]
    for entry in saved.get("tree") or ():
        chosen, mask = waiting.pop()
        mask, dominations = first_rules.drop_dominated(graph, mask)
        taken = [v for v in members(mask) if mask & ~graph.rows[v] == 1 << v]
        chosen, mask = chosen | mask_of(taken), mask ^ mask_of(taken)
        bound, proof = sum(weight for weight, _ in first_rules.greedy_pair(graph, mask)[1]), None
        if entry["proof"]:
            inner = graph.induced(members(mask))
            form = partial(Relaxation, side.rule, inner.matrix(), inner.weights)
            found = reader.matrix(entry["proof"]).restored(form, upper=True)
            bound, proof = min((bound, None), (side.rounded(found.exact_value), found), key=lambda pair: pair[0])
        own, pivots = graph.weight(members(chosen)) + bound, entry["pivots"]
        nodes.append(SavedNode(hex(chosen), hex(mask), dominations, taken, own, pivots, proof, [], None))
        subset(pivots, set(members(mask)))
        children = []
        for v in pivots:
            mask ^= 1 << v
            children.append((chosen | 1 << v, mask & graph.rows[v]))
        waiting += reversed([*children, (chosen, mask)] if pivots else [])
    if nodes:
        kernel.engines["theta-tree"] = SavedTree(nodes, [], [])


class _Decomposition:
    def __init__(self, edges: Array, weights: Sequence[Exact], complement: bool, reduce: bool) -> None:
        self._weights, self._complement, order = weights, complement, len(weights)
        self.kernels: dict[BitGraph, int] = {}
        self.vertices: list[list[int]] = []
        if reduce and order > _BIT_ORDER and (order > _DENSE_BIT_ORDER or 2 * len(edges) < _SPARSE_DEGREE * order):
            self.root = self._from_sparse(edges)
            return
        require_memory(3 * order**2, f"reducing {order:,} vertices")
        graph, mask = BitGraph.from_edges(edges, weights, complement), mask_of(v for v in range(order) if weights[v])
        self.root = (
            self._dense(graph, range(order), mask, 0) if reduce or not mask else self._open(graph, range(order), mask)
        )

    def _dense(self, graph: BitGraph, names: Sequence[int], mask: int, depth: int, undominated: bool = False) -> Piece:
        vertices, (clique, cover) = [names[v] for v in members(mask)], first_rules.greedy_pair(graph, mask)
        if (value := graph.weight(clique)) == sum(weight for weight, _ in cover):
            sets = [(weight, [names[v] for v in members(stable)]) for weight, stable in cover]
            return Settled(vertices, [names[v] for v in clique], sets, value)
        if depth < _DEEPEST:
            rest, dominations = (mask, []) if undominated else first_rules.drop_dominated(graph, mask)
            if dominations:
                pairs = [(names[u], names[v]) for u, v in dominations]
                return Dominated(vertices, pairs, self._dense(graph, names, rest, depth + 1, undominated=True))
            for joined in (False, True):
                if len(parts := first_rules.components(graph, mask, joined)) > 1:
                    return Split(vertices, joined, [self._dense(graph, names, part, depth + 1) for part in parts])
        return self._open(graph, names, mask)

    def _open(self, graph: BitGraph, names: Sequence[int], mask: int) -> Open:
        vertices = [names[v] for v in members(mask)]
        if (index := self.kernels.setdefault(graph.induced(members(mask)), len(self.kernels))) == len(self.vertices):
            self.vertices.append(vertices)
        return Open(vertices, index)

    def _from_sparse(self, edges: Array) -> Piece:
        require_memory(_SPARSE_BYTES_PER_EDGE * len(edges), f"reducing {len(edges):,} edges")
        alive = np.array([weight > 0 for weight in self._weights])
        edges = edges[alive[edges].all(axis=1)]
        touched = np.bincount(edges.ravel(), minlength=len(alive)) > 0
        neighbours: Neighbours = {v: set() for v in np.flatnonzero(touched).tolist()}
        for u, v in edges.tolist():
            neighbours[u].add(v)
            neighbours[v].add(u)
        parts = [self._isolated(np.flatnonzero(alive & ~touched).tolist()), self._sparse(neighbours, 0)]
        return Split(np.flatnonzero(alive).tolist(), self._complement, parts)

    def _isolated(self, vertices: list[int]) -> Settled:
        """Vertices without edges: in H they are one clique or one stable set."""
        weights = self._weights
        if self._complement or not vertices:
            return Settled(vertices, vertices, [(weights[v], [v]) for v in vertices], sum(weights[v] for v in vertices))
        heaviest = max(vertices, key=weights.__getitem__)
        return Settled(vertices, [heaviest], [(weights[heaviest], vertices)], weights[heaviest])

    def _sparse(self, neighbours: Neighbours, depth: int) -> Piece:
        """The sets of neighbours are used up."""
        vertices = sorted(neighbours)
        if len(vertices) > _BIT_ORDER and depth < _DEEPEST:
            for of_complement in (False, True):
                if len(parts := _components(neighbours, of_complement)) > 1:
                    pieces = [self._sparse(_induced(neighbours, part), depth + 1) for part in parts]
                    return Split(vertices, of_complement != self._complement, pieces)
            if dominations := _fold(neighbours, self._weights, self._complement):
                return Dominated(vertices, dominations, self._sparse(neighbours, depth + 1))
        position = {v: i for i, v in enumerate(vertices)}
        edges = [(position[u], position[v]) for u in vertices for v in neighbours[u] if u < v]
        graph = BitGraph.from_edges(edges, [self._weights[v] for v in vertices], self._complement)
        return self._dense(graph, vertices, graph.everything, depth)


def _induced(neighbours: Neighbours, part: list[int]) -> Neighbours:
    inside = set(part)
    return {v: neighbours[v] & inside for v in part}


def _fold(neighbours: Neighbours, weights: Sequence[Exact], complement: bool) -> Dominations:
    """Fold the graph, or its complement, in place."""
    dominations: Dominations = []
    queue, queued = deque(neighbours), set(neighbours)
    while queue:
        x = queue.popleft()
        queued.remove(x)
        if x in neighbours and (pair := _pair(neighbours, weights, x, complement)):
            dominations.append(pair)
            for y in neighbours.pop(pair[0]):
                neighbours[y].remove(pair[0])
                if y not in queued:
                    queued.add(y)
                    queue.append(y)
    return dominations


def _pair(neighbours: Neighbours, weights: Sequence[Exact], x: int, complement: bool) -> tuple[int, int] | None:
    """A fold in which x has the smaller neighbourhood in the sparse graph."""
    own = neighbours[x]
    if complement:
        # In the complement, x dominates y when N[x] ⊆ N[y] here.
        for y in own:
            other = neighbours[y]
            if len(other) >= len(own) and weights[y] <= weights[x] and all(z in other or z == y for z in own):
                return y, x
    elif own:
        for y in min((neighbours[z] for z in own), key=len):
            if y != x and weights[y] >= weights[x] and own <= neighbours[y]:
                return x, y
    return None


def _components(neighbours: Neighbours, of_complement: bool) -> list[list[int]]:
    parts, unseen = [], set(neighbours)
    for start in neighbours:
        if start in unseen:
            unseen.remove(start)
            part = [start]
            for v in part:
                if of_complement:
                    reached, unseen = unseen - neighbours[v], unseen & neighbours[v]
                else:
                    reached = unseen & neighbours[v]
                    unseen -= reached
                part += reached
            parts.append(sorted(part))
    return parts
