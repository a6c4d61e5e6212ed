"""The proper colouring that changes the least of an old one.

A SAT solver is asked to keep all but a hitting set, and its final conflicts are the cores. Only vertices that have been
let go get variables for their colours. The others have one literal, which says that they keep theirs.
"""

import numpy as np

from graphbounds.fitting.hitting import Core
from graphbounds.fitting.instance import Context, Instance
from graphbounds.fitting.losses import LeastLoss
from graphbounds.fitting.search import searched
from graphbounds.graph import Array

# The solver gets so many conflicts for one question, and twice as many after each that it leaves open.
_CONFLICTS = 2000
# It is then helped by so many local searches, of so many steps for each vertex and arc.
_WALKS, _STEPS = 40, 200


class Repair(LeastLoss):
    _has_searched = False

    def __init__(self, instance: Instance, old: Array, colours: Array, context: Context) -> None:
        """`old` has 0 for a new vertex, and −1 for a colour that is gone. `colours` is any proper colouring."""
        from pysat.solvers import Solver

        graph, self.old = instance.graph, old
        self._may_keep = np.array(
            [colour > 0 and colour in instance.list_of(v) for v, colour in enumerate(old.tolist())], bool
        )
        seen = np.unique(graph.tails.astype(np.int64) << 32 | old[graph.heads].clip(0))
        taken = np.bincount(seen[seen & 0xFFFFFFFF > 0] >> 32, minlength=graph.order)
        ease = 0.5 * (taken < instance.colours - 1) + 0.5 / (1 + graph.degrees / instance.colours)
        super().__init__(instance, colours, ease, context)
        self._solver, self._conflicts = Solver("glucose4"), _CONFLICTS
        self._literals: dict[int, dict[int, int]] = {}
        self._variables = graph.order
        """Variable v + 1 says that v keeps its colour."""
        for v in np.flatnonzero(~self._may_keep).tolist():
            self._let_go(v)
            if old[v]:
                self.hitting.add(Core([v], is_clique=True))
        clash = (graph.tails < graph.heads) & (old[graph.tails] == old[graph.heads]) & self._may_keep[graph.tails]
        for u, v in zip(graph.tails[clash].tolist(), graph.heads[clash].tolist(), strict=True):
            if self._may_keep[v]:
                self._solver.add_clause([-1 - u, -1 - v])
                self.hitting.add(Core([u, v], is_clique=True))

    def lost(self, colours: Array) -> Array:
        return (self.old != 0) & (colours != self.old)

    def refuted(self, vertices: list[int]) -> Instance:
        instance = self.instance
        return Instance(instance.graph, instance.colours, instance.lists | {v: (int(self.old[v]),) for v in vertices})

    def _let_go(self, v: int) -> None:
        if v in self._literals:
            return
        own = {colour: self._variables + place for place, colour in enumerate(self.instance.list_of(v), 1)}
        self._variables += len(own)
        own |= {int(self.old[v]): v + 1} if self._may_keep[v] else {}
        self._solver.add_clause(list(own.values()))
        for u in self.instance.graph.neighbours(v).tolist():
            theirs = self._literals.get(u) or ({int(self.old[u]): u + 1} if self._may_keep[u] else {})
            for colour in own.keys() & theirs.keys():
                self._solver.add_clause([-own[colour], -theirs[colour]])
        self._literals[v] = own
        self._solver.set_phases([v + 1])

    def attempt(self, lost: list[int]) -> bool:
        """After each core it lets go of one more vertex, until there is a colouring."""
        if self.loss > 2 * self.bound and not self._has_searched:
            self._has_searched = True
            self._search(self._may_keep)
        kept, has_core = self._may_keep.copy(), False
        while not self.context.budget.out_of_time():
            for v in lost:
                self._let_go(v)
            kept[lost] = False
            self._solver.conf_budget(self._conflicts)
            if (is_met := self._solver.solve_limited((np.flatnonzero(kept) + 1).tolist())) is None:
                self._conflicts *= 2
                self._search(kept)
                break
            if is_met:
                self.offer(self._found())
                break
            core = sorted(literal - 1 for literal in self._solver.get_core())
            self.hitting.add(Core(core))
            lost, has_core = [max(core, key=self.hitting.ease.__getitem__)], True
        return has_core

    def _search(self, kept: Array) -> None:
        """Short walks from the colours that are kept, since a long one forgets them."""
        instance, start = self.instance, np.where(kept, self.old, 0)
        tails, heads = instance.graph.tails, instance.graph.heads
        start[tails[start[tails] == start[heads]]] = 0
        for _ in range(_WALKS * bool(instance.graph.whole.all())):
            if (colours := searched(instance, start, _STEPS * instance.graph.size, self.context)).all():
                self.offer(self._restored(colours))

    def _found(self) -> Array:
        true, colours = set(self._solver.get_model()), self.old.copy()
        for v, own in self._literals.items():
            colours[v] = (
                self.old[v] if v + 1 in true and self._may_keep[v] else next(c for c, x in own.items() if x in true)
            )
        return self._restored(colours)

    def _restored(self, colours: Array) -> Array:
        """Each vertex goes back to its old colour if that is free."""
        for v in np.flatnonzero(self._may_keep & (colours != self.old)).tolist():
            if not (colours[self.instance.graph.neighbours(v)] == self.old[v]).any():
                colours[v] = self.old[v]
        return colours
