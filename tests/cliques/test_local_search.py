import itertools
import math
import random
from dataclasses import replace

import networkx as nx
import pytest
from truths import SHARED, engine_on, heaviest_clique, needs_shared, random_weights, turn

import graphbounds as gb
from graphbounds.cliques.local_search.numvc import NuMvc
from graphbounds.cliques.local_search.pls import PhasedSearch
from graphbounds.solve.engines import FOR_CLIQUES


def searched(make, graph, wanted, weights=None, turns=20):
    engine = engine_on(make, graph, weights)
    for _ in range(turns):
        if engine.kernel.clique_weight < wanted:
            engine.work(turn(50_000))
    assert all(graph.has_edge(u, v) for u, v in itertools.combinations(engine.kernel.clique, 2))
    return engine.kernel.clique_weight


@pytest.mark.parametrize("seed", range(12))
def test_both_searches_find_the_heaviest_clique_of_a_small_graph(seed):
    graph = nx.gnp_random_graph(45, 0.8, seed)
    weights = {v: weight or 1 for v, weight in random_weights(graph, seed).items()} if seed % 3 != 2 else None
    assert searched(PhasedSearch, graph, truth := heaviest_clique(graph, weights), weights) == truth
    assert searched(NuMvc, graph, truth := heaviest_clique(graph)) == truth


def test_edge_weights_find_a_planted_answer():
    # One vertex from each of 20 stable sets, with random conflicts that spare the planted choice.
    rng, graph = random.Random(0), nx.complete_multipartite_graph(*[11] * 20)
    for _ in range(170):
        a, b = rng.sample(range(20), 2)
        pairs = [(11 * a + i, 11 * b + j) for i in range(11) for j in range(11) if (i, j) != (a % 11, b % 11)]
        graph.remove_edges_from(rng.sample(pairs, 30))
    assert searched(NuMvc, graph, 20) == 20


@needs_shared
def test_penalties_find_a_clique_that_hides_among_low_degrees():
    graph = nx.convert_node_labels_to_integers(gb.read_graph(SHARED / "boards/clique/brock400_2.clq.b").to_networkx())
    assert searched(PhasedSearch, graph, 29, turns=200) == 29


@pytest.mark.slow
def test_neighbourhoods_find_a_clique_that_is_planted_in_a_dense_corner():
    graph = nx.gnp_random_graph(800, 0.3, 1)
    graph.add_edges_from([*nx.gnp_random_graph(450, 0.8, 2).edges, *nx.complete_graph(range(0, 450, 8)).edges])
    engine = engine_on(next(each.make for each in FOR_CLIQUES if each.name == "neighbourhoods"), graph)
    for _ in range(8):
        engine.work(turn(1))
    assert len(engine.kernel.clique) >= 57 and nx.density(graph.subgraph(engine.kernel.clique)) == 1


@pytest.mark.parametrize(("above", "gives_way"), [(0, False), (5, True), (-math.inf, False)])
def test_a_search_gives_way_under_a_target_that_is_far_above_the_best_clique(above, gives_way):
    engine = engine_on(PhasedSearch, nx.gnp_random_graph(80, 0.8, 1))
    bounds = engine.kernel.bounds()
    engine.work(replace(turn(1000), excess=bounds.upper - bounds.lower - above))
    assert (engine.promise(0) < 0.1) == gives_way
