"""Rules that pass to subgraphs. All but `peel` hold for the relaxation as well as for the number."""

import math
from typing import Any

import numpy as np

from graphbounds.checker.goals import Expansion, Goal, Subject, each
from graphbounds.container.fields import array, number, require, subset


def fold(subject: Subject, goal: Goal, step: Any) -> Expansion:
    rest, contained = set(goal.vertices), subject.graph.containment()
    for pair in array(step["pairs"]):
        require(len(subset(pair, rest)) == 2, "a fold is not a pair")
    firsts, seconds = np.array(step["pairs"], np.int64).reshape(-1, 2).T
    require(not subject.adjacent(firsts, seconds, goal).any(), "a folded vertex is next to the one that stands in")
    for u, v in step["pairs"]:
        require(u in rest and v in rest, "a fold names a vertex that has gone")
        # The complement has the containment the other way round.
        dominated = contained(v, u, rest) if goal.flipped else contained(u, v, rest)
        require(dominated and subject.weights[u] <= subject.weights[v], "a folded vertex is not dominated")
        rest.remove(u)
    return [goal.on(rest)], lambda values: values[0]


def peel(subject: Subject, goal: Goal, step: Any) -> Expansion:
    peeled, value = step["vertices"], number(step["value"])
    rest = goal.vertices - subset(peeled, goal.vertices)
    order = [*peeled, *rest]
    tails, heads = subject.non_links(order) if goal.flipped else subject.links(order)
    weights = np.array([subject.weights[v] for v in order], object)
    with_later, later = weights.copy(), (tails < heads) & (tails < len(peeled))
    np.add.at(with_later, tails[later], weights[heads[later]])
    require((with_later[: len(peeled)] <= value).all(), "a peeled vertex has too much weight around it")
    return [goal.on(rest)], lambda values: (math.inf, max(subject.floor(value), values[0][1]))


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
    listed = [v for part in array(step["parts"]) for v in array(part)]
    require(subset(listed, goal.vertices) == goal.vertices, "the parts of a split miss a vertex")
    return [set(part) for part in step["parts"]]


def renumber(subject: Subject, goal: Goal, step: Any) -> Expansion:
    require(goal.vertices, "there are no vertices to number")
    return [subject.renumbered(goal)], lambda values: values[0]
