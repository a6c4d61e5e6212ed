import errno
import json
import os
import signal
import zipfile

import networkx as nx
import pytest
from truths import SHARED, composed_graph, needs_shared, paley, true_number

import graphbounds as gb
from graphbounds.solve import run

GRAPH = nx.gnp_random_graph(70, 0.5, 1)


def no_worse(later, earlier):
    a, b = later.relaxation, earlier.relaxation
    return b.lower <= a.lower <= a.upper <= b.upper and earlier.lower <= later.lower <= later.upper <= earlier.upper


@pytest.mark.parametrize("method", ["fast", "adal"])
@pytest.mark.parametrize("bound", [gb.stability, gb.chromatic])
def test_a_resumed_run_is_never_worse_and_saves_work(bound, method, tmp_path):
    options, cold = {"method": method, "checkpoint": tmp_path / "run"}, bound(GRAPH, method=method)
    first = bound(GRAPH, max_iterations=cold.iterations * 2 // 3, **options)
    second = bound(GRAPH, max_iterations=1, **options)
    last = bound(GRAPH, **options)
    assert no_worse(second, first) and no_worse(last, second)
    assert last.status == "converged" and last.iterations < cold.iterations


@pytest.mark.parametrize(
    ("resume", "cause"),
    [
        (lambda path: gb.stability(nx.gnp_random_graph(70, 0.5, 2), checkpoint=path), "another graph"),
        (lambda path: gb.stability(GRAPH, relaxation="theta", checkpoint=path), "relaxation was theta-plus"),
        (lambda path: gb.chromatic(GRAPH, checkpoint=path), "parameter was stability"),
    ],
)
def test_a_foreign_checkpoint_is_refused_and_left_untouched(resume, cause, tmp_path):
    gb.stability(GRAPH, max_iterations=5, checkpoint=(path := tmp_path / "run"))
    before = path.read_bytes()
    with pytest.raises(gb.InputError, match=cause):
        resume(path)
    assert path.read_bytes() == before


def test_a_file_that_is_no_checkpoint_is_left_untouched(write):
    with pytest.raises(gb.InputError, match="cannot resume"):
        gb.stability(GRAPH, checkpoint=(path := write("thesis.tex", "precious")))
    assert path.read_text() == "precious"


@pytest.mark.parametrize("output", ["checkpoint", "certificate"])
def test_a_full_disk_costs_neither_the_last_good_file_nor_the_result(output, tmp_path, monkeypatch):
    gb.stability(GRAPH, max_iterations=5, **{output: (path := tmp_path / "saved")})
    before = path.read_bytes()

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(gb.InputError, match="No space left") as caught:
        gb.stability(GRAPH, **{output: path})
    assert caught.value.result.status == "converged"
    assert path.read_bytes() == before and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("output", ["checkpoint", "certificate", "log"])
def test_an_unwritable_path_is_reported_before_the_solve(output, tmp_path):
    with pytest.raises(gb.InputError, match="cannot write"):
        gb.stability(GRAPH, callback=lambda _: pytest.fail("the solve began"), **{output: tmp_path / "absent/file"})


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_signals_leave_a_checkpoint_that_resumes(number, tmp_path, graph_file, spawn, wait_for, cli):
    arguments = ("clique", graph_file(nx.gnp_random_graph(220, 0.8, 1)), "--checkpoint", tmp_path / "run", "--json")
    process = spawn(*arguments, "--tighten", 600, "--log", tmp_path / "log")
    wait_for((tmp_path / "run").exists)
    process.send_signal(number)
    output, errors = process.communicate()
    (resumed,) = cli(*arguments, "--max-iterations", 0).rows
    assert resumed["relaxation"]["upper"] < 55 and "Traceback" not in errors
    if number != signal.SIGKILL:
        stopped = json.loads(output)
        assert (process.returncode, stopped["status"]) == (128 + number, "interrupted")
        assert (resumed["relaxation"], resumed["upper"]) == (stopped["relaxation"], stopped["upper"])


@pytest.mark.parametrize("bound", [gb.clique, gb.chromatic])
def test_warm_starts_from_related_graphs(bound):
    earlier, changed = bound(GRAPH), GRAPH.copy()
    changed.remove_edges_from(list(GRAPH.edges)[:300:100])
    assert bound(GRAPH, warm_start=earlier).iterations <= 10
    for graph in (GRAPH.subgraph(range(1, 70)), changed, nx.gnp_random_graph(80, 0.3, 5), nx.cycle_graph("abcde")):
        warm, cold = bound(graph, warm_start=earlier), bound(graph)
        assert warm.status == "converged"
        assert max(warm.relaxation.lower, cold.relaxation.lower) <= min(warm.relaxation.upper, cold.relaxation.upper)
    assert gb.clique(changed, warm_start=gb.clique(GRAPH)).upper >= true_number("clique", changed)
    with pytest.raises(gb.InputError, match="another relaxation"):
        bound(GRAPH, relaxation="theta", warm_start=earlier)


@needs_shared
def test_a_warm_start_saves_a_third_after_a_vertex_is_deleted():
    graph = gb.read_graph(SHARED / "graphs/sanr400_0.7.clq.b").to_networkx()
    earlier = gb.clique(graph)
    graph.remove_node(1)
    assert gb.clique(graph, warm_start=earlier).iterations <= 2 / 3 * gb.clique(graph).iterations


def test_a_resumed_run_does_not_reduce_again(tmp_path, monkeypatch):
    graph = nx.disjoint_union(composed_graph(3), GRAPH)
    first = gb.stability(graph, max_iterations=5, checkpoint=tmp_path / "k")
    monkeypatch.setattr(run.Decomposition, "whole", None)
    last = gb.stability(graph, exact=True, checkpoint=tmp_path / "k", certificate=tmp_path / "c")
    assert no_worse(last, first) and last.upper == gb.verify(tmp_path / "c", graph).upper
    assert last.upper == true_number("stability", composed_graph(3)) + true_number("stability", GRAPH)


@pytest.mark.parametrize("version", [b"4", b"2", b"1"])
def test_a_checkpoint_whose_search_was_edited_is_refused(version, tmp_path):
    upper = gb.clique(paley(101), checkpoint=(path := tmp_path / "k")).upper
    with zipfile.ZipFile(path) as archive:
        members, seal = {name: archive.read(name) for name in archive.namelist()}, archive.comment
    text = members["manifest.json"].replace(b'"value":%d' % upper, b'"value":3')
    with zipfile.ZipFile(path, "w") as archive:
        archive.comment = seal
        for name, data in (members | {"manifest.json": text.replace(b'"version":4', b'"version":' + version)}).items():
            archive.writestr(name, data)
    with pytest.raises(gb.InputError, match=r"has been changed|malformed"):
        gb.clique(paley(101), checkpoint=path)
