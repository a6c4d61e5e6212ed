"""Start a run from the user's own set or colouring. The result is never worse than it."""

import os
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from graphbounds.errors import LineError
from graphbounds.formats.arrays import is_missing
from graphbounds.formats.solution import read_solution
from graphbounds.graph import edge_blocks
from graphbounds.solve.question import Question

_MEND = "; --repair, or recolour in Python, mends it with the least change"


def checked_start(question: Question, start: Any) -> list[list[int]]:
    """The colouring, or the set as a single class, on the graph that is solved."""
    if not isinstance(start, str | os.PathLike):
        return _checked(question, start)
    try:
        return _checked(question, read_solution(start, question.given, question.side.colouring))
    except LineError as error:
        raise error.located(start) from None


def _checked(question: Question, start: Any) -> list[list[int]]:
    graph, colouring = question.given, question.side.colouring
    position, classes = {label: v for v, label in enumerate(graph.labels)}, dict[Any, list[int]]()
    colour_of = np.full(len(graph), -1)
    for label, colour in pairs_of(start, colouring):
        if not isinstance(label, Hashable) or label not in position:
            raise LineError(f"the start has {label!r}, which is not a vertex{_MEND * colouring}")
        if is_missing(colour):
            raise LineError(f"the start gives vertex {label!r} no colour")
        if colour_of[position[label]] >= 0 and colouring:
            raise LineError(f"the start gives vertex {label!r} two colours")
        stable = classes.setdefault(colour, [position[label]])
        stable += [position[label]] * bool(colour_of[position[label]] < 0 and stable[0] != position[label])
        colour_of[position[label]] = stable[0]
    if colouring and colour_of.min(initial=0) < 0:
        raise LineError(f"the start gives vertex {graph.labels[int(colour_of.argmin())]!r} no colour{_MEND}")
    _require_proper(question, colour_of, list(classes.values()))
    if not question.lists:
        return [[v for v in part if question.weights[v]] for part in classes.values()] or [[]] * (not colouring)
    for colour, v in ((colour, v) for colour, stable in classes.items() for v in stable):
        if colour not in question.lists.allowed.get(v, (colour,)):
            raise LineError(f"the start gives vertex {graph.labels[v]!r} the colour {colour!r}, which is not allowed")
    return question.lists.image(classes)


def pairs_of(start: Any, colouring: bool, name: str = "warm_start") -> list[tuple[Any, Hashable]]:
    """Each vertex's label, with its colour."""
    try:
        if not colouring and not isinstance(start, dict):
            return [(label, 1) for label in start]
        if colouring and hasattr(start, "items"):
            return [(label, {colour: colour}[colour]) for label, colour in start.items()]
        if colouring and not any(isinstance(part, str) or not isinstance(part, Iterable) for part in start):
            return [(label, colour) for colour, part in enumerate(start, 1) for label in part]
    except TypeError:
        pass
    wanted = "a mapping of vertices to colours, a list of colour classes" if colouring else "a set of vertices"
    raise LineError(f"{name} must be {wanted}, or the result of an earlier call")


def _require_proper(question: Question, colour_of: Any, classes: list[list[int]]) -> None:
    """Each class must hold no edge of the given graph, or else all of them."""
    graph, inside = question.given, np.zeros(len(colour_of), np.int64)
    complete = question.complemented != (question.parameter == "clique")
    kind = {"chromatic": "colouring", "stability": "stable set"}.get(question.parameter, "clique")
    fault = f"is no {kind}{' of the complement' * question.complemented}"
    mend = _MEND * question.side.colouring
    for edges in edge_blocks(graph):
        within = edges[(colour_of[edges[:, 0]] == colour_of[edges[:, 1]]) & (colour_of[edges[:, 0]] >= 0)]
        if len(within) and not complete:
            u, v = (graph.labels[end] for end in within[0])
            raise LineError(f"the start {fault}: it joins the ends of the edge ({u!r}, {v!r}){mend}")
        inside += np.bincount(within.ravel(), minlength=len(inside))
    for part in classes if complete else ():
        if inside[u := min(part, key=inside.__getitem__)] < len(part) - 1:
            near = {end for edges in edge_blocks(graph) for end in edges[(edges == u).any(axis=1)].ravel().tolist()}
            v = next(v for v in part if v != u and v not in near)
            raise LineError(f"the start {fault}: the edge ({graph.labels[u]!r}, {graph.labels[v]!r}) is missing")
