"""Files that an edge list could be made of, and are none; and files that only look odd."""

import networkx as nx
import pytest
from truths import SHARED, shared_rows

import graphbounds as gb

PAIRS = [(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (5, 6), (2, 6)]
EDGES = "".join(f"{u} {v}\n" for u, v in PAIRS)
GRAPH = nx.Graph(PAIRS)


def lines(make):
    return "".join(make(v) + "\n" for v in GRAPH)


def around(v):
    return " ".join(map(str, GRAPH[v]))


def graphml(body, default="undirected", keys=""):
    head = f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{keys}<graph edgedefault="{default}">'
    return f'{head}<node id="a"/><node id="b"/>{body}</graph></graphml>'


@pytest.mark.parametrize(
    ("name", "text", "seen"),
    [
        ("g.txt", "".join(f"link {u} {v}\n" for u, v in PAIRS), "tag"),
        ("g.txt", "6\n" + lines(lambda v: f"{v} {GRAPH.degree[v]}") + EDGES, "degree"),
        ("g.txt", lines(lambda v: f"{v} {GRAPH.degree[v]}") + EDGES, "degree"),
        ("g.tgf", lines(lambda v: f"{v} name{v}") + "#\n" + EDGES, "tgf|name"),
        ("g.txt", "6\n" + lines(lambda v: f"{v / 7:.3f} {v / 11:.3f} {around(v)}"), "has 5 fields and line 2 has 4"),
        ("g.txt", "# ann\nbob 1.5\ncy 2.5\n# bob\ncy 0.5\ndi 4.5\n", "LGL"),
        ("g.stu", "1 2 3\n2 4\n1 4 5 6\n3 6\n", "stu|fields|length"),
        ("g.txt", "1 2 3\n2 4\n1 4 5\n3 6\n", "fields"),
        ("g.txt", "9\n" + EDGES.replace("5 6", "5 12"), "count"),
        ("g.csv", "source,target\n1,2\n2,3\n1,3\nid,weight\n1,7\n2,8\n", "second section"),
    ],
)
def test_a_file_of_another_kind_is_refused_with_what_was_seen(name, text, seen, write):
    with pytest.raises(gb.InputError, match=seen):
        gb.read_graph(write(name, text))


@pytest.mark.parametrize(
    ("name", "text", "order", "size"),
    [
        ("g.mtx", "%%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 3.5\n2 1 4.5\n", 2, 1),
        ("g.mtx", "% 4 3 3\n3 3 4\n1 2\n2 1\n2 3\n3 2\n", 3, 2),
        ("g.edges", f"{2**63 + 1} {2**63 + 2}\n{2**63 + 2} {2**63 + 3}\n{2**64 + 9} {2**63 + 1}\n", 4, 3),
        ("g.graphml", graphml('<edge source="a" target="b"/>', keys='<key id="k" for="node"/>'), 2, 1),
        ("g.graphml", graphml('<edge source="a" target="b" directed="false"/>', "directed"), 2, 1),
        ("g.graphml", graphml('<!-- <graph edgedefault="directed"> <edge source="a" target="b"/> -->'), 2, 0),
        ("g.gml", 'graph [ label "no multigraph 1" node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 ] ]', 2, 1),
        ("g.paj", "*Network n\n*Vertices 3\n*Edges\n1 2\n*Partition p\n*Vertices 3\n1\n2\n1\n", 3, 1),
    ],
)
def test_an_odd_file_is_read_as_what_it_is(name, text, order, size, write):
    graph = gb.read_graph(write(name, text))
    assert (len(graph), len(graph.edges)) == (order, size)


def test_a_second_graph_under_a_prefix_does_not_vanish(write):
    one = '<g:graph edgedefault="undirected"><g:node id="a"/></g:graph>'
    text = f'<g:graphml xmlns:g="http://graphml.graphdrawing.org/xmlns">{one * 2}</g:graphml>'
    with pytest.raises(gb.InputError, match="graphs"):
        gb.read_graph(write("g.graphml", text))


@pytest.mark.parametrize(
    ("name", "text", "subject"),
    [("g.txt", EDGES.replace("\n", " 0.5\n"), "further columns"), ("g.col", "p edge 2 1\ne 1 2\nf 1 3\n", "colours")],
)
def test_what_a_reading_leaves_out_is_in_the_heading_and_in_json(name, text, subject, write, cli):
    path = write(name, text)
    assert subject in cli("chromatic", path, "--quiet").stdout.splitlines()[0]
    assert subject in cli("chromatic", path, "--json").rows[0]["left_out"][0]
    with pytest.warns(UserWarning):
        assert subject in gb.chromatic(gb.read_graph(path)).left_out[0]


@pytest.mark.parametrize(
    "row", [r for r in shared_rows("reported/expected.csv") if r["command"] != "sdp"], ids=lambda r: r["file"]
)
def test_reported_graphs(row, tmp_path):
    try:
        graph = gb.read_graph(SHARED / "reported" / row["file"])
    except gb.InputError:
        assert row["may_refuse"]
        return
    limits = {"exact": True} if row["number"] else {"max_iterations": 1}
    result = getattr(gb, row["command"])(graph, certificate=tmp_path / "c", **limits)
    assert gb.verify(tmp_path / "c", graph).upper == result.upper
    if row["number"]:
        assert result.lower == result.upper == int(row["number"])
    elif row["may_refuse"]:
        assert result.left_out
