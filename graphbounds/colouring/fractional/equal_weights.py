"""The engine for χ ≥ ⌈n / α⌉, which needs no LP. It is tight where a colouring's classes all have α vertices."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from graphbounds.exact import Exact
from graphbounds.kernel.best import Kernel
from graphbounds.kernel.engine import Aim, Engine, Setting, TimeSlice
from graphbounds.kernel.portfolio import Listing, Portfolio
from graphbounds.kernel.saved import SavedKernel
from graphbounds.primitives.first import first_witnesses
from graphbounds.proof.evidence import OfTheNumber
from graphbounds.proof.steps import Steps
from graphbounds.result import Source
from graphbounds.system import costs

# With more vertices in a stable set than this, the search for α soon becomes hopeless, unless H has few non-edges.
_SET_SIZE = 22
# Its share, if its bound would meet the colouring.
_SETTLING = 60


class _Ratio(OfTheNumber):
    source: Source = "fractional"

    def __init__(self, complement: Kernel) -> None:
        self._complement = complement

    @property
    def value(self) -> int:
        return -(-self._complement.order // self._complement.bounds().upper)

    def steps(self) -> Steps:
        yield {"rule": "ratio"}
        yield from self._complement.steps()


class EqualWeights(Engine):
    _begun = False

    def __init__(self, kernel: Kernel, setting: Setting, team: Sequence[Listing]) -> None:
        super().__init__(kernel, setting)
        self._team = team

    @staticmethod
    def entry_cost(kernel: Kernel) -> float:
        return (
            kernel.sparse.size
            if kernel.sparse and kernel.sparse.complemented
            else 30_000 + costs.subgraph(kernel.order)
        )

    @cached_property
    def _inner(self) -> Portfolio:
        """On the complement, whose cliques are the stable sets."""
        kernel, lists, side = self.kernel, self.kernel.sparse, self.kernel.side.of_stable_sets
        if lists and lists.complemented:
            kernel.offer_listed_cover(first_witnesses(lists, self.cancellation)[1])
            graph = replace(lists, complemented=False)
            inner = Kernel(graph, side, *first_witnesses(graph, self.cancellation))
        else:
            inner = Kernel.of(kernel.graph.complement(), side)
        self._begun = True
        return Portfolio(inner, self._team, self.setting)

    @property
    def _largest(self) -> int:
        """Of the stable sets that are known."""
        listed = self.kernel.listed_cover
        sizes = (
            [stable.bit_count() for _, stable in self.kernel.cover]
            if listed is None
            else [int(np.diff(listed.starts).max())]
        )
        return max([*sizes, len(self._inner.kernel.clique) if self._begun else 1])

    def can_gain(self, aim: Aim, cutoff: Exact) -> bool:
        bounds = self.kernel.bounds()
        return min(-(-self.kernel.order // self._largest), bounds.upper) > max(bounds.lower, cutoff)

    def promise(self, cutoff: Exact) -> float:
        """Where it falls far short of the colouring, fitted weights do better."""
        kernel, largest = self.kernel, self._largest
        is_sparse = kernel.sparse is not None and kernel.sparse.complemented
        tight = min(1.1 * kernel.order / largest / float(kernel.cover_weight), 1)
        settles = kernel.order > largest * (kernel.cover_weight - 1)
        return (1 if is_sparse else min(_SET_SIZE / largest, 1) ** 6) * (_SETTLING if settles else 0.2 + 2 * tight**8)

    def work(self, turn: TimeSlice) -> float:
        spent = 0.0 if self._begun else self.entry_cost(self.kernel) / 2
        inner = self.cancellation.wait_for(lambda: self._inner, spent)
        hope, ratio = -(-self.kernel.order // self._largest), _Ratio(inner.kernel)
        if hope > 1 and ratio.value < hope:
            spent += inner.work(replace(turn, cutoff=(self.kernel.order - 1) // (hope - 1)))
        self.kernel.offer_certified(ratio)
        return spent

    def rest(self, turn: TimeSlice) -> None:
        if self._begun:
            self._inner.rest(turn)

    def saved(self) -> SavedKernel | None:
        return self._inner.saved() if self._begun else None

    def restore(self, state: SavedKernel) -> None:
        self._inner.restore(state)
        self.kernel.offer_certified(_Ratio(self._inner.kernel))
