import random
import signal
import tracemalloc

import networkx as nx
import numpy as np
import pytest
from truths import check_witness, sparse_graph, sparse_weights, true_number

import graphbounds as gb
from graphbounds.graph import build_graph
from graphbounds.solve import scheduler
from graphbounds.system.clock import Budget
from graphbounds.theta.dense import engine as relaxation

PARAMETERS = ["stability", "clique", "chromatic"]


def cycle(order):
    return build_graph(range(order), np.column_stack([np.arange(order), np.roll(np.arange(order), 1)]))


def random_edges(order, edges):
    return build_graph(range(order), np.random.default_rng(0).integers(order, size=(edges, 2)))


@pytest.mark.parametrize("parameter", PARAMETERS)
@pytest.mark.slow
def test_runs_on_lists_that_are_cut_off_and_resumed(parameter, as_lists, monkeypatch, tmp_path):
    bound, files = getattr(gb, parameter), {"certificate": tmp_path / "c", "checkpoint": tmp_path / "k"}
    for seed in range(36):
        graph, rng = sparse_graph(seed, 16 if parameter == "chromatic" else 30), random.Random(seed)
        weights = None if parameter == "chromatic" else sparse_weights(graph, seed)
        complement = seed % 5 == 0
        truth = true_number(parameter, nx.complement(graph) if complement else graph, weights)
        options, earlier = {"weight": weights, "complement": complement, **files}, None
        for looks in (rng.randint(0, 8), rng.randint(0, 30), 60):
            left = iter(range(looks))
            with as_lists(rng.choice([0, 8])), monkeypatch.context() as patch:
                patch.setattr(Budget, "exhausted", lambda _, left=left: None if next(left, -1) >= 0 else "time_limit")
                result = bound(graph, exact=rng.random() < 0.7, **options)
            proved = gb.verify(files["certificate"], graph, weight=weights)
            assert (proved.lower, proved.upper) == (result.lower, result.upper)
            assert result.lower <= truth <= result.upper
            assert not earlier or earlier.lower <= result.lower <= result.upper <= earlier.upper
            check_witness(earlier := result, nx.complement(graph) if complement else graph, weights)
        files["checkpoint"].unlink()


@pytest.mark.parametrize("order", [5, 7, 21])
def test_the_relaxation_is_the_whole_graphs_though_folding_settles_the_number(order, as_lists):
    with as_lists():
        result = gb.stability(cycle(order), exact=True)
    theta = order * np.cos(np.pi / order) / (1 + np.cos(np.pi / order))
    assert result.exact and result.lower == order // 2 and result.relaxation.lower <= theta <= result.relaxation.upper


@pytest.mark.slow
def test_a_plain_run_on_a_long_odd_cycle(tmp_path):
    graph = cycle(300_001)
    for bound, number in ((gb.stability, 150_000), (gb.chromatic, 3), (gb.clique, 2)):
        result = bound(graph, certificate=tmp_path / "c")
        proved = gb.verify(tmp_path / "c", graph)
        assert result.lower == result.upper == proved.lower == proved.upper == number


@pytest.mark.parametrize("parameter", PARAMETERS)
@pytest.mark.slow
def test_nothing_takes_a_bit_for_each_pair(parameter, tmp_path):
    graph, files = random_edges(60_000, 90_000), {"certificate": tmp_path / "c", "checkpoint": tmp_path / "k"}
    tracemalloc.start()
    try:
        result = getattr(gb, parameter)(graph, exact=True, time_limit=2, **files)
        assert gb.verify(tmp_path / "c", graph).upper == result.upper
        assert tracemalloc.get_traced_memory()[1] < 60_000**2 / 16 * 0.7
    finally:
        tracemalloc.stop()


def test_a_plain_run_leaves_a_long_relaxation_open_and_names_the_flag(monkeypatch, cli, graph_file):
    monkeypatch.setattr(relaxation, "_LONGEST_ITERATION", 1e-6)
    monkeypatch.setattr(scheduler, "_LEAST_LAST_SHORT", 1e5)
    path = graph_file(nx.gnp_random_graph(60, 0.5, 0))
    assert cli("stability", path, "--json").rows[0]["status"] == "effort_limit"
    assert "--time-limit" in cli("stability", path).output
    assert cli("stability", path, "--json", "--time-limit", 100).rows[0]["status"] == "converged"


def test_the_number_of_a_real_shape_of_network_agrees_with_networkx():
    for seed in range(3):
        graph = nx.powerlaw_cluster_graph(3000, 6, 0.7, seed)
        result = gb.clique(graph, exact=True)
        assert result.lower == result.upper == max(map(len, nx.find_cliques(graph)))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_within_a_long_step_gives_the_bounds_so_far(number, spawn, wait_for, graph_file, tmp_path):
    path, log = graph_file(nx.gnm_random_graph(4000, 40_000, 0)), tmp_path / "log"
    process = spawn("chromatic", path, "--method", "adal", "--json", "--log", log)
    wait_for(lambda: log.exists() and b"relaxation" in log.read_bytes())
    process.send_signal(number)
    assert '"status": "interrupted"' in process.communicate(timeout=100)[0]
