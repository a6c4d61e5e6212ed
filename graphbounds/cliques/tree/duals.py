"""A cover whose sets are named from the tree's table, as evidence for one node."""

from dataclasses import dataclass, field

from graphbounds.container.records import record
from graphbounds.exact import Exact
from graphbounds.graph import Array
from graphbounds.proof.evidence import OfTheNumber
from graphbounds.proof.steps import Steps
from graphbounds.result import Source


@record("dual")
@dataclass(frozen=True, eq=False)
class Dual(OfTheNumber):
    """Where the value is less than the cover proves, it holds for the cliques with a vertex that is paid too much."""

    value: Exact
    unit: Exact
    parts: int
    """The amounts are whole numbers of these parts of the unit."""
    sets: Array
    amounts: Array
    source: Source = field(default="search", init=False)

    def steps(self) -> Steps:
        yield {
            "rule": "dual",
            "value": str(self.value),
            "unit": str(self.unit),
            "parts": self.parts,
            "sets": self.sets.tolist(),
            "amounts": self.amounts.tolist(),
        }
