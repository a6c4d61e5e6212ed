"""The engines for graphs that are built from large cliques or from blocks."""

import itertools
import random
import zlib
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp
from truths import check_witness, random_graph, rules_of, shuffled, sparse_weights, true_number

import graphbounds as gb
from graphbounds.cliques.lp import tree as lp
from graphbounds.reduce import remainders


def auction(bids, goods, seed):
    """The graph, and which bids want each good."""
    rng = random.Random(seed)
    wants = [set(rng.sample(range(goods), rng.randint(2, 4))) for _ in range(bids)]
    graph = nx.empty_graph(bids)
    graph.add_edges_from((u, v) for u, v in itertools.combinations(graph, 2) if wants[u] & wants[v])
    return graph, [[good in wanted for wanted in wants] for good in range(goods)]


def constraints(variables, values, forbidden, seed, planted):
    """A random binary constraint problem. Its solutions are the stable sets with one vertex of each variable."""
    rng, graph = random.Random(seed), nx.disjoint_union_all([nx.complete_graph(values)] * variables)
    pairs = (rng.sample(range(len(graph)), 2) for _ in range(forbidden))
    graph.add_edges_from((u, v) for u, v in pairs if not planted or u % values or v % values)
    return shuffled(graph, seed)


@pytest.mark.parametrize("seed", range(36))
def test_the_lp_tree_agrees_with_brute_force_wherever_it_stops(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(lp, "_SEARCH_ORDER", 5)
    graph = auction(40, 18, seed)[0] if seed % 4 else random_graph(seed, 25, 35)
    weights, files = sparse_weights(graph, seed), {"certificate": tmp_path / "c", "checkpoint": tmp_path / "k"}
    truth = true_number("stability", graph, weights)
    for limit in 0.004, 0.01, 0.02, None:
        result = gb.stability(graph, weight=weights, exact=True, only="lp-tree", time_limit=limit, **files)
        check_witness(result, graph, weights)
        assert result.lower <= truth <= result.upper == gb.verify(tmp_path / "c", graph, weight=weights).upper
    assert result.exact


@pytest.mark.parametrize("seed", [0, 2])
def test_an_auction_agrees_with_a_mip_solver(seed, tmp_path):
    (graph, wants), prices = auction(250, 45, seed), np.random.default_rng(seed).integers(1000, 5000, 250)
    best = -milp(-prices, constraints=LinearConstraint(wants, ub=1), integrality=1, options={"mip_rel_gap": 0}).fun
    result = gb.stability(graph, weight=prices, exact=True, only="lp-tree", certificate=tmp_path / "c")
    assert result.lower == round(best) == gb.verify(tmp_path / "c", graph, weight=prices).upper
    assert {"table", "dual"} <= rules_of(tmp_path / "c")


@pytest.mark.parametrize("blocks", [4, 9])
def test_a_sum_over_communities(blocks, tmp_path):
    """Noise between the blocks spares one largest stable set of each."""
    block, rng = nx.complement(nx.mycielski_graph(5)), random.Random(blocks)
    graph = nx.disjoint_union_all([block] * blocks)
    graph.add_edges_from(
        e for e in itertools.combinations(graph, 2) if rng.random() < 0.02 and max(v % 23 for v in e) > 1
    )
    graph = shuffled(graph, 1)
    result = gb.stability(
        graph,
        exact=True,
        only="branch-and-reduce,clique-tabu",
        time_limit=100,
        certificate=tmp_path / "c",
        target=2 * blocks,
    )
    assert result.upper == 2 * blocks == gb.verify(tmp_path / "c", graph).upper


def test_a_planted_solution_is_found_from_the_cover():
    graph = constraints(20, 11, 2300, 1, planted=True)
    result = gb.stability(graph, exact=True, only="lp-tree,min-conflicts", stats=True)
    check_witness(result, graph)
    assert result.lower == 20 and result.exact


def formula_graph(variables, count, seed):
    """Random 3-SAT: an edge for each variable and a triangle for each clause. Also whether it is satisfiable."""
    rng, graph = random.Random(seed), nx.Graph((2 * v, 2 * v + 1) for v in range(variables))
    clauses = [[2 * v + rng.getrandbits(1) for v in rng.sample(range(variables), 3)] for _ in range(count)]
    for clause in clauses:
        corners = range(len(graph), len(graph) + 3)
        graph.add_edges_from([*itertools.combinations(corners, 2), *zip(corners, clause, strict=True)])
    holds = (all(any(x >> (c >> 1) & 1 != c & 1 for c in clause) for clause in clauses) for x in range(2**variables))
    return graph, any(holds)


@pytest.mark.slow
def test_sat_decides_a_tight_cover(tmp_path, monkeypatch):
    monkeypatch.setattr(remainders, "_WORTHWHILE", 0)
    answers = set()
    for seed, more in itertools.product(range(12), ({}, {"max_iterations": 0})):
        (graph, satisfiable), files = (
            formula_graph(8, 42, seed),
            {"certificate": tmp_path / "c", "checkpoint": tmp_path / f"{seed}"},
        )
        result = gb.stability(graph, exact=True, target=49, only="sat,numvc", **files, **more)
        check_witness(result, graph)
        assert (result.lower == 50) == satisfiable and gb.verify(
            tmp_path / "c", graph
        ).upper == result.upper >= 49 + satisfiable
        answers.add((result.upper, "transversal" in rules_of(tmp_path / "c"), bool(more)))
    assert {(49, True, False), (49, True, True), (50, False, False)} <= answers


PENTAGON, EDGES = nx.cycle_graph(5), [[v, (v + 1) % 5] for v in range(5)]
TABLE = {"rule": "table", "sets": EDGES}
DUAL = {"rule": "dual", "value": "2", "unit": "1", "parts": 2, "sets": [0, 1, 2, 3, 4], "amounts": [1] * 5}


def test_altered_duals_are_rejected(proves):
    assert proves(PENTAGON, None, [TABLE, DUAL]) == 2
    for steps, reason in [
        ([DUAL], "no table"),
        ([{"rule": "table", "sets": [[0, 2], *EDGES[1:]]}, DUAL], "not stable"),
        ([TABLE, DUAL | {"value": "1"}], "leaves a case open"),
        ([TABLE, DUAL | {"amounts": [1, 1, 1, 1, 0]}], "leaves a case open"),
        ([TABLE, DUAL | {"amounts": [1, 1, 1, 1, -1]}], "malformed"),
        ([TABLE, DUAL | {"sets": [0, 1, 2, 3, -1]}], "not in the table"),
        ([TABLE, DUAL | {"amounts": [2**62] * 5}], "too large"),
        ([TABLE, DUAL | {"parts": 0}], "malformed"),
    ]:
        with pytest.raises(gb.CertificateError, match=reason):
            proves(PENTAGON, None, steps)


@pytest.mark.parametrize("seed", range(40))
def test_any_dual_gives_a_true_bound(seed, proves):
    """Under the true number, it must keep some vertices."""
    rng, graph = random.Random(seed), random_graph(seed, 6, 10)
    weights = {v: Fraction(rng.randint(1, 12), 2) for v in graph}
    truth, sets = true_number("stability", graph, weights), list(nx.find_cliques(graph))
    dual = DUAL | {
        "value": str(truth - Fraction(1, 2)),
        "unit": rng.choice(["1", "1/2"]),
        "sets": list(range(len(sets))),
        "amounts": [rng.randint(0, 8) for _ in sets],
    }
    with pytest.raises(gb.CertificateError, match="leaves a case open"):
        proves(graph, weights, [{"rule": "table", "sets": sets}, dual])


def test_a_false_transversal_is_rejected(proves):
    none = {"rule": "transversal", "clauses": 0, "literals": 0, "entries": zlib.compress(b"")}
    assert proves(PENTAGON, None, [none | {"sets": [["1", [0]], ["1", [1, 2]], ["1", [3, 4]]]}]) == 2
    with pytest.raises(gb.CertificateError, match="misses a vertex"):
        proves(PENTAGON, None, [none | {"sets": [["1", [0]], ["1", [1, 2]], ["1", [3]]]}])
    with pytest.raises(gb.CertificateError, match="without a conflict"):
        proves(nx.path_graph(5), None, [none | {"sets": [["1", [0]], ["1", [1, 2]], ["1", [3, 4]]]}])
