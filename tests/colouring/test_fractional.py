"""The fractional relaxation, against closed forms and an LP over all maximal sets."""

from dataclasses import astuple
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog
from truths import composed_graph, edited, random_graph, shuffled, sparse_graph, sparse_weights

import graphbounds as gb
from graphbounds.colouring.fractional import columns, engine, masters
from graphbounds.system.cancellation import Cancellation


def enclosed(parameter, graph, value, folder, **options):
    files = {"certificate": folder / "c", "checkpoint": folder / f"{parameter}.k"}
    for most in 1, None, 0:
        result = getattr(gb, parameter)(graph, relaxation="fractional", max_iterations=most, **files, **options)
        name, lower, upper, _ = astuple(result.relaxation)
        assert name == "fractional" and lower * (1 - 1e-9) <= value <= upper * (1 + 1e-9)
        proved = gb.verify(folder / "c", graph, weight=options.get("weight"))
        assert proved.relaxation_bound == (lower if parameter == "chromatic" else upper)
    assert result.status == "converged"


def mycielski_value(order):
    """Larsen, Propp and Ullman, 1995."""
    return 2 if order == 2 else (value := Fraction(mycielski_value(order - 1))) + 1 / value


@pytest.mark.parametrize(
    ("parameter", "graph", "value"),
    [
        *(("chromatic", nx.cycle_graph(2 * k + 1), 2 + Fraction(1, k)) for k in (2, 3, 25)),
        *(("stability", nx.cycle_graph(n), Fraction(n, 2)) for n in (5, 51, 1201)),
        *(("chromatic", nx.kneser_graph(n, k), Fraction(n, k)) for n, k in ((5, 2), (7, 3), (8, 3))),
        *(("chromatic", nx.mycielski_graph(k), mycielski_value(k)) for k in (4, 5, 6)),
        ("clique", nx.mycielski_graph(5), mycielski_value(5)),
    ],
)
def test_closed_forms(parameter, graph, value, tmp_path):
    enclosed(parameter, shuffled(graph, 0), value, tmp_path)


def by_lp(graph, weights):
    """The most weight that x can take, with at most 1 on each clique."""
    rows = [[v in clique for v in graph] for clique in nx.find_cliques(graph)]
    costs = np.array([float(weights[v]) if weights else 1 for v in graph])
    return -linprog(-costs / costs.max(), rows, np.ones(len(rows))).fun * costs.max()


@pytest.mark.parametrize("seed", range(18))
def test_against_the_whole_lp(seed, tmp_path):
    graph = [random_graph(seed, 15, 30), composed_graph(seed), sparse_graph(seed, 90)][seed // 6]
    weights = sparse_weights(graph, seed)
    enclosed("stability", graph, by_lp(graph, weights), tmp_path, weight=weights)
    if seed < 12:
        enclosed("chromatic", graph, by_lp(nx.complement(graph), None), tmp_path)


def test_a_matrix_does_not_bound_the_packing_number(tmp_path):
    gb.stability(graph := nx.cycle_graph(5), certificate=tmp_path / "c")
    renamed = edited(tmp_path / "c", lambda manifest, _: manifest["relaxation"].update(name="fractional"))
    with pytest.raises(gb.CertificateError, match="better relaxation bound"):
        gb.verify(renamed, graph)


def test_the_command_names_it_and_refuses_what_it_lacks(cli, graph_file):
    path = graph_file(nx.cycle_graph(5))
    assert "α* = 5/2" in cli("stability", path, "--relaxation", "fractional").stdout
    assert "is an LP" in cli("stability", path, "--relaxation", "fractional", "--method", "adal", status=2).stderr
    assert "is an LP" in cli("export", path, "--relaxation", "fractional", status=2).stderr


@pytest.mark.parametrize("seed", range(6))
def test_the_interior_point_method_reaches_the_whole_lp(seed, monkeypatch):
    """With room for few columns, so that some are dropped."""
    monkeypatch.setattr(columns, "_INTERIOR_STEPS", 0)
    monkeypatch.setattr(masters.InteriorPoint, "most_columns", 2)
    graph = nx.gnp_random_graph(order := 30 + seed, 0.3 + seed / 10, seed)
    matrix, singles = nx.to_numpy_array(graph, dtype=bool), np.eye(order, dtype=bool)
    lp = columns.ColumnLp(matrix, singles, np.arange(order), np.array([seed + 1]), Cancellation())
    assert sum(lp.rounds(needs_vertex=False)) > 0
    assert [lp.estimate, lp.value] == pytest.approx([by_lp(nx.complement(graph), None)] * 2, rel=1e-4)
    sets, amounts = lp.solution
    assert len(sets) > order and (amounts @ sets).min() >= 1 - 1e-9


@pytest.mark.parametrize("graph", [nx.mycielski_graph(6), nx.gnp_random_graph(60, 0.7, 1)])
def test_its_weights_prove_the_fractional_bound(graph, tmp_path, monkeypatch):
    monkeypatch.setattr(columns, "_INTERIOR_STEPS", 0)
    gb.chromatic(graph, exact=True, only=["fractional"], certificate=tmp_path / "c")
    assert gb.verify(tmp_path / "c", graph).lower == np.ceil(by_lp(nx.complement(graph), None) - 1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_a_patient_lp_refutes_weights_and_still_proves_the_bound(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(engine, "_LONG_PROOF", 0)
    monkeypatch.setattr(columns, "_MOVES", 1)
    graph = nx.gnp_random_graph(70, 0.6, seed)
    gb.chromatic(graph, exact=True, only=["fractional"], certificate=tmp_path / "c")
    assert gb.verify(tmp_path / "c", graph).lower == np.ceil(by_lp(nx.complement(graph), None) - 1e-9)
