"""Rules that show sets of vertices: a cover by stable sets, and a clique."""

from typing import Any

from graphbounds.checker.fields import number, require, subset
from graphbounds.checker.goals import Expansion, Goal, Subject


def cover(subject: Subject, goal: Goal, step: Any) -> Expansion:
    covered, total = dict.fromkeys(goal.vertices, 0), 0
    for text, stable in step["sets"]:
        require(subject.edges(subset(stable, goal.vertices), goal) == 0, "a set of a cover is not stable")
        weight: Any = number(text)
        total += weight
        for v in stable:
            covered[v] += weight
    require(all(covered[v] >= subject.weights[v] for v in covered), "a cover misses a vertex")
    return [], lambda _: (total, subject.floor(total))


def clique(subject: Subject, goal: Goal, step: Any) -> Expansion:
    require(subject.non_edges(subset(step["vertices"], goal.vertices), goal) == 0, "a clique lacks an edge")
    return [], lambda _: (len(step["vertices"]), len(step["vertices"]))
