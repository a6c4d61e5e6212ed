"""The proof that no stable set outweighs some limit, for whole weights that an LP or a guess has proposed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from graphbounds.colouring.fractional.columns import weighed
from graphbounds.container.fields import require, subset
from graphbounds.container.records import record
from graphbounds.graph import Array
from graphbounds.kernel.best import Kernel
from graphbounds.kernel.engine import Setting
from graphbounds.kernel.portfolio import Listing, Portfolio
from graphbounds.kernel.saved import EngineState, SavedKernel
from graphbounds.primitives.bits import BitGraph
from graphbounds.proof.evidence import OfTheNumber
from graphbounds.proof.steps import Steps
from graphbounds.result import Source


@record("ratio")
@dataclass(eq=False)
class SavedRatio(EngineState):
    vertices: list[int]
    weights: list[int]
    kernel: SavedKernel


class Ratio(OfTheNumber):
    """The cliques of its kernel are the stable sets of the subgraph on `vertices`."""

    source: Source = "fractional"

    def __init__(
        self, kernel: Kernel, vertices: list[int], weights: list[int], setting: Setting, team: Sequence[Listing]
    ) -> None:
        rows = kernel.bits.induced(vertices).complement().rows
        self.kernel = Kernel.of(BitGraph(rows, tuple(weights)), kernel.side.of_stable_sets)
        self.portfolio = Portfolio(self.kernel, team, setting)
        self.vertices, self.weights, self._total = vertices, weights, sum(weights)

    @property
    def value(self) -> int:
        return -(-self._total // self.kernel.bounds().upper)

    @property
    def hope(self) -> int:
        """The bound if no heavier stable set turns up."""
        return -(-self._total // self.kernel.clique_weight)

    def limit(self, colours: int) -> int:
        """The largest α_w that proves so many colours."""
        return (self._total - 1) // (colours - 1)

    def steps(self) -> Steps:
        yield {"rule": "fractional", "vertices": self.vertices, "weights": self.weights}
        yield from self.kernel.steps()

    def stable_set(self, order: int) -> Array:
        """The heaviest that is known, as a mask."""
        stable = np.zeros(order, bool)
        stable[np.array(self.vertices)[self.kernel.clique]] = True
        return stable

    def offer_sets(self, sets: Array) -> None:
        """Stable sets from elsewhere, as masks."""
        if len(inside := sets[:, self.vertices]):
            heaviest = inside[weighed(inside, np.array(self.weights)).argmax()]
            self.kernel.offer_clique(np.flatnonzero(heaviest).tolist())

    @staticmethod
    def of_weights(kernel: Kernel, weights: Array, setting: Setting, team: Sequence[Listing]) -> "Ratio":
        support = np.flatnonzero(weights)
        return Ratio(kernel, support.tolist(), (weights[support] // np.gcd.reduce(weights)).tolist(), setting, team)

    def state(self) -> SavedRatio:
        return SavedRatio(self.vertices, self.weights, self.portfolio.saved())

    @staticmethod
    def resumed(kernel: Kernel, state: SavedRatio, setting: Setting, team: Sequence[Listing]) -> "Ratio":
        require(subset(state.vertices, set(range(kernel.order))), "a stored subgraph is empty")
        ratio = Ratio(kernel, state.vertices, state.weights, setting, team)
        ratio.portfolio.restore(state.kernel)
        return ratio
