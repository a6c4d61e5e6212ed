"""The quantum realisation, the fractional LP's solution, and very fine gaps."""

import networkx as nx
import numpy as np
import pytest
from truths import random_graph, random_weights

import graphbounds as gb


def test_the_pentagon_has_its_quantum_realisation():
    found = gb.stability(nx.cycle_graph(5), matrices=True, gap=1e-9).matrices
    assert np.square(found.representation @ found.state).sum() == pytest.approx(5**0.5)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("parameter", ["stability", "clique"])
def test_a_representation_is_orthogonal_and_reaches_the_lower_end(parameter, seed):
    weights = random_weights(graph := random_graph(seed), seed)
    result = getattr(gb, parameter)(graph, weight=weights, matrices=True)
    rows, state, labels = (result.matrices[name] for name in ("representation", "state", "labels"))
    edges = nx.to_numpy_array(graph if parameter == "stability" else nx.complement(graph), labels, weight=None) > 0
    assert np.abs((rows @ rows.T)[edges]).max(initial=0) < 1e-9 and np.allclose(np.square(rows).sum(axis=1), 1)
    value = np.square(rows @ state) @ [float(weights[v]) if weights else 1 for v in labels]
    assert result.relaxation.lower * (1 - 1e-9) <= value <= result.relaxation.upper * (1 + 1e-9)


@pytest.mark.parametrize("graph", [nx.cycle_graph(7), nx.mycielski_graph(4), nx.path_graph(4), nx.cycle_graph(61)])
@pytest.mark.parametrize("parameter", ["stability", "chromatic"])
def test_the_fractional_solution_is_feasible_on_both_sides(parameter, graph):
    result = getattr(gb, parameter)(graph, relaxation="fractional", matrices=True)
    x, sets, paid = result.matrices.x, result.matrices.sets, np.zeros(len(graph))
    other = graph if parameter == "stability" else nx.complement(graph)
    for weight, members in sets:
        paid[members] += weight
        assert nx.density(other.subgraph(members)) == (len(members) > 1)
    assert paid.min() > 1 - 1e-9 and x.sum() == pytest.approx(sum(weight for weight, _ in sets), rel=1e-4)
    assert all(x[members].sum() < 1 + 1e-9 for _, members in sets)


@pytest.mark.parametrize("seed", range(4))
def test_a_gap_of_twelve_digits_closes(seed, tmp_path):
    graph = nx.gnp_random_graph(20 + seed, 0.4, seed)
    result = gb.stability(graph, gap=1e-12, certificate=tmp_path / "c")
    assert result.status == "converged" and gb.verify(tmp_path / "c", graph).relaxation_bound == result.relaxation.upper
    value = 23 * np.cos(np.pi / 23) / (1 + np.cos(np.pi / 23))
    assert gb.lovasz_theta(nx.cycle_graph(23), gap=1e-12) == pytest.approx(value, rel=1e-12)
