import math
import shutil

from bench import cliques, graphs, profiles
from bench.harness import Results
from truths import SAMPLES, needs


def test_profile_ratios():
    times = [{"a": 1.0, "b": 4.0}, {"a": 6.0, "b": 2.0}, {"a": 5.0, "b": math.inf}]
    assert profiles.ratios(times) == {"a": [1, 1, 3], "b": [1, 4]}


def test_the_benchmark_runs_every_solver_and_resumes(tmp_path, write, capsys):
    published = write("published.csv", "graph,value,adal_seconds,sdpnal_seconds\nmyciel3,2.40,1,\n")
    shutil.copy(SAMPLES / "myciel3.col", tmp_path)
    runs = []
    for _ in range(2):
        graphs.run(Results(tmp_path / "out/graphs.jsonl"), tmp_path, published, 60, tmp_path / "out/profiles.png")
        runs.append(capsys.readouterr())
    assert "| 4–4 |" in runs[0].out and "| 2.40 |" in runs[0].out and "measuring scs" in runs[0].err
    assert "measuring" not in runs[1].err and (tmp_path / "out/profiles.png").exists()


@needs("cliquer")
def test_the_comparison_with_cliquer(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(cliques, "_LEAST_SECONDS", 0)
    shutil.copy(SAMPLES / "johnson8-4-4.clq", tmp_path)
    cliques.beside_cliquer(Results(tmp_path / "out/cliquer.jsonl"), tmp_path, 120)
    assert "| johnson8-4-4 | 14–14 |" in (printed := capsys.readouterr().out) and "over 1 graphs" in printed
