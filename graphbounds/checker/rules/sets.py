"""Rules that show sets of vertices: stable sets that pay for all the weight or some, a clique, and an odd cycle."""

import math
from typing import Any

import numpy as np

from graphbounds.checker.goals import Expansion, Goal, Subject
from graphbounds.container.fields import array, number, require, subset
from graphbounds.exact import Exact


def cover(subject: Subject, goal: Goal, step: Any) -> Expansion:
    total, unpaid = _paid(subject, goal, step["sets"], {v: subject.weights[v] for v in goal.vertices})
    require(not unpaid, "a cover misses a vertex")
    return [], lambda _: (total, subject.floor(total))


def pay(subject: Subject, goal: Goal, step: Any) -> Expansion:
    vertices, unit = sorted(goal.vertices), number(step["unit"])
    require(unit, "the unit of a payment is zero")
    require(
        all(type(i) is int and i >= 0 for _, places in array(step["sets"]) for i in array(places)),
        "a place is malformed",
    )
    sets = [(text, [vertices[i] for i in places]) for text, places in step["sets"]]
    total, unpaid = _paid(subject, goal, sets, {v: -(-subject.weights[v] // unit) * unit for v in vertices})
    rest = sorted(unpaid)
    arcs = subject.links(rest) if goal.flipped else subject.non_links(rest)
    child = subject.new_goal(*arcs, [unpaid[v] for v in rest])
    return [child], lambda values: (math.inf, subject.floor(total + values[0][1]))


def _paid(subject: Subject, goal: Goal, sets: Any, unpaid: dict[int, Exact]) -> tuple[Exact, dict[int, Exact]]:
    """The sum of the sets' numbers, and the weight that they leave on each vertex that has some left."""
    total: Exact = 0
    for text, stable in array(sets):
        amount = number(text)
        total += amount
        for v in subset(stable, goal.vertices):
            unpaid[v] -= amount
    require(subject.all_stable([stable for _, stable in sets], goal), "a set of a cover is not stable")
    return total, {v: weight for v, weight in unpaid.items() if weight > 0}


def clique(subject: Subject, goal: Goal, step: Any) -> Expansion:
    require(subject.non_edges(subset(step["vertices"], goal.vertices), goal) == 0, "a clique lacks an edge")
    return [], lambda _: (sum(subject.weights[v] for v in step["vertices"]), len(step["vertices"]))


def odd_cycle(subject: Subject, goal: Goal, step: Any) -> Expansion:
    cycle = step["vertices"]
    require(len(subset(cycle, goal.vertices)) % 2 and len(cycle) > 1, "a cycle is not odd")
    tails, heads = subject.links(cycle)
    linked = np.count_nonzero(heads == (tails + 1) % len(cycle))
    require(linked == (0 if goal.flipped else len(cycle)), "a cycle lacks an edge")
    return [], lambda _: (2, 3)
