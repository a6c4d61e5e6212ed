import csv
import itertools
import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import pytest
from truths import SAMPLES, check_witness, needs, random_graph, true_number

import graphbounds as gb
from graphbounds.batch import dispatch
from graphbounds.system.executors import open_workers
from graphbounds.system.workers import Workers


def stream(graphs):
    return b"".join(nx.to_graph6_bytes(graph, header=False) for graph in graphs)


CYCLES = stream(map(nx.cycle_graph, range(3, 13)))


@pytest.mark.parametrize("jobs", [1, 2])
def test_results_keep_their_order_and_a_bad_graph_has_its_own_row(jobs, cli, write):
    lines = CYCLES.splitlines(keepends=True)
    path = write("cycles.g6", b"".join([*lines[:4], b"F??\n", *lines[4:]]))
    rows = cli(
        "stability", path, path.parent / "absent.col", SAMPLES / "hamming6-4.clq", "--json", "--jobs", jobs, status=1
    ).rows
    assert [row["graph"] for row in rows] == [*(f"cycles:{line}" for line in range(1, 12)), "absent", "hamming6-4"]
    assert [row.get("upper") for row in rows] == [1, 2, 2, 3, None, 3, 4, 4, 5, 5, 6, None, 4]
    assert "line 5" in rows[4]["error"] and rows[0]["code"] == "Bw"


def test_a_folder_with_certificates_and_logs(cli, graph_file, write, tmp_path):
    paths = [graph_file(nx.cycle_graph(n), name) for n, name in ((5, "in/g.col"), (7, "in/more/g.col"))]
    write("in/README.md", "words")
    run = cli("stability", tmp_path / "in", "--certificate", tmp_path / "proofs", "--log", tmp_path / "logs")
    assert "passed over 1 file" in run.stderr and len(run.stdout.splitlines()) == 2
    for name, path in zip(("g", "g~2"), paths, strict=True):
        cli("verify", tmp_path / f"proofs/{name}.cert", path)
        assert (tmp_path / f"logs/{name}.jsonl").stat().st_size


@pytest.mark.parametrize("name", ["table.jsonl", "table.csv"])
@pytest.mark.slow
def test_a_table_resumes_from_any_cut(name, cli, write, tmp_path):
    def graphs():
        lines = table.read_text().splitlines()
        return [row["graph"] for row in (csv.DictReader(lines) if name.endswith("csv") else map(json.loads, lines))]

    table = tmp_path / name
    command = ("stability", write("c.g6", CYCLES), "--output", table, "--json")
    assert len(cli(*command).rows) == 10 and cli(*command).rows == []
    whole = table.read_bytes()
    for length in [*range(1, len(whole), 53), *range(len(whole) - 4, len(whole))]:
        table.write_bytes(whole[:length])
        cli(*command)
        assert graphs() == [f"c:{line}" for line in range(1, 11)]
    before = table.read_bytes()
    assert "other options" in cli(*command, "--gap", 0.01, status=2).stderr
    assert table.read_bytes() == before
    write("c.g6", CYCLES.replace(b"Bw", b"B?"))
    assert [row["upper"] for row in cli(*command).rows] == [3]


@pytest.mark.parametrize(("name", "content"), [("t.csv", "a,b\n1,2\n"), ("t.csv", "mine"), ("t.jsonl", '{"graph": 1}')])
def test_a_foreign_table_is_left_untouched(name, content, cli, write):
    cli("stability", "-", "--output", write(name, content), stdin=CYCLES, status=2)
    assert (write("other", "").parent / name).read_text() == content


def test_a_formula_stays_text(cli, graph_file, tmp_path):
    cli(
        "clique",
        graph_file(nx.path_graph(2), "=1+1.col"),
        graph_file(nx.path_graph(2), "a\nb.col"),
        "-o",
        tmp_path / "t.csv",
    )
    rows = list(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))
    assert [row["graph"] for row in rows] == ["'=1+1", "a\\nb"]


def test_a_stream_is_answered_as_it_arrives_and_a_closed_pipe_ends_quietly(spawn):
    process = spawn("stability", "-", "--json", stdin=subprocess.PIPE)
    process.stdin.write(CYCLES.decode())
    process.stdin.flush()
    assert [json.loads(process.stdout.readline())["vertices"] for _ in range(10)] == list(range(3, 13))
    process.stdout.close()
    process.stdin.write(CYCLES.decode())
    process.stdin.close()
    assert (process.stderr.read(), process.wait()) == ("", 0)


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.slow
def test_ctrl_c_reports_the_graphs_in_hand_and_leaves_them_to_the_next_run(jobs, spawn, write, tmp_path, wait_for):
    path, table = (
        write("hard.g6", stream(nx.gnp_random_graph(200, 0.9, seed) for seed in range(6))),
        tmp_path / "t.jsonl",
    )
    process = spawn("clique", path, "--tighten", 600, "--jobs", jobs, "--json", "-o", table, "--log", tmp_path / "logs")
    wait_for(lambda: len(list(tmp_path.glob("logs/*.jsonl"))) == jobs)
    process.send_signal(signal.SIGINT)
    output, _ = process.communicate()
    assert [json.loads(line)["status"] for line in output.splitlines()] == ["interrupted"] * jobs
    assert (process.returncode, table.read_text()) == (130, "")


@needs("nauty-geng")
@pytest.mark.slow
def test_all_graphs_on_eight_vertices(cli):
    codes = subprocess.run(["nauty-geng", "-q", "8"], capture_output=True, check=True).stdout
    graphs = [nx.from_graph6_bytes(code) for code in codes.split()]
    assert len(graphs) == 12_346
    for parameter in ("stability", "chromatic"):
        for graph, row in zip(graphs, cli(parameter, "-", "--gap", 1e-6, "--json", stdin=codes).rows, strict=True):
            assert 0 <= row["relaxation"]["upper"] - row["relaxation"]["lower"] < 1e-6 * row["relaxation"]["upper"]
            assert row["lower"] <= true_number(parameter, graph) <= row["upper"]


@pytest.mark.slow
def test_bound_many_is_lazy_on_any_executor():
    mixed = nx.cycle_graph([object(), 1, (2,), "3", 4.0])
    graphs = itertools.chain([mixed, nx.DiGraph()], map(nx.cycle_graph, itertools.cycle([5, 6])))
    with ThreadPoolExecutor(2) as executor:
        first, second, *rest = itertools.islice(gb.bound_many("chromatic", graphs, executor=executor), 6)
    assert isinstance(second, gb.InputError) and [result.upper for result in rest] == [3, 2, 3, 2]
    check_witness(first, mixed)
    check_witness(next(gb.bound_many("chromatic", [mixed], jobs=2)), mixed)


def test_large_graphs_are_not_started_together_beyond_the_memory(monkeypatch):
    monkeypatch.setattr(dispatch, "available_memory", lambda: 200 * 10**6)
    running, most, lock = [], [], threading.Lock()

    def work(order):
        with lock:
            running.append(order)
            most.append(running.count(1000))
        time.sleep(0.02)
        running.remove(order)

    with ThreadPoolExecutor(4) as executor:
        assert len(list(dispatch.ordered_map(work, [1000, 100] * 5, int, Workers(executor, 4, 1, True)))) == 10
    assert max(most) == 1


@pytest.mark.slow
def test_a_graph_that_kills_its_local_worker_costs_only_its_own_row():
    # eval is importable by any worker.
    items = ["1", "__import__('os')._exit(1)", "3", "4"]
    with open_workers(2, None, None, None) as workers:
        answers = [answer for _, answer in dispatch.ordered_map(eval, items, len, workers)]
    assert isinstance(answers.pop(1), dispatch.Lost) and answers == [1, 3, 4]


@pytest.mark.slow
def test_a_dask_cluster_agrees_with_a_serial_run_though_a_worker_is_killed(cli, spawn, write, graph_file, tmp_path):
    from distributed import Client, LocalCluster

    path = write("random.g6", stream(random_graph(seed, 50, 70) for seed in range(60)))
    settings = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None, "local_directory": tmp_path}
    with LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster, Client(cluster) as client:
        remote = ("--scheduler", cluster.scheduler_address, "--json")
        victim = min(client.run(os.getpid).values())
        process = spawn("clique", path, *remote, "--certificate", tmp_path / "proofs")
        lines = [process.stdout.readline()]
        os.kill(victim, signal.SIGKILL)
        rows = [json.loads(line) for line in [*lines, *process.stdout]]
        assert process.wait() == 0
        graph = nx.gnp_random_graph(100, 0.6, 2)
        assert cli("clique", graph_file(graph), "--tighten", 600, *remote).rows[0]["upper"] == true_number(
            "clique", graph
        )
    serial = cli("clique", path, "--json").rows
    assert [(r["graph"], r["lower"], r["upper"]) for r in rows] == [
        (r["graph"], r["lower"], r["upper"]) for r in serial
    ]
    assert gb.verify(tmp_path / "proofs/random@60.cert", random_graph(59, 50, 70)).upper == rows[-1]["upper"]


@pytest.mark.slow
def test_an_unreachable_scheduler_gets_a_clear_message(cli):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        assert (
            f"no Dask scheduler answers at {address}"
            in cli("clique", "-", "--scheduler", address, stdin=CYCLES, status=2).stderr
        )


def test_a_program_ends_though_it_left_bound_many_half_used():
    program = "import graphbounds as gb; left = gb.bound_many('clique', ['Bw'] * 9999, jobs=2); print(next(left).upper)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "3\n"
