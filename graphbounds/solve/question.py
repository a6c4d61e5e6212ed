"""What is asked about a graph, in the terms that the solver works in."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from graphbounds.errors import InputError
from graphbounds.exact import Exact
from graphbounds.graph import Graph, digest, fingerprint
from graphbounds.graph.notes import counted, omission
from graphbounds.graph.weights import FloatWeights
from graphbounds.kernel.best import Side
from graphbounds.options import Options, Parameter


class Question:
    def __init__(
        self, graph: Graph, parameter: Parameter, options: Options, allowed: Any = None, shorten: bool = True
    ) -> None:
        """`graph` becomes the one that is solved, which with allowed colours is not the one that was `given`."""
        if parameter != "chromatic" and (allowed is not None or options.colours is not None):
            raise InputError("only chromatic takes a number of colours, or allowed colours")
        if allowed is not None and options.matrices:
            raise InputError("with allowed colours the relaxation is another graph's, so there are no matrices")
        self.given, self.parameter, self.complemented = graph, parameter, bool(options.complement)
        self.colours, self.lists = options.colours, None
        if allowed is not None:
            from graphbounds.formats.allowed import as_allowed
            from graphbounds.solve.lists import Lists

            allowed = as_allowed(allowed, graph)
            self.lists = Lists(graph, self.complemented, allowed, options.colours, shorten)
            self._asked = options, allowed
            graph = self.lists.graph
            options = replace(options, colours=self.lists.colours, complement=False, exact=True)
        if options.colours is not None:
            options = replace(options, exact=True, target=options.colours + 1)
        self.graph, self.options = graph, options
        self.flipped = bool(options.complement) != (parameter == "stability")
        """Whether H, the graph whose cliques are counted, is the complement of the one that was given."""
        self.weighted = graph.weights is not None and parameter != "chromatic" and not options.unweighted
        given = (graph.weights or ()) if self.weighted else (1,) * len(graph)
        may_be_negative = self.weighted and not isinstance(given, FloatWeights)
        self._negative = sum([weight.numerator < 0 for weight in given]) if may_be_negative else 0
        self.weights: Sequence[Exact] = tuple(max(weight, 0) for weight in given) if self._negative else given
        integral = not self.weighted or (may_be_negative and all(isinstance(weight, int) for weight in self.weights))
        colouring = parameter == "chromatic"
        self.side = Side(options.meaning.places[colouring], colouring, integral)

    @property
    def own_notes(self) -> tuple[str, ...]:
        """What this question makes of the graph's weights."""
        if self.given.weights is not None and self.parameter == "chromatic" and not self.options.unweighted:
            return (omission("vertex weights", "vertex weights ignored: χ has no use for them"),)
        if self._negative:
            return (f"{counted(self._negative, 'negative weight')} taken as 0, since no heaviest set has one",)
        return ()

    @property
    def notes(self) -> tuple[str, ...]:
        used = "fixed colours" if self.lists else None
        return (*(note for note in self.given.notes if getattr(note, "subject", "") != used), *self.own_notes)

    def with_whole_lists(self) -> "Question":
        """The same question, on the palette of all allowed colours. A checkpoint before version 4 is on that."""
        options, allowed = self._asked
        lists = {self.given.labels[v]: colours for v, colours in allowed.items()}
        return Question(self.given, self.parameter, options, lists, shorten=False)

    @cached_property
    def digest(self) -> str:
        return digest(self.given)

    @cached_property
    def _fingerprint(self) -> dict[str, Any]:
        return fingerprint(self.given, self.weighted)

    def header(self, kind: str, version: int) -> dict[str, Any]:
        """The start of a certificate's or checkpoint's manifest."""
        return {
            "format": f"graphbounds-{kind}",
            "version": version,
            "graph": self._fingerprint,
            "parameter": self.parameter,
            "complemented": self.complemented,
            "weighted": self.weighted,
            "allowed": self.lists and self.lists.record,
        }
