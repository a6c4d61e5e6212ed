"""A call leaves nothing behind in its caller's process."""

import gc
import subprocess
import sys

import networkx as nx
import psutil
import pytest

import graphbounds as gb
from graphbounds.sat.cadical import Cadical

PIGEONS = """
import gc, itertools, os, sys, threading
from graphbounds.sat.cadical import Cadical

def pigeons(holes=9):
    solver, seat = Cadical(0), lambda pigeon, hole: pigeon * holes + hole + 1
    solver.add([[seat(p, h) for h in range(holes)] for p in range(holes + 1)])
    pairs = list(itertools.combinations(range(holes + 1), 2))
    solver.add([[-seat(p, h), -seat(q, h)] for p, q in pairs for h in range(holes)])
    return solver

def open_files():
    for number in range(8):
        os.write(os.open(f"{number}.txt", os.O_WRONLY | os.O_CREAT), b"mine")
"""
ENDINGS = {
    "given up": "pigeons().solve(100)",
    "still held": "solver = pigeons(); solver.solve(100)",
    "abandoned": """
threading.Thread(target=lambda s=pigeons(): [s.solve(50) for _ in itertools.count()], daemon=True).start()
""",
    "Ctrl-C": """
import subprocess
solver = pigeons(12)
subprocess.Popen(["sh", "-c", f"sleep 0.3; kill -INT {os.getpid()}"])
try:
    solver.solve(10**9)
except BaseException:
    del solver
""",
    "a fork that closes its files": """
solver = pigeons(); solver.solve(100)
if os.fork():
    os.wait()
    os._exit(0)
os.closerange(3, 100)
""",
    "a whole run": """
import graphbounds, networkx
graphbounds.chromatic(networkx.gnp_random_graph(100, 0.2, seed=1), exact=True, time_limit=2, only="sat")
""",
}


@pytest.mark.parametrize("ending", ENDINGS)
def test_no_proof_lands_in_a_file_that_is_opened_later(ending, tmp_path):
    script = f"{PIGEONS}\n{ENDINGS[ending]}\ngc.collect()\nopen_files()"
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"mine"] * 8


def test_a_sat_solver_leaves_no_descriptor_open():
    gc.collect()
    before = psutil.Process().num_fds()
    for _ in range(20):
        Cadical(0).add([[1], [-1]])
    assert psutil.Process().num_fds() <= before


def test_highs_leaves_no_threads_and_workers_follow_it(tmp_path):
    (tmp_path / "unguarded.py").write_text("""
import graphbounds as gb, highspy, networkx as nx

class Vertex:
    pass

gb.stability(nx.cycle_graph(9), method="adal", lp="highs", threads=4)
own = highspy.Highs()
own.setOptionValue("output_flag", False)
own.setOptionValue("threads", 3)
own.addVar(0, 1)
assert own.run().name == "kOk"
graphs = [nx.cycle_graph([Vertex() for _ in range(order)]) for order in (5, 7, 6)]
print([result.upper for result in gb.bound_many("chromatic", graphs, relaxation="fractional", jobs=2)])
""")
    done = subprocess.run([sys.executable, "unguarded.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("[3, 3, 2]\n", "")


def test_a_program_without_a_python_does_the_work_itself(monkeypatch):
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    with pytest.warns(UserWarning, match="no worker could be started"):
        assert [result.upper for result in gb.bound_many("clique", [nx.cycle_graph(5)], jobs=2)] == [2]
