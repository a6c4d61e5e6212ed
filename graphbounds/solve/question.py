"""What is asked about a graph, in the terms that the solver works in."""

from collections.abc import Sequence
from typing import Any

from graphbounds.exact import Exact
from graphbounds.graph import Graph, fingerprint
from graphbounds.kernel.best import Side
from graphbounds.options import Options, Parameter
from graphbounds.proof.form import Rule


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
