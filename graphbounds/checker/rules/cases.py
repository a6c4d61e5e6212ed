"""Rules that argue by cases, or twice over."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from graphbounds.checker.goals import Expansion, Goal, Subject, Value, each
from graphbounds.container.fields import array, require, subset
from graphbounds.exact import Exact


def both(subject: Subject, goal: Goal, step: Any) -> Expansion:
    return [goal, goal], lambda values: each(min if goal.upper else max, values)


def branch(subject: Subject, goal: Goal, step: Any) -> Expansion:
    return by_first_vertex(goal, step["vertices"], lambda v: [v])


def by_first_vertex(goal: Goal, pivots: Any, alike: Callable[[int], list[int]]) -> Expansion:
    """Each pivot stands for the vertices that are `alike`, which the later cases lack."""
    subset(pivots, goal.vertices)
    subject, rest, children = goal.subject, set(goal.vertices), []
    for v in pivots:
        require(v in rest, "a step names an orbit twice")
        linked = subject.graph.neighbours(v).tolist()
        children.append(goal.on(rest.difference(linked, [v]) if goal.flipped else rest.intersection(linked)))
        rest.difference_update(alike(v))
    gains = [*(subject.weights[v] for v in pivots), 0]
    return [*children, goal.on(rest)], lambda values: (
        math.inf,
        max(gain + value for gain, (_, value) in zip(gains, values, strict=True)),
    )


def ratio(subject: Subject, goal: Goal, step: Any) -> Expansion:
    count = len(goal.vertices)
    require(count, "a ratio stands for no vertices")
    return [Goal(subject, goal.vertices, True, not goal.flipped)], lambda values: _divided(subject, count, values[0])


def fractional(subject: Subject, goal: Goal, step: Any) -> Expansion:
    vertices, weights = step["vertices"], step["weights"]
    require(
        len(subset(vertices, goal.vertices)) == len(array(weights)) > 0, "a fractional bound lacks a weight or a vertex"
    )
    largest = 2**62 if subject.version >= 4 else 2**31
    require(all(type(weight) is int and 0 < weight < largest for weight in weights), "a weight is out of range")
    total = sum(weight * subject.weights[v] for v, weight in zip(vertices, weights, strict=True))
    child = subject.new_goal(*subject.arcs(vertices, goal), weights)
    return [child], lambda values: _divided(subject, total, values[0])


def _divided(subject: Subject, total: Exact, heaviest: Value) -> Value:
    """Under cuts, only a semidefinite bound on the heaviest class counts for the relaxation."""
    divisor = {"fractional": heaviest[1], "cuts": heaviest[0]}.get(subject.relaxation, math.inf)
    return Fraction(total) / divisor if divisor < math.inf else 0, -(-total // heaviest[1])
