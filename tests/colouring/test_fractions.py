"""The fractional relaxation as an exact rational, against closed forms and an LP on all the stable sets."""

import itertools
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog
from truths import composed_graph, edited, random_graph, random_weights

import graphbounds as gb


def proved_value(parameter, graph, tmp_path, weight=None):
    result = getattr(gb, parameter)(graph, relaxation="fractional", weight=weight, certificate=tmp_path / "c")
    assert result.status == "converged"
    assert gb.verify(tmp_path / "c", graph, weight=weight).relaxation_value == result.relaxation.value
    return result.relaxation.value


def test_each_mycielskian_adds_the_reciprocal(tmp_path):
    value = Fraction(5, 2)
    for level in range(3, 7):
        assert proved_value("chromatic", nx.mycielski_graph(level), tmp_path) == value
        value += 1 / value


@pytest.mark.parametrize(("n", "k"), [(5, 2), (7, 2), (7, 3), (8, 3), (9, 4)])
def test_a_kneser_graph_has_n_over_k(n, k, tmp_path):
    sets = list(map(frozenset, itertools.combinations(range(n), k)))
    graph = nx.Graph((i, j) for i, j in itertools.combinations(range(len(sets)), 2) if sets[i].isdisjoint(sets[j]))
    assert proved_value("chromatic", graph, tmp_path) == Fraction(n, k)


@pytest.mark.parametrize(("order", "power"), [(5, 1), (47, 1), (100, 2), (2001, 1)])
def test_a_power_of_a_cycle_packs_its_order_over_its_cliques(order, power, tmp_path):
    graph = nx.circulant_graph(order, range(1, power + 1))
    assert proved_value("stability", graph, tmp_path) == Fraction(order, power + 1)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("parameter", ["clique", "chromatic"])
def test_it_is_the_value_of_the_whole_lp(parameter, seed, tmp_path):
    graph = composed_graph(seed) if seed % 2 else random_graph(seed, 10, 18)
    weights = random_weights(graph, seed) if parameter == "clique" else None
    sets = np.array([[v in stable for v in graph] for stable in nx.find_cliques(nx.complement(graph))], float)
    wanted = np.array([float(weights[v]) if weights else 1 for v in graph])
    truth = linprog(np.ones(len(sets)), A_ub=-sets.T, b_ub=-wanted / wanted.max()).fun * wanted.max()
    value = proved_value(parameter, graph, tmp_path, weights)
    assert value is None or float(value) == pytest.approx(truth, rel=1e-6)
    assert value is not None or weights


def test_the_fraction_is_printed_and_a_false_one_is_rejected(cli, graph_file, tmp_path):
    path, proof = graph_file(graph := nx.mycielski_graph(4)), tmp_path / "c"
    assert "χ* = 29/10, proved" in cli("chromatic", path, "--relaxation", "fractional", "--certificate", proof).stdout
    assert "χ* = 29/10" in cli("verify", proof, path).stdout
    assert cli("chromatic", path, "--relaxation", "fractional", "--json").rows[0]["relaxation"]["value"] == "29/10"
    with pytest.raises(gb.CertificateError, match="other end"):
        gb.verify(edited(proof, lambda manifest, _: manifest["relaxation"].update(bound="14/5")), graph)
