"""The best bounds on one kernel, each with its evidence. This is the only place where engines meet."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, Protocol

from graphbounds.exact import Exact
from graphbounds.graph import Array
from graphbounds.kernel.bits import BitGraph
from graphbounds.kernel.greedy import Cover, cover_weight, greedy_clique
from graphbounds.kernel.iterate import Iterate
from graphbounds.proof.enclosure import Proof
from graphbounds.proof.form import Relaxation, Rule
from graphbounds.result import Source

Steps = Iterator[dict[str, Any]]
"""Steps of a certificate, as docs/certificates.md defines them."""


@dataclass(frozen=True, slots=True)
class Side:
    """Which end of the interval the relaxation serves, and whether the number is a whole one."""

    rule: Rule
    colouring: bool
    integral: bool

    def rounded(self, value: Exact) -> Exact:
        """The bound on the number that follows from this bound on the relaxation."""
        return math.ceil(value) if self.colouring else math.floor(value) if self.integral else value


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


class Argument(Protocol):
    """A bound on the number that does not come from the kernel's relaxation: an upper one on ω, a lower one on χ."""

    @property
    def bound(self) -> Exact: ...

    def steps(self, names: Sequence[int]) -> Steps:
        """Its proof, with vertex v called names[v]."""


class Kernel:
    """A graph that reductions leave, with a clique and a cover of it."""

    def __init__(self, graph: BitGraph, side: Side, clique: list[int], cover: Cover) -> None:
        self.graph, self.side = graph, side
        self.clique, self.cover = clique, cover
        self.clique_weight, self.cover_weight = graph.weight(clique), cover_weight(cover)
        self.above: Proof | None = None
        self.below: Proof | None = None
        self.argument: Argument | None = None
        # Hints. They steer the other engines, and prove nothing.
        self.expected: Exact | None = None
        """An upper bound on ω that an engine is on its way to."""
        self.iterate: Iterate | None = None
        self.occupancy: Array | None = None
        """How much of each vertex the relaxation takes: the diagonal of X."""
        self.similarity: Array | None = None
        """The packed Gram matrix of a vector colouring, until an engine has used it."""

    @cached_property
    def matrix(self) -> Array:
        return self.graph.matrix()

    @cached_property
    def unit_weights(self) -> bool:
        return set(self.graph.weights) == {1}

    def relaxation(self) -> Relaxation:
        return Relaxation(self.side.rule, self.matrix, self.graph.weights)

    def offer_clique(self, clique: list[int]) -> None:
        if (weight := self.graph.weight(clique)) > self.clique_weight:
            self.clique, self.clique_weight = clique, weight

    def offer_cover(self, cover: Cover) -> None:
        """An equally good cover is taken too, which lets a search cross a plateau."""
        if (weight := cover_weight(cover)) <= self.cover_weight:
            self.cover, self.cover_weight = cover, weight

    def offer_argument(self, argument: Argument) -> None:
        """An argument may go on improving after it was offered."""
        sign = 1 if self.side.colouring else -1
        if self.argument is None or sign * argument.bound >= sign * self.argument.bound:
            self.argument = argument

    def offer_occupancy(self, occupancy: Array) -> None:
        """Keep the hint, and round it to a clique."""
        self.occupancy = occupancy
        self.offer_clique(greedy_clique(self.graph, (-occupancy).argsort().tolist()))

    def source(self, needed: Exact | None = None) -> Source:
        """The least that proves the bound on the number or, for ω, an upper bound of `needed`."""
        bounds, rounded = self.bounds(), self.side.rounded
        if self.side.colouring:
            enough = self.clique_weight >= bounds.lower, rounded(bounds.relaxed_lower) >= bounds.lower
        else:
            needed = bounds.upper if needed is None else needed
            enough = self.cover_weight <= needed, rounded(bounds.relaxed_upper) <= needed
        return "witness" if enough[0] else "relaxation" if enough[1] else "search"

    def bounds(self) -> Bounds:
        clique, cover, rounded = self.clique_weight, self.cover_weight, self.side.rounded
        low = Fraction(self.below.value) if self.below and self.below.value > clique else clique
        high = Fraction(self.above.value) if self.above and self.above.value < cover else cover
        argued = [self.argument.bound] if self.argument else []
        if self.side.colouring:
            return Bounds(low, high, max([rounded(low), *argued]), cover, rounded(high))
        return Bounds(low, high, clique, min([rounded(high), *argued]), rounded(low))
