"""Check a certificate, and say what it proves."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from graphbounds.checker.claims import Claims, check_certificate
from graphbounds.checker.fitting import Fitted
from graphbounds.checker.progress import Progress
from graphbounds.errors import printable
from graphbounds.exact import float_above, float_below, text_above, text_below
from graphbounds.formats.allowed import HIGHEST_COLOUR, as_allowed
from graphbounds.formats.objects import Weight, as_graph
from graphbounds.graph import Graph
from graphbounds.graph.notes import counted
from graphbounds.options import Columns, Reading
from graphbounds.result import finite
from graphbounds.statements import allowed_text, interval_text, number_text, relaxation_symbol
from graphbounds.system import native
from graphbounds.system.files import StrPath
from graphbounds.system.workers import warn


@dataclass(frozen=True, repr=False)
class Verified:
    """What a certificate proves: `lower` ≤ α, ω or χ ≤ `upper`, and one side of the relaxation."""

    graph: str
    parameter: str
    complemented: bool
    weighted: bool
    lower: int | float
    upper: int | float
    relaxation: str
    relaxation_bound: float
    """An upper bound on the relaxation, or for χ a lower bound. With allowed colours it is the trivial one."""
    _claims: Claims

    @property
    def relaxation_value(self) -> Fraction | None:
        """Of the fractional relaxation, where both of its ends are proved to be this very number."""
        return Fraction(self._claims.relaxation_bound) if self._claims.relaxation_is_exact else None

    def to_dict(self) -> dict[str, Any]:
        """The object that `verify --json` prints."""
        public = {key: finite(value) for key, value in vars(self).items() if not key.startswith("_")}
        public |= {} if self.relaxation_value is None else {"relaxation_value": str(self.relaxation_value)}
        return public | ({"allowed": True} if self._claims.allowed else {})

    def __str__(self) -> str:
        claims, symbol = self._claims, relaxation_symbol(self.parameter, self.relaxation)
        bound = claims.relaxation_bound
        side = f"≥ {text_below(bound)}" if self.parameter == "chromatic" else f"≤ {text_above(bound)}"
        side = f"= {bound}" if claims.relaxation_is_exact else side
        number = number_text(self.parameter, printable(self.graph), self.complemented, self.weighted)
        if claims.allowed:
            return allowed_text(number, claims.lower, claims.upper)
        return f"{symbol} {side}\n{interval_text(number, claims.lower, claims.upper)}"

    def __repr__(self) -> str:
        return f"<Verified: {interval_text(number_text(self.parameter), self._claims.lower, self._claims.upper)}>"


@dataclass(frozen=True)
class VerifiedFit:
    """What a certificate of `explain`, `partial_colouring` or `recolour` proves. `question` says which it is."""

    graph: str
    question: str
    colours: int
    lower: int | float
    upper: int | float
    vertices: list[Any]
    """The set that cannot be coloured."""
    old: dict[Any, int] | None
    """The colouring that was repaired, by the colours' places from 1. One that may no longer be used is −1."""
    _claims: Fitted = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        public = {key: value for key, value in vars(self).items() if not key.startswith("_")}
        return public | {"old": self.old and {str(label): colour for label, colour in self.old.items()}}

    def __str__(self) -> str:
        colours = counted(self.colours, "colour") if self.colours <= HIGHEST_COLOUR else "the allowed colours"
        if self.question == "explain":
            what = f"{counted(len(self.vertices), 'vertex', 'vertices')} of it cannot" if self.vertices else "it can"
            return f"{printable(self.graph)}: {what} be coloured with {colours}"
        what = (
            "the most that can be coloured" if self.question == "partial" else "the least change to its old colouring"
        )
        return interval_text(f"{what} with {colours}", self._claims.lower, self._claims.upper)


def verify(
    certificate: StrPath,
    graph: Any,
    *,
    weight: Weight = None,
    allowed: Any = None,
    interpreted: bool = False,
    columns: Columns = None,
    undirected: bool = False,
) -> Verified | VerifiedFit:
    """Check a saved proof against a graph, without any of the solver's code.

    `graph`, `weight`, `allowed`, `columns` and `undirected` are as in the run. If `interpreted`, none of our machine
    code runs, so the check does not trust the compiler or its cache. A search then takes some hundred times as long.

    Raises
    ------
    CertificateError
        With the reason, if the file does not prove its claims for this graph.
    InputError
        If the file cannot be opened, or the graph cannot be used.
    """
    given = as_graph(graph, weight, Reading(columns=columns, undirected=undirected))
    return verify_watched(certificate, given, Progress(note=warn), interpreted, allowed)


def verify_watched(
    certificate: StrPath, graph: Graph, progress: Progress, interpreted: bool, allowed: Any
) -> Verified | VerifiedFit:
    with native.interpreting(interpreted), progress.cancellation.as_current():
        claims = check_certificate(
            certificate, graph, progress, None if allowed is None else as_allowed(allowed, graph)
        )
    lower = claims.lower if isinstance(claims.lower, int) else float_below(claims.lower)
    upper = claims.upper if isinstance(claims.upper, int) else float_above(claims.upper)
    if isinstance(claims, Fitted):
        vertices = [graph.labels[v] for v in claims.vertices]
        old = None if claims.old is None else {graph.labels[v]: c for v, c in enumerate(claims.old) if c}
        return VerifiedFit(graph.name, claims.question, claims.colours, lower, upper, vertices, old, claims)
    outward = float_below if claims.parameter == "chromatic" else float_above
    return Verified(
        graph.name,
        claims.parameter,
        claims.complemented,
        claims.weighted,
        lower,
        upper,
        claims.relaxation,
        # With allowed colours, the certificate's bound is on the palette's graph.
        float(min(len(graph), 1)) if claims.allowed else outward(claims.relaxation_bound),
        claims,
    )
