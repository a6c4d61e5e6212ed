"""Whatever fails on the way to machine code, the run goes on and says why."""

import json
import os
import signal
import subprocess
import sys
import threading
import zipfile

import networkx as nx
import pytest
from truths import ROOT, paley, random_graph, random_weights, sparse_graph, true_number

import graphbounds as gb
from graphbounds.cliques.search import searcher
from graphbounds.primitives import peeling
from graphbounds.proof.form import Relaxation, Rule
from graphbounds.system import children, native
from graphbounds.system.cancellation import Cancellation
from graphbounds.system.native import ahead, language, linker
from graphbounds.theta.dense.iteration import FastIteration

# prctl(PR_SET_MDWE, PR_MDWE_REFUSE_EXEC_GAIN): no memory may become executable. Linux has it from 6.3.
NO_EXECUTABLE_MEMORY = "import ctypes, os\nif ctypes.CDLL(None).prctl(65, 1, 0, 0, 0): os._exit(77)\n"
NO_LLVM = """
import sys
class Refusal:
    def find_spec(self, name, *_):
        if name == "llvmlite.binding":
            raise OSError("libllvmlite.so: wrong ELF class")
sys.meta_path.insert(0, Refusal())
"""


@pytest.fixture
def cold(tmp_path, monkeypatch):
    monkeypatch.setenv("GRAPHBOUNDS_CACHE", str(tmp_path / "cache"))
    for name in "_loaded", "_compiling", "_failed":
        monkeypatch.setattr(native, name, {})
    monkeypatch.setattr(searcher, "_kept", threading.local())


@pytest.fixture
def settle(cold, tmp_path, graph_file):
    """ω of Paley's graph on 37 vertices, which takes the search, in a new Python. Returns the notes."""

    def run(start_up="", path=ROOT, **variables):
        (tmp_path / "sitecustomize.py").write_text(start_up)
        environment = {**os.environ, "PYTHONPATH": f"{tmp_path}{os.pathsep}{path}", **variables}
        command = [sys.executable, "-P", "-m", "graphbounds", "clique", graph_file(paley(37)), "--exact", "--json"]
        done = subprocess.run(command, capture_output=True, text=True, env=environment)
        if done.returncode == 77:
            pytest.skip("this system cannot forbid executable memory")
        assert done.returncode == 0, done.stderr
        assert [json.loads(line)["upper"] for line in done.stdout.splitlines() if line.startswith("{")] == [4]
        return done.stderr

    return run


@pytest.mark.slow
def test_a_noisy_python_a_zip_import_and_numbas_settings_cost_nothing(settle, tmp_path):
    with zipfile.ZipFile(tmp_path / "package.zip", "w") as archive:
        for path in (ROOT / "graphbounds").rglob("*.py"):
            archive.write(path, path.relative_to(ROOT))
    noise = "import atexit; print('welcome'); atexit.register(print, 'farewell')"
    assert "without machine code" not in settle(noise, tmp_path / "package.zip", NUMBA_DISABLE_JIT="1")
    assert list((tmp_path / "cache").iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="it needs prctl")
def test_a_system_without_executable_memory(settle):
    assert "no executable memory" in settle(NO_EXECUTABLE_MEMORY)


@pytest.mark.skipif(sys.platform != "linux", reason="it needs prctl")
@pytest.mark.slow
def test_cached_code_needs_executable_memory_too(settle):
    assert "without machine code" not in settle()
    assert "no executable memory" in settle(NO_EXECUTABLE_MEMORY)


def test_an_llvmlite_that_cannot_load(settle):
    assert "llvmlite cannot be loaded (libllvmlite.so: wrong ELF class)" in settle(NO_LLVM)


def test_a_compiler_that_fails_is_a_warning_in_python(cold, monkeypatch):
    monkeypatch.setattr(sys, "executable", "false")
    with pytest.warns(UserWarning, match="the compiler failed"):
        assert gb.clique(paley(37), exact=True).upper == 4


def test_a_compiler_that_is_killed_starts_again_and_its_time_is_not_the_runs(cold, monkeypatch, recwarn):
    start, started, waits = children.start, [], []

    def start_and_kill_the_first(*arguments, **settings):
        waits.append(Cancellation.current())
        started.append(start(*arguments, **settings))
        started[0].send_signal(signal.SIGKILL)
        return started[-1]

    monkeypatch.setattr(children, "start", start_and_kill_the_first)
    result = gb.clique(paley(37), exact=True)
    assert result.upper == 4 and len(started) > 1 and not recwarn
    assert result.seconds < waits[0].compile_seconds


def test_code_that_no_folder_can_hold_is_not_said_to_be_kept(cold, monkeypatch, write, cli, graph_file):
    monkeypatch.setenv("GRAPHBOUNDS_CACHE", str(write("a file", "") / "cache"))
    run = cli("clique", graph_file(paley(37)), "--json")
    assert run.rows[0]["upper"] == 4 and "cannot be kept" in run.stderr
    assert "cannot be kept" in cli("compile", status=2).stderr


def test_a_thread_that_waits_for_the_compiler_holds_up_no_other(cold, monkeypatch, wait_for):
    endless = []

    def start_endless(*_, environment, **streams):
        endless.append(subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"], **streams))
        return endless[-1]

    monkeypatch.setattr(children, "start", start_endless)
    entry, leave = next(e for e in ahead.entries() if e.__module__ == peeling.__name__), threading.Event()
    wanted = entry, language.state_type(entry), language.variants(entry)[0]
    waiting = threading.Thread(target=native.machine_code, args=(*wanted, Cancellation(leave.is_set), True))
    waiting.start()
    try:
        wait_for(lambda: endless)
        assert native.machine_code(*wanted, Cancellation(iter([False, False, True]).__next__), True) is None
        assert gb.clique(paley(37), exact=True, time_limit=0.2).lower <= 4
    finally:
        leave.set()
        waiting.join()
        for process in endless:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_compile_makes_what_a_run_will_ask_for(cold, cli, graph_file, monkeypatch):
    gb.clique(paley(37), exact=True)
    used = [entry for entry, _ in native._loaded]
    monkeypatch.setenv("GRAPHBOUNDS_CACHE", os.environ["GRAPHBOUNDS_CACHE"] + "2")
    monkeypatch.setattr(ahead, "entries", lambda: used)
    monkeypatch.setattr(language, "WIDTHS", language.WIDTHS[:1])
    native._loaded.clear(), native._compiling.clear(), vars(searcher._kept).clear()
    assert "ready in" in cli("compile").stdout
    native._compiling.clear()
    assert "compiling" not in cli("clique", graph_file(paley(37)), "--exact").stderr


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("parameter", ["stability", "clique", "chromatic"])
def test_every_engine_is_right_when_interpreted(parameter, seed, monkeypatch, as_lists, tmp_path):
    monkeypatch.setenv("GRAPHBOUNDS_INTERPRETED", "1")
    monkeypatch.setattr(linker, "linked", None)
    graph = sparse_graph(seed, 24) if seed % 2 else random_graph(seed, 20, 28)
    weights = random_weights(graph, seed) if seed % 4 > 1 and parameter != "chromatic" else None
    with as_lists(3 if seed % 2 else 100):
        result = getattr(gb, parameter)(graph, weight=weights, exact=True, certificate=tmp_path / "c")
    assert result.exact and result.upper == pytest.approx(float(true_number(parameter, graph, weights)))
    assert gb.verify(tmp_path / "c", graph, weight=weights).upper == result.upper


@pytest.mark.parametrize(
    ("parameter", "graph"), [("clique", paley(101)), ("chromatic", nx.gnp_random_graph(45, 0.5, 1))]
)
def test_an_interpreted_check_runs_no_machine_code(parameter, graph, cli, graph_file, tmp_path, monkeypatch):
    path = graph_file(graph)
    (row,) = cli(parameter, path, "--exact", "--certificate", tmp_path / "c", "--json").rows
    monkeypatch.setattr(native, "_loaded", dict.fromkeys(native._loaded, (None, None)))
    monkeypatch.setattr(native, "machine_code", None)
    assert cli("verify", tmp_path / "c", path, "--interpreted", "--json").rows[0]["upper"] == row["upper"]


def test_a_relaxation_with_little_time_does_not_wait_for_the_compiler(cold):
    graph, cancellation = nx.gnp_random_graph(80, 0.5, 0), Cancellation(seconds_left=lambda: 10)
    with cancellation.as_current():
        method = FastIteration(Relaxation(Rule.LOVASZ, nx.to_numpy_array(graph, dtype=bool), [1] * 80), 0)
        method.step()
    assert 0 < method.residual < 1 and native._compiling and not native._loaded
