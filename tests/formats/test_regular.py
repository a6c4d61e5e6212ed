import random

import networkx as nx
import numpy as np
import pytest

import graphbounds as gb
from graphbounds.formats import text, words
from graphbounds.formats.tables import edges as edge_table
from graphbounds.formats.tables.regular import Irregular

NAMES = [str, "v{}".format, "0{}".format, "é {}".format, "a-rather-long-name-{}.example".format, "{}.0".format]
SLIPS = ["", " ", "  # note", "# note", "7", "NaN", "007", "-3", '"q"', "{}", "\u2003", "a b", ",x", "\t", "1 2 3 4 5"]


def table(seed):
    rng = random.Random(seed)
    name, mark = rng.choice(NAMES), rng.choice([" ", " ", "\t", ",", ", ", ";"])
    tail = rng.choice([[], ["0.25"], ["{}"], ["{'weight':", "2}"], ["3", "x"]])
    rows = [[name(rng.randrange(30)), name(rng.randrange(30)), *tail] for _ in range(40)]
    for row in rng.sample(rows, rng.choice([0, 1, 1, 2])):
        at = rng.randrange(len(row) + 1)
        row[at : at + rng.randrange(3)] = [rng.choice(SLIPS)] * rng.randrange(2)
    return "".join(mark.join(row) + "\n" for row in rows)


def reading(path):
    try:
        graph = gb.read_graph(path, "edgelist")
    except gb.InputError as error:
        return str(error)
    return list(graph.labels), graph.edges.tolist(), graph.notes


@pytest.mark.slow
def test_the_quick_reading_is_the_reading_row_by_row(write, monkeypatch):
    monkeypatch.setattr(text, "_PIECE", 100)
    quickly, taken = edge_table._read_quickly, []

    def counted(*arguments):
        taken.append(quickly(*arguments))
        return taken[-1]

    def never(*_):
        raise Irregular

    for seed in range(1500):
        path = write("g.txt", table(seed))
        monkeypatch.setattr(edge_table, "_read_quickly", counted)
        quick = reading(path)
        monkeypatch.setattr(edge_table, "_read_quickly", never)
        assert quick == reading(path), seed
    assert len(taken) > 400


def test_words_that_share_a_hash_are_not_merged(write, monkeypatch):
    monkeypatch.setattr(words, "_MIXER", np.uint64(0))
    assert list(gb.read_graph(write("g.txt", "ab cd\ncd ef\n")).labels) == ["ab", "cd", "ef"]


@pytest.mark.parametrize("code", ["", "1", "10", "11", "111"])
def test_metis_in_many_pieces(code, write, monkeypatch):
    monkeypatch.setattr(text, "_PIECE", 20)
    graph, digits = nx.gnm_random_graph(60, 70, 1), code.zfill(3)
    lines = [f"60 70 {code}"]
    for v in graph:
        leading = ["4"] * int(digits[0]) + [f"{v}.5" if v % 2 else f"{v}"] * int(digits[1])
        lines += ["% note"] * (v % 7 == 0)
        lines.append(" ".join(leading + [f"{u + 1}" + " 9" * int(digits[2]) for u in graph[v]]))
    read = gb.read_graph(write("g.graph", "\n".join(lines) + "\n"))
    assert read.edges.tolist() == sorted(map(sorted, graph.edges))
    assert read.weights == (tuple(v + v % 2 / 2 for v in graph) if digits[1] == "1" else None)
    lines[-2] += " 61 9"
    with pytest.raises(gb.InputError, match=rf"\b{len(lines) - 1}\b.*vertex 61 is out of range"):
        gb.read_graph(write("g.graph", "\n".join(lines) + "\n"))


@pytest.mark.parametrize(("inner", "between"), [",\t", ",;", ", ", " ,", " \t", ";\t", "; ", " ;"])
@pytest.mark.parametrize("value", [False, True])
def test_coordinates_are_one_name(inner, between, value, write):
    grid = nx.relabel_nodes(nx.grid_2d_graph(3, 4), lambda point: inner.join(map(str, point)))
    text = "".join(between.join([u, v, *["7"] * value]) + "\n" for u, v in grid.edges)
    assert nx.utils.edges_equal(gb.read_graph(write("grid.txt", text)).to_networkx().edges, grid.edges)
