import itertools
import random

import networkx as nx
import pytest
from truths import SAMPLES, check_witness, chromatic_number, random_graph, rules_of, shuffled

import graphbounds as gb
from graphbounds.colouring.fractional import branch_and_price
from graphbounds.colouring.local_search import extraction
from graphbounds.system import native


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.slow
def test_it_agrees_with_brute_force_wherever_it_stops(seed, tmp_path, monkeypatch):
    """With no room for lists, every other graph must branch."""
    monkeypatch.setattr(branch_and_price, "_MOST_SETS", 10_000 if seed % 2 else -1)
    monkeypatch.setattr(branch_and_price, "_WIDEST_GAP", 9)
    graph = nx.mycielski_graph(4) if seed < 2 else nx.gnp_random_graph(20 + seed % 7, 0.4 + seed % 5 / 10, seed)
    truth, files = chromatic_number(graph), {"certificate": tmp_path / "c", "checkpoint": tmp_path / "k"}
    for limit in 0.005, 0.02, None:
        result = gb.chromatic(graph, exact=True, only="branch-and-price", time_limit=limit, **files)
        check_witness(result, graph)
        assert gb.verify(tmp_path / "c", graph).lower == result.lower <= truth <= result.upper
    assert result.exact and (seed or "zykov" in rules_of(tmp_path / "c"))


@pytest.mark.slow
def test_queens_need_a_colour_more_than_their_fractional_number(tmp_path):
    graph = gb.read_graph(SAMPLES / "queen6_6.col")
    with native.interpreting():
        result = gb.chromatic(graph, exact=True, only="branch-and-price", certificate=tmp_path / "c")
        assert result.upper == 7 == gb.verify(tmp_path / "c", graph).lower and "listing" in rules_of(tmp_path / "c")


@pytest.mark.parametrize("seed", range(60))
def test_a_listing_holds_just_when_the_colours_will_not_do(seed, proves):
    """For any weights."""
    graph, rng = random_graph(seed, 6, 13), random.Random(seed)
    weights, truth = [rng.randint(1, 1 + seed % 9) for _ in graph], chromatic_number(graph)
    heaviest = max(sum(weights[v] for v in stable) for stable in nx.find_cliques(nx.complement(graph)))
    step = {"rule": "listing", "weights": weights, "heaviest": heaviest + seed % 2, "nodes": 10**6}
    if truth > 1:
        assert proves(graph, None, [step | {"colours": truth - 1}], "chromatic", bits=seed % 2) == truth
        with pytest.raises(gb.CertificateError, match=r"heavier than|out of range"):
            proves(graph, None, [step | {"colours": truth - 1, "heaviest": heaviest - 1}], "chromatic")
    with pytest.raises(gb.CertificateError, match=r"finds a colouring|malformed"):
        proves(graph, None, [step | {"colours": truth}], "chromatic")


def test_altered_steps_are_rejected(proves):
    pentagon, triangle = nx.cycle_graph(5), {"rule": "clique", "vertices": [0, 1, 2]}
    steps = [{"rule": "zykov", "vertices": [0, 2]}, {"rule": "clique", "vertices": [0, 2, 3]}, triangle]
    assert proves(pentagon, None, steps, "chromatic") == 3
    assert proves(pentagon, None, [*steps[:2], {"rule": "clique", "vertices": [0, 2]}], "chromatic") == 2
    listing = {"rule": "listing", "colours": 3, "weights": [1] * 11, "heaviest": 5, "nodes": 1}
    for graph, altered, reason in [
        (pentagon, [{"rule": "zykov", "vertices": [0, 1]}, *steps[1:]], "has an edge"),
        (pentagon, [{"rule": "zykov", "vertices": [0]}, *steps[1:]], "not two vertices"),
        (pentagon, [steps[0], triangle, triangle], "lacks an edge"),
        (pentagon, steps[:2], "leaves a case open"),
        (nx.mycielski_graph(4), [listing], "does not end within"),
        (nx.mycielski_graph(4), [listing | {"weights": [0] + [1] * 10}], "out of range"),
        (nx.mycielski_graph(4), [listing | {"weights": [1] * 10}], "malformed"),
    ]:
        with pytest.raises(gb.CertificateError, match=reason):
            proves(graph, None, altered, "chromatic")


@pytest.mark.parametrize("order", [51, 1201, 9001])
def test_the_complement_of_an_odd_cycle(order, tmp_path):
    cycle = shuffled(nx.cycle_graph(order), 0)
    result = gb.chromatic(cycle, complement=True, exact=True, only="ratio", certificate=tmp_path / "c")
    assert result.upper == (order + 1) // 2 == gb.verify(tmp_path / "c", cycle).lower


@pytest.mark.parametrize("order", [120, 600])
@pytest.mark.slow
def test_extraction_finds_a_hidden_colouring_and_equal_weights_prove_it(order, tmp_path, monkeypatch):
    monkeypatch.setattr(extraction, "_LEAST_ORDER", 0)
    rng, colours, graph = random.Random(order), order // 12, nx.empty_graph(order)
    graph.add_edges_from(
        (u, v) for u, v in itertools.combinations(graph, 2) if (u - v) % colours and rng.random() < 0.75
    )
    graph, files = shuffled(graph, 0), {"certificate": tmp_path / "c", "checkpoint": tmp_path / "k"}
    for more in {}, {"max_iterations": 0}:
        result = gb.chromatic(graph, exact=True, only="extraction,ratio", **files, **more)
        check_witness(result, graph)
        assert result.upper == colours == gb.verify(tmp_path / "c", graph).lower
