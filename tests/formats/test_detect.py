"""Files in the shapes that people save. Each must give its graph, or be refused as ambiguous: never another graph."""

import io
import pprint
import random
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from truths import SHARED, needs_shared, shared_rows

import graphbounds as gb
from graphbounds.formats import text


def table(rows, mark=" "):
    return "".join(mark.join(map(str, row)) + "\n" for row in rows)


def pairs(graph, first=1):
    return [(u + first, v + first) for u, v in graph.edges]


def names(graph):
    return [f"v{v:02}" for v in graph]


def named(graph):
    return [(f"v{u:02}", f"v{v:02}") for u, v in graph.edges]


def bits(graph):
    return nx.to_numpy_array(graph, dtype=int).tolist()


def numbered(rows, first=0):
    return [(i, *row) for i, row in enumerate(rows, first)]


def quoted(rows):
    return [[f'"{cell}"' for cell in row] for row in rows]


def saved(write, *arguments, **keywords):
    write(stream := io.BytesIO(), *arguments, **keywords)
    return stream.getvalue().decode()


def size(graph):
    return len(graph), graph.number_of_edges()


MARKS = "-", " - ", "--", " -- ", "<->", " <-> ", " ~ ", "\N{EN DASH}", "|", " | "
NOTATIONS = "({},{})", "({}, {}),", "[{}, {}]", "{{{}, {}}}", "({}, {}, 0.5)", "\t{} -- {};", "{} - {} 7  # a road"
UNKNOWN_NOTATIONS = [
    *("{}/{}", "v{}:v{}", "{} => {}", "{} is {}", "{},-,{}", "f({},{}).", "[{}, {}, 5]"),
    *("{}-{} 5", "v{}-v{},0.5", "{}|{} 5", "{}-->{}", "{}<->{} 5"),
]
# These name only the vertices that are in an edge.
EDGES_ONLY = {
    "plain": lambda g: table(pairs(g)),
    "plain, backwards": lambda g: table((v, u) for u, v in reversed(pairs(g))),
    "with values": lambda g: table((u, v, 1 + u * v % 7) for u, v in pairs(g)),
    "with ones": lambda g: table((u, v, 1) for u, v in pairs(g, 0)),
    "named values": lambda g: table([("a", "b", "weight"), *((u, v, u + v) for u, v in pairs(g))], ","),
    "pandas": lambda g: table([("", 0, 1), *numbered(pairs(g))], ","),
    "pandas, tabs": lambda g: table([("", 0, 1), *numbered(pairs(g))], "\t"),
    "pandas, filtered": lambda g: table([("", "x", "y"), *((3 * i, u, v) for i, u, v in numbered(pairs(g)))], ","),
    "pandas, twice": lambda g: table([("", "Unnamed: 0", "a", "b"), *numbered(numbered(pairs(g)))], ","),
    "pandas, values": lambda g: table([("", "p", "q", "w"), *numbered((u, v, 0.5) for u, v in named(g))], ","),
    "pandas, no header": lambda g: table(numbered(named(g)), ","),
    "named index": lambda g: table([("row", "gene1", "gene2"), *numbered(pairs(g), 1)], ";"),
    "R csv": lambda g: table(quoted([("", "V1", "V2"), *numbered(named(g), 1)]), ","),
    "R table": lambda g: table(quoted([("V1", "V2"), *numbered(pairs(g), 1)])),
    "R table, from and to": lambda g: table([("from", "to"), *numbered(pairs(g), 1)]),
    **{f"joined by {mark!r}": lambda g, mark=mark: table(pairs(g), mark) for mark in MARKS},
    **{f"names joined by {mark!r}": lambda g, mark=mark: table(named(g), mark) for mark in MARKS},
    **{form: lambda g, form=form: table([form.format(*edge)] for edge in pairs(g)) for form in NOTATIONS},
    "tuples of names": lambda g: table(zip(named(g))),
    "tuples with data": lambda g: table([(u, v, {"weight": 2, "kind": "a"})] for u, v in pairs(g)),
    "a printed list": lambda g: pprint.pformat(pairs(g), width=12),
    "a printed array": lambda g: np.array2string(np.array(pairs(g))),
    "pipes under a header": lambda g: table([("id", "source", "target"), *numbered(named(g))], "|"),
    "a named relation": lambda g: table([("source", "is", "target"), *((u, "-", v) for u, v in pairs(g))], ","),
}
WHOLE = {
    "counts": lambda g: table([size(g), *pairs(g)]),
    "counts, from 0": lambda g: table([size(g), *pairs(g, 0)], "\t"),
    "counts, both ways": lambda g: table([size(g), *pairs(g), *((v, u) for u, v in pairs(g))]),
    "counts, lines": lambda g: table([(len(g), 2 * size(g)[1]), *pairs(g), *((v, u) for u, v in pairs(g))]),
    "counts, values": lambda g: table([size(g), *((u, v, -1) for u, v in pairs(g))]),
    "counts, sparse matrix": lambda g: table([(len(g), *size(g)), *pairs(g)]),
    "counts, names": lambda g: table([size(g), *named(g)], ","),
    "counts, dashes": lambda g: table([size(g)]) + table(pairs(g), " - "),
    "csdp": lambda g: table([*zip(size(g)), *pairs(g)]),
    "snap": lambda g: "# Nodes: {} Edges: {}\n".format(*size(g)) + table(pairs(g), "\t"),
    **{f"matrix {mark!r}": lambda g, mark=mark: table(bits(g), mark) for mark in (" ", ",", ";", "\t", ", ", "", "|")},
    "matrix, size": lambda g: table([[len(g)], *bits(g)]),
    "matrix, size, packed": lambda g: table([[len(g)], *bits(g)], ""),
    "matrix, two sizes": lambda g: table([[len(g)] * 2, *bits(g)]),
    "matrix, title": lambda g: "My matrix\n" + table(bits(g), ","),
    "matrix, savetxt": lambda g: saved(np.savetxt, nx.to_numpy_array(g) * 0.25, delimiter=","),
    "matrix, printed": lambda g: np.array2string(np.array(bits(g)), 1000, threshold=10**6),
    "matrix, MATLAB": lambda g: "A = [" + ";\n".join(" ".join(map(str, row)) for row in bits(g)) + "];\n",
    "matrix, pandas": lambda g: table([("", *g), *numbered(bits(g))], ","),
    "matrix, pandas, tabs": lambda g: table([("", *g), *numbered(bits(g))], "\t"),
    "matrix, column numbers": lambda g: table([list(g), *bits(g)], ","),
    "matrix, column names": lambda g: table([names(g), *bits(g)], ","),
    "matrix, row names": lambda g: table((name, *row) for name, row in zip(names(g), bits(g), strict=True)),
    "matrix, R": lambda g: table([[f'"V{v + 1}"' for v in g], *numbered(bits(g), 1)]),
    "matrix, blanks": lambda g: table(
        [("", *names(g)), *((name, *(x or "" for x in row)) for name, row in zip(names(g), bits(g), strict=True))], ";"
    ),
    "colons": lambda g: table((f"{v + 1}:", *(u + 1 for u in g[v])) for v in g),
    "colons, names": lambda g: "".join(f"v{v:02}: {', '.join(f'v{u:02}' for u in g[v])}\n" for v in g),
    "networkx": lambda g: saved(lambda stream: nx.write_adjlist(g, stream)),
    "networkx, bare": lambda g: "\n".join(nx.generate_adjlist(g)),
    "lists, both ways": lambda g: table((v, *g[v]) for v in g),
    "lad": lambda g: table([[len(g)], *((len(g[v]), *g[v]) for v in g)]),
    "metis": lambda g: table([size(g), *([u + 1 for u in g[v]] for v in g)]),
    "pajek": lambda g: f"*Network x\n*Vertices {len(g)}\n*Arcs\n*Edges\n" + table(pairs(g)),
    "pajek, lists": lambda g: f"*vertices {len(g)}\n*edgeslist\n" + table((v + 1, *(u + 1 for u in g[v])) for v in g),
    "pajek, matrix": lambda g: f"*Vertices {len(g)}\n*Matrix\n" + table(bits(g)),
}


def graphs():
    rng = random.Random(0)
    yield from (nx.cycle_graph(9), nx.path_graph(8), nx.petersen_graph(), nx.complete_graph(5), nx.star_graph(6))
    for seed in range(60):
        order = rng.choice([5, 7, 10, 11, 30])
        yield nx.gnm_random_graph(order, rng.randint(4, min(3 * order, order * (order - 1) // 2)), seed)


@pytest.mark.parametrize("shape", [*EDGES_ONLY, *WHOLE])
@pytest.mark.slow
def test_a_file_gives_its_graph_or_is_called_ambiguous(shape, write):
    refused = 0
    for graph in graphs():
        content = (EDGES_ONLY | WHOLE)[shape](graph)
        try:
            read = gb.read_graph(write("g.txt", content))
        except gb.InputError as error:
            assert "ambiguous" in str(error) and graph.number_of_edges() < 15, content
            refused += 1
            continue
        expected = graph if shape in WHOLE else graph.edge_subgraph(graph.edges)
        assert nx.faster_could_be_isomorphic(read.to_networkx(), expected), content
        if shape != "counts, names":
            assert read.edges.tolist() == edges_in_order(expected), content
    assert refused <= 12


def edges_in_order(graph):
    rank = {v: i for i, v in enumerate(sorted(graph))}
    return sorted(sorted((rank[u], rank[v])) for u, v in graph.edges)


@pytest.mark.parametrize(
    ("content", "readings"),
    [
        ("5 4\n1 2\n2 3\n3 4\n1 5\n", {"counted-edgelist": (5, 4), "edgelist": (5, 5)}),
        ("0,5,6\n1,6,7\n2,7,5\n", {"indexed-edgelist": (3, 3), "edgelist": (6, 3)}),
        ("1 2 5\n2 3\n3 4 7\n", {"adjacency-list": (6, 5), "edgelist": (4, 3)}),
    ],
)
def test_the_flag_decides_between_two_readings(content, readings, write):
    for format, sizes in readings.items():
        graph = gb.read_graph(write("g.txt", content), format)
        assert (len(graph), len(graph.edges), graph.format) == (*sizes, format)


def test_counts_above_names_that_are_not_consecutive_with_a_loop(write):
    edges = [(100 * u + 7, 100 * v + 7) for u, v in nx.petersen_graph().edges]
    graph = gb.read_graph(write("g.txt", table([(10, 16), *edges, *((v, u) for u, v in edges), (7, 7)])))
    assert (len(graph), len(graph.edges), graph.format) == (10, 15, "counted-edgelist")


def test_columns_in_another_order_than_the_rows(write):
    graph = gb.read_graph(write("g.csv", ",c,a,b\na,0,0,1\nb,1,1,0\nc,0,0,1\n"))
    assert (graph.labels, graph.edges.tolist()) == (["a", "b", "c"], [[0, 1], [1, 2]])


def test_weights_in_markup_are_the_decimals_that_they_spell(write):
    gml = 'graph [ node [ id 0 x 2E3 weight 3e-07 ] node [ id 1 label "1e-05" weight 0.10000000000000000001 ] ]'
    assert gb.read_graph(write("g", gml)).weights == (Fraction(3, 10**7), Fraction(10**19 + 1, 10**20))
    for domain in ('for="all"', "", "for='node'"):
        key = f'<key id="k" {domain} attr.name="weight" attr.type="double"><default>2.5</default></key>'
        nodes = '<node id="a"/><node id="b"><data key="k">9007199254740993</data></node>'
        content = f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{key}<graph>{nodes}</graph></graphml>'
        assert gb.read_graph(write("g", content)).weights == (Fraction(5, 2), 2**53 + 1)


def test_two_spellings_are_one_vertex_and_one_spelling_is_kept(write):
    composed, apart = "Zo\u00eb", "Zoe\u0308"
    assert gb.read_graph(write("g", f"{composed},a\na,b\nb,{apart}\n")).labels == [composed, "a", "b"]
    assert gb.read_graph(write("g", f"{apart},a\na,b\nb,{apart}\n")).labels == [apart, "a", "b"]
    assert len(gb.read_graph(write("g", f"{composed}: a\na: {apart}\n"))) == 2
    nodes = f'<node id="{composed}"/><node id="a"/><edge source="a" target="{apart}"/>'
    content = f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><graph>{nodes}</graph></graphml>'
    assert len(gb.read_graph(write("g", content))) == 2


@pytest.mark.parametrize("edges", [2, 3])
def test_a_loop_in_metis_may_be_counted_or_not(edges, write):
    graph = gb.read_graph(write("g", f"3 {edges}\n2\n1 2 3\n2\n"))
    assert (graph.edges.tolist(), graph.notes) == ([[0, 1], [1, 2]], ("1 self-loop dropped",))


def test_matrix_market_signs_and_cuts(write):
    banner = "%%MatrixMarket matrix coordinate {} symmetric\n14 14 {}\n"
    assert len(gb.read_graph(write("g", banner.format("real", 2) + "2 1 +2.5e+00\n3 1 +1D0\n")).edges) == 2
    by_columns = table((v, u) for u in range(1, 14) for v in (14, u + 1)[u == 13 :][::-1])
    for kind, body in (("pattern", by_columns), ("real", by_columns.replace("\n", " 0.5\n"))):
        whole = banner.format(kind, 25) + body
        assert len(gb.read_graph(write("g", whole.rstrip())).edges) == 25
        with pytest.raises(gb.InputError, match=r"line 27: .*cut off"):
            gb.read_graph(write("g", whole[:-2]))


@pytest.mark.parametrize("start", ["", "p edge 3 1\ne ", "1: ", "3 1\n", "A_\nA_\n", "*Vertices 3\n"])
@pytest.mark.parametrize("filler", ["1 ", "7", ","])
def test_a_line_past_the_limit_is_refused(start, filler, write, cli):
    path = write("g", start + filler * (text.LONGEST_LINE // len(filler) + 2**17))
    assert "longer than the limit of 32 MiB" in cli("info", path, status=1 if "A_" in start else 2).stderr


@pytest.mark.parametrize(
    ("value", "vertices", "edges"),
    [
        ([(0, 1), (1, 2)], 3, 2),
        ([[0, 1], [2, 3]], 4, 2),
        ([[0, 1], [1, 0]], 2, 1),
        ({("a", "b"), ("b", "c")}, 3, 2),
        (np.array([[0, 1], [1, 2], [2, 0]]), 3, 3),
        (nx.petersen_graph().edges, 10, 15),
        (zip(range(4), range(1, 5), strict=True), 5, 4),
        ("IheA@GUAo", 10, 15),
        (nx.to_sparse6_bytes(nx.path_graph(4)), 4, 3),
    ],
)
@pytest.mark.filterwarnings("ignore:.*could be two edges")
def test_python_values(value, vertices, edges):
    result = gb.stability(value)
    assert (result.vertices, result.edges) == (vertices, edges)


def test_two_rows_that_could_be_pairs_or_a_matrix_say_so():
    with pytest.raises(gb.InputError, match=r"networkx\.Graph.*numpy\.array"):
        gb.stability([[1, 2], [2, 3]])
    with pytest.warns(UserWarning, match="read as edges"):
        assert gb.stability([(1, 2), (2, 3)]).witness == [1, 3]
    with pytest.warns(UserWarning, match="read as a matrix"):
        assert gb.stability([[0, 0], [0, 0]]).upper == 2


@needs_shared
@pytest.mark.parametrize("row", shared_rows("misread/expected.csv"), ids=lambda row: row["file"])
def test_the_shared_examples(row, cli):
    arguments = row["command"], SHARED / "misread" / row["file"], "--json"
    if not row["number"] or row["file"].startswith("underflow"):
        assert "line" in cli(*arguments, status=2).stderr
    elif row["command"] == "sdp":
        (result,) = cli(*arguments).rows
        assert "infeasible" not in result["status"] and result["bound"] >= float(row["number"])
    else:
        (result,) = cli(*arguments).rows
        expected = [float(row[key]) for key in ("vertices", "edges", "number", "number")]
        assert [result[key] for key in ("vertices", "edges", "lower", "upper")] == expected


@pytest.mark.parametrize("counts", ["", "10 15\n"])
@pytest.mark.parametrize("form", UNKNOWN_NOTATIONS)
def test_an_unknown_notation_is_refused(form, counts, write):
    content = counts + table([form.format(*edge)] for edge in pairs(nx.petersen_graph()))
    with pytest.raises(gb.InputError, match=r"g\.txt, line \d"):
        gb.read_graph(write("g.txt", content))


@pytest.mark.parametrize(
    ("name", "content", "labels", "edges"),
    [
        ("g.txt", "sp|P1|A sp|P2|B\n", {"sp|P1|A", "sp|P2|B"}, 1),
        ("g.txt", "a-1 b-1\nb-1 c-1\n", {"a-1", "b-1", "c-1"}, 2),
        ("g.txt", "(0,0);(0,1)\n(0,1);(1,1)\n", {"(0,0)", "(0,1)", "(1,1)"}, 2),
        ("g.txt", "a-1 -- b-1\n# c -- d\nb-1 -- c-1\n", {"a-1", "b-1", "c-1"}, 2),
        ("g.txt", "('#a', 'b, c')\n('b, c', \"d\")\n", {"#a", "b, c", "d"}, 2),
        ("g.txt", "user-1 x\nuser-2 7\nuser-3 7\n", {"user-1", "user-2", "user-3", "x", "7"}, 3),
        ("g.txt", "a hub 1\nb hub 2\n", {"a", "b", "hub"}, 2),
        ("g.adjlist", "0\n1\n2\n", {0, 1, 2}, 0),
    ],
)
def test_marks_within_names_stay_there(name, content, labels, edges, write):
    graph = gb.read_graph(write(name, content))
    assert (set(graph.labels), len(graph.edges)) == (labels, edges)


def test_a_slip_far_down_a_notation_names_its_line(write):
    with pytest.raises(gb.InputError, match="line 3001: expected two vertices"):
        gb.read_graph(write("g.txt", table(zip(pairs(nx.cycle_graph(3000)))) + "(7, 1"))
