"""Spend more time on the number itself, once the relaxation has given what it can."""

import random
from typing import TYPE_CHECKING

from graphbounds.exact import Exact
from graphbounds.result import Status
from graphbounds.solve.branching import Branching
from graphbounds.solve.kernel import Kernel
from graphbounds.solve.ratio import RatioBound, promising_subgraph
from graphbounds.solve.tree import Tree

if TYPE_CHECKING:
    from graphbounds.solve.run import Run

# A turn lasts this long, and longer on a large tree, which is walked once a turn.
_TURN_SECONDS, _SECONDS_PER_NODE = 0.25, 2e-5
_EFFORT_PER_SECOND = 1e6
# Kernels that are looked through for a better subgraph in vain wait this many times as long before the next look.
_LOOK_SPACING = 10


def tighten(run: "Run") -> Status | None:
    """Returns the limit that cut the time short, if one did."""
    budget, limit = run.budget, run.budget.time_limit
    budget.time_limit = min(limit, budget.seconds + run.options.tighten)
    search = _Tightening(run)
    try:
        search.work()
    finally:
        budget.time_limit = limit
        search.close()
    return budget.exhausted() if run.bounds.lower < run.bounds.upper else None


class _Tightening:
    def __init__(self, run: "Run") -> None:
        self._run, self._budget = run, run.budget
        self._workers = run.hooks.workers
        self._searches: dict[Kernel, Branching] = {}
        self._attempts: dict[Kernel, RatioBound] = {}
        self._next_look: dict[Kernel, float] = {}
        self._rng = random.Random(run.options.seed)

    def work(self) -> None:
        """Give turns to the kernels that keep the two ends apart, until they meet."""
        run, worked = self._run, True
        turn = self._colouring_turn if run.question.side.colouring else self._clique_turn
        while worked:
            worked = False
            for kernel, floor in run.assembly.deciding(relaxed=False):
                if self._budget.exhausted() or run.target_decided():
                    return
                bounds = kernel.bounds()
                if bounds.upper > max(floor, bounds.lower):
                    worked |= turn(kernel, floor)
                    run.report()

    def close(self) -> None:
        for search in self._searches.values():
            search.close()

    def _until(self, tree: Tree) -> float:
        return self._budget.seconds + _TURN_SECONDS + _SECONDS_PER_NODE * tree.size

    def _clique_turn(self, kernel: Kernel, floor: Exact) -> bool:
        kernel.tree = kernel.tree or Tree(kernel.witnesses, kernel.side, self._run.hooks.keep_proofs)
        if kernel not in self._searches:
            self._searches[kernel] = Branching(kernel.tree, kernel.iterate, self._budget, self._workers)
        return self._searches[kernel].advance(kernel.bounds().upper, floor, self._until(kernel.tree))

    def _colouring_turn(self, kernel: Kernel, floor: Exact) -> bool:
        def stop() -> bool:
            self._budget.spend(0)
            return bool(self._budget.exhausted())

        lower = int(max(kernel.bounds().lower, floor))
        kernel.witnesses.search(_TURN_SECONDS * _EFFORT_PER_SECOND, lower, 0, stop)
        if kernel.witnesses.upper > lower and (attempt := self._attempt(kernel, lower)):
            self._searches[kernel].advance(attempt.tree.bound, attempt.needed(lower), self._until(attempt.tree))
            if kernel.ratio is None or attempt.bound >= kernel.ratio.bound:
                kernel.ratio = attempt
        return True

    def _attempt(self, kernel: Kernel, lower: int) -> RatioBound | None:
        """A subgraph whose ratio may exceed `lower`: the one in hand, unless a stable set has ruled it out."""
        attempt = self._attempts.pop(kernel, kernel.ratio)
        if attempt is None or attempt.tree.witnesses.lower > attempt.needed(lower):
            started = self._budget.seconds
            if started < self._next_look.get(kernel, 0):
                return None
            vertices = promising_subgraph(kernel.graph, lower, self._rng, self._budget.exhausted)
            self._next_look[kernel] = started + _LOOK_SPACING * (self._budget.seconds - started)
            if vertices is None:
                return None
            run = self._run
            attempt = RatioBound.on(kernel.graph, vertices, kernel.side.rule, run.options.seed, run.hooks.keep_proofs)
        search = self._searches.get(kernel)
        if search is None or search.tree is not attempt.tree:
            if search:
                search.close()
            self._searches[kernel] = Branching(attempt.tree, None, self._budget, self._workers)
        self._attempts[kernel] = attempt
        return attempt
