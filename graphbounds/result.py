"""What a run reports: progress while it lasts, and the result."""

import html
import math
import reprlib
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import InitVar, dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Literal, TypedDict, get_args

from graphbounds.errors import InputError, printable
from graphbounds.exact import Exact, float_above, float_below, relative_gap, text_above, text_below
from graphbounds.graph import counted
from graphbounds.options import Parameter
from graphbounds.options.relaxations import RelaxationName
from graphbounds.statements import (
    allowed_text,
    interval_text,
    number_text,
    relaxation_symbol,
    relaxation_text,
)

Status = Literal[
    "converged",
    "settled",
    "time_limit",
    "iteration_limit",
    "effort_limit",
    "memory_limit",
    "stalled",
    "interrupted",
    "primal_infeasible",
    "dual_infeasible",
]
Source = Literal[
    "witness", "reduction", "relaxation", "semidefinite", "search", "cycle", "cones", "fractional", "refutation"
]
"""What proves one end of an interval."""
SOURCES = get_args(Source)
Ends = tuple[Exact | float, Exact | float]
"""Only allowed colours can make one infinite."""

# A notebook shows about this many vertices of a witness.
_SHOWN = 1000
SOURCE_NAMES = {
    "semidefinite": "a semidefinite bound",
    "search": "search",
    "cycle": "an odd cycle",
    "cones": "Mycielski's construction",
    "fractional": "the fractional bound",
    "refutation": "a SAT refutation",
}
"""The sources that say nothing of the relaxation, in words."""
_ADVICE = {
    "settled": "stopped early, as asked",
    "time_limit": "stopped at the time limit (raise it, or resume from a checkpoint)",
    "iteration_limit": "stopped at the iteration limit",
    "effort_limit": "left open, since closing it would take long (--time-limit buys more of it, --exact of the number)",
    "memory_limit": "left open, since closing it would not fit the free memory (--exact works on the number)",
    "stalled": "stalled before the gap closed (ask for a wider gap)",
    "interrupted": "interrupted",
}


@dataclass(frozen=True, slots=True)
class Enclosure:
    """Proved bounds on a relaxation's value for the whole graph."""

    name: RelaxationName
    lower: float
    upper: float
    value: Fraction | None = None
    """Of the fractional relaxation, where both ends are proved to be this very number."""

    @property
    def gap(self) -> float:
        """(upper − lower) / upper."""
        return relative_gap(self.lower, self.upper)


@dataclass(frozen=True, slots=True)
class Unproved:
    """Where an iteration stands. None of it is a bound, and a method that lacks a figure has None."""

    method: str
    objective: float | None = None
    primal_residual: float | None = None
    dual_residual: float | None = None
    penalty: float | None = None
    cuts: int | None = None
    pairs: int | None = None

    @property
    def residual(self) -> float | None:
        return max(filter(None, (self.primal_residual, self.dual_residual)), default=None)


@dataclass(frozen=True, slots=True)
class BestBound:
    """The best bound on the relaxation's useful side that post-processing has proved, with no help from witnesses."""

    value: float
    iteration: int
    seconds: float


@dataclass(frozen=True, slots=True)
class Progress:
    """The best proved bounds so far: what a callback receives, and what a line of the log holds.

    `lower` and `upper` enclose the relaxation; `number_lower` and `number_upper` enclose α, ω or χ. `proved_by` says
    what proved the upper bound on α or ω, or the lower bound on χ.
    """

    iteration: int
    seconds: float
    lower: float
    upper: float
    number_lower: int | float
    number_upper: int | float
    proved_by: Source = "relaxation"
    best_bound: BestBound | None = None
    unproved: Unproved | None = None


@dataclass(frozen=True, slots=True)
class Memory:
    """What a later run can start from: for each kernel, its vertices' labels and its last iterate."""

    rule: str
    iterates: Sequence[tuple[Sequence[Hashable], Any]]
    bases: list[tuple[Any, Any]]
    """Of clique LPs, each with the keys of its vertices."""


class Matrices(dict[str, Any]):
    """The relaxation's solution. Its items are attributes too."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"these matrices have no {name!r}, only {', '.join(self)}")
        return self[name]


class Tally(TypedDict):
    """What one engine did."""

    name: str
    turns: int
    effort: int
    seconds: float
    gains: int


_UNKNOWN = Enclosure("theta-plus", 0, math.inf)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Result:
    """Proved bounds for one graph. The attributes are the keys of `--json`; docs/results.md describes each.

    `lower` and `upper` enclose α, ω or χ, `witness` is the stable set, clique or colouring that was found,
    and `relaxation` encloses ϑ₊, ϑ̄₊ or ϑ.
    """

    graph: str
    vertices: int
    edges: int
    complemented: bool
    parameter: Parameter
    weighted: bool
    lower: int | float = field(init=False)
    upper: int | float = field(init=False)
    exact: bool = field(init=False)
    relaxation_name: RelaxationName = field(init=False)
    relaxation_lower: float = field(init=False)
    relaxation_upper: float = field(init=False)
    witness: list[Any]
    status: Status
    iterations: int
    seconds: float
    bound_seconds: float
    left_out: tuple[str, ...] = ()
    colours: int | None = None
    allowed: bool = False
    colourable: bool | None = field(init=False, default=None)
    proved_by_lower: Source = field(init=False)
    proved_by_upper: Source = field(init=False)
    best_bound_value: float | None = field(init=False)
    best_bound_iteration: int | None = field(init=False)
    best_bound_seconds: float | None = field(init=False)
    # These are no fields, so that a table of results has flat columns.
    relaxation: InitVar[Enclosure] = _UNKNOWN
    best_bound: InitVar[BestBound | None] = None
    unproved: InitVar[Unproved | None] = None
    engines: InitVar[list[Tally] | None] = None
    symmetry: InitVar[Mapping[str, object] | None] = None
    matrices: InitVar[Matrices | None] = None
    _ends: InitVar[Ends] = (0, 0)
    _integral: InitVar[bool] = True
    _memory: InitVar[Memory | None] = None
    _source: InitVar[Source] = "witness"

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    def __post_init__(self, *attributes: Any) -> None:
        own = vars(self)
        own.update(zip(_ATTRIBUTES, attributes, strict=True))
        (lower, upper), relaxation, best = reported(self._ends, self._integral), self.relaxation, self.best_bound
        own.update(lower=lower, upper=upper, exact=self._ends[0] == self._ends[1])
        own.update(
            relaxation_name=relaxation.name, relaxation_lower=relaxation.lower, relaxation_upper=relaxation.upper
        )
        own.update(proved_by_lower="witness", proved_by_upper="witness")
        own["proved_by_lower" if self.parameter == "chromatic" else "proved_by_upper"] = self._source
        own.update({f"best_bound_{name}": getattr(best, name, None) for name in BestBound.__slots__})
        if self.colours is not None or self.allowed:
            beyond = math.inf if self.colours is None else self.colours + 1
            own.update(colourable=True if upper < beyond else False if lower >= beyond else None)

    @property
    def proved_by(self) -> dict[str, Source]:
        return {"lower": self.proved_by_lower, "upper": self.proved_by_upper}

    @property
    def colouring(self) -> dict[Hashable, int] | None:
        """Each vertex's colour, from 1. None for α and ω, and where no colouring with the allowed colours is known."""
        if self.parameter != "chromatic" or self.upper == math.inf:
            return None
        return {vertex: colour for colour, stable in enumerate(self.witness, 1) for vertex in stable}

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        relaxation = self.relaxation
        asked = {"colours": self.colours, "allowed": self.allowed, "colourable": self.colourable}
        return {
            "graph": self.graph,
            "vertices": self.vertices,
            "edges": self.edges,
            "complemented": self.complemented,
            "parameter": self.parameter,
            "weighted": self.weighted,
            "left_out": list(self.left_out),
            "relaxation": {"name": relaxation.name, "lower": relaxation.lower, "upper": relaxation.upper}
            | ({} if relaxation.value is None else {"value": str(relaxation.value)}),
            "lower": finite(self.lower),
            "upper": finite(self.upper),
            "exact": self.exact,
            **(asked if self.allowed or self.colours is not None else {}),
            "proved_by": self.proved_by,
            "witness": self.witness,
            "status": self.status,
            "iterations": self.iterations,
            "seconds": round(self.seconds, 6),
            "bound_seconds": round(self.bound_seconds, 6),
            "best_bound": self.best_bound and plain(self.best_bound),
            "unproved": self.unproved and plain(self.unproved),
            **({} if self.engines is None else {"engines": self.engines, "symmetry": self.symmetry}),
        }

    def __str__(self) -> str:
        relaxation = self.relaxation
        symbol = relaxation_symbol(self.parameter, relaxation.name)
        effort = f"{counted(self.iterations, 'iteration')}, {self.seconds:.{1 if self.seconds >= 1 else 2}f} s"
        ending = f"; {_ADVICE[self.status]}" if self.status in _ADVICE else ""
        if self.status == "settled" and self.exact:
            ending = "; left open, since the number is settled"
        number = number_text(self.parameter, printable(self.graph), self.complemented, self.weighted)
        enclosure = relaxation_text(self.parameter, relaxation.name, relaxation.lower, relaxation.upper)
        enclosure = enclosure if relaxation.value is None else f"{symbol} = {relaxation.value}"
        lines = [f"{enclosure}, proved; {effort}{ending}", *self._sources(symbol), interval_text(number, *self._ends)]
        if self.unproved and self.unproved.dual_residual is not None:
            lines.insert(1, f"{unproved_text(self.unproved)}; {best_bound_text(self.parameter, self.best_bound)}")
        if self.allowed:
            lines = [effort + ending * (self.status != "settled"), allowed_text(number, *self._ends)]
        if self.colours is not None:
            verdict = {True: "yes", False: "no", None: "not known"}[self.colourable]
            lines.append(f"colourable with {counted(self.colours, 'colour')}: {verdict}")
        return "\n".join(lines)

    def _sources(self, symbol: str) -> list[str]:
        colouring, twisted = self.parameter == "chromatic", self.parameter == "stability"
        found = "a colouring" if colouring else "a stable set" if twisted else "a clique"
        opposite = "a clique" if colouring else "a cover by cliques" if twisted else "a colouring"
        names = {"witness": opposite, "reduction": "reductions", "relaxation": symbol, **SOURCE_NAMES}
        lower, upper = (names[self._source], found) if colouring else (found, names[self._source])
        return [f"lower end by {lower}, upper end by {upper}"]

    def __repr__(self) -> str:
        return f"<Result: {interval_text(number_text(self.parameter), *self._ends)}; {self.status}>"

    def _repr_html_(self) -> str:
        *others, interval = map(html.escape, str(self).split("\n"))
        enclosure = "<br>".join(others)
        shown = reprlib.Repr()
        shown.maxlist = math.isqrt(_SHOWN) if self.parameter == "chromatic" and self.vertices > _SHOWN else _SHOWN
        witness = f"<details><summary>witness</summary><code>{html.escape(shown.repr(self.witness))}</code></details>"
        return f"<div><p><strong>{interval}</strong><br>{enclosure}</p>{witness}</div>"


_ATTRIBUTES = [name for name, kind in Result.__annotations__.items() if isinstance(kind, InitVar)]


class UnsavedError(InputError):
    """An output could not be written. The run went on to its end, and this is its result."""

    def __init__(self, message: str, result: Any) -> None:
        super().__init__(message)
        self.result = result

    def __reduce__(self) -> tuple[Any, ...]:
        return UnsavedError, (str(self), self.result)


def reported(ends: Ends, integral: bool) -> tuple[int | float, int | float]:
    if integral and ends[1] < math.inf:
        return int(ends[0]), int(ends[1])
    return (ends[0], math.inf) if integral else (float_below(ends[0]), float_above(ends[1]))  # type: ignore[return-value]


def finite(value: Any) -> Any:
    """JSON has no infinity."""
    return None if value == math.inf else value


def plain(record: Any) -> dict[str, object]:
    """A flat dataclass with slots, as a JSON object."""
    return {name: getattr(record, name) for name in record.__slots__}


def unproved_text(state: Unproved) -> str:
    residuals = [f"{each:.1e}" for each in (state.primal_residual, state.dual_residual) if each is not None]
    figures = [f"objective {state.objective:.7g}"] if state.objective is not None else []
    figures += [f"residual{'s' * (len(residuals) > 1)} {' and '.join(residuals)}"] * bool(residuals)
    figures += [f"penalty {state.penalty:.3g}"] if state.penalty else []
    rows = [counted(count, noun) for count, noun in ((state.cuts, "cut"), (state.pairs, "pair")) if count]
    method = f"{state.method} with {' and '.join(rows)}" if rows else state.method
    return f"{method}, unproved: {', '.join(figures)}" if figures else method


def best_bound_text(parameter: str, best: BestBound | None) -> str:
    if best is None:
        return "no BestBound"
    value = (text_below if parameter == "chromatic" else text_above)(best.value)
    return f"BestBound {value}, proved at iteration {best.iteration:,} after {best.seconds:.2f} s"
