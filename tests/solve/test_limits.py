"""Faults and shortages end a run loudly or with the bounds so far, and never with a false result."""

import json
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import psutil
import pytest
from truths import paley

import graphbounds as gb
from graphbounds.cliques.local_search.tabu import CliqueTabu
from graphbounds.errors import InternalError
from graphbounds.linalg import highs, routines
from graphbounds.sat import cadical, formula

HARD_TO_COLOUR = nx.gnp_random_graph(45, 0.5, 1)


def test_crossed_ends_are_an_internal_error(monkeypatch, cli, graph_file):
    def offer_a_false_cover(self, turn):
        self.kernel.offer_cover([(1, self.kernel.graph.everything)])
        return 1

    monkeypatch.setattr(CliqueTabu, "work", offer_a_false_cover)
    with pytest.raises(InternalError, match="above the upper bound"):
        gb.clique(paley(37))
    run = cli("clique", graph_file(paley(37)), status=70)
    assert "≤" not in run.stdout and "above the upper bound" in run.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
@pytest.mark.parametrize("kilobytes", [409_600, 512_000])
@pytest.mark.parametrize("parameter", ["clique", "chromatic"])
@pytest.mark.slow
def test_a_limit_on_the_address_space_costs_no_result(parameter, kilobytes, spawn, graph_file):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (kilobytes * 1024,) * 2)

    process = spawn(parameter, graph_file(HARD_TO_COLOUR), "--exact", "--time-limit", 3, "--json", preexec_fn=limit)
    output, errors = process.communicate(timeout=60)
    assert process.returncode == 0 and "Traceback" not in errors, errors
    assert json.loads(output)["lower"] <= getattr(gb, parameter)(HARD_TO_COLOUR, exact=True).upper
    assert json.loads(output)["upper"] < 20


def test_the_work_goes_on_here_while_an_executor_is_busy():
    graph, release = nx.gnp_random_graph(150, 0.7, 0), threading.Event()
    with ThreadPoolExecutor(1) as executor:
        executor.submit(release.wait)
        try:
            result = gb.clique(graph, exact=True, executor=executor)
        finally:
            release.set()
    assert result.exact and result.upper == gb.clique(graph, exact=True).upper


@pytest.mark.slow
def test_ctrl_c_stops_our_tasks_on_a_cluster(spawn, write, tmp_path, wait_for):
    from distributed import Client, LocalCluster

    path = write(
        "hard.g6", b"".join(nx.to_graph6_bytes(nx.gnp_random_graph(400, 0.9, s), header=False) for s in (0, 1))
    )
    settings = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None, "local_directory": tmp_path}
    with LocalCluster(n_workers=1, threads_per_worker=1, **settings) as cluster, Client(cluster) as client:

        def at_work():
            return sum(client.run(lambda dask_worker: len(dask_worker.active_keys)).values())

        (worker,) = map(psutil.Process, client.run(lambda: psutil.Process().pid).values())
        process, before = spawn("clique", path, "--exact", "--scheduler", cluster.scheduler_address), worker.cpu_times()
        wait_for(lambda: at_work() and worker.cpu_times().user > before.user + 2)
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130
        wait_for(lambda: not at_work())


def test_a_long_sat_call_runs_in_a_process_that_ends_with_the_run(monkeypatch, tmp_path):
    started, start = [], cadical.CadicalProcess.__init__

    def watched(self, seed):
        start(self, seed)
        started.append(self._child.process)

    monkeypatch.setattr(cadical.CadicalProcess, "__init__", watched)
    monkeypatch.setattr(formula, "_SMALL_FORMULA", 0)
    result = gb.chromatic(HARD_TO_COLOUR, exact=True, without="dsatur,fractional", certificate=tmp_path / "c")
    assert gb.verify(tmp_path / "c", HARD_TO_COLOUR).lower == result.upper
    assert started and all(process.poll() is not None for process in started)


def test_a_sat_proof_that_is_cut_off_is_told_and_not_used(monkeypatch):
    monkeypatch.setattr(cadical.Cadical, "proof", lambda self: b"")
    monkeypatch.setattr(cadical.CadicalProcess, "proof", lambda self: b"")
    with pytest.warns(UserWarning, match="proof is cut off"):
        result = gb.chromatic(HARD_TO_COLOUR, exact=True, time_limit=3, without="dsatur,fractional")
    assert result.proved_by["lower"] != "refutation"


def test_highs_takes_the_threads_that_were_asked_for(monkeypatch):
    asked, run = set(), highs.run
    monkeypatch.setattr(highs, "run", lambda solver: asked.add(solver.getOptions().threads) or run(solver))
    for threads in 2, 1:
        asked.clear()
        gb.clique(paley(13), lp="highs", threads=threads)
        assert asked == {threads}


def test_a_scipy_with_wide_integers_is_refused(monkeypatch):
    routines.require_narrow_integers.__wrapped__()
    monkeypatch.setattr(routines, "signature", lambda name: "void (char *, npy_int64 *, double *)")
    with pytest.raises(gb.InputError, match="64-bit integers"):
        routines.require_narrow_integers.__wrapped__()
