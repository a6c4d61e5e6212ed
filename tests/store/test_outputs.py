"""An output never costs the user another file."""

import csv
import os
import shutil

import networkx as nx
import pytest
from truths import STORED

import graphbounds as gb
from graphbounds.batch import inputs
from graphbounds.system.files import locked

OUTPUTS = ["--log", "--certificate", "--solution", "--matrices", "--checkpoint"]
FOREIGN = {
    "a.col": "p edge 2 1\ne 1 2\n",
    "path.txt": "1\t2\n2\t3\n3\t4\n",
    "tree.tsv": "2\t1\n3\t1\n4\t2\n",
    "edges.csv": "source,target\n1,2\n",
    "edges.json": "[[1, 2], [2, 3]]",
    "stream.g6": "Dhc\nD~{\n",
    "notes": "Buy milk\n",
    "table.jsonl": (STORED / "v1.table.jsonl").read_bytes(),
    "table.csv": (STORED / "v1.table.csv").read_bytes(),
}


@pytest.fixture
def pentagon(graph_file):
    return graph_file(nx.cycle_graph(5))


@pytest.mark.parametrize("flag", OUTPUTS)
def test_an_output_replaces_no_file_of_another_kind(flag, cli, write, pentagon, tmp_path):
    others = {other: tmp_path / other[2:] for other in OUTPUTS if other != flag}
    cli("chromatic", pentagon, *(word for pair in others.items() for word in pair))
    for path in [*others.values(), *(write(name, content) for name, content in FOREIGN.items())]:
        before = path.read_bytes()
        assert str(path) in cli("chromatic", flag, path, pentagon, status=2).stderr
        assert path.read_bytes() == before


def test_nor_does_an_export_a_plot_or_the_log_of_an_sdp(cli, write, pentagon, tmp_path):
    kept, problem = write("paper.pdf", "%PDF-1.5 mine"), tmp_path / "p.dat-s"
    for _ in range(2):
        cli("export", pentagon, "-o", problem)
        cli("sdp", problem, "--log", tmp_path / "log")
        for suffix in "png", "svg", "pdf":
            cli("plot", tmp_path / "log", "-o", tmp_path / f"run.{suffix}")
    for command in ("export", pentagon, "-o"), ("sdp", problem, "--log"), ("plot", tmp_path / "log", "-o"):
        assert "left alone" in cli(*command, kept, status=2).stderr
    assert kept.read_text() == "%PDF-1.5 mine"


@pytest.mark.parametrize("name", ["out", "out.csv", "out.json"])
def test_a_rerun_replaces_its_own_files_and_keeps_their_permissions(name, cli, graph_file, tmp_path):
    paths = {flag: tmp_path / (flag[2:] + name) for flag in OUTPUTS[:4]}
    words = [word for pair in paths.items() for word in pair]
    for path in paths.values():
        path.touch(0o640)
    for seed, command in enumerate(["chromatic", "chromatic", "clique", "stability", "chromatic"] * 2):
        cli(command, graph_file(nx.gnp_random_graph(6 + seed, 0.5, seed)), *words)
    assert {path.stat().st_mode & 0o777 for path in paths.values()} == {0o640}
    assert len(os.listdir(tmp_path)) == 5


@pytest.mark.parametrize("flag", ["--solution", "--log"])
def test_standard_output_is_added_to(flag, spawn, write, pentagon):
    with write("all.txt", "before\n").open("a+") as stream:
        assert spawn("chromatic", pentagon, flag, "/dev/stdout", stdout=stream).wait() == 0
        stream.seek(0)
        first, second, *_, last = stream.read().splitlines()
    assert first == "before" and second.startswith(("1\t", '{"iteration"')) and "= 3, exact" in last


@pytest.mark.parametrize("flag", OUTPUTS[:3])
def test_in_a_folder_another_graph_of_the_same_name_gets_other_files(flag, cli, graph_file, tmp_path):
    (folder := tmp_path / "out").mkdir()
    cli("stability", graph_file(nx.path_graph(6), "x/g.col"), flag, folder)
    (first,) = folder.iterdir()
    before = first.read_bytes()
    for _ in range(2):
        cli("stability", graph_file(nx.star_graph(7), "y/g.col"), flag, folder)
        assert first.read_bytes() == before and len(os.listdir(folder)) == 2
    cli("stability", tmp_path / "x/g.col", flag, folder)
    assert len(os.listdir(folder)) == 2


def test_no_colouring_leaves_the_last_solution(tmp_path):
    gb.chromatic(nx.path_graph(2), solution=(path := tmp_path / "s.csv"))
    before = path.read_text()
    with pytest.warns(UserWarning, match="was not written"):
        gb.chromatic(nx.path_graph(2), allowed={0: [1], 1: [1]}, solution=path)
    assert path.read_text() == before


@pytest.mark.parametrize("flag", ["--checkpoint", "--output"])
def test_a_second_run_on_one_file_is_told(flag, spawn, cli, pentagon, tmp_path):
    with locked(path := tmp_path / "shared.csv"):
        second = spawn("clique", pentagon, flag, path)
        assert "another run is using this file" in second.communicate()[1] and second.returncode == 2
    cli("clique", pentagon, flag, path)
    assert sorted(os.listdir(tmp_path)) == ["graph.col", "shared.csv"]


def test_a_resumed_table_sees_new_names_and_writes_the_files_that_are_new(cli, write, tmp_path):
    def rows(*options):
        cli("stability", tmp_path / "g.edges", "-o", tmp_path / "t.csv", *options)
        with open(tmp_path / "t.csv") as stream:
            return [(row["witness"], row["left_out"]) for row in csv.DictReader(stream)]

    write("g.edges", "a b 0.5\nb c 0.5\n")
    assert rows() == rows("--certificate", tmp_path / "proofs") == [('["a", "c"]', '["further columns"]')]
    cli("verify", tmp_path / "proofs/g.cert", tmp_path / "g.edges")
    write("g.edges", "x y\ny z\n")
    assert rows()[1:] == [('["x", "z"]', "[]")]


def test_a_file_that_runs_out_of_memory_costs_only_its_row(cli, pentagon, tmp_path, monkeypatch):
    read, large = inputs.read_records, shutil.copy(pentagon, tmp_path / "large.col")

    def failing(path, *options):
        if "large.col" in path:
            raise MemoryError
        return read(path, *options)

    monkeypatch.setattr(inputs, "read_records", failing)
    first, second = cli("clique", large, pentagon, "--json", status=1).rows
    assert "large.col: the memory ran out" in first["error"] and second["upper"] == 2
