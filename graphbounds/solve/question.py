"""What is asked about a graph, in the terms that the solver works in."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from graphbounds.exact import Exact
from graphbounds.graph import Graph, fingerprint
from graphbounds.options import Options, Parameter
from graphbounds.proof.form import Rule


@dataclass(frozen=True, slots=True)
class Side:
    """Which end of the interval the relaxation serves, and whether the number is a whole one."""

    rule: Rule
    colouring: bool
    integral: bool

    def rounded(self, value: Exact) -> Exact:
        """The bound on the number that follows from this bound on the relaxation."""
        return math.ceil(value) if self.colouring else math.floor(value) if self.integral else value


class Question:
    def __init__(self, graph: Graph, parameter: Parameter, options: Options) -> None:
        self.graph, self.parameter, self.options = graph, parameter, options
        self.complemented = bool(options.complement)
        self.flipped = self.complemented != (parameter == "stability")
        """Whether H, the graph whose cliques are counted, is the complement of the one that was given."""
        self.weighted = graph.weights is not None and parameter != "chromatic" and not options.unweighted
        self.weights: Sequence[Exact] = (graph.weights or ()) if self.weighted else (1,) * len(graph)
        integral = not self.weighted or all(isinstance(weight, int) for weight in self.weights)
        self.side = Side(Rule.of(parameter, options.relaxation), parameter == "chromatic", integral)

    @property
    def notes(self) -> tuple[str, ...]:
        ignored = self.graph.weights is not None and self.parameter == "chromatic"
        return (*self.graph.notes, "vertex weights ignored: χ has no use for them") if ignored else self.graph.notes

    def header(self, kind: str, version: int) -> dict[str, Any]:
        """The start of a certificate's or checkpoint's manifest."""
        return {
            "format": f"graphbounds-{kind}",
            "version": version,
            "graph": fingerprint(self.graph, self.weighted),
            "parameter": self.parameter,
            "complemented": self.complemented,
            "weighted": self.weighted,
        }
