"""The graph on which allowed colours are solved."""

import random
import shutil

import networkx as nx
import numpy as np
import pytest
from truths import STORED

import graphbounds as gb
from graphbounds.formats.objects import as_graph
from graphbounds.solve import lists


def test_no_bound_on_the_palette_passes_for_one_on_the_graph(tmp_path):
    graph, allowed, seen = nx.path_graph(2), {0: [1, 2, 3], 1: [4, 5]}, []
    result = gb.chromatic(graph, allowed=allowed, certificate=tmp_path / "c", callback=seen.append)
    assert gb.verify(tmp_path / "c", graph, allowed=allowed).relaxation_bound <= 2
    assert all(each.lower <= 2 <= each.upper for each in (result.relaxation, *seen))


@pytest.mark.parametrize("colours", [None, 100_000])
def test_a_long_list_costs_no_large_palette(colours, tmp_path):
    graph, allowed = nx.petersen_graph(), {v: range(1, 100_001) for v in range(9)}
    start = {v: 90_000 + v for v in graph}
    result = gb.chromatic(graph, allowed=allowed, colours=colours, certificate=tmp_path / "c", warm_start=start)
    assert result.colourable and gb.verify(tmp_path / "c", graph, allowed=allowed).upper == result.upper <= 5


@pytest.mark.parametrize("seed", range(40))
def test_bits_and_edges_give_the_same_graph(seed, monkeypatch):
    rng = random.Random(seed)
    graph = as_graph(nx.gnp_random_graph(20, 0.15, seed), None)
    allowed = {v: tuple(sorted(rng.sample(range(1, 12), rng.randint(1, 1 + seed % 4)))) for v in range(0, 20, 2)}
    arguments = graph, False, allowed, rng.choice([None, 12]), True
    by_edges = lists.Lists(*arguments).graph
    for is_dense in (lambda order, edges: True), (lambda order, edges: order != 20):
        monkeypatch.setattr(lists, "is_dense", is_dense)
        assert np.array_equal(lists.Lists(*arguments).graph.edges, by_edges.edges)


def test_a_checkpoint_of_whole_lists_is_resumed(tmp_path):
    graph, allowed = nx.cycle_graph(7), {v: [1, 2] if v else [1, 2, 3, 4, 5] for v in range(7)}
    checkpoint = shutil.copy(STORED / "v3-long-lists.ckpt", tmp_path)
    for _ in range(2):
        assert gb.chromatic(graph, allowed=allowed, checkpoint=checkpoint, certificate=tmp_path / "c").colourable
        assert gb.verify(tmp_path / "c", graph, allowed=allowed).upper >= 3
