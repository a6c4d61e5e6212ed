"""Evidence: a bound on one graph, with what it takes to certify and to save it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from graphbounds.container.records import record
from graphbounds.exact import Exact
from graphbounds.graph import Array
from graphbounds.options.relaxations import Place
from graphbounds.proof.form import Relaxation
from graphbounds.proof.steps import Step, Steps
from graphbounds.result import Source


class Evidence:
    """Its vertices are those of the graph that it is about, numbered from 0."""

    if TYPE_CHECKING:

        @property
        def value(self) -> Exact | float: ...

        @property
        def place(self) -> Place | None:
            """The relaxation that it bounds, or None if it bounds only the number."""

        @property
        def source(self) -> Source:
            """What the result calls it, unless it bounds the relaxation that was asked for."""

    @property
    def exact_value(self) -> Exact:
        return Fraction(value) if isinstance(value := self.value, float) else value

    def steps(self) -> Steps:
        raise NotImplementedError

    def saved(self) -> "Evidence":
        """A record that needs no engine. By default it is the certificate's steps."""
        return Recorded(self.value, self.source, list(self.steps()), self.place)

    def restored(self, relaxation: Callable[[], Relaxation], upper: bool) -> "Evidence":
        """As it comes from a checkpoint. What is quick to prove is proved anew, and the rest is believed."""
        return self

    @property
    def has_solution(self) -> bool:
        """Whether it holds the relaxation's own solution."""
        return False

    def solution(self, weights: Array, upper: bool) -> Array:
        """The matrix X or B, as kernel/solution.py defines them."""
        raise NotImplementedError

    def sparse_solution(self, order: int, upper: bool) -> tuple[str, Any] | None:
        """The same as a sparse matrix or a factor, with its name in docs/results.md. None if it has no such form."""
        return None


@record("recorded")
@dataclass(frozen=True, eq=False)
class Recorded(Evidence):
    """A finished bound. The side of a relaxation that no certificate holds has no steps."""

    value: Exact | float
    source: Source
    proof: list[Step] = field(default_factory=list)
    place: Place | None = None

    def steps(self) -> Steps:
        return iter(self.proof)

    def saved(self) -> "Recorded":
        return self


class Semidefinite(Evidence):
    """A matrix that bounds one of the semidefinite relaxations. A checkpoint holds it as it is."""

    source: Source = "semidefinite"

    def saved(self) -> Evidence:
        return self

    @property
    def has_solution(self) -> bool:
        return True

    def normalised(self, matrix: Array, weights: Array, upper: bool) -> Array:
        """B from the proof's M, or X from a multiple of it."""
        if not upper:
            return matrix / matrix.trace()
        matrix = (1 - matrix) / float(self.value)
        matrix.flat[:: len(matrix) + 1] = 1 / weights
        return matrix


class OfTheNumber(Evidence):
    """Evidence that says nothing of any relaxation."""

    place = None
