"""The options of the bound functions and commands. Each is declared once, here, with its flag and its range."""

import math
import numbers
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, get_args

from graphbounds.errors import InputError
from graphbounds.options.flags import (
    INPUT,
    MANY,
    NOT_NEGATIVE,
    OUTPUT,
    POSITIVE,
    SOLVER,
    STOPPING,
    Flag,
    Range,
    validate,
    whole,
)
from graphbounds.options.relaxations import RELAXATIONS, Meaning, RelaxationName

Parameter = Literal["stability", "clique", "chromatic"]
MethodName = Literal["fast", "dense", "low-rank", "adal"]
SdpMethodName = Literal["fast", "adal"]
LpName = Literal["closed-form", "highs", "gurobi"]
Columns = str | Sequence[str | int] | None
# fmt: off
FormatName = Literal[
    "dimacs", "graph6", "sparse6", "edgelist", "counted-edgelist", "indexed-edgelist", "adjacency-matrix",
    "adjacency-list", "lad", "pajek", "matrix-market", "metis", "graphml", "gml",
]
# fmt: on

GAP = 1e-4
TOLERANCE = 1e-6
TIME_LIMIT = 3600.0
CHECK_EVERY = 200

# These serve several commands.
Relaxation = Annotated[RelaxationName, Flag(SOLVER, "theta-plus, Lovasz's plain theta, cuts, or fractional.", "NAME")]
TimeLimit = Annotated[float | None, Flag(STOPPING, "Stop after S seconds.", "S", "3600"), NOT_NEGATIVE]
MaxIterations = Annotated[int | None, Flag(STOPPING, "Stop after N iterations.", "N"), whole(0)]
CheckEvery = Annotated[int, Flag(SOLVER, "Post-process at least this often.", "N"), whole(1)]
Lp = Annotated[LpName, Flag(SOLVER, "Who solves the post-processing LP: closed-form, highs or gurobi.", "NAME")]
Threads = Annotated[int | None, Flag(MANY, "Threads for linear algebra and the searches.", "N", "all cores"), whole(1)]
Jobs = Annotated[int | None, Flag(MANY, "Use N processes.", "N", names=("--jobs", "-j")), whole(1)]
Pairs = Annotated[
    int | str | None,
    Flag(SOLVER, "With cuts, give up to N pairs of vertices a row of their own, or all.", "N", typed_as=str),
    Range("a whole number or all", lambda value: bool(re.fullmatch(r"all|[0-9]{1,18}", str(value)))),
]
Unweighted = Annotated[bool, Flag(INPUT, "Ignore vertex weights.")]
Complement = Annotated[
    bool | None, Flag(INPUT, "Use the complement, or not. By default only stability does, on .clq files.")
]


@dataclass(frozen=True)
class Reading:
    """What the user says of an input, where its content would leave a doubt. docs/input.md describes each."""

    format: Annotated[
        FormatName | None, Flag(INPUT, f"{', '.join(get_args(FormatName))}. By default the content decides.", "NAME")
    ] = None
    allow_truncated: Annotated[bool, Flag(INPUT, "Read a file as it is, though its counts disagree.")] = False
    columns: Annotated[
        Columns,
        Flag(
            INPUT, "A table's columns of vertices, by name or number. A third drops rows with 0.", "U,V", typed_as=str
        ),
    ] = None
    header: Annotated[bool | None, Flag(INPUT, "Whether a table's first row is a header.")] = None
    undirected: Annotated[bool, Flag(INPUT, "Take each arc, or each nonzero of a matrix, as an edge.")] = False
    weights: Annotated[
        str | os.PathLike[str] | None, Flag(INPUT, "A table of vertices and their weights.", "FILE", typed_as=str)
    ] = None

    def __post_init__(self) -> None:
        validate(Reading, vars(self))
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


def _engines(given: Any) -> tuple[str, ...]:
    """A name, or several, each of which may be a list with commas."""
    items = given if isinstance(given, Iterable) and not isinstance(given, str) else [given] * (given is not None)
    return tuple(sorted({name.strip().lower().replace("_", "-") for item in items for name in str(item).split(",")}))


@dataclass(frozen=True, kw_only=True)
class Options:
    """Everything that decides the result for one graph. docs/commands.md describes each.

    Result tables list them in this order.
    """

    relaxation: Relaxation = "theta-plus"
    method: Annotated[
        MethodName, Flag(SOLVER, "fast, which picks dense or low-rank; either of those; or adal as published.", "NAME")
    ] = "fast"
    gap: Annotated[
        float | None, Flag(STOPPING, "Stop when (upper - lower) / upper is under G.", "G", "1e-4"), POSITIVE
    ] = None
    tolerance: Annotated[
        float | None, Flag(SOLVER, "The residual tolerance of --method adal.", "T", "1e-6"), POSITIVE
    ] = None
    time_limit: TimeLimit = None
    max_iterations: MaxIterations = None
    check_every: CheckEvery = CHECK_EVERY
    lp: Lp = "closed-form"
    stop_at_integer: Annotated[bool, Flag(STOPPING, "Stop once the integer bound cannot improve.")] = False
    target: Annotated[
        float | None, Flag(STOPPING, "Stop once the bound K is proved, or out of reach.", "K"), NOT_NEGATIVE
    ] = None
    tighten: Annotated[
        float, Flag(STOPPING, "Close the relaxation, then work on the number for up to S seconds.", "S"), NOT_NEGATIVE
    ] = 0
    complement: Complement = None
    unweighted: Unweighted = False
    threads: Threads = None
    seed: Annotated[int, Flag(SOLVER, "Seed of the searches and of random starts.", "N", "0"), whole(0)] = 0
    exact: Annotated[bool, Flag(STOPPING, "Work on the number itself, until it is settled or a limit comes.")] = False
    without: Annotated[
        Iterable[str], Flag(SOLVER, "Switch this engine off. It may be repeated.", "NAME", typed_as=list[str])
    ] = ()
    only: Annotated[
        Iterable[str], Flag(SOLVER, "Use only these engines. --stats shows their names.", "NAME", typed_as=list[str])
    ] = ()
    stats: Annotated[bool, Flag(OUTPUT, "Show each engine's turns, effort, seconds and gains.")] = False
    colours: Annotated[int | None, Flag(STOPPING, "Only decide whether K colours will do.", "K"), whole(0)] = None
    matrices: bool = False
    pairs: Pairs = None
    number_gap: Annotated[
        float | None, Flag(STOPPING, "Work on the number, until (upper - lower) / upper is under G.", "G"), POSITIVE
    ] = None

    def __post_init__(self) -> None:
        validate(type(self), vars(self))
        if self.relaxation == "fractional" and (self.method != "fast" or self.lp != "closed-form"):
            raise InputError("the fractional relaxation is an LP: method and lp are for the semidefinite ones")
        if self.pairs is not None:
            if self.relaxation not in ("theta-plus", "cuts"):
                raise InputError(f"pairs are part of the relaxation cuts, and not of {self.relaxation}")
            vars(self).update(relaxation="cuts", pairs=self.pairs if self.pairs == "all" else int(self.pairs))
        if self.number_gap and not self.tighten:
            vars(self).update(exact=True)
        if self.relaxation == "cuts" and self.published:
            raise InputError("the published method has no cuts")
        if self.without != () or self.only != ():
            vars(self).update(without=_engines(self.without), only=_engines(self.only))

    @property
    def meaning(self) -> Meaning:
        return RELAXATIONS[self.relaxation]

    @property
    def most_pairs(self) -> float:
        return math.inf if self.pairs == "all" else int(self.pairs or 0)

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
