"""The options of the bound functions and commands: their defaults, and what values they may take."""

import math
import numbers
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args

from graphbounds.errors import InputError

Parameter = Literal["stability", "clique", "chromatic"]
RelaxationName = Literal["theta-plus", "theta", "fractional"]
MethodName = Literal["fast", "dense", "low-rank", "adal"]
SdpMethodName = Literal["fast", "adal"]
LpName = Literal["closed-form", "highs", "gurobi"]
Columns = str | Sequence[str | int] | None
# fmt: off
FormatName = Literal[
    "dimacs", "graph6", "sparse6", "edgelist", "counted-edgelist", "indexed-edgelist", "adjacency-matrix",
    "adjacency-list", "lad", "pajek", "matrix-market", "metis", "graphml", "gml",
]
# A name stays here once it has been released, also if its engine goes.
ENGINES = (
    "branch-and-bound", "branch-and-price", "branch-and-reduce", "clique-bound", "clique-lp", "clique-tabu",
    "conflict-weighting", "dsatur", "extraction", "fractional", "fractional-lp", "head", "iterated-greedy", "lp-tree",
    "min-conflicts", "mycielski", "neighbourhoods", "numvc", "odd-cycle", "orbit-unions", "orbital",
    "pls", "ratio", "sat", "swap-search", "theta-dense", "theta-low-rank", "theta-quotient", "theta-tree",
)
# fmt: on

GAP = 1e-4
TOLERANCE = 1e-6
TIME_LIMIT = 3600.0
CHECK_EVERY = 200

_CHOICES = {"relaxation": get_args(RelaxationName), "method": get_args(MethodName), "lp": get_args(LpName)}
_CHOICES["format"] = get_args(FormatName)
_LEAST_INTEGER = {"max_iterations": 0, "check_every": 1, "threads": 1, "jobs": 1, "seed": 0, "colours": 0}
_REQUIRED = ("relaxation", "method", "lp", "check_every", "seed", "tighten")
_POSITIVE = ("gap", "tolerance", "trace_bound", "timeout")
_NOT_NEGATIVE = ("time_limit", "tighten", "target")


def validate(**options: Any) -> None:
    """Refuse a value that an option cannot take. None stands for an option that was not given."""
    for name, value in options.items():
        if value is None and name not in _REQUIRED:
            continue
        if name in _CHOICES:
            valid, wanted = value in _CHOICES[name], " or ".join(_CHOICES[name])
        elif name in _LEAST_INTEGER:
            valid = isinstance(value, numbers.Integral) and int(value) >= _LEAST_INTEGER[name]
            wanted = f"a whole number, {_LEAST_INTEGER[name]} or more"
        elif name in _POSITIVE:
            valid, wanted = isinstance(value, numbers.Real) and 0 < float(value) < math.inf, "a number above 0"
        elif name in _NOT_NEGATIVE:
            valid, wanted = isinstance(value, numbers.Real) and float(value) >= 0, "a number, 0 or more"
        else:
            continue
        if not valid:
            raise InputError(f"{name.replace('_', '-')} must be {wanted}, not {value!r}")


def _engines(given: Any) -> tuple[str, ...]:
    """A name, or several, each of which may be a list with commas."""
    items = given if isinstance(given, Iterable) and not isinstance(given, str) else [given] * (given is not None)
    names = {name.strip().lower().replace("_", "-") for item in items for name in str(item).split(",")}
    if unknown := names.difference(ENGINES):
        raise InputError(f"no engine is called {min(unknown)!r}; there are {', '.join(ENGINES)}")
    return tuple(sorted(names))


@dataclass(frozen=True)
class Reading:
    """What the user says of an input, where its content would leave a doubt. docs/input.md describes each."""

    format: FormatName | None = None
    allow_truncated: bool = False
    columns: Columns = None
    header: bool | None = None
    undirected: bool = False
    weights: str | os.PathLike[str] | None = None

    def __post_init__(self) -> None:
        validate(format=self.format)
        if self.columns is not None:
            vars(self).update(columns=_columns(self.columns))


def _columns(given: Any) -> tuple[str | int, ...]:
    """Names and numbers, which may be one text with commas."""
    if isinstance(given, str):
        given = [int(each) if re.fullmatch(r"[0-9]{1,9}", each) else each for each in map(str.strip, given.split(","))]
    listed = list(given) if isinstance(given, Iterable) else []
    if len(listed) not in (2, 3) or not all(isinstance(each, str | numbers.Integral) for each in listed):
        raise InputError(f"columns must be two or three names or numbers, such as source,target or 2,3, not {given!r}")
    return tuple(each if isinstance(each, str) else int(each) for each in listed)


PLAIN = Reading()


@dataclass(frozen=True)
class Options:
    """Everything that decides the result for one graph. docs/commands.md describes each."""

    relaxation: RelaxationName = "theta-plus"
    method: MethodName = "fast"
    gap: float | None = None
    tolerance: float | None = None
    time_limit: float | None = None
    max_iterations: int | None = None
    check_every: int = CHECK_EVERY
    lp: LpName = "closed-form"
    stop_at_integer: bool = False
    target: float | None = None
    tighten: float = 0
    complement: bool | None = None
    unweighted: bool = False
    threads: int | None = None
    seed: int = 0
    exact: bool = False
    without: Sequence[str] = ()
    only: Sequence[str] = ()
    stats: bool = False
    colours: int | None = None
    matrices: bool = False

    def __post_init__(self) -> None:
        validate(**{name: value for name, value in vars(self).items() if value is not getattr(Options, name)})
        if self.relaxation == "fractional" and (self.matrices or self.method != "fast" or self.lp != "closed-form"):
            raise InputError(
                "the fractional relaxation is an LP: matrices, method and lp are for the semidefinite ones"
            )
        if self.without != () or self.only != ():
            vars(self).update(without=_engines(self.without), only=_engines(self.only))

    @property
    def forced(self) -> str | None:
        """The iteration that serves every kernel, if the method or `only` leaves just one."""
        named = [method for method in ("dense", "low-rank") if f"theta-{method}" in self.only]
        if self.method == "fast":
            return named[0] if len(named) == 1 else None
        return "dense" if self.published else self.method

    @property
    def published(self) -> bool:
        """Whether the relaxation is solved as in the paper, with no reductions and no other engine."""
        return self.method == "adal"

    @property
    def wanted_gap(self) -> float:
        """Published ADAL stops at the gap or at the tolerance. If only one of them is given, only that one counts."""
        return self.gap or (0.0 if self.published and self.tolerance else GAP)

    @property
    def wanted_tolerance(self) -> float:
        return self.tolerance or (0.0 if self.gap else TOLERANCE)

    @property
    def stops_early(self) -> bool:
        """Whether the relaxation may be left open once it has no better integer to give."""
        return self.stop_at_integer or self.exact or self.target is not None

    @property
    def number_first(self) -> bool:
        """Whether the relaxation matters only as far as it helps the number."""
        return self.exact or (self.stop_at_integer and self.tighten > 0)

    @property
    def frugal(self) -> bool:
        """Whether nothing says how far to go, so that a relaxation which would take long is left open."""
        return not self.published and self.time_limit is self.max_iterations is self.gap is None

    @property
    def wants_workers(self) -> bool:
        """Whether one graph has work to share out."""
        return self.exact or self.tighten > 0 or self.colours is not None

    @property
    def wanted_time_limit(self) -> float:
        """The default leaves room for tightening. A limit that is given holds for the whole run."""
        return TIME_LIMIT + self.tighten if self.time_limit is None else self.time_limit
