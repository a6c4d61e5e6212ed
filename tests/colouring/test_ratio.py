import math

import networkx as nx
from truths import paley, random_graph, true_number

import graphbounds as gb


def test_chromatic_rises_to_the_ratio_of_a_subgraph(tmp_path):
    # α(Paley 61) = 5. The tail keeps the whole graph's own ratio low.
    graph = nx.compose(paley(61), nx.cycle_graph(range(60, 121)))
    result = gb.chromatic(graph, tighten=600, target=13, certificate=tmp_path / "c", checkpoint=tmp_path / "k")
    assert gb.chromatic(graph).lower == 8
    assert result.lower == math.ceil(61 / 5) == gb.verify(tmp_path / "c", graph).lower
    assert gb.chromatic(graph, checkpoint=tmp_path / "k").lower == 13


def test_chromatic_stays_valid_and_finds_the_best_colouring(tmp_path):
    for seed in range(10):
        graph = random_graph(seed, 14, 22)
        result = gb.chromatic(graph, tighten=0.3, certificate=tmp_path / "c")
        assert gb.verify(tmp_path / "c", graph).lower == result.lower <= true_number("chromatic", graph) == result.upper
