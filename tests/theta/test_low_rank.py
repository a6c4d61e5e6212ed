import math
import random

import networkx as nx
import numpy as np
import pytest
from truths import SHARED, needs_shared, paley, random_graph, random_weights, shared_rows, sparse_graph, true_number

import graphbounds as gb
from graphbounds.linalg import sparse_cholesky
from graphbounds.system import costs
from graphbounds.theta import checking as relaxation
from graphbounds.theta.low_rank import bounding as bounder
from graphbounds.theta.low_rank import engine as sparse_relaxation
from graphbounds.theta.low_rank import iteration as low_rank
from graphbounds.theta.low_rank import numbering, sweeps
from graphbounds.theta.low_rank.arcs import Arcs

BOUNDS = [gb.stability, gb.clique, gb.chromatic]


def overlap(first, second):
    return first.relaxation.lower <= second.relaxation.upper and second.relaxation.lower <= first.relaxation.upper


def iteration(graph, rank=32, threads=1):
    arcs = Arcs.of_pairs(len(graph), *np.array(graph.edges).T)
    return low_rank.LowRankIteration(arcs, np.ones(len(graph)), rank, None, threads, 0)


@pytest.fixture
def sparse_factors(monkeypatch):
    """Small matrices too get sparse columns, and a core of several blocks."""
    monkeypatch.setattr(sparse_cholesky, "_DENSE_ORDER", 2)
    monkeypatch.setattr(costs, "DENSE_FACTOR", 0.01)
    monkeypatch.setattr(sparse_cholesky, "_BLOCK", 3)


@pytest.mark.parametrize("name", ["theta", "theta-plus"])
@pytest.mark.parametrize("bound", BOUNDS)
def test_both_engines_enclose_the_same_value(bound, name, tmp_path, sparse_factors):
    for seed in range(10):
        graph = sparse_graph(seed, 60) if seed % 2 else random_graph(seed, 12, 30)
        options = {"relaxation": name, "weight": random_weights(graph, seed // 2) if seed > 3 else None}
        options["weight"] = None if bound is gb.chromatic else options["weight"]
        low = bound(graph, method="low-rank", certificate=tmp_path / "c", max_iterations=150, **options)
        assert overlap(low, bound(graph, method="dense", gap=1e-6, max_iterations=2000, **options))
        assert low.relaxation.upper - low.relaxation.lower < 0.01 * low.relaxation.upper
        proved = gb.verify(tmp_path / "c", graph, weight=options["weight"])
        assert proved.relaxation_bound == (low.relaxation.lower if bound is gb.chromatic else low.relaxation.upper)


@pytest.mark.parametrize("bound", BOUNDS)
def test_a_run_that_is_cut_off_is_right(bound, tmp_path, as_lists):
    for seed in range(25):
        graph, iterations = sparse_graph(seed, 22), random.Random(seed).randint(1, 12)
        with as_lists(seed % 2 * 1000 + 3):
            result = bound(graph, method="low-rank", max_iterations=iterations, certificate=tmp_path / "c")
        assert result.lower <= true_number(bound.__name__, graph) <= result.upper
        assert overlap(result, bound(graph, method="dense"))
        assert gb.verify(tmp_path / "c", graph).upper == result.upper


@pytest.mark.parametrize(
    ("bound", "graph", "value"),
    [
        (gb.stability, nx.cycle_graph(51), 51 / (1 + 1 / math.cos(math.pi / 51))),
        (gb.chromatic, nx.cycle_graph(21), 1 + 1 / math.cos(math.pi / 21)),
        (gb.stability, paley(29), 29**0.5),
        (gb.chromatic, nx.petersen_graph(), 2.5),
    ],
)
def test_closed_forms(bound, graph, value):
    result = bound(graph, method="low-rank", relaxation="theta")
    assert result.status == "converged" and result.relaxation.lower <= value <= result.relaxation.upper


@needs_shared
@pytest.mark.parametrize("name", ["G14", "G43", "G51"])
def test_published_values(name, tmp_path):
    row = next(row for row in shared_rows("boards/sparse.csv") if f"/{name}." in row["file"])
    result = gb.stability(graph := gb.read_graph(SHARED / "boards" / row["file"]), certificate=tmp_path / "c")
    assert result.status == "converged" and gb.verify(tmp_path / "c", graph).upper == result.upper
    assert result.relaxation.lower - 0.01 <= float(row["theta_plus"]) <= result.relaxation.upper + 0.01


def test_a_large_graph_needs_no_dense_matrix(monkeypatch, tmp_path):
    monkeypatch.setattr(relaxation, "sdp_fits", lambda *_: False)
    graph = nx.random_regular_graph(3, 1500, 1)
    result = gb.stability(graph, relaxation="theta", certificate=tmp_path / "c")
    assert result.status == "converged" and result.relaxation.upper < 1500 / (1 + 3 / 2.9)
    assert gb.verify(tmp_path / "c", graph).relaxation_bound == result.relaxation.upper
    assert (tmp_path / "c").stat().st_size < 500_000


def test_a_factor_that_does_not_fit_gives_a_sum_over_parts(monkeypatch, tmp_path):
    graph = nx.circulant_graph(600, [1, 3, 8])
    whole = gb.stability(graph, relaxation="theta", gap=1e-3)
    monkeypatch.setattr(bounder, "_SMALL_MEMORY", 300_000)
    result = gb.stability(graph, relaxation="theta", method="low-rank", gap=1e-3, certificate=tmp_path / "c")
    assert result.status == "memory_limit" and overlap(result, whole)
    assert gb.verify(tmp_path / "c", graph).relaxation_bound == result.relaxation.upper < 1.1 * whole.relaxation.upper


def test_threads_change_nothing(monkeypatch):
    monkeypatch.setattr(sweeps, "_EFFORT_A_THREAD", 1)
    one, three = (iteration(nx.gnm_random_graph(200, 900, 0), threads=count) for count in (1, 3))
    one.advance(60), three.advance(60)
    assert (one.rows == three.rows).all() and one.residual < 0.1


def test_a_step_that_is_far_too_long_is_taken_back(monkeypatch):
    monkeypatch.setattr(low_rank, "_REACH", 8.0)
    method = iteration(nx.cycle_graph(5))
    method.advance(1500)
    assert method.objective() == pytest.approx(5**0.5, rel=1e-3)


def test_the_rank_rises_until_the_gap_closes(monkeypatch):
    monkeypatch.setattr(sparse_relaxation, "first_rank", lambda *_: 32)
    result = gb.stability(nx.gnp_random_graph(200, 0.3, 1), method="low-rank", relaxation="theta")
    assert result.status == "converged" and result._memory.iterates[0][1].rows.shape[1] > 32


@pytest.mark.parametrize("bound", [gb.stability, gb.chromatic])
@pytest.mark.parametrize(("first", "second"), [("dense", "low-rank"), ("low-rank", "dense"), ("low-rank", "low-rank")])
def test_either_engine_starts_the_other(bound, first, second):
    graph = nx.random_regular_graph(9, 90, 3) if bound is gb.stability else paley(37)
    earlier, cold = (bound(graph, method=method) for method in (first, second))
    warm = bound(graph, method=second, warm_start=earlier)
    assert warm.status == "converged" and overlap(warm, earlier) and warm.iterations < cold.iterations


def test_a_warm_start_from_another_graph():
    graph = nx.gnm_random_graph(300, 1200, 2)
    earlier = gb.stability(graph, method="low-rank")
    graph.remove_node(7), graph.add_edges_from([(1, 2), (300, 3), (300, 4), (300, 5)])
    warm = gb.stability(graph, method="low-rank", warm_start=earlier)
    assert warm.status == "converged" and overlap(warm, gb.stability(graph, method="dense"))


@pytest.mark.parametrize("bound", [gb.stability, gb.chromatic])
def test_a_checkpoint_keeps_the_proofs_and_the_vectors(bound, tmp_path):
    graph, files = nx.random_regular_graph(3, 200, 5), {"checkpoint": tmp_path / "k", "certificate": tmp_path / "c"}
    first = bound(graph, method="low-rank", max_iterations=10, **files)
    again = bound(graph, method="low-rank", max_iterations=0, **files)
    assert again.relaxation == first.relaxation and gb.verify(tmp_path / "c", graph).upper == again.upper
    assert overlap(bound(graph, method="low-rank", max_iterations=200, **files), bound(graph, method="dense"))


def test_the_dense_engine_takes_over_where_low_rank_falls_behind():
    assert gb.stability(nx.gnm_random_graph(150, 500, 4), gap=1e-7).status == "converged"


@pytest.mark.parametrize("bound", [gb.stability, gb.chromatic])
def test_a_graph_that_is_renumbered_for_the_cache(bound, monkeypatch, tmp_path, as_lists):
    monkeypatch.setattr(numbering, "_CACHED_ORDER", 0)
    graph = nx.random_regular_graph(3, 80, 2)
    options = {"method": "low-rank", "weight": {v: 1 + v % 3 for v in graph} if bound is gb.stability else None}
    with as_lists():
        cold = bound(graph, certificate=tmp_path / "c", max_iterations=200, **options)
        assert bound(graph, warm_start=cold, max_iterations=200, **options).iterations <= cold.iterations
    assert gb.verify(tmp_path / "c", graph, weight=options["weight"]).upper == cold.upper
    assert overlap(cold, bound(graph, method="dense", weight=options["weight"]))


def with_a_hard_core(seed):
    """A bipartite graph, with the complement of C₇ joined loosely to one of its sides."""
    graph, rng = nx.bipartite.gnmk_random_graph(150, 150, 1200, seed), random.Random(seed)
    graph.add_edges_from((300 + u, 300 + v) for u, v in nx.complement(nx.cycle_graph(7)).edges)
    graph.add_edges_from((v, rng.randrange(150)) for v in range(300, 307))
    return nx.Graph(graph.edges)


@pytest.mark.parametrize("name", ["theta", "theta-plus"])
@pytest.mark.parametrize("seed", range(3))
def test_a_small_subgraph_gives_the_lower_end(seed, name, tmp_path, monkeypatch):
    monkeypatch.setattr(bounder.Bounder, "_prove", lambda *_: None)
    graph, value = with_a_hard_core(seed), 7 * math.cos(math.pi / 7) / (1 + math.cos(math.pi / 7))
    files = {"certificate": tmp_path / "c", "checkpoint": tmp_path / "k"}
    for _ in "first", "resumed":
        result = gb.chromatic(graph, relaxation=name, method="low-rank", matrices=True, **files)
        assert result.status == "converged" and result.relaxation.lower <= value <= result.relaxation.upper
        assert result.matrices.X.diagonal().nonzero()[0].size < 40
        assert gb.verify(tmp_path / "c", graph).relaxation_bound == result.relaxation.lower
