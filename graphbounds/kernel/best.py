"""The best bounds on one kernel, each with its evidence. This is the only place where engines meet."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from graphbounds.errors import InternalError
from graphbounds.exact import Exact, text_above, text_below
from graphbounds.graph import Array
from graphbounds.kernel.iterate import Basis, Iterate, MomentIterate, Vectors
from graphbounds.options.relaxations import Place
from graphbounds.primitives.bits import BitGraph, mask_of
from graphbounds.primitives.first import clique_in_order
from graphbounds.primitives.greedy import Cover, Sets, as_sets, cover_weight, greedy_clique, greedy_pair
from graphbounds.primitives.sparse import SparseGraph
from graphbounds.primitives.weighted_cover import WeightedCover
from graphbounds.proof.evidence import Evidence
from graphbounds.proof.form import Relaxation, Rule
from graphbounds.proof.steps import Steps, cover_step
from graphbounds.result import Source
from graphbounds.symmetry.search import GroupSearch
from graphbounds.system.cancellation import Cancellation

# Past this order, a kernel of bit sets also counts as sparse if its mean degree is at most one of the others.
_SMALL_ORDER, _LOW_DEGREE, _LOW_DENSITY = 40, 12, 0.05
_REDUCED_ORDER, _REDUCED_DENSITY, _REDUCED_ARCS = 128, 0.12, 200_000

# A kernel of bit sets with more arcs than this is never made into lists, which would take over 256 MiB.
_MOST_ARCS = 2**26


@dataclass(frozen=True, slots=True)
class Side:
    """The relaxation that is asked for, which end of the interval it serves, and whether the number is a whole one."""

    place: Place
    colouring: bool
    integral: bool

    @property
    def rule(self) -> Rule:
        """That of the semidefinite engines. It is the strongest that a certificate of this relaxation may use."""
        if self.place is Place.LOVASZ:
            return Rule.LOVASZ
        return Rule.SZEGEDY if self.colouring else Rule.SCHRIJVER

    @property
    def of_stable_sets(self) -> "Side":
        """For a bound on the heaviest colour class, with whole weights."""
        return Side(Place.LOVASZ if self.place is Place.LOVASZ else Place.SCHRIJVER, colouring=False, integral=True)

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

    @property
    def exact(self) -> bool:
        return self.lower >= self.upper

    def uncrossed(self) -> "Bounds":
        """Ends that cross show that some engine's bound is false."""
        if self.lower > self.upper or self.relaxed_lower > self.relaxed_upper:
            lower, upper = self.ends(relaxed=self.lower <= self.upper)
            raise InternalError(f"the lower bound {text_above(lower)} is above the upper bound {text_below(upper)}")
        return self

    def spent(self, colouring: bool) -> bool:
        """Whether the relaxation has no better bound on the number left to give."""
        return self.lower >= self.reach if colouring else self.upper <= self.reach

    def ends(self, relaxed: bool) -> tuple[Exact, Exact]:
        return (self.relaxed_lower, self.relaxed_upper) if relaxed else (self.lower, self.upper)


class Kernel:
    """A graph that reductions leave, with a clique and a cover of it.

    The relaxations lie in a chain from ω up to χ. So an upper end of one bounds all below it too, and a lower end all
    above it.

    It comes as bit sets or, if those would be too large for its edges, as lists. Engines say which they need.
    """

    def __init__(
        self, graph: BitGraph | SparseGraph, side: Side, clique: list[int], cover: Cover | WeightedCover
    ) -> None:
        self.given, self.order, self.side = graph, graph.order, side
        self.has_bits = isinstance(graph, BitGraph)
        self.clique, self.clique_weight = clique, graph.weight(clique)
        self.cover: Cover = [] if isinstance(cover, WeightedCover) else cover
        self.listed_cover = cover if isinstance(cover, WeightedCover) else None
        """A cover as lists, which is then the lighter one."""
        self.cover_weight = cover.weight if isinstance(cover, WeightedCover) else cover_weight(cover)
        self.upper_ends: dict[Place, Evidence] = {}
        self.lower_ends: dict[Place, Evidence] = {}
        """The best evidence that has been offered for each relaxation."""
        self.certified: Evidence | None = None
        """The best that bounds only the number: from above for ω, and from below for χ."""
        # The relaxation's last point steers the other engines, and proves nothing.
        self.iterate: Iterate | Vectors | None = None
        self.moment_iterate: MomentIterate | None = None
        self.x_diagonal: Array | None = None
        self.basis: Basis | None = None

    @staticmethod
    def of(graph: BitGraph, side: Side) -> "Kernel":
        return Kernel(graph, side, *greedy_pair(graph, graph.everything))

    @property
    def graph(self) -> BitGraph:
        assert isinstance(self.given, BitGraph)
        return self.given

    @cached_property
    def sparse(self) -> SparseGraph | None:
        """As lists of neighbours in H or in its complement, if either has few edges."""
        if isinstance(self.given, SparseGraph):
            return self.given
        if self.order <= _SMALL_ORDER:
            return None
        degree = self.arcs / self.order
        if min(degree, self.order - 1 - degree) > max(_LOW_DEGREE, _LOW_DENSITY * self.order):
            return None
        complemented = 2 * degree > self.order
        bits = (self.given.complement() if complemented else self.given).bits()
        return SparseGraph.from_bits(bits, self.given.weights, complemented)

    @cached_property
    def arcs(self) -> int:
        """Twice the edges of H."""
        if isinstance(self.given, BitGraph):
            return sum([row.bit_count() for row in self.given.rows])
        return (
            self.order * (self.order - 1) - len(self.given.heads) if self.given.complemented else len(self.given.heads)
        )

    @cached_property
    def lists(self) -> SparseGraph:
        """H itself as lists of neighbours, however many edges it has."""
        if self.sparse and not self.sparse.complemented:
            return self.sparse
        return SparseGraph.from_bits(self.graph.bits(), self.given.weights, complemented=False)

    @cached_property
    def non_edges(self) -> SparseGraph:
        """The complement of H as lists, however many edges it has."""
        if self.sparse and self.sparse.complemented:
            return self.sparse
        return SparseGraph.from_bits(self.bits.complement().bits(), self.given.weights, complemented=True)

    @property
    def reducible(self) -> SparseGraph | None:
        """The lists that reductions work on. For ω, they still pay on a complement that is not quite sparse."""
        if self.sparse or self.side.colouring or self.order <= _REDUCED_ORDER:
            return self.sparse
        return (
            self.non_edges
            if self.order**2 - self.arcs <= min(_REDUCED_DENSITY * self.order**2, _REDUCED_ARCS)
            else None
        )

    @property
    def listable(self) -> bool:
        """Whether `lists` takes little enough room."""
        return self.arcs <= _MOST_ARCS if self.has_bits else self.sparse is not None and not self.sparse.complemented

    @cached_property
    def matrix(self) -> Array:
        return self.given.matrix()

    @cached_property
    def bits(self) -> BitGraph:
        """For an engine that has room for them, however the kernel came."""
        return self.given if isinstance(self.given, BitGraph) else self.given.bits()

    @cached_property
    def symmetry(self) -> GroupSearch:
        """Each engine that wants the group takes this search further."""
        return GroupSearch(self.sparse or self.given)

    @cached_property
    def unit_weights(self) -> bool:
        return set(self.given.weights) == {1}

    def relaxation(self) -> Relaxation:
        return Relaxation(self.side.rule, self.matrix, self.given.weights)

    def offer_clique(self, clique: list[int]) -> None:
        if (weight := self.given.weight(clique)) > self.clique_weight:
            self.clique, self.clique_weight = clique, weight

    def offer_cover(self, cover: Cover) -> None:
        """An equally good cover is taken too, which lets a search cross a plateau."""
        if (weight := cover_weight(cover)) <= self.cover_weight:
            self.cover, self.cover_weight, self.listed_cover = cover, weight, None

    def offer_listed_cover(self, listed_cover: WeightedCover) -> None:
        """For χ it must be a colouring."""
        if self.has_bits and self.side.colouring:
            self.offer_cover([(weight, mask_of(stable)) for weight, stable in listed_cover.sets()])
        elif listed_cover.weight < self.cover_weight:
            self.listed_cover, self.cover_weight = listed_cover, listed_cover.weight

    def offer_above(self, proof: Evidence | None) -> None:
        if proof and proof.place is not None:
            known = self.upper_ends.get(proof.place)
            if proof.value < (known.value if known else math.inf):
                self.upper_ends[Place(proof.place)] = proof

    def offer_below(self, proof: Evidence | None) -> None:
        if proof and proof.place is not None:
            known = self.lower_ends.get(proof.place)
            if (known.value if known else 0) < proof.value < math.inf:
                self.lower_ends[Place(proof.place)] = proof

    def offer_certified(self, certified: Evidence) -> None:
        """It may go on improving after it was offered."""
        if self.certified is None or not self._is_stronger(self.certified.value, certified.value):
            self.certified = certified

    def best_cover(self) -> WeightedCover:
        return WeightedCover.of_sets(self.sets()) if self.listed_cover is None else self.listed_cover

    def sets(self) -> Sets:
        """The best cover."""
        return as_sets(self.cover) if self.listed_cover is None else self.listed_cover.sets()

    def offer_x_diagonal(self, x_diagonal: Array) -> None:
        """Keep the hint, and round it to a clique."""
        self.x_diagonal = x_diagonal
        order = (-x_diagonal).argsort()
        if isinstance(self.given, BitGraph):
            self.offer_clique(greedy_clique(self.given, order.tolist()))
        else:
            self.offer_clique(clique_in_order(self.given, order, Cancellation()))

    # What the evidence proves. Without a place, the relaxation is the one that was asked for.

    def above(self, place: Place | None = None) -> Evidence | None:
        place = place or self.side.place
        return min((each for at, each in self.upper_ends.items() if at >= place), key=_value, default=None)

    def below(self, place: Place | None = None) -> Evidence | None:
        place = place or self.side.place
        return max((each for at, each in self.lower_ends.items() if at <= place), key=_value, default=None)

    def deciding_evidence(self, upper: bool, place: Place | None = None) -> Evidence | None:
        """For that end of the relaxation. None if a witness is as good."""
        if upper:
            return found if (found := self.above(place)) and found.value < self.cover_weight else None
        return found if (found := self.below(place)) and found.value > self.clique_weight else None

    def bounds(self, place: Place | None = None) -> Bounds:
        low, high, colouring = self.clique_weight, self.cover_weight, self.side.colouring
        if not (self.upper_ends or self.lower_ends or self.certified) and type(low) is type(high) is int:
            return Bounds(low, high, low, high, high if colouring else low).uncrossed()
        if below := self.deciding_evidence(False, place):
            low = below.exact_value
        if above := self.deciding_evidence(True, place):
            high = above.exact_value
        rounded, strongest = self.side.rounded, self._strongest()
        proved = [rounded(low if colouring else high), *([rounded(strongest.exact_value)] if strongest else [])]
        if colouring:
            return Bounds(low, high, max(proved), self.cover_weight, rounded(high)).uncrossed()
        return Bounds(low, high, self.clique_weight, min(proved), rounded(low)).uncrossed()

    def source(self, needed: Exact | None = None) -> Source:
        """The least that proves the bound on the number or, for ω, an upper bound of `needed`."""
        bounds, rounded = self.bounds(), self.side.rounded
        if self.side.colouring:
            enough = self.clique_weight >= bounds.lower, rounded(bounds.relaxed_lower) >= bounds.lower
        else:
            needed = bounds.upper if needed is None else needed
            enough = rounded(self.cover_weight) <= needed, rounded(bounds.relaxed_upper) <= needed
        if any(enough):
            return "witness" if enough[0] else "relaxation"
        return strongest.source if (strongest := self._strongest()) else "search"

    def steps(self) -> Steps:
        """The certificate of the end that is no witness, and of that side of the relaxation."""
        bounds, upper = self.bounds(), not self.side.colouring
        relaxed = self.side.rounded(bounds.ends(relaxed=True)[upper])
        if (strongest := self._strongest()) and self._is_stronger(bounds.ends(relaxed=False)[upper], relaxed):
            yield {"rule": "both"}
            yield from strongest.steps()
        yield from self.relaxation_steps(upper)

    def relaxation_steps(self, upper: bool) -> Steps:
        if evidence := self.deciding_evidence(upper):
            yield from evidence.steps()
        else:
            yield cover_step(self.sets()) if upper else {"rule": "clique", "vertices": self.clique}

    def _strongest(self) -> Evidence | None:
        """The best bound on the number, from any relaxation or from none."""
        ends = self.lower_ends if self.side.colouring else self.upper_ends
        found = [*ends.values(), self.certified] if self.certified else ends.values()
        return (max if self.side.colouring else min)(found, key=_value, default=None)

    def _is_stronger(self, bound: Exact | float, other: Exact | float) -> bool:
        return bound > other if self.side.colouring else bound < other


def _value(evidence: Evidence) -> Exact | float:
    return evidence.value
