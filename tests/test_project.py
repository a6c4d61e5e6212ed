"""The project as a whole: samples, layering and packaging."""

import os
import subprocess
import sys

import pytest
import write_samples
from truths import ROOT, SAMPLES, SHARED, STORED, needs_shared

import graphbounds as gb

# fmt: off
PUBLISHED_SIZES = {
    "myciel3.col": (11, 20), "myciel4.col": (23, 71), "myciel5.col": (47, 236), "myciel6.col": (95, 755),
    "myciel7.col": (191, 2360), "queen5_5.col": (25, 160), "queen6_6.col": (36, 290), "queen7_7.col": (49, 476),
    "queen8_8.col": (64, 728), "hamming6-2.clq": (64, 1824), "hamming6-4.clq": (64, 704),
    "hamming8-4.clq": (256, 20864), "johnson8-2-4.clq": (28, 210), "johnson8-4-4.clq": (70, 1855),
    "johnson16-2-4.clq": (120, 5460),
}
# fmt: on


def test_samples_are_what_the_generators_write_and_have_the_published_sizes():
    written = {name: write_samples.text(graph, about) for name, graph, about in write_samples.samples()}
    assert written == {path.name: path.read_bytes() for path in SAMPLES.iterdir()}
    graphs = {name: gb.read_graph(SAMPLES / name) for name in written}
    assert {name: (len(graph), len(graph.edges)) for name, graph in graphs.items()} == PUBLISHED_SIZES


@needs_shared
@pytest.mark.parametrize("public", ["graphs/myciel7.col", "graphs/hamming8-4.clq.b", "quirks/queen5_5.col"])
def test_samples_are_the_public_graphs(public):
    sample = gb.read_graph(SAMPLES / public.split("/")[1].removesuffix(".b"))
    assert sample.edges.tolist() == gb.read_graph(SHARED / public).edges.tolist()


def imported_by(*arguments):
    program = "import atexit, runpy, sys; atexit.register(lambda: print(*sys.modules)); runpy.run_module('graphbounds', run_name='__main__')"  # noqa: E501
    return subprocess.check_output([sys.executable, "-c", program, *arguments], text=True).splitlines()[-1].split()


def test_commands_import_only_what_they_need():
    assert "numpy" not in imported_by("--help")
    assert not {"networkx", "scipy.sparse", "rich", "llvmlite", "numba", "pysat", "highspy"} & set(
        imported_by("chromatic", SAMPLES / "myciel3.col")
    )


@pytest.mark.parametrize("by_command", [True, False])
def test_verify_loads_no_solver_reduction_or_engine(by_command):
    files = STORED / "v1-chromatic.cert", STORED / "graph.col"
    call = "import sys, graphbounds as gb; gb.verify(sys.argv[1], gb.read_graph(sys.argv[2])); print(*sys.modules)"
    if by_command:
        modules = imported_by("verify", *files)
    else:
        modules = subprocess.check_output([sys.executable, "-c", call, *files], text=True).split()
    loaded = {name.split(".")[1] for name in modules if name.startswith("graphbounds.")}
    words = {"graph", "options", "result", "statements", "errors", "exact"}
    assert {"checker"} <= loaded <= {"cli", "display", "checker", "container", "formats", "linalg", "system", *words}


def test_at_most_eight_modules_lie_loose():
    assert len(list((ROOT / "graphbounds").glob("*.py"))) <= 8


def test_the_public_names_resolve():
    assert all(getattr(gb, name).__doc__ for name in gb.__all__)
    assert all(getattr(gb.sdp, name).__doc__ for name in gb.sdp.__all__)


@pytest.mark.slow
def test_the_wheel_runs_the_main_job_outside_the_checkout(tmp_path):
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT], check=True)
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    subprocess.run([tmp_path / "venv/bin/python", *pip[1:], "install", *tmp_path.glob("*.whl")], check=True)
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}

    def run(*arguments):
        command = [tmp_path / "venv/bin/graphbounds", *arguments]
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)

    assert "χ(myciel7) = 8, exact" in run("chromatic", SAMPLES / "myciel7.col").stdout
    assert "brock800_1.clq" in run("fetch", "--list").stdout
    assert list(tmp_path.glob("venv/lib/*/site-packages/graphbounds/py.typed"))
    for extra, options in (("gurobi", ["--lp", "gurobi"]), ("dask", ["--scheduler", "tcp://127.0.0.1:1"])):
        assert f"install the '{extra}' extra" in run("chromatic", SAMPLES / "myciel3.col", *options).stderr
    assert "install the 'plot' extra" in run("plot", STORED / "v1.log.jsonl").stderr


def test_no_folder_holds_more_than_sixteen_modules():
    assert max(len(list(path.parent.glob("[!_]*.py"))) for path in (ROOT / "graphbounds").rglob("__init__.py")) <= 16
