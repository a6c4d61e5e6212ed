import itertools

import networkx as nx
import numpy as np
import pytest
from truths import is_semidefinite

from graphbounds.checker.sparse_residual import dominates_its_sparse_residual
from graphbounds.linalg.sparse_cholesky import Plan, Triangle, elimination_order, plan
from graphbounds.proof import gram


def triangle(matrix):
    rows, columns = np.tril((matrix != 0) | np.eye(len(matrix), dtype=bool)).nonzero()
    return Triangle(len(matrix), rows, columns, matrix[rows, columns])


def test_the_residual_never_accepts_what_exact_arithmetic_rejects():
    accepted = 0
    for seed in range(400):
        rng = np.random.default_rng(seed)
        order = int(rng.integers(2, 12))
        matrix = np.tril(rng.standard_normal((order, order)) * (rng.random((order, order)) < 0.4))
        matrix += matrix.T
        margin = rng.choice([-1e-9, -1e-14, -1e-16, 0, 1e-16, 1e-14, 1e-9, 1e-3])
        matrix += (margin - np.linalg.eigvalsh(matrix)[0]) * np.eye(order)
        scale = 2.0 ** rng.integers(-200, 200, order)
        matrix *= scale * scale[:, None]
        if dominates_its_sparse_residual(triangle(matrix), Plan(int(rng.integers(order)), order**2, 0, 0)):
            accepted += 1
            assert is_semidefinite(matrix)
        else:
            assert margin < 1e-9
    assert accepted > 50


def test_the_order_keeps_a_grid_sparse_and_the_plan_counts_its_factor():
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(32, 32))
    order = elimination_order(1024, *np.array(graph.edges).T)
    matrix = (nx.laplacian_matrix(graph).toarray() + np.eye(1024))[np.ix_(order, order)]
    factor, planned = np.linalg.cholesky(matrix), plan(triangle(matrix), 10**9)
    core = 1024 - planned.split
    assert np.count_nonzero(factor) < 15_000
    assert planned.entries == np.count_nonzero(factor[:, : planned.split]) + core * (core + 1) // 2
    assert plan(triangle(matrix), 10**5) is None


@pytest.mark.parametrize("strengthened", [False, True])
def test_any_vectors_give_true_bounds(strengthened, monkeypatch):
    """On the pentagon every relaxation is √5. The vectors range from Lovász's umbrella to noise."""
    monkeypatch.setattr(gram, "_CHUNK_ENTRIES", 1)
    conditions = gram.Conditions(5, np.arange(5), (np.arange(5) + 1) % 5, strengthened)
    angles, offset = 4 * np.pi / 5 * np.arange(5), np.cos(np.pi / 5)
    umbrella, best = np.c_[np.full(5, offset**0.5), np.cos(angles), np.sin(angles)], [0, 9]
    for seed, noise in itertools.product(range(30), [0, 1e-12, 1e-6, 1e-2, 1, 1e30, np.nan]):
        vectors = umbrella + noise * np.random.default_rng(seed).standard_normal((5, 3))
        lower = gram.lower_value(vectors, conditions, np.full(5, 3.0)) / 3
        upper = gram.upper_value(vectors[:, 1:], conditions, offset * (1 + (seed - 15) * 1e-9))
        assert lower < 5**0.5 < upper
        best = max(best[0], lower), min(best[1], upper)
    assert best[1] - best[0] < 1e-7


def test_the_tiles_see_every_pair():
    """Vectors that are far better for ϑ than ϑ₊ allows: a stable set of two with a negative product."""
    for first, second in [(0, 1), (3, 599), (300, 598), (255, 256)]:
        vectors = np.zeros((600, 2))
        vectors[first], vectors[second] = (1, 0), (-0.5, 0)
        none = np.zeros(0, int)
        sums = gram._mending(vectors, gram.Conditions(600, none, none, True), 0.0, np.ones(600))
        assert sums[first] == sums[second] == 0.5 and sums.sum() == 1
