"""How an option is declared: once, by its annotation. Its flag, its help and its check all follow from that."""

import inspect
import math
import numbers
from collections.abc import Callable, Mapping
from functools import cache
from typing import Annotated, Any, Literal, NamedTuple, get_args, get_origin

from graphbounds.errors import InputError

# In the order in which --help shows them.
PANELS = STOPPING, OUTPUT, INPUT, MANY, SOLVER = "How far to go", "Output", "Input", "Many graphs or cores", "Solver"


class Flag(NamedTuple):
    panel: str
    text: str
    metavar: str | None = None
    shown_default: str | None = None
    names: tuple[str, ...] = ()
    """Where they do not follow from the option's name."""
    typed_as: Any = None
    """Its type on the command line, where Python takes more."""


class Range(NamedTuple):
    wanted: str
    holds: Callable[[Any], bool]


POSITIVE = Range("a number above 0", lambda value: isinstance(value, numbers.Real) and 0 < float(value) < math.inf)
NOT_NEGATIVE = Range("a number, 0 or more", lambda value: isinstance(value, numbers.Real) and float(value) >= 0)


def whole(least: int) -> Range:
    def holds(value: object) -> bool:
        return isinstance(value, numbers.Integral) and int(value) >= least

    return Range(f"a whole number, {least} or more", holds)


def parts_of(annotation: Any) -> tuple[Any, ...]:
    """The type, and then what it is annotated with."""
    return get_args(annotation) if get_origin(annotation) is Annotated else (annotation,)


def validate(owner: Callable[..., object], values: Mapping[str, object]) -> None:
    """Refuse a value that this function's or class's parameter of that name cannot take."""
    for name, default, allows_none, allowed in _ranges(owner):
        value = values.get(name, default)
        if value is not default and not (value is None and allows_none) and not allowed.holds(value):
            raise InputError(f"{name.replace('_', '-')} must be {allowed.wanted}, not {value!r}")


@cache
def _ranges(owner: Callable[..., object]) -> list[tuple[str, object, bool, Range]]:
    found = []
    for name, parameter in inspect.signature(owner).parameters.items():
        kind, *notes = parts_of(parameter.annotation)
        choices = [get_args(each) for each in (kind, *get_args(kind)) if get_origin(each) is Literal]
        for allowed in (*notes, *(Range(" or ".join(each), each.__contains__) for each in choices)):
            if isinstance(allowed, Range):
                found.append((name, parameter.default, type(None) in get_args(kind), allowed))
    return found
