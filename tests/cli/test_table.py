import csv
import json
import math
import re

import networkx as nx
import pytest

from graphbounds.batch import profiles


def test_tables_stand_side_by_side(cli, graph_file, tmp_path):
    pentagon, odd = graph_file(nx.cycle_graph(5), "C_5.col"), graph_file(nx.path_graph(2), "=a|b&[c].col")
    cli("stability", pentagon, odd, "-o", tmp_path / "alpha.csv")
    cli("chromatic", pentagon, "-o", tmp_path / "chi.jsonl")
    header, _, first, second, _, caption = cli(
        "table", tmp_path / "alpha.csv", tmp_path / "chi.jsonl"
    ).stdout.splitlines()
    assert "alpha: ϑ₊ " in header and "chi: ϑ̄₊ " in header and "to the nearest" in caption
    cells = first.split(" | ")
    assert cells[:4] + cells[5:7] == ["| C_5", "5", "2.24", "2", "2.24", "3"]
    assert second.startswith(r"| =a\|b\&\[c\] | 2 | 1.00 | 1 |")
    latex = cli("table", tmp_path / "alpha.csv", "--latex", "--digits", 1).stdout
    assert r"C\_5 & 5 & 2.2 & 2 &" in latex and r"=a\textbar{}b\&{[}c{]} &" in latex and latex.isascii()
    assert "line 1: this is not a row" in cli("table", pentagon, status=2).stderr


def test_two_graphs_of_one_name_keep_their_own_rows(cli, graph_file, write, tmp_path):
    path, star = graph_file(nx.path_graph(4), "x/g.col"), graph_file(nx.star_graph(3), "y/g.col")
    cli("stability", path, "-o", tmp_path / "a.csv")
    cli("stability", star, path, "-o", tmp_path / "b.jsonl")
    rows = [line.split(" | ") for line in cli("table", tmp_path / "a.csv", tmp_path / "b.jsonl").stdout.splitlines()]
    assert [(row[0], row[3], row[6]) for row in rows[2:4]] == [("| g", "2", "2"), (r"| g\~2", "", "3")]


def test_a_weighted_number_is_headed_so(cli, write, graph_file, tmp_path):
    heavy = write("w.col", "p edge 2 1\nn 1 7\ne 1 2\n")
    cli("stability", heavy, "-o", tmp_path / "a.csv")
    assert "| weighted α |" in cli("table", tmp_path / "a.csv").stdout
    cli("stability", graph_file(nx.path_graph(2)), "-o", tmp_path / "a.csv")
    assert "| α |" in (text := cli("table", tmp_path / "a.csv").stdout) and "| 7 (weighted) |" in text


def test_a_bound_that_no_run_gives_is_refused(cli, graph_file, write):
    row = cli("clique", graph_file(nx.path_graph(2)), "--json").stdout.replace('"upper": 2,', '"upper": "1e99999999",')
    assert "line 1: this is not a row" in cli("table", write("t.jsonl", row), status=2).stderr


def rows(write, name, *changes):
    """A table with one row for each change."""
    usual = {"vertices": 9, "edges": 9, "parameter": "stability", "lower": 16, "upper": 16, "status": "converged"}
    lines = [
        {"graph": f"g{index}", **usual, "seconds": 1, "relaxation": {"name": "theta-plus"}, **change}
        for index, change in enumerate(changes)
    ]
    return write(name, "".join(json.dumps(line) + "\n" for line in lines))


def between(lower, upper, **more):
    return {"relaxation": {"name": "theta-plus", "lower": lower, "upper": upper}, **more}


def test_a_value_is_the_nearest_only_where_the_enclosure_decides_it(cli, write):
    best = {"value": 76.4512, "iteration": 200, "seconds": 7.5}
    cut_off = between(70, 76.4512, status="time_limit", best_bound=best)
    table = rows(write, "t.jsonl", between(16, 16.0001), between(41.8662, 41.87), between(2.2349, 2.2351), cut_off)
    lines = cli("table", table, "--columns", "value,bound,seconds,best-bound,best-bound-seconds").stdout.splitlines()
    assert [line.strip("| ").split(" | ")[1:] for line in lines[2:6]] == [
        ["16.00", "16.01", "1.00", "–", "–"],
        ["41.87", "41.87", "1.00", "–", "–"],
        ["≤ 2.24", "2.24", "1.00", "–", "–"],
        ["–", "76.46", "–", "76.46", "7.50"],
    ]
    assert "no column is called 'valeu'" in cli("table", table, "--columns", "valeu", status=2).stderr


def test_a_missing_column_is_an_empty_cell(cli, write):
    table = write("t.csv", "graph;parameter;relaxation;lower;status;seconds\ng;clique;theta;4;converged;0,5\n")
    assert cli("table", table).stdout.splitlines()[2] == "| g |  |  | ≥ 4 | 0.50 |"


def test_several_runs_on_a_stream_become_one_csv_with_each_code(cli, graph_file, tmp_path):
    codes = [nx.to_graph6_bytes(graph, header=False).decode() for graph in (nx.cycle_graph(5), nx.petersen_graph())]
    cli("stability", "-", "-o", tmp_path / "a.csv", stdin="".join(codes))
    cli("chromatic", "-", "-o", tmp_path / "c.jsonl", stdin="".join(codes))
    cli("stability", graph_file(nx.petersen_graph()), "-o", tmp_path / "a.csv")
    text = cli("table", tmp_path / "a.csv", tmp_path / "c.jsonl", "--format", "csv").stdout
    found = [
        (row["graph6"] + "\n", row["a: α"], row["c: χ"], row["a: ϑ₊"]) for row in csv.DictReader(text.splitlines())
    ]
    assert found == [(codes[0], "2", "3", "2.24"), (codes[1], "4", "3", "4.00"), (codes[1], "4", "", "4.00")]


def test_a_profile_counts_a_run_that_did_not_finish_as_a_failure(cli, write, tmp_path):
    adal = {"unproved": {"method": "adal"}, "best_bound": {"value": 17, "iteration": 200, "seconds": 2}}
    slow = rows(write, "adal.jsonl", {"seconds": 8, **adal}, {"seconds": 3, "status": "time_limit", **adal}, {})
    fast = rows(write, "fast.jsonl", {"seconds": 1}, {"seconds": 4})
    other = write("other.csv", "Instance;CPU time (s)\ng1.clq;1,0\ng0.clq;-\n")
    assert profiles.ratios(profiles.read_curves([str(slow), str(fast), str(other)], with_best_bound=True)) == {
        "adal": [8, math.inf],
        "fast": [1, 4],
        "other": [1, math.inf],
        "adal: BestBound": [2, 2],
    }
    run = cli("profile", slow, fast, other, "-o", tmp_path / "p.svg")
    assert "fast: finished 2 of 2, and was the fastest on 1" in run.stdout and "1 graph left out" in run.stderr
    assert b"<svg" in (tmp_path / "p.svg").read_bytes()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("g0,1\ng0,2\n", "line 2.*second row"),
        ("g0,soon\n", "no number"),
        ("g0,1,2\n", "head that"),
        ("x,1\n", "no graph"),
        ("g0\ng1\n", "no row has both"),
    ],
)
def test_times_that_cannot_be_used_are_refused(text, cause, cli, write, tmp_path):
    run = cli("profile", rows(write, "a.jsonl", {}), write("b.csv", text), "-o", tmp_path / "p.png", status=2)
    assert re.search(cause, run.stderr)
