"""The engine for χ ≥ ω by the exact search, which on a sparse graph finds ω at little cost."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from graphbounds.exact import Exact
from graphbounds.kernel.best import Kernel
from graphbounds.kernel.engine import Aim, Engine, Setting, TimeSlice
from graphbounds.kernel.saved import SavedKernel, restore_kernel, saved_kernel


class CliqueBound(Engine):
    def __init__(self, kernel: Kernel, setting: Setting, search: Callable[[Kernel, Setting], Engine]) -> None:
        super().__init__(kernel, setting)
        self._make = search

    @cached_property
    def _search(self) -> Engine:
        """On the same graph, as a question about its cliques."""
        kernel = self.kernel
        graph = kernel.sparse if kernel.sparse and not kernel.sparse.complemented else kernel.given
        twin = Kernel(graph, replace(kernel.side, colouring=False), kernel.clique, kernel.best_cover())
        return self._make(twin, self.setting)

    def can_gain(self, aim: Aim, cutoff: Exact) -> bool:
        return super().can_gain(aim, cutoff) and self._search.can_gain(aim, max(cutoff, self.kernel.bounds().lower))

    def promise(self, cutoff: Exact) -> float:
        """A clique that is far below the colouring is seldom the best lower bound."""
        return float(self.kernel.clique_weight / self.kernel.cover_weight) ** 2

    def work(self, turn: TimeSlice) -> float:
        spent = self._search.work(replace(turn, cutoff=max(turn.cutoff, self.kernel.bounds().lower)))
        self.kernel.offer_clique(self._search.kernel.clique)
        return spent

    def rest(self, turn: TimeSlice) -> None:
        self._search.rest(turn)

    def saved(self) -> SavedKernel | None:
        if "_search" not in vars(self) or not (state := self._search.saved()):
            return None
        return saved_kernel(self._search.kernel, {"search": state})

    def restore(self, state: SavedKernel) -> None:
        restore_kernel(self._search.kernel, state, wants_solutions=False)
        self._search.restore(state.engines["search"])
