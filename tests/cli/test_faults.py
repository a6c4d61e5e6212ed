"""A result that was computed reaches the user, and a failure never looks like success."""

import errno
import json
import os
import signal
import subprocess
import tempfile

import networkx as nx
import psutil
import pytest
from truths import SAMPLES, paley

import graphbounds as gb
from graphbounds.batch.table import Table
from graphbounds.system import cluster

MYCIEL = SAMPLES / "myciel4.col"
needs_full_device = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")


def codes(graphs):
    return b"".join(nx.to_graph6_bytes(graph, header=False) for graph in graphs)


HARD = codes(nx.gnp_random_graph(300, 0.9, seed) for seed in range(4))


def without_reader():
    reader, writer = os.pipe()
    os.close(reader)
    return writer


def test_a_full_temporary_folder_costs_no_proof(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    assert gb.clique(paley(101), tighten=600, certificate=tmp_path / "c").upper == 5
    assert gb.verify(tmp_path / "c", paley(101)).upper == 5


@needs_full_device
def test_a_full_disk_under_a_log_comes_after_the_result(cli, tmp_path):
    cli("export", MYCIEL, "-o", tmp_path / "p.dat-s")
    for arguments in (("sdp", tmp_path / "p.dat-s"), ("stability", MYCIEL)):
        run = cli(*arguments, "--log", "/dev/full", "--json", status=2)
        assert run.rows[0]["status"] == "converged" and "No space left" in run.stderr


def test_a_full_disk_under_a_table_costs_no_row_on_the_screen(cli, tmp_path, monkeypatch):
    def full(*_):
        raise gb.InputError(os.strerror(errno.ENOSPC))

    monkeypatch.setattr(Table, "write", full)
    run = cli("stability", "-", "--json", "-o", tmp_path / "t.csv", stdin=b"Bw\nBw\nBw\n", status=2)
    assert len(run.rows) == 3 and "no rows from stdin:1 on" in run.stderr


@pytest.mark.parametrize("graphs", [1, 2])
@pytest.mark.slow
def test_a_closed_standard_error_costs_no_result(graphs, spawn):
    for settings in ({"stderr": without_reader()}, {"preexec_fn": lambda: os.close(2)}):
        process = spawn("chromatic", *[MYCIEL] * graphs, "--json", **settings)
        assert len(process.stdout.readlines()) == graphs and process.wait() == 0


@pytest.mark.slow
def test_a_closed_standard_output_turns_no_failure_into_success(spawn, cli, tmp_path):
    cli("stability", MYCIEL, "--certificate", tmp_path / "c")
    failing = [("verify", tmp_path / "c", SAMPLES / "myciel3.col", "--json"), ("stability", "absent", MYCIEL)]
    for settings in ({"stdout": without_reader()}, {"preexec_fn": lambda: os.close(1)}):
        assert [spawn(*arguments, **settings).wait() for arguments in failing] == [1, 1]
    assert spawn("stability", MYCIEL, preexec_fn=lambda: os.close(1)).wait() == 2


def test_a_table_is_finished_though_nobody_reads_the_screen(spawn, write, tmp_path):
    assert spawn("clique", write("g.g6", "Bw\n" * 5), "-o", tmp_path / "t.jsonl", stdout=without_reader()).wait() == 0
    assert len((tmp_path / "t.jsonl").read_text().splitlines()) == 5


@pytest.mark.parametrize("jobs", [1, 2])
def test_sigterm_to_the_whole_group_writes_each_running_graph(jobs, spawn, write, tmp_path, wait_for, cli):
    table = tmp_path / "t.jsonl"
    arguments = ("clique", write("g.g6", HARD), "--tighten", 600, "--jobs", jobs, "--json", "-o", table)
    process = spawn(*arguments, "--log", tmp_path / "logs", start_new_session=True)
    wait_for(lambda: len(list(tmp_path.glob("logs/*.jsonl"))) == jobs)
    os.killpg(process.pid, signal.SIGTERM)
    output, _ = process.communicate()
    assert process.returncode == 143
    for text in (output, table.read_text()):
        rows = list(map(json.loads, text.splitlines()))
        assert [row["status"] for row in rows] == ["interrupted"] * jobs
    assert not any(row["key"] for row in rows)


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.slow
def test_an_idle_stream_gives_each_row_at_once_and_hears_sigterm(jobs, spawn):
    process = spawn("stability", "-", "--json", "--jobs", jobs, stdin=subprocess.PIPE)
    for order in (5, 6, 7):
        process.stdin.write(codes([nx.cycle_graph(order)]).decode())
        process.stdin.flush()
        assert json.loads(process.stdout.readline())["vertices"] == order
    process.terminate()
    assert process.wait() == 143


@pytest.mark.slow
def test_a_killed_worker_is_replaced_and_the_run_says_so(spawn, write, tmp_path, wait_for):
    process = spawn("clique", write("g.g6", HARD), "--tighten", 1, "--jobs", 2, "--json", "--log", tmp_path / "logs")
    wait_for(lambda: len(list(tmp_path.glob("logs/*.jsonl"))) >= 2)
    for worker in psutil.Process(process.pid).children():
        worker.kill()
    output, errors = process.communicate()
    assert (process.returncode, len(output.splitlines())) == (0, 4) and "trying its graphs again" in errors


@pytest.mark.parametrize("lost", ["has gone away", "has lost all its workers"])
@pytest.mark.slow
def test_a_cluster_that_goes_away_ends_the_run_with_the_rows_so_far(lost, tmp_path, monkeypatch):
    from distributed import LocalCluster

    # A cluster that closes stops its workers first, and must have the time to stop its scheduler too.
    monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 15 if "gone" in lost else 2)
    settings = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None, "local_directory": tmp_path}
    with LocalCluster(n_workers=1, threads_per_worker=1, **settings) as local:
        graphs = (nx.gnp_random_graph(70, 0.5, seed) for seed in range(2000))
        results = gb.bound_many("clique", graphs, scheduler=local.scheduler_address)
        assert next(results).status == "converged"
        local.close() if "gone" in lost else local.scale(0)
        with pytest.raises(gb.InputError, match=lost):
            list(results)
