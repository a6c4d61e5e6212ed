import threading

import networkx as nx
import numpy as np
import pytest
from truths import composed_graph, random_weights, sparse_graph

import graphbounds as gb
from graphbounds.solve import matrices, run

CLOSE = {"rel": 1e-5, "abs": 1e-9}


def require_solution(result, graph, weights=None, relaxation="theta-plus"):
    found, (lower, upper) = result.matrices, (result.relaxation.lower, result.relaxation.upper)
    X, M, U, colouring = found.X, found["M"], found.vectors, result.parameter == "chromatic"
    edge = nx.to_numpy_array(nx.complement(graph) if result.parameter == "stability" else graph, found.labels) > 0
    apart, roots = (
        ~edge & ~np.eye(len(X), dtype=bool),
        np.sqrt([float(weights[v]) if weights else 1 for v in found.labels]),
    )
    assert X.trace() == pytest.approx(1) and np.linalg.eigvalsh(X)[0] > -1e-12 and (M.diagonal() == 1).all()
    assert roots @ X @ roots == pytest.approx(lower, **CLOSE)
    assert np.linalg.eigvalsh(roots[:, None] * M * roots)[-1] == pytest.approx(upper, rel=2e-4)
    assert np.linalg.eigvalsh(roots[:, None] * M * roots)[-1] <= upper * (1 + 1e-12)
    signed_edges, signed_others = (relaxation == "theta-plus" and colouring == side for side in (False, True))
    assert (X[apart] <= 1e-15).all() and (signed_others or not X[apart].any())
    assert not signed_edges or (X[edge] >= 0).all()
    assert (M[edge] >= 1 - 1e-12).all() and (signed_edges or np.allclose(M[edge], 1))
    assert not signed_others or (M[apart] <= 1 + 1e-12).all()
    products = U @ U.T
    assert np.allclose(products.diagonal(), 1)
    if colouring:
        assert np.allclose(products[edge] * (upper - 1), -1)
    else:
        assert (products[edge] < 1e-9).all() and np.allclose(U[:, 0] ** 2 * upper, roots**2)


def test_the_pentagon_gives_lovaszs_umbrella(cli, graph_file, tmp_path):
    cli("stability", graph_file(nx.cycle_graph(5)), "--gap", 1e-10, "--matrices", tmp_path / "m.npz")
    saved = np.load(tmp_path / "m.npz")
    ribs, golden = saved["vectors"], (5**0.5 - 1) / 2
    assert saved["labels"].tolist() == [1, 2, 3, 4, 5] and np.allclose(ribs[:, 0], 5**-0.25)
    assert np.allclose(ribs @ ribs[0], [1, golden, 0, 0, golden], atol=1e-5) and np.abs(ribs[:, 3:]).max() < 1e-3
    assert np.allclose(5 * saved["X"][0], [1, 0, golden, golden, 0], atol=1e-5)


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("parameter", ["stability", "clique", "chromatic"])
def test_the_matrices_pass_through_every_reduction(parameter, seed, as_lists):
    graph, relaxation = (
        sparse_graph(seed, 20) if seed % 4 == 3 else composed_graph(seed),
        ("theta-plus", "theta")[seed % 5 == 0],
    )
    weights = None if parameter == "chromatic" or seed % 2 else random_weights(graph, seed)
    with as_lists(3 if seed % 4 == 3 else 1000):
        result = getattr(gb, parameter)(graph, weight=weights, relaxation=relaxation, matrices=True)
    require_solution(result, graph, weights, relaxation)


@pytest.mark.parametrize("bound", [gb.stability, gb.chromatic])
def test_the_low_rank_iteration_gives_matrices_or_factors(bound, monkeypatch, as_lists):
    graph = nx.circulant_graph(47, [1, 5])
    require_solution(bound(graph, method="low-rank", matrices=True), graph)
    for module in run, matrices:
        monkeypatch.setattr(module, "FACTORED_ORDER", 10)
    with as_lists():
        result = bound(graph, method="low-rank", matrices=True)
    found, (tails, heads) = result.matrices, np.array(graph.edges).T
    if bound is gb.stability:
        assert np.square(found.X_factor.sum(axis=0)).sum() == pytest.approx(result.relaxation.lower, rel=1e-3)
        assert np.linalg.eigvalsh(result.relaxation.upper * found.B.toarray() - 1)[0] > -1e-9
    else:
        assert found.X.sum() == pytest.approx(result.relaxation.lower)
        assert np.allclose(
            (found.vectors[tails] * found.vectors[heads]).sum(axis=1) * (result.relaxation.upper - 1), -1, atol=1e-2
        )


@pytest.mark.parametrize("bound", [gb.stability, gb.chromatic])
def test_choleskys_factor_serves_for_large_vectors(bound, monkeypatch):
    monkeypatch.setattr(matrices, "_PRINCIPAL_ORDER", 0)
    require_solution(bound(nx.cycle_graph(21), matrices=True), nx.cycle_graph(21))


def test_slow_matrices_do_not_hold_the_result_past_a_limit(monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(matrices, "matrices", lambda run: released.wait())
    try:
        with pytest.warns(UserWarning, match="matrices were not ready"):
            assert gb.stability(nx.path_graph(5), matrices=True, time_limit=0).matrices is None
    finally:
        released.set()
