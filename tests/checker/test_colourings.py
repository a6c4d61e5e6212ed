"""The rules for χ from below: true steps are accepted, and no altered one proves more than the truth."""

import contextlib
import copy
import random
import zlib

import networkx as nx
import numpy as np
import pytest
from truths import chromatic_number, cone_over, engine_on, random_graph, turn

import graphbounds as gb
from graphbounds import CertificateError
from graphbounds.colouring.sat import Sat
from graphbounds.kernel.engine import Aim

ANTIHOLE = nx.complement(nx.cycle_graph(7))
# No stable set of it has three vertices, so it needs four colours.
HALVES = [
    {"rule": "fractional", "vertices": list(range(7)), "weights": [1] * 7},
    {"rule": "search", "value": "2", "order": list(range(7)), "nodes": 1000},
]


@pytest.fixture
def lower(proves):
    return lambda graph, steps, flipped=False: proves(graph, None, steps, "chromatic", flipped)


def cone(order, layers):
    return {"rule": "cone", "apex": layers * order, "layers": np.arange(layers * order).reshape(layers, -1).tolist()}


def refutation(colours, vertices, clauses, lives=None):
    literals = [literal for clause in clauses for literal in clause]
    numbers = np.array([*map(len, clauses), *(lives or [len(clauses)] * len(clauses)), *literals], "<i4")
    sizes = {"clauses": len(clauses), "literals": len(literals), "entries": zlib.compress(numbers.tobytes())}
    return {"rule": "refutation", "colours": colours, "vertices": vertices, **sizes}


def clauses_of(step):
    count, numbers = step["clauses"], np.frombuffer(zlib.decompress(step["entries"]), "<i4")
    return [clause.tolist() for clause in np.split(numbers[2 * count :], numbers[:count].cumsum())[:-1]]


def refuted(graph):
    engine = engine_on(Sat, graph, colouring=True)
    while engine.can_gain(Aim.NUMBER, 0):
        engine.work(turn(1e5))
    return next(engine.kernel.certified.steps())


def test_a_deep_cone_over_the_antihole_is_rejected_since_it_needs_no_more_colours(lower):
    assert lower(ANTIHOLE, HALVES) == 4
    assert lower(cone_over(ANTIHOLE, 2), [cone(7, 2), *HALVES]) == 5 == chromatic_number(cone_over(ANTIHOLE, 2))
    deep = cone_over(ANTIHOLE, 3)
    assert chromatic_number(deep) == 4
    between = [], [{"rule": "subgraph", "vertices": list(range(7))}], [{"rule": "both"}, *HALVES]
    for steps in [*([*steps, *HALVES] for steps in between), [refuted(ANTIHOLE)]]:
        with pytest.raises(CertificateError, match="deep cone"):
            lower(deep, [cone(7, 3), *steps])


def test_a_shallow_cone_does_not_lift_the_proviso_of_a_deep_one_above_it(lower):
    with pytest.raises(CertificateError, match="deep cone"):
        lower(cone_over(cone_over(ANTIHOLE, 2), 3), [cone(15, 3), cone(7, 2), *HALVES])


@pytest.mark.parametrize("flipped", [False, True])
def test_a_tower_needs_each_of_its_edges(lower, flipped):
    graph = cone_over(cone_over(nx.complete_graph(2), 2), 3)
    steps = [cone(5, 3), cone(2, 2), {"rule": "clique", "vertices": [0, 1]}]
    given = nx.complement if flipped else nx.Graph
    assert lower(given(graph), steps, flipped) == 4 == chromatic_number(graph)
    for edge in graph.edges:
        with pytest.raises(CertificateError, match="lacks an edge"):
            lower(given(nx.restricted_view(graph, [], [edge])), steps, flipped)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"apex": 0}, "apex"),
        ({"apex": 15}, "leaves"),
        ({"apex": -1}, "leaves"),
        ({"layers": [[0, 0], [7, 7]]}, "twice"),
        ({"layers": [[0, 1], [7]]}, "length"),
        ({"layers": [list(range(7)), [7] * 7]}, "search finds"),
    ],
)
def test_altered_cones_are_rejected(lower, change, reason):
    with pytest.raises(CertificateError, match=reason):
        lower(cone_over(ANTIHOLE, 2), [cone(7, 2) | change, *HALVES])


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"weights": [1] * 6}, "lacks a weight"),
        ({"weights": [], "vertices": []}, "lacks a weight"),
        ({"weights": [0, *[1] * 6]}, "out of range"),
        ({"weights": [-1, *[1] * 6]}, "out of range"),
        ({"weights": [1.5] * 7}, "out of range"),
        ({"weights": [3, *[1] * 6]}, "search finds"),
        ({"vertices": [0] * 7}, "twice"),
    ],
)
def test_altered_weights_are_rejected(lower, change, reason):
    with pytest.raises(CertificateError, match=reason):
        lower(ANTIHOLE, [HALVES[0] | change, HALVES[1]])


def test_altered_refutations_are_rejected(lower):
    graph = nx.mycielski_graph(5)
    step = refuted(graph)
    vertices, clauses = step["vertices"], clauses_of(step)
    assert lower(graph, [step]) == lower(graph, [refutation(4, vertices, clauses)]) == 5
    assert lower(nx.complement(graph), [step], flipped=True) == 5
    for altered, reason in [
        (step | {"colours": 5}, "does not follow"),
        (step | {"colours": 0}, "colours"),
        (step | {"colours": 3}, "out of range"),
        (step | {"vertices": [vertices[0], *vertices]}, "twice"),
        (step | {"clauses": step["clauses"] + 1}, "cut off"),
        (step | {"clauses": step["clauses"] - 1, "literals": step["literals"] + 2}, "malformed"),
        (step | {"literals": 2**40}, "too large"),
        (refutation(4, vertices, clauses[: len(clauses) // 2]), "without a conflict"),
        (refutation(4, vertices, [[]]), "clause 1 of a refutation does not follow"),
        (refutation(4, vertices, [[-1]]), "malformed"),
        (refutation(4, vertices, clauses, [0] * len(clauses)), "does not follow"),
    ]:
        with pytest.raises(CertificateError, match=reason):
            lower(graph, [altered])
    # The graph is critical, so without any one edge four colours will do.
    for edge in graph.edges:
        with pytest.raises(CertificateError):
            lower(nx.Graph(nx.restricted_view(graph, [], [edge])), [step])


@pytest.mark.parametrize("seed", range(20))
def test_no_random_clauses_refute_a_graph_that_can_be_coloured(lower, seed):
    graph, rng, clauses = random_graph(seed, 8, 10), random.Random(seed), []
    colours, vertices = min(chromatic_number(graph), len(graph) - 1), rng.sample(list(graph), len(graph))
    for _ in range(150):
        clause = rng.choices(range(2 * colours * len(graph)), k=rng.randint(1, 4))
        with pytest.raises(CertificateError) as rejection:
            lower(graph, [refutation(colours, vertices, [*clauses, clause])])
        if "without a conflict" in str(rejection.value):
            clauses.append(clause)
    assert clauses


@pytest.mark.parametrize("seed", range(10))
def test_no_random_cones_prove_more_than_the_truth(lower, seed):
    rng, base = random.Random(seed), cone_over(nx.complete_graph(2), 1 + seed % 2)
    graph = cone_over(base, layers := 2 + seed % 3)
    steps = [cone(len(base), layers), cone(2, 1 + seed % 2), {"rule": "clique", "vertices": [0, 1]}]
    assert lower(graph, steps) == 4
    graph.remove_edge(*rng.choice(list(graph.edges)))
    number = chromatic_number(graph)
    for _ in range(200):
        altered = copy.deepcopy(steps)
        for _ in range(rng.randint(1, 3)):
            layer = rng.choice(rng.choice(altered[:2])["layers"])
            layer[rng.randrange(len(layer))] = rng.randrange(len(graph))
        with contextlib.suppress(CertificateError):
            assert lower(graph, altered) <= number


@pytest.mark.parametrize("seed", range(25))
def test_a_backtracking_is_accepted_exactly_when_it_is_true(seed, proves, tmp_path):
    graph, rng = random_graph(seed, 6, 24), random.Random(seed)
    number, step = (
        chromatic_number(graph),
        {"rule": "backtrack", "first": rng.sample(list(graph), seed % 4), "nodes": 10**7},
    )
    result = gb.chromatic(graph, exact=True, only="dsatur", certificate=tmp_path / "c")
    assert result.upper == number == gb.verify(tmp_path / "c", graph).lower
    if number > 1:
        assert proves(graph, None, [step | {"colours": number - 1}], "chromatic", bits=seed % 2) == number
        with pytest.raises(gb.CertificateError, match="does not end"):
            proves(graph, None, [step | {"colours": number - 1, "nodes": 0}], "chromatic")
    with pytest.raises(gb.CertificateError, match=r"finds a colouring|malformed"):
        proves(graph, None, [step | {"colours": number}], "chromatic")
