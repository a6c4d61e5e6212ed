import json
import signal
import subprocess
import sys
import time

import pytest
from typer.testing import CliRunner

from graphbounds.cli.app import app
from graphbounds.solve import run


@pytest.fixture(autouse=True, scope="session")
def hear_ctrl_c():
    """A shell's background job inherits SIGINT as ignored, and would hand that on to the commands under test."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def cli():
    """Run a command in this process. A traceback fails the test."""

    def invoke(*arguments, stdin=None, status=0):
        result = CliRunner().invoke(app, [str(a) for a in arguments], input=stdin, catch_exceptions=False)
        assert result.exit_code == status, result.output
        if "--json" in arguments:
            result.rows = [json.loads(line) for line in result.stdout.splitlines()]
        return result

    return invoke


@pytest.fixture
def spawn():
    """Start a command in a process of its own, which is killed after the test."""
    started = []

    def start(*arguments, **settings):
        command = [sys.executable, "-m", "graphbounds", *map(str, arguments)]
        settings = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **settings}
        started.append(subprocess.Popen(command, **settings))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def wait_for():
    def wait(condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline, "the condition never came true"
            time.sleep(0.02)

    return wait


@pytest.fixture
def write(tmp_path):
    def write_file(name, content):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write_file


@pytest.fixture
def graph_file(write):
    """Save a NetworkX graph on the vertices 0 to n − 1 as DIMACS text."""

    def save(graph, name="graph.col"):
        edges = "".join(f"e {u + 1} {v + 1}\n" for u, v in graph.edges)
        return write(name, f"p edge {len(graph)} {graph.number_of_edges()}\n{edges}")

    return save


@pytest.fixture
def without(monkeypatch):
    """Take engines off the list for cliques, so that a test meets the others."""

    def remove(*engines):
        monkeypatch.setattr(run, "FOR_CLIQUES", [entry for entry in run.FOR_CLIQUES if entry[0] not in engines])

    return remove
