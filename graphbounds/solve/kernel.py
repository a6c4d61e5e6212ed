"""All that is known about one kernel: its witnesses, the best proof on each side, and where to go on from."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from graphbounds.combinatorial.witnesses import Witnesses
from graphbounds.exact import Exact
from graphbounds.kernel.iterate import Iterate
from graphbounds.proof.enclosure import Proof
from graphbounds.proof.form import Relaxation
from graphbounds.reduce.decomposition import Seed
from graphbounds.solve.question import Side

if TYPE_CHECKING:
    from graphbounds.solve.ratio import RatioBound
    from graphbounds.solve.tree import Tree


class Bounds(NamedTuple):
    relaxed_lower: Exact
    relaxed_upper: Exact
    lower: Exact
    upper: Exact
    reach: Exact
    """The best bound on the number that the relaxation could still give."""

    def spent(self, colouring: bool) -> bool:
        """Whether the relaxation has no better bound on the number left to give."""
        return self.lower >= self.reach if colouring else self.upper <= self.reach

    def ends(self, relaxed: bool) -> tuple[Exact, Exact]:
        return (self.relaxed_lower, self.relaxed_upper) if relaxed else (self.lower, self.upper)


class Kernel:
    def __init__(self, seed: Seed, side: Side, random_seed: int) -> None:
        self.graph, self.vertices, self.side = seed.graph, seed.vertices, side
        self.witnesses = Witnesses(seed.graph, seed.clique, seed.cover, side.colouring, random_seed)
        self.above: Proof | None = None
        self.below: Proof | None = None
        self.iterate: Iterate | None = None
        self.tree: Tree | None = None
        self.ratio: RatioBound | None = None

    def relaxation(self) -> Relaxation:
        return Relaxation(self.side.rule, self.witnesses.matrix, self.graph.weights)

    def bounds(self) -> Bounds:
        clique, cover, rounded = self.witnesses.lower, self.witnesses.upper, self.side.rounded
        low = Fraction(self.below.value) if self.below and self.below.value > clique else clique
        high = Fraction(self.above.value) if self.above and self.above.value < cover else cover
        if self.side.colouring:
            return Bounds(low, high, max(rounded(low), self.ratio.bound if self.ratio else 0), cover, rounded(high))
        upper = min(rounded(high), self.tree.bound) if self.tree else rounded(high)
        return Bounds(low, high, clique, upper, rounded(low))

    def search(self, effort: float, stop: Callable[[], object]) -> None:
        """Look for better witnesses, within what the bounds still allow."""
        bounds = self.bounds()
        if self.side.colouring:
            # A larger clique is of use only if it raises the lower side of the relaxation.
            ceiling = math.floor(bounds.relaxed_upper)
            self.witnesses.search(effort, bounds.lower, ceiling if ceiling > bounds.relaxed_lower else 0, stop)
        else:
            self.witnesses.search(effort, bounds.relaxed_lower, bounds.upper, stop)
