"""The rules that use automorphisms: branching on orbits, and a relaxation's bound from one vector for each orbit."""

from fractions import Fraction
from typing import Any

import numpy as np

from graphbounds.checker.goals import Expansion, Goal, Subject
from graphbounds.checker.rules.cases import by_first_vertex
from graphbounds.container.fields import array, number, require
from graphbounds.graph import Array

# Sums of so many entries up to this stay within 64 bits.
_MOST_VERTICES, _LARGEST_ENTRY = 2**20, 2**52
_SHORT = "a quotient does not reach the value claimed for it"


def orbits(subject: Subject, goal: Goal, step: Any) -> Expansion:
    vertices = np.array(sorted(goal.vertices), np.int64)
    least = _least_of_orbits(_automorphisms(subject, vertices, step["generators"]), len(vertices))
    return by_first_vertex(
        goal, step["vertices"], lambda v: vertices[least == least[vertices.searchsorted(v)]].tolist()
    )


def quotient(subject: Subject, goal: Goal, step: Any) -> Expansion:
    vertices, value = np.array(sorted(goal.vertices), np.int64), number(step["value"])
    require(0 < len(vertices) <= _MOST_VERTICES, "a quotient stands for no vertices, or for too many")
    generators = _automorphisms(subject, vertices, step["generators"])
    roots, orbit = np.unique(_least_of_orbits(generators, len(vertices)), return_inverse=True)
    require(len(array(step["stabilisers"])) == len(array(step["vectors"])) == len(roots), "an orbit lacks its classes")
    rows = [_Row(subject, vertices, *each) for each in zip(roots, step["stabilisers"], step["vectors"], strict=True)]
    _add_up(subject, rows, orbit, generators)

    scale, orbit_sizes = number(step["scale"]) if goal.upper else 0, np.bincount(orbit).tolist()
    charges = [Fraction(0)] * len(roots)
    for index, row in enumerate(rows):
        edge = subject.adjacent(vertices[row.root].repeat(len(row.members)), vertices[row.members], goal)
        for member, size, is_edge, total in zip(row.members, row.sizes.tolist(), edge, row.totals, strict=True):
            excess = total + scale * size * orbit_sizes[index]
            if member == row.root:
                charges[index] += excess
            elif is_edge == goal.upper:
                half = Fraction(max(excess, 0) if subject.strengthened else abs(excess)) / 2
                charges[index] += half
                charges[orbit[member]] += half
    if goal.upper:
        by_orbit = zip(charges, vertices[roots].tolist(), orbit_sizes, strict=True)
        require(scale and all(c * subject.weights[v] <= value * scale * size for c, v, size in by_orbit), _SHORT)
    else:
        require(0 < value * sum(charges) <= sum(row.totals.sum() for row in rows), _SHORT)
    return [], lambda _: subject.semidefinite(value, goal)


class _Row:
    """The classes of one orbit's root, its vector, and the total of all the vectors on each class."""

    def __init__(self, subject: Subject, vertices: Array, root: int, fixing: Any, vector: Any) -> None:
        stabiliser = _automorphisms(subject, vertices, fixing)
        require(all(each[root] == root for each in stabiliser), "a stabiliser moves its vertex")
        least = _least_of_orbits(stabiliser, len(vertices))
        self.members, classes, self.sizes = np.unique(least, return_inverse=True, return_counts=True)
        require(len(array(vector)) == len(self.members), "a vector lacks a class")
        require(all(type(y) is int and abs(y) <= _LARGEST_ENTRY for y in vector), "a vector's entry is out of range")
        self.root, self.vector, self.by_vertex = root, vector, np.array(vector, np.int64)[classes]
        self.by_class, self.starts = classes.argsort(), self.sizes.cumsum() - self.sizes
        self.totals = np.zeros(len(self.members), object)


def _add_up(subject: Subject, rows: list[_Row], orbit: Array, generators: list[Array]) -> None:
    """Each class's least member is taken to its own root, and the vector with it."""
    ways = _ways_to_roots(generators, np.array([row.root for row in rows]), len(orbit))
    for done, row in enumerate(rows):
        subject.progress.within_step(done / len(rows))
        for member, size, y in zip(row.members.tolist(), row.sizes.tolist(), row.vector, strict=True):
            target, images = rows[orbit[member]], np.arange(len(orbit))
            while (way := ways[images[member]]) >= 0:
                images = generators[way][images]
            moved = np.empty_like(row.by_vertex)
            moved[images] = row.by_vertex
            target.totals += np.add.reduceat(moved[target.by_class], target.starts).astype(object) * (size * y)


def _ways_to_roots(generators: list[Array], roots: Array, count: int) -> list[int]:
    """For each vertex, the first generator that takes it a step nearer to its root. A root has −1."""
    ways, front, inverses = np.full(count, -2), roots, [each.argsort() for each in generators]
    ways[roots] = -1
    while len(front) and generators:
        found = []
        for index, inverse in enumerate(inverses):
            found.append(inverse[front][ways[inverse[front]] == -2])
            ways[found[-1]] = index
        front = np.concatenate(found)
    return ways.tolist()


def _automorphisms(subject: Subject, vertices: Array, listed: Any) -> list[Array]:
    count, weights = len(vertices), [subject.weights[v] for v in vertices.tolist()]
    for images in array(listed):
        is_whole = all(type(place) is int for place in array(images))
        require(is_whole and sorted(images) == list(range(count)), "a generator is not a permutation")
        require([weights[place] for place in images] == weights, "a generator changes a weight")
    permutations = [np.array(images, np.intp) for images in listed]
    require(not permutations or subject.graph.kept_by(vertices, permutations), "a generator is not an automorphism")
    return permutations


def _least_of_orbits(permutations: list[Array], count: int) -> Array:
    least, images = [-1] * count, [each.tolist() for each in permutations]
    for start in range(count):
        if least[start] < 0:
            least[start], waiting = start, [start]
            for v in waiting:
                for image in images:
                    if least[image[v]] < 0:
                        least[image[v]] = start
                        waiting.append(image[v])
    return np.array(least, np.intp)
