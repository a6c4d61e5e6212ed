import csv
import json

import networkx as nx
import pytest
from truths import SAMPLES

import graphbounds as gb

EDGES = "Zoë bob\nbob =1+1\n=1+1 d\nd e\ne Zoë\n"


@pytest.mark.parametrize("command", ["stability", "clique", "chromatic"])
def test_each_format_holds_the_witness_under_the_users_names(command, cli, write, tmp_path):
    path = write("ring.txt", EDGES)
    for name in "a.txt", "a.csv", "a.json":
        (row,) = cli(command, path, "--json", "--solution", tmp_path / name).rows
    wanted = [[v] for v in row["witness"]]
    if command == "chromatic":
        wanted = sorted([v, str(colour)] for colour, stable in enumerate(row["witness"], 1) for v in stable)
    assert json.loads((tmp_path / "a.json").read_text()) == row["witness"]
    assert [line.split("\t") for line in (tmp_path / "a.txt").read_text("utf-8").splitlines()] == wanted
    heading, *rows = csv.reader((tmp_path / "a.csv").read_text("utf-8").splitlines())
    assert heading == ["vertex", "colour"][: len(wanted[0])]
    assert rows == [["'" * v.startswith("=") + v, *rest] for v, *rest in wanted]


def test_any_python_label_takes_one_line(tmp_path):
    gb.clique(nx.complete_graph([(1, 2), "a\nb", 3]), solution=tmp_path / "clique")
    assert sorted((tmp_path / "clique").read_text().splitlines()) == ["(1, 2)", "3", "a\\nb"]


def test_several_graphs_fill_a_folder(cli, tmp_path):
    cli("chromatic", SAMPLES / "myciel3.col", SAMPLES / "queen5_5.col", "--solution", tmp_path / "found", "--jobs", 2)
    lengths = {path.name: len(path.read_text().splitlines()) for path in (tmp_path / "found").iterdir()}
    assert lengths == {"myciel3.solution": 11, "queen5_5.solution": 25}


def test_it_neither_overwrites_the_input_nor_fails_late(cli, write, tmp_path):
    path = write("ring.txt", EDGES)
    assert "named twice" in cli("clique", path, "--solution", path, status=2).stderr
    assert "cannot write" in cli("clique", path, "--solution", tmp_path / "no" / "a", status=2).stderr
    assert path.read_text("utf-8") == EDGES
