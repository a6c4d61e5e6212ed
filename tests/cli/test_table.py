import networkx as nx


def test_tables_stand_side_by_side_with_bounds_rounded_outward(cli, graph_file, tmp_path):
    pentagon, odd = graph_file(nx.cycle_graph(5), "C_5.col"), graph_file(nx.path_graph(2), "=a|b&[c].col")
    cli("stability", pentagon, odd, "-o", tmp_path / "alpha.csv")
    cli("chromatic", pentagon, "-o", tmp_path / "chi.jsonl")
    header, _, first, second = cli("table", tmp_path / "alpha.csv", tmp_path / "chi.jsonl").stdout.splitlines()
    assert "alpha: ϑ₊ ≤" in header and "chi: ϑ̄₊ ≥" in header
    cells = first.split(" | ")
    assert cells[:4] + cells[5:7] == ["| C_5", "5", "2.24", "2", "2.23", "3"]
    assert second.startswith(r"| =a\|b\&\[c\] | 2 | 1.00 | 1 |")
    latex = cli("table", tmp_path / "alpha.csv", "--latex", "--digits", 1).stdout
    assert r"C\_5 & 5 & 2.3 & 2 &" in latex and r"=a\textbar{}b\&{[}c{]} &" in latex and latex.isascii()
    assert "line 2: this is not a row" in cli("table", pentagon, status=2).stderr


def test_two_graphs_of_one_name_keep_their_own_rows(cli, graph_file, write, tmp_path):
    path, star = graph_file(nx.path_graph(4), "x/g.col"), graph_file(nx.star_graph(3), "y/g.col")
    cli("stability", path, "-o", tmp_path / "a.csv")
    cli("stability", star, path, "-o", tmp_path / "b.jsonl")
    rows = [line.split(" | ") for line in cli("table", tmp_path / "a.csv", tmp_path / "b.jsonl").stdout.splitlines()]
    assert [(row[0], row[3], row[6]) for row in rows[2:]] == [("| g", "2", "2"), (r"| g\~2", "", "3")]


def test_a_weighted_number_is_headed_so(cli, write, graph_file, tmp_path):
    heavy = write("w.col", "p edge 2 1\nn 1 7\ne 1 2\n")
    cli("stability", heavy, "-o", tmp_path / "a.csv")
    assert "| weighted α |" in cli("table", tmp_path / "a.csv").stdout
    cli("stability", graph_file(nx.path_graph(2)), "-o", tmp_path / "a.csv")
    assert "| α |" in (text := cli("table", tmp_path / "a.csv").stdout) and "| 7 (weighted) |" in text


def test_a_bound_that_no_run_gives_is_refused(cli, graph_file, write):
    row = cli("clique", graph_file(nx.path_graph(2)), "--json").stdout.replace('"upper": 2,', '"upper": "1e99999999",')
    assert "line 1: this is not a row" in cli("table", write("t.jsonl", row), status=2).stderr
