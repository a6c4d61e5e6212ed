"""The lightest set of vertices that meets each core often enough, by branch and bound with exact duals.

A *core* is a set of which every answer loses at least `excess` vertices. So this bounds the loss from below, and a
hitting set that leaves a colouring is optimal (implicit hitting sets: Davies and Bacchus, 2011).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from graphbounds.cliques.lp.rows import Rows
from graphbounds.graph import Array
from graphbounds.linalg.highs import new_solver, run
from graphbounds.solve.run import Run

# A dual's amounts are whole numbers of these parts of the weights' unit.
PARTS = 2**20
# Of two vertices that weigh the same, the easier one to lose costs up to this share less.
_TIE = 1e-4
_WHOLE = 1e-6


@dataclass(eq=False)
class Core:
    vertices: list[int]
    excess: int = 1
    is_clique: bool = False
    """Then its excess is its size less the colours in its lists, which needs no further proof."""
    refutation: Run | None = None


class Part(NamedTuple):
    """Of cores that share no vertex with the others."""

    cores: list[Core]
    lost: list[int]
    bound: int
    is_closed: bool
    tree: list[Any]
    """In preorder: a vertex that is first lost and then kept, or a leaf's pairs of a core's place and its amount."""


class HittingSets:
    def __init__(self, whole: Array, ease: Array) -> None:
        """`ease` is from 0 to 1."""
        self._whole, self.ease, self._cores = whole.astype(object), ease, dict[frozenset[int], Core]()
        self.parts: list[Part] = []

    def add(self, core: Core) -> None:
        known = self._cores.get(key := frozenset(core.vertices))
        if not known or known.excess < core.excess:
            self._cores[key] = core

    def solve(self, nodes: int, stop: Callable[[], object]) -> list[Part]:
        """A part that was closed, and has gained no core, stands."""
        closed = {tuple(part.cores): part for part in self.parts if part.is_closed}
        groups = _connected(list(self._cores.values()))
        self.parts = [
            closed.get(tuple(cores)) or _Search(cores, self._whole, self.ease).run(nodes, stop) for cores in groups
        ]
        return self.parts


def _connected(cores: list[Core]) -> list[list[Core]]:
    leaders: dict[int, int] = {}

    def leader(v: int) -> int:
        while leaders.setdefault(v, v) != v:
            leaders[v] = v = leaders[leaders[v]]
        return v

    for core in cores:
        for v in core.vertices:
            leaders[leader(v)] = leader(core.vertices[0])
    groups: dict[int, list[Core]] = {}
    for core in cores:
        groups.setdefault(leader(core.vertices[0]), []).append(core)
    return list(groups.values())


class _Search:
    def __init__(self, cores: list[Core], whole: Array, ease: Array) -> None:
        rows, self._cores = Rows.of_sets([core.vertices for core in cores]), cores
        self._names, members = np.unique(rows.members, return_inverse=True)
        rows = self._rows = rows._replace(members=members.astype(np.int32), rights=np.array([c.excess for c in cores]))
        self._weights, count, none = whole[self._names], len(self._names), np.zeros(0, np.int32)
        self._heaviest = max(self._weights.max(), 1)
        self._costs = (self._weights / self._heaviest).astype(float) * (1 - _TIE * ease[self._names])
        self._holders = np.split(rows.owners[members.argsort(kind="stable")], np.bincount(members).cumsum()[:-1])
        highs = self._highs = new_solver(1, presolve="off", solver="simplex")
        highs.addCols(count, self._costs, np.zeros(count), np.ones(count), 0, none, none, np.zeros(0))
        entries = rows.starts[:-1].astype(np.int32), rows.members, np.ones(len(members))
        highs.addRows(len(cores), rows.rights.astype(float), np.full(len(cores), np.inf), len(members), *entries)

    def run(self, nodes: int, stop: Callable[[], object]) -> Part:
        best, tree, count = np.ones(len(self._names), bool), list[Any](), len(self._names)
        waiting, bound = [(~best, best)], self._weights.sum()
        while waiting:
            lost, may_go = waiting.pop()
            x, amounts = self._solved(lost, may_go)
            value, nodes = self._value(lost, may_go, amounts), nodes - 1
            if value < self._weights[best].sum() and x is not None:
                best = min(best, self._rounded(x), key=lambda mask: self._weights[mask].sum())
            open_ones = np.flatnonzero(may_go & ~lost)
            if x is None or value >= self._weights[best].sum() or not len(open_ones) or nodes <= 0 or stop():
                tree.append([[place, amount] for place, amount in enumerate(amounts.tolist()) if amount])
                bound = min(bound, value)
                continue
            v = open_ones[(x[open_ones] + (x[open_ones] < 1 - _WHOLE) * (x[open_ones] > _WHOLE)).argmax()]
            tree.append(int(self._names[v]))
            waiting += [(lost, may_go & (np.arange(count) != v)), (lost | (np.arange(count) == v), may_go)]
        return Part(self._cores, self._names[best].tolist(), bound, bound >= self._weights[best].sum(), tree)

    def _solved(self, lost: Array, may_go: Array) -> tuple[Array | None, Array]:
        """x and the amounts. Where a core cannot be met, its amount alone proves more than all the weight."""
        rows, amounts = self._rows, np.zeros(len(self._cores), object)
        if (is_short := rows.values(may_go.astype(int)) < rows.rights).any():
            amounts[is_short.argmax()] = (self._weights.sum() + 1) * PARTS
            return None, amounts
        self._highs.changeColsBounds(len(lost), np.arange(len(lost), dtype=np.int32), lost * 1.0, may_go * 1.0)
        run(self._highs)
        solution = self._highs.getSolution()
        duals = np.nan_to_num(solution.row_dual).clip(0, 1e6)
        amounts[duals > 0] = [int(dual * 2**40) * self._heaviest * PARTS >> 40 for dual in duals[duals > 0]]
        return np.nan_to_num(solution.col_value), amounts * (
            self._value(lost, may_go, amounts) > self._weights[lost].sum()
        )

    def _value(self, lost: Array, may_go: Array, amounts: Array) -> int:
        used = np.flatnonzero(amounts)
        rows = self._rows.at(used)
        overpaid = rows.paid(amounts[used], len(lost)) - self._weights * PARTS
        total = (
            (amounts[used] * rows.rights).sum() - overpaid[lost].sum() - np.maximum(overpaid[may_go & ~lost], 0).sum()
        )
        return -(-int(total) // PARTS)

    def _rounded(self, x: Array) -> Array:
        """From all vertices, each goes back if it can, the least used first."""
        lost = np.ones(len(x), bool)
        spare = self._rows.sizes - self._rows.rights
        for v in np.lexsort((-self._costs, x)).tolist():
            if spare[self._holders[v]].all():
                spare[self._holders[v]] -= 1
                lost[v] = False
        return lost
