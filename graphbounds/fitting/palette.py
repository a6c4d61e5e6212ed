"""The colours that a repair may use, by their names, and a first proper colouring with them."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from itertools import count, islice
from typing import Any

import numpy as np

from graphbounds.errors import InputError
from graphbounds.fitting.instance import Context, Instance
from graphbounds.formats.allowed import Allowed
from graphbounds.graph import Array
from graphbounds.graph.notes import counted
from graphbounds.primitives.sparse import SparseGraph

# Where a colour may be added, the question whether it must be gets this share of the time.
_DECIDING_SHARE = 0.3


def first_names(old: Iterable[Hashable], colours: Any, allowed: Allowed) -> list[Hashable]:
    """For a number of colours: that many of the old ones, the first in sorted order, or else new ones too."""
    if isinstance(colours, Iterable):
        return list(dict.fromkeys(colours))
    if allowed and colours is not None:
        return list(range(1, colours + 1))
    names = sorted({*old, *(c for listed in allowed.values() for c in listed)}, key=_sorting_key)
    return names if colours is None else [*names, *islice(_new_names(names), max(colours - len(names), 0))][:colours]


def _sorting_key(name: Any) -> tuple[Any, ...]:
    return (0, name) if isinstance(name, int | float | np.number) else (1, str(name))


def _new_names(names: list[Hashable]) -> Iterable[int]:
    known = set(names)
    return (name for name in count(1) if name not in known)


def numbered(graph: SparseGraph, names: list[Hashable], allowed: Allowed) -> Instance:
    number = {name: place for place, name in enumerate(names, 1)}
    lists = {v: tuple(sorted(number[name] for name in listed if name in number)) for v, listed in allowed.items()}
    return Instance(graph, len(names), lists)


def first_colouring(instance: Instance, old: Array, may_add: bool, context: Context) -> tuple[Instance, Array]:
    """The instance with the colours that it needs, and a proper colouring that is near the old one."""
    while not (colours := _mended(instance, old)).all():
        seconds = context.budget.allowance()[0] * (_DECIDING_SHARE if may_add else 1)
        if (verdict := instance.decide(context, seconds)).colourable:
            return instance, _matched(instance, verdict.colours, old)
        if not may_add or (instance.lists and _clash(instance, context)):
            palette = counted(instance.colours, "colour") + " and these lists" * bool(instance.lists)
            if verdict.colourable is None:
                raise InputError(f"no colouring with {palette} was found in time")
            raise InputError(f"there is no colouring with {palette}; explain says why, and a partial one may fit")
        if verdict.colourable is None:
            context.note(f"it is not known whether {counted(instance.colours, 'colour')} would do, so one is added")
        instance = replace(instance, colours=instance.colours + 1)
    return instance, colours


def _clash(instance: Instance, context: Context) -> bool:
    """Whether the vertices with lists cannot be coloured by themselves, so that no new colour helps."""
    return instance.induced(np.array(sorted(instance.lists))).decide(context).colourable is not True


def _mended(instance: Instance, old: Array) -> Array:
    """Each vertex keeps its colour if it can, and the others take any that is free."""
    colours = np.zeros(instance.order, np.int64)
    for v in np.argsort(-instance.graph.degrees, kind="stable").tolist():
        if old[v] > 0 and old[v] in instance.list_of(v) and not (colours[instance.graph.neighbours(v)] == old[v]).any():
            colours[v] = old[v]
    instance.extend(colours, np.flatnonzero(colours == 0).tolist())
    return colours


def _matched(instance: Instance, colours: Array, old: Array) -> Array:
    """Without lists, the classes can take the names under which most vertices stay."""
    from scipy.optimize import linear_sum_assignment

    if instance.lists:
        return colours
    shared = np.zeros((instance.colours,) * 2)
    np.add.at(shared, (colours[old > 0] - 1, old[old > 0] - 1), 1)
    return linear_sum_assignment(shared, maximize=True)[1][colours - 1] + 1


def all_names(names: list[Hashable], colours: int) -> list[Hashable]:
    return [*names, *islice(_new_names(names), colours - len(names))]
