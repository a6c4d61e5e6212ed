import random
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog
from truths import SETTING, sparse_graph, sparse_weights, true_number, turn

from graphbounds.kernel.best import Kernel, Side
from graphbounds.kernel.engine import Aim
from graphbounds.options.relaxations import Place
from graphbounds.primitives.first import first_witnesses
from graphbounds.primitives.sparse import SparseGraph
from graphbounds.stable_sets import parts
from graphbounds.stable_sets.covers import LpCover
from graphbounds.stable_sets.parts import Parts
from graphbounds.stable_sets.solver import Solver
from graphbounds.stable_sets.swaps import SwapSearch
from graphbounds.system.cancellation import Cancellation


def kernel_of(graph, weights):
    listed = [weights[v] if weights else 1 for v in range(len(graph))]
    lists = SparseGraph.from_edges(np.array(graph.edges, np.int32).reshape(-1, 2), listed, complemented=True)
    side = Side(Place.SCHRIJVER, colouring=False, integral=all(isinstance(weight, int) for weight in listed))
    return Kernel(lists, side, *first_witnesses(lists, SETTING.cancellation))


def work(engine, turns, effort):
    for _ in range(turns):
        if engine.can_gain(Aim.NUMBER, 0):
            engine.work(turn(effort))


def check(kernel, graph, weights, proves):
    bounds = kernel.bounds()
    assert not graph.subgraph(kernel.clique).number_of_edges()
    assert bounds.lower <= true_number("stability", graph, weights) <= bounds.upper
    assert proves(graph, weights, list(kernel.steps())) <= bounds.upper


@pytest.mark.parametrize("make", [SwapSearch, LpCover, Parts])
def test_an_engine_that_is_cut_off_is_right(make, monkeypatch, proves):
    monkeypatch.setattr(parts, "_FIRST_ORDER", 7)
    for seed in range(90):
        graph, rng = sparse_graph(seed, 28), random.Random(seed)
        kernel = kernel_of(graph, weights := sparse_weights(graph, seed))
        work(make(kernel, SETTING), rng.randint(1, 12), rng.choice([1, 300, 3000]))
        check(kernel, graph, weights, proves)


def test_swaps_find_the_heaviest_set():
    for seed in range(40):
        graph = sparse_graph(seed, 30)
        kernel = kernel_of(graph, weights := sparse_weights(graph, seed))
        work(SwapSearch(kernel, SETTING), 4, 5000)
        assert kernel.clique_weight / true_number("stability", graph, weights) > 1 - 1e-9


def test_the_cover_meets_the_lp_over_all_cliques():
    for seed in range(12):
        graph = nx.convert_node_labels_to_integers(nx.Graph(nx.random_geometric_graph(120, 0.15, seed=seed).edges))
        kernel = kernel_of(graph, weights := {v: 1 + v * seed % 7 for v in graph})
        kernel.clique_weight = 0
        work(LpCover(kernel, SETTING), 100, 10_000)
        cliques = np.array([[v in clique for v in range(len(graph))] for clique in nx.find_cliques(graph)])
        optimum = -linprog([-weights[v] for v in range(len(graph))], cliques, np.ones(len(cliques))).fun
        assert optimum - 1e-6 <= kernel.cover_weight <= optimum * 1.002


def test_branch_and_reduce_settles_what_the_rules_leave(proves):
    for seed in range(24):
        graph = nx.random_regular_graph(6 + seed % 7, 36, seed)
        kernel = kernel_of(graph, weights := sparse_weights(graph, seed))
        work(Parts(kernel, SETTING), 1000, 100_000)
        assert kernel.bounds().lower == kernel.bounds().upper
        check(kernel, graph, weights, proves)


def test_parts_beat_the_cover_that_they_start_from(monkeypatch, proves):
    monkeypatch.setattr(parts, "_FIRST_ORDER", 30)
    chain = nx.disjoint_union_all([nx.petersen_graph()] * 20)
    chain.add_edges_from((v, v + 1) for v in range(9, 190, 10))
    engine = Parts(kernel := kernel_of(chain, None), SETTING)
    work(engine, 60, 1)
    assert 80 <= proves(chain, None, list(kernel.steps())) == kernel.bounds().upper < 100


@pytest.mark.parametrize("base", [10**17, 2**70, Fraction(10**17, 3)])
def test_parts_prove_their_sum_when_the_weights_are_rounded(base, monkeypatch, proves):
    monkeypatch.setattr(parts, "_FIRST_ORDER", 30)
    chain = nx.disjoint_union_all([nx.petersen_graph()] * 20)
    chain.add_edges_from((v, v + 1) for v in range(9, 190, 10))
    kernel = kernel_of(chain, weights := {v: base + v % 4 for v in chain})
    kernel.offer_listed_cover(first_witnesses(kernel.sparse, SETTING.cancellation, exactly=True)[1])
    engine = Parts(kernel, SETTING)
    while not kernel.certified:
        engine.work(turn(1))
    assert proves(chain, weights, list(kernel.certified.steps())) == kernel.certified.value


def test_a_search_goes_on_from_its_finished_nodes():
    graph = kernel_of(nx.random_regular_graph(12, 60, 0), None).sparse
    nodes = sum(1 for _ in Solver(SETTING.cancellation, True).solve(graph, 0))
    first, second = Solver(SETTING.cancellation, True), Solver(SETTING.cancellation, True)
    assert sum(1 for _ in zip(range(nodes // 2), first.solve(graph, 0), strict=False)) > 20
    second.finished = {key: solved.flattened() for key, solved in first.finished.items()}
    assert sum(1 for _ in second.solve(graph, 0)) < 0.75 * nodes


@pytest.mark.parametrize("hub", range(2, 9))
def test_a_search_that_branches_on_a_vertex_next_to_all_others(hub, proves):
    graph, looks = nx.random_regular_graph(12, 26, hub), iter(range(1, 5000))
    graph.add_edges_from((26, v) for v in range(26))
    weights = dict.fromkeys(graph, 1) | {26: hub}

    def stop():
        assert next(looks, 0), "an endless step"

    solver = Solver(Cancellation(stop), True)
    list(solver.solve(kernel_of(graph, weights).sparse, 0))
    (solved,) = solver.finished.values()
    assert solved.value == true_number("stability", graph, weights) == sum(weights[v] for v in solved.stable)
    assert proves(graph, weights, list(solved.steps())) == solved.value
