import json
import re
import subprocess

import networkx as nx
import pytest
from truths import SAMPLES, SHARED, needs, needs_shared

import graphbounds as gb


@needs_shared
@pytest.mark.parametrize("file", ["keller4.clq.b", "myciel7.col", "hamming8-4.clq.b", "mulsol.i.1.col"])
@pytest.mark.slow
def test_both_methods_overlap(file):
    bound, graph = gb.clique if ".clq" in file else gb.chromatic, gb.read_graph(SHARED / "graphs" / file)
    fast, published = bound(graph), bound(graph, method="adal")
    assert published.status == "converged" and published.iterations > 0
    assert published.relaxation.gap < 1e-3
    assert max(fast.relaxation.lower, published.relaxation.lower) <= min(
        fast.relaxation.upper, published.relaxation.upper
    )


@pytest.mark.parametrize("relaxation", ["theta-plus", "theta"])
@pytest.mark.parametrize("bound", [gb.stability, gb.chromatic])
@pytest.mark.parametrize(("method", "iterations"), [("adal", None), ("adal", 40), ("fast", 40)])
def test_the_three_lp_routes_agree(bound, relaxation, method, iterations):
    graph = nx.gnp_random_graph(28, 0.5, 3)
    options = {"method": method, "relaxation": relaxation, "max_iterations": iterations}
    closed, *others = (bound(graph, lp=lp, **options).relaxation for lp in ("closed-form", "highs", "gurobi"))
    assert closed.lower < closed.upper
    for other in others:
        assert (other.lower, other.upper) == pytest.approx((closed.lower, closed.upper), rel=1e-5)


@pytest.mark.slow
def test_whichever_of_gap_and_tolerance_is_given_decides():
    graph = nx.gnp_random_graph(30, 0.5, 1)
    loose, tight = (gb.clique(graph, method="adal", tolerance=t) for t in (1e-2, 1e-9))
    assert loose.relaxation.gap > 1e-4 > 1e-7 > tight.relaxation.gap
    assert gb.clique(graph, method="adal", gap=1e-8).relaxation.gap < 1e-8


@needs("csdp")
@pytest.mark.parametrize("relaxation", ["theta-plus", "theta"])
@pytest.mark.parametrize(
    ("parameter", "file"), [("stability", "johnson8-2-4.clq"), ("chromatic", "myciel4.col"), ("stability", None)]
)
def test_csdp_and_our_own_sdp_command_solve_the_export_to_the_same_value(parameter, file, relaxation, cli, write):
    weighted = "p edge 5 5\ne 1 2\ne 2 3\ne 3 4\ne 4 5\ne 5 1\nn 1 2.5\nn 2 2\nn 3 3\nn 4 2\nn 5 2\n"
    path, exported = SAMPLES / file if file else write("w.col", weighted), write("problem.dat-s", "")
    cli("export", path, "--parameter", parameter, "--relaxation", relaxation, "-o", exported)
    output = subprocess.run(["csdp", exported], capture_output=True, text=True, check=True).stdout
    value = float(re.search(r"Primal objective value: (\S+)", output)[1])
    enclosure = cli(parameter, path, "--relaxation", relaxation, "--json").rows[0]["relaxation"]
    assert enclosure["lower"] - 1e-6 <= value <= enclosure["upper"] + 1e-6
    assert value - 1e-6 <= cli("sdp", exported, "--json").rows[0]["bound"] <= value * 1.0001


def test_the_log_shows_the_iteration_and_the_best_bound_is_not_masked_by_a_clique(cli, graph_file, tmp_path):
    path, log = graph_file(nx.wheel_graph(13)), tmp_path / "run.jsonl"
    run = cli("chromatic", path, "--method", "adal", "--tolerance", 1e-7, "--check-every", 10, "--log", log, "--json")
    (row,), last = run.rows, json.loads(log.read_text().splitlines()[-1])
    state, best = row["unproved"], row["best_bound"]
    assert (
        row["relaxation"]["lower"] == 3 and 2.999 < best["value"] < 3 and 10 <= best["iteration"] <= row["iterations"]
    )
    assert state["method"] == "adal" and state["objective"] == pytest.approx(3, abs=1e-4) and state["penalty"] > 0
    assert max(state["primal_residual"], state["dual_residual"]) < 1e-7 and last["unproved"] == state
    assert run.stderr.split()[:2] == ["time", "iteration"]


def test_results_make_a_table_with_flat_columns():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame([gb.stability(nx.cycle_graph(5), stats=True), gb.chromatic(nx.cycle_graph(5))])
    assert not any(isinstance(cell, dict) for cell in frame.to_numpy().ravel())
    assert frame["relaxation_upper"].tolist() == pytest.approx([5**0.5] * 2, rel=1e-4)
