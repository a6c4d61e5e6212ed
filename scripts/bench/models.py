"""The graphs that the benchmarks generate."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import combinations
from pathlib import Path

import numpy as np

from bench.harness import Row
from graphbounds.formats.catalogue.generators import random_graph
from graphbounds.formats.readers.dimacs import dimacs_text
from graphbounds.graph import Graph, build_graph

_DEGREE, _EXPONENT = 10, 2.5


def uniform(order: int, edges: int) -> Graph:
    return build_graph(range(order), np.random.default_rng(1).integers(order, size=(edges, 2)))


def delaunay(order: int) -> Graph:
    from scipy.spatial import Delaunay

    triangles = Delaunay(np.random.default_rng(1).random((order, 2))).simplices
    return build_graph(range(order), np.r_[triangles[:, :2], triangles[:, 1:], triangles[:, ::2]])


def power_law(order: int) -> Graph:
    """Chung and Lu's model: the ends of each edge are drawn by weights that follow a power law."""
    rng, weights = np.random.default_rng(1), np.arange(1, order + 1) ** (-1 / (_EXPONENT - 1))
    ends = rng.choice(order, (_DEGREE * order // 2, 2), p=weights / weights.sum())
    return build_graph(range(order), rng.permutation(order)[ends])


def geometric(order: int) -> Graph:
    """Random points of the unit square, joined if they are close."""
    from scipy.spatial import KDTree

    points, radius = np.random.default_rng(1).random((order, 2)), (_DEGREE / np.pi / order) ** 0.5
    return build_graph(range(order), KDTree(points).query_pairs(radius, output_type="ndarray"))


def _confusable(length: int, received: Callable[[str], Iterable[str]]) -> Graph:
    """Sloane's graphs: binary words, joined if a channel can turn both into one word. A stable set is a code."""
    senders = defaultdict(set)
    for word in range(2**length):
        for output in received(f"{word:0{length}b}"):
            senders[output].add(word)
    pairs = [pair for words in senders.values() for pair in combinations(words, 2)]
    return build_graph(range(2**length), np.array(pairs))


def one_deletion(length: int) -> Graph:
    return _confusable(length, lambda word: (word[:i] + word[i + 1 :] for i in range(length)))


def z_channel(length: int) -> Graph:
    return _confusable(length, lambda word: [word, *(f"{word[:i]}0{word[i + 1 :]}" for i in range(length))])


NAMED: dict[str, Callable[[], Graph]] = {
    "uniform-20000": lambda: uniform(20_000, 60_000),
    "Delaunay-100000": lambda: delaunay(10**5),
    "1dc.1024": lambda: one_deletion(10),
    "1dc.2048": lambda: one_deletion(11),
    "1zc.1024": lambda: z_channel(10),
}


def write_random_graph(order: int, density: float, path: str) -> Row:
    Path(path).write_bytes(dimacs_text(random_graph(order, density, seed=1)))
    return {}
