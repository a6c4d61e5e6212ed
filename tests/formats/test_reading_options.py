"""A reading accounts for the whole file or is refused, and the options say how to go on."""

import re

import networkx as nx
import pytest
from truths import SHARED, shared_rows

import graphbounds as gb
from graphbounds.formats.allowed import as_allowed

QUEENS = nx.gnm_random_graph(36, 290, seed=1)
TRIANGLE = {frozenset(pair) for pair in ("ab", "bc", "ac")}


def edges_of(graph):
    return {frozenset(map(str, edge)) for edge in graph.to_networkx().edges}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "row", [r for r in shared_rows("reported-more/expected.csv") if r["command"] != "sdp"], ids=lambda r: r["file"]
)
def test_a_reported_file_has_its_number_or_is_refused(row):
    try:
        graph = gb.read_graph(SHARED / "reported-more" / row["file"])
    except gb.InputError:
        assert row["may_refuse"]
    else:
        assert getattr(gb, row["command"])(graph, exact=True).upper == pytest.approx(float(row["number"]))


@pytest.mark.parametrize(
    ("text", "seen", "options", "edges"),
    [
        ("gene,partner\na,b\nb,c\na,c\n", "--header", {"header": True}, TRIANGLE),
        ("ann,bob\na,b\nb,c\na,c\n", "--no-header", {"header": False}, TRIANGLE | {frozenset(["ann", "bob"])}),
        ("x,y,on\na,b,1\nb,c,1\na,c,1\na,d,0\n", "--columns 1,2,3", {"columns": "x,y,on"}, TRIANGLE),
        ("x,y,on\na,b,1\nb,c,0\na,c,1\n", "--columns 1,2 ", {"columns": (1, 2)}, TRIANGLE),
        ("link a b\nlink b c\nlink a c\n", "--columns", {"columns": "2,3"}, TRIANGLE),
        ('"from","to"\n"a","b"\n"b","c"\n"a","c"\n"a",NA\n', "missing value", None, None),
        ("a,b\nb,c\n#ai,c\na,c\n", "comment or an edge", None, None),
        ("source,target\na,b\nb,c\na,c\nTotal,3\n", "sums up", None, None),
        ("p edge 3 2\ne 1 2\ne 2 3\ne 1 3\n", "--allow-truncated", {"allow_truncated": True}, None),
        ("*Vertices 3\n*Arcs\n1 2\n2 3\n1 3\n", "--undirected", {"undirected": True}, None),
        ("p sp 3 3\na 1 2 5\na 2 3 5\na 1 3 5\n", "--undirected", {"undirected": True}, None),
        (
            "%%MatrixMarket matrix coordinate pattern general\n3 3 3\n1 2\n2 3\n1 3\n",
            "--undirected",
            {"undirected": True},
            None,
        ),
    ],
)
def test_a_refusal_names_the_way_on(text, seen, options, edges, write):
    with pytest.raises(gb.InputError, match=re.escape(seen)):
        gb.read_graph(path := write("g.txt", text))
    if options:
        assert edges_of(gb.read_graph(path, **options)) == (edges or {frozenset(p) for p in ("12", "23", "13")})


@pytest.mark.parametrize("form", ["tags", "weights"])
def test_lines_under_counts_are_not_taken_for_other_edges(form, write):
    tag = "edge " * (form == "tags")
    weights = "".join(f"{v + 1} {v * 7 % 30 + 1}\n" for v in QUEENS) * (form == "weights")
    text = "36 290\n" + weights + "".join(f"{tag}{u + 1} {v + 1}\n" for u, v in QUEENS.edges)
    try:
        graph = gb.read_graph(write("g.txt", text))
    except gb.InputError as error:
        assert re.search("tag|weight", str(error))
    else:
        assert graph.edges.tolist() == sorted(map(sorted, QUEENS.edges))


@pytest.mark.parametrize(
    "text",
    [
        "%%MatrixMarket matrix coordinate unsigned-integer symmetric\n3 3 3\n2 1 4\n3 2 4\n3 1 4\n",
        "p tww 3 3\n1 2\n2 3\n1 3\n",
    ],
)
def test_further_dialects_are_read(text, write):
    assert len(gb.read_graph(write("g", text)).edges) == 3


def test_graphml_is_read_in_the_encoding_that_it_declares(tmp_path):
    nx.write_graphml(nx.Graph([("Łódź", "Kraków")]), path := tmp_path / "g.graphml", encoding="iso-8859-2")
    assert list(gb.read_graph(path).labels) == ["Kraków", "Łódź"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("name", ["é", "Zoë", "Müller", "Ñandú", "œuf", "€5", "Åsa", "São"])
def test_a_name_survives_each_encoding(name, encoding, write):
    graph = gb.read_graph(write("g.csv", f"a,{name}\n{name},b\n".encode(encoding)))
    assert set(graph.labels) == {"a", "b", name}


def test_a_name_in_two_encodings_is_refused(write):
    with pytest.raises(gb.InputError, match="one encoding"):
        gb.read_graph(write("g", b"Zo\xc3\xab Ann\nZo\xeb Ann\n"))


@pytest.mark.parametrize(
    "text",
    [
        "exam,students,colour\nmath,120,1\nart,30,2\n",
        "id,vertex,allowed\n7,math,1\n8,art,2\n",
        '"","vertex","colour"\n"1","math",1\n"2","art",2\n',
        '"vertex" "colour"\n"1" "math" 1\n"2" "art" 2\n',
        "math 1\nart 2\n",
    ],
)
def test_allowed_colours_come_from_their_own_column(text, write):
    graph = gb.Graph(["art", "math"], [(0, 1)])
    assert as_allowed(write("lists.csv", text), graph) == {0: (2,), 1: (1,)}


@pytest.mark.parametrize(
    ("text", "seen"),
    [("mth,1\nart,2\n", "line 1.*not a vertex"), ("exam,students,room\nmath,120,1\n", "ambiguous")],
)
def test_doubtful_allowed_colours_are_refused(text, seen, write):
    with pytest.raises(gb.InputError, match=seen):
        as_allowed(write("lists.csv", text), gb.Graph(["art", "math"], [(0, 1)]))


def test_a_vertex_that_begins_like_a_comment_keeps_its_list_and_its_start(cli, write, tmp_path):
    graph, solution = write("g.csv", 'source,target\n"#ai",b\nb,c\n'), tmp_path / "solution.txt"
    lists = write("lists.csv", "#ai,3\nb,1\n")
    assert cli("chromatic", graph, "--allowed", lists, "--solution", solution, "--json").rows[0]["upper"] == 3
    assert cli("chromatic", graph, "--start", solution, "--json").rows[0]["upper"] == 2


@pytest.mark.parametrize(
    "text",
    [
        "a 5\nb 7.5\nc 3\n",
        "weight,vertex\n5.0,a\n7.5,b\n3,c\n",
        "vertex;weight\nc;3\na;5\nb;7,5\n",
        "id,name,size,weight\n1,a,9,5\n2,b,9,7.5\n3,c,9,3\n",
    ],
)
def test_weights_come_from_a_file_of_their_own(text, cli, write):
    graph, weights = write("g.txt", "a b\nb c\n"), write("w.csv", text)
    assert cli("stability", graph, "--weights", weights, "--json").rows[0]["upper"] == 8
    assert gb.read_graph(graph, weights=weights).weights == (5, 7.5, 3)


@pytest.mark.parametrize("text", ["a;2,5\nb;1.200\n", 'a,2.5\nb,"1,200"\n'])
def test_a_mark_that_could_stand_for_thousands_is_refused(text, write):
    with pytest.raises(gb.InputError, match=r"line 2.*thousands"):
        gb.read_graph(write("g.txt", "a b\n"), weights=write("w.csv", text))


def test_an_export_that_lost_its_last_line_is_refused(cli, graph_file, write):
    text = cli("export", graph_file(nx.cycle_graph(5))).stdout
    cut = write("cut.dat-s", "".join(text.splitlines(keepends=True)[:-1]))
    assert "entries" in cli("sdp", cut, status=2).stderr
