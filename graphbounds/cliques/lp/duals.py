"""Duals of the clique LP, whose rows are named from a table, as evidence."""

from dataclasses import dataclass, field, replace

import numpy as np

from graphbounds.container.records import record
from graphbounds.exact import Exact
from graphbounds.graph import Array
from graphbounds.proof import steps
from graphbounds.proof.evidence import OfTheNumber
from graphbounds.proof.steps import Steps
from graphbounds.proof.table import Table, needed, table_step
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
    taken: list[int] = field(default_factory=list)
    """The vertices that the node has chosen, if the cuts should count them."""
    source: Source = field(default="search", init=False)

    def steps(self) -> Steps:
        step: steps.Dual = {
            "rule": "dual",
            "value": str(self.value),
            "unit": str(self.unit),
            "parts": self.parts,
            "sets": self.sets.tolist(),
            "amounts": self.amounts.tolist(),
        }
        if self.taken:
            step["taken"] = self.taken
        yield step


@dataclass(frozen=True, eq=False)
class RootDual(OfTheNumber):
    """A dual for the whole kernel, which brings the part of the table that it needs."""

    dual: Dual
    table: Table
    source: Source = "search"

    @property
    def value(self) -> Exact:
        return self.dual.value

    def steps(self) -> Steps:
        table, places = needed(self.table, used := self.dual.sets.tolist())
        yield table_step(table)
        yield from replace(self.dual, sets=np.array([places[index] for index in used], np.int64)).steps()
