import networkx as nx
import numpy as np
import pytest
from truths import check_witness, composed_graph, random_weights, true_number

import graphbounds as gb
from graphbounds.graph import build_graph
from graphbounds.system import machine


@pytest.mark.parametrize("parameter", ["stability", "clique", "chromatic"])
def test_sparse_reductions_agree_with_dense_ones(parameter, as_lists, tmp_path):
    bound = getattr(gb, parameter)
    for seed in range(30):
        graph = composed_graph(seed) if seed % 3 else nx.gnp_random_graph(22, 0.12, seed)
        weights = random_weights(graph, seed) if seed % 2 and parameter != "chromatic" else None
        dense = bound(graph, weight=weights).relaxation
        with as_lists():
            result = bound(graph, weight=weights, certificate=tmp_path / "c")
        assert max(dense.lower, result.relaxation.lower) <= min(dense.upper, result.relaxation.upper)
        assert result.lower <= true_number(parameter, graph, weights) <= result.upper
        check_witness(result, graph, weights)
        assert gb.verify(tmp_path / "c", graph, weight=weights).upper == pytest.approx(result.upper)


@pytest.mark.slow
def test_a_hundred_thousand_vertices_in_small_components(tmp_path):
    names = np.random.default_rng(0).permutation(100_000).reshape(-1, 5)
    pentagons = build_graph(range(100_000), np.stack([names, np.roll(names, 1, axis=1)], axis=2))
    result = gb.stability(pentagons, certificate=tmp_path / "c")
    assert (result.lower, result.upper, result.status) == (40_000, 40_000, "converged")
    assert result.relaxation.lower <= 20_000 * 5**0.5 <= result.relaxation.upper
    assert gb.verify(tmp_path / "c", pentagons).upper == 40_000
    assert (gb.chromatic(pentagons).lower, gb.clique(pentagons).upper) == (3, 2)


def test_a_long_path_folds_away():
    path = nx.path_graph(50_001)
    assert (gb.stability(path).upper, gb.chromatic(path).lower) == (25_001, 2)


def test_a_relaxation_that_will_not_fit_leaves_the_other_engines(monkeypatch):
    monkeypatch.setattr(machine, "available_memory", lambda: 200 * 10**6)
    result = gb.stability(nx.cycle_graph(2001), method="dense")
    assert (result.lower, result.upper, result.status) == (1000, 1000, "memory_limit")
