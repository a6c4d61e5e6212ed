"""Cuts and pairs, against brute force, closed forms and CSDP."""

import json
import re
import shutil
import subprocess
import zipfile
import zlib

import networkx as nx
import numpy as np
import pytest
from truths import edited, paley, random_graph, random_weights, shuffled, true_number

import graphbounds as gb
from graphbounds.cliques.tree import sdp_bounder
from graphbounds.kernel.iterate import MomentIterate
from graphbounds.linalg import packed
from graphbounds.proof.moments import LARGEST_SUPPORT, NO_PAIRS, Cuts
from graphbounds.theta.cuts import engine

TORUS = nx.convert_node_labels_to_integers(nx.grid_graph([5, 5], periodic=True))


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.parametrize("parameter", ["stability", "clique", "chromatic"])
def test_a_run_that_is_cut_off_anywhere_holds_and_resumes(parameter, seed, tmp_path):
    graph, rng = random_graph(seed, 14, 26), np.random.default_rng(seed)
    weights = random_weights(graph, seed) if seed % 2 and parameter != "chromatic" else None
    files = {"certificate": tmp_path / "c", "checkpoint": tmp_path / "k"}
    options = {"relaxation": "cuts", "weight": weights, "pairs": [None, None, 15, "all"][seed % 4], **files}
    truth, plain = true_number(parameter, graph, weights), getattr(gb, parameter)(graph, weight=weights).relaxation
    for most in int(rng.integers(200)), None:
        result = getattr(gb, parameter)(graph, max_iterations=most, **options)
        proved, relaxation = gb.verify(tmp_path / "c", graph, weight=weights), result.relaxation
        assert (proved.lower, proved.upper) == (result.lower, result.upper)
        assert relaxation.lower <= float(truth) * (1 + 1e-15) and float(truth) <= relaxation.upper * (1 + 1e-15)
        assert proved.relaxation_bound == (relaxation.lower if parameter == "chromatic" else relaxation.upper)
    assert (
        relaxation.lower >= plain.lower * 0.9999
        if parameter == "chromatic"
        else relaxation.upper <= plain.upper * 1.0001
    )


def test_cuts_close_an_odd_torus_and_stop_where_they_gain_nothing():
    graph = shuffled(nx.convert_node_labels_to_integers(nx.grid_graph([7, 7], periodic=True)), 1)
    result = gb.stability(graph, relaxation="cuts")
    assert result.relaxation.lower == 21 <= result.relaxation.upper < 21.05 < 23 < gb.stability(graph).relaxation.upper
    assert result.status == "converged" and result.unproved.cuts and "ϑ₊ with cuts ≤ 21.0" in str(result)
    assert gb.stability(paley(101), relaxation="cuts").iterations < 400


@pytest.mark.parametrize("graph", [nx.cycle_graph(7), paley(17), TORUS, nx.circulant_graph(23, [1, 5])])
def test_on_a_transitive_graph_chromatic_is_the_order_over_stability(graph):
    stable = gb.stability(graph, relaxation="cuts", gap=1e-5).relaxation.upper
    assert gb.chromatic(graph, relaxation="cuts", gap=1e-5).relaxation.lower == pytest.approx(
        len(graph) / stable, rel=5e-3
    )


def test_all_pairs_close_a_graph_that_cuts_alone_do_not():
    assert 3 <= gb.stability(paley(17), pairs="all").relaxation.upper < 3.05
    assert gb.stability(paley(17), relaxation="cuts").relaxation.upper > 3.3


@pytest.mark.parametrize("weighted", [False, True])
def test_branching_goes_on_where_cuts_stop(weighted, monkeypatch, tmp_path):
    monkeypatch.setattr(sdp_bounder.SdpBounder, "new_search", lambda *_: None)
    graph = nx.gnp_random_graph(90 if weighted else 110, 0.15, seed=1)
    options = {"weight": random_weights(graph, 1) if weighted else None, "exact": True}
    truth, files = gb.stability(graph, **options).upper, {"certificate": tmp_path / "c", "checkpoint": tmp_path / "k"}
    assert gb.stability(graph, only="theta-dense,theta-cuts,clique-tabu", **options, **files).upper > truth
    gb.stability(graph, only="cut-tree", max_iterations=100, **options, **files)
    result = gb.stability(graph, only="cut-tree", **options, **files)
    rules = [step["rule"] for step in json.loads(zipfile.ZipFile(tmp_path / "c").read("manifest.json"))["proof"]]
    assert "moments" in rules[rules.index("branch") :]
    assert gb.verify(tmp_path / "c", graph, weight=options["weight"]).upper == result.upper == truth


def test_a_dual_with_chosen_vertices_is_the_same_polynomial():
    rng, adjacency = np.random.default_rng(0), ~np.eye(8, dtype=bool)
    members = np.zeros((5, LARGEST_SUPPORT), np.int32)
    members[:, :6] = [(1 + rng.permutation(8)[:6]) * rng.choice([-1, 1], 6) for _ in range(5)]
    cuts = Cuts(members, rng.integers(-2, 3, 5, np.int32), rng.random(5))
    whole = MomentIterate(np.zeros(45), rng.standard_normal(45), NO_PAIRS, cuts, 0)
    part = whole.with_chosen(np.array([6, 7])).restricted(np.arange(6), adjacency[:6, :6])

    def value(iterate, x):
        m, sums = np.r_[1, x], iterate.cuts.coefficients(len(x)) @ x - iterate.cuts.b
        return m @ packed.symmetric(iterate.Z) @ m + iterate.cuts.multipliers @ (sums * (sums - 1))

    for x in rng.integers(2, size=(10, 6)):
        assert value(part, x) == pytest.approx(value(whole, np.r_[x, 1, 1]))


def test_pairs_that_would_not_fit_are_refused_with_those_that_would(monkeypatch):
    monkeypatch.setattr(engine, "sdp_fits", lambda order, _: order <= 100)
    with pytest.raises(gb.InputError, match="--pairs 74 would"):
        gb.stability(TORUS, pairs="all")
    for wrong in {"pairs": -1}, {"pairs": "many"}, {"pairs": 5, "relaxation": "theta"}, {"pairs": 5, "method": "adal"}:
        with pytest.raises(gb.InputError):
            gb.stability(TORUS, **wrong)


def test_a_warm_start_keeps_the_cuts():
    graph = nx.gnp_random_graph(70, 0.15, seed=1)
    whole = gb.stability(graph, relaxation="cuts")
    graph.remove_node(min(graph, key=lambda v: v in whole.witness))
    graph.add_edge("new", 5)
    warm, cold = (gb.stability(graph, relaxation="cuts", warm_start=start) for start in (whole, None))
    assert warm.iterations < cold.iterations and warm.relaxation.upper == pytest.approx(cold.relaxation.upper, rel=5e-3)


@pytest.mark.parametrize("parameter", ["stability", "chromatic"])
def test_the_moments_obey_the_cuts_which_hold_for_every_stable_set(parameter):
    graph = nx.gnp_random_graph(45, 0.3, seed=1)
    result = getattr(gb, parameter)(graph, relaxation="cuts", matrices=True)
    found = result.matrices
    corner, x, X, a, b = found.moments[0, 0], found.moments[0, 1:], found.moments[1:, 1:], found.cuts_a, found.cuts_b
    slacks = np.einsum("ri,ij,rj->r", a, X, a) - (2 * b + 1) * (a @ x) + b * (b + 1) * corner
    assert len(b) and slacks.min() > -0.05 * corner
    value, bound = (corner, result.relaxation.lower) if parameter == "chromatic" else (x.sum(), result.relaxation.upper)
    assert value == pytest.approx(bound, rel=5e-3) and np.abs(X[nx.to_numpy_array(graph) > 0]).max() < 0.01


@pytest.mark.skipif(not shutil.which("csdp"), reason="CSDP is not installed")
@pytest.mark.parametrize("pairs", [0, 10])
@pytest.mark.parametrize("parameter", ["stability", "chromatic"])
def test_csdp_gives_the_exported_problem_the_same_value(parameter, pairs, cli, graph_file, tmp_path):
    path, problem = graph_file(graph := nx.circulant_graph(23, [1, 5, 6])), tmp_path / "cuts.dat-s"
    cli("export", path, "--parameter", parameter, "--pairs", pairs, "-o", problem)
    output = subprocess.run(["csdp", problem], capture_output=True, text=True).stdout
    relaxation = getattr(gb, parameter)(graph, pairs=pairs).relaxation
    bound = relaxation.lower if parameter == "chromatic" else relaxation.upper
    assert float(re.search(r"Primal objective value: (\S+)", output)[1]) == pytest.approx(bound, rel=3e-3)


def change_cut(place, change):
    def edit(manifest, _):
        cut = max(manifest["proof"][-1]["cuts"], key=lambda cut: cut[3])
        cut[place] = change(cut[place])

    return edit


def lower_the_corner(manifest, members):
    step = manifest["proof"][-1]
    planes = np.frombuffer(zlib.decompress(members["streams"]), np.uint8).reshape(4, -1).copy()
    planes[3, 0] -= 1
    members["streams"] = zlib.compress(planes.tobytes())
    step["entries"] = [0, len(members["streams"])]


@pytest.mark.parametrize(
    ("edit", "reason"),
    [
        (change_cut(1, lambda a: [0.5, *a[1:]]), "small integers"),
        (change_cut(2, lambda b: b + 0.5), "small integers"),
        (change_cut(3, lambda multiplier: -multiplier), "negative"),
        (change_cut(3, lambda multiplier: 0), "negative coefficient"),
        (change_cut(0, lambda members: [members[1], *members[1:]]), "twice"),
        (lambda m, _: m["proof"][-1]["pairs"].__setitem__(0, [0, 1]), "no pair that can be chosen"),
        (lambda m, _: m["proof"][-1]["pairs"].pop(), "another size"),
        (lambda m, _: m["proof"][-1].update(value="9"), "does not reach"),
        (lambda m, _: m["proof"][-1].update(unit="1/1000000000000"), "negative coefficient"),
        (lambda m, _: m["relaxation"].update(name="theta-plus"), "better relaxation bound"),
        (lambda m, _: m.update(version=3), "not in version 3"),
        (lower_the_corner, "not proved semidefinite"),
    ],
)
def test_an_altered_certificate_is_rejected(edit, reason, tmp_path):
    graph = nx.circulant_graph(31, [1, 5])
    gb.stability(graph, pairs=12, certificate=tmp_path / "c", without="branch-and-bound")
    with pytest.raises(gb.CertificateError, match=reason):
        gb.verify(edited(tmp_path / "c", edit), graph)


def test_the_routines_run_interpreted(monkeypatch):
    monkeypatch.setenv("GRAPHBOUNDS_INTERPRETED", "1")
    assert 2 <= gb.stability(nx.cycle_graph(5), relaxation="cuts").relaxation.upper < 2.01
