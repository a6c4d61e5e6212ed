"""Rules that pass to smaller graphs, and hold for the relaxation as well as for the number."""

from typing import Any

from graphbounds.checker.fields import require, subset
from graphbounds.checker.goals import Expansion, Goal, Subject, each


def fold(subject: Subject, goal: Goal, step: Any) -> Expansion:
    rest = set(goal.vertices)
    for u, v in step["pairs"]:
        subset([u, v], rest)
        of_u, of_v = (rest.intersection(subject.neighbours(x).tolist()) for x in (u, v))
        dominated = v in of_u and of_v - {u} <= of_u if goal.flipped else v not in of_u and of_u <= of_v
        require(dominated and subject.weights[u] <= subject.weights[v], "a folded vertex is not dominated")
        rest.remove(u)
    return [goal.on(rest)], lambda values: values[0]


def separate(subject: Subject, goal: Goal, step: Any) -> Expansion:
    parts = _parts(goal, step)
    inside = sum(subject.edges(part, goal) for part in parts)
    require(inside == subject.edges(goal.vertices, goal), "an edge joins two parts that are taken as separate")
    return [goal.on(part) for part in parts], lambda values: each(max, values)


def added(subject: Subject, goal: Goal, step: Any) -> Expansion:
    parts = _parts(goal, step)
    if not goal.upper:
        inside = sum(subject.non_edges(part, goal) for part in parts)
        require(inside == subject.non_edges(goal.vertices, goal), "an edge between two joined parts is missing")
    return [goal.on(part) for part in parts], lambda values: each(sum, values)


def subgraph(subject: Subject, goal: Goal, step: Any) -> Expansion:
    return [goal.on(subset(step["vertices"], goal.vertices))], lambda values: values[0]


def _parts(goal: Goal, step: Any) -> list[set[int]]:
    listed = [v for part in step["parts"] for v in part]
    require(subset(listed, goal.vertices) == goal.vertices, "the parts of a split miss a vertex")
    return [set(part) for part in step["parts"]]
