import bz2
import gzip
import io
import lzma
import random
import tracemalloc
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from scipy.io import mmwrite
from truths import SHARED, needs_shared, shared_rows

import graphbounds as gb
from graphbounds import sdp
from graphbounds.formats import source
from graphbounds.system import machine

GRAPH = nx.gnp_random_graph(13, 0.5, 3)
EDGES = sorted(GRAPH.edges)


def lines(template, header=""):
    return (header + "".join(template.format(u + 1, v + 1) + "\n" for u, v in EDGES)).encode()


def written(writer):
    writer(buffer := io.BytesIO())
    return buffer.getvalue()


def binary_dimacs():
    preamble = b"c bits\np edge 13 999\n"
    rows = (np.packbits(row[: i + 1]).tobytes() for i, row in enumerate(nx.to_numpy_array(GRAPH, dtype=bool)))
    return b"%d\n" % len(preamble) + preamble + b"".join(rows)


METIS = "".join(" ".join(str(u + 1) for u in GRAPH[v]) + "\n" for v in GRAPH)
FILES = {
    "g.col": lines("e {} {}", f"c café\np edge 13 {len(EDGES)}\n"),
    "g.gr": lines("{} {}", f"p tw 13 {len(EDGES)}\n"),
    "g.g6": nx.to_graph6_bytes(GRAPH),
    "g.s6": nx.to_sparse6_bytes(GRAPH, header=False),
    "g.edges": lines("{} {}", "# café\n% more\n"),
    "data.edges": written(lambda out: nx.write_edgelist(GRAPH, out)),
    "g.tsv": lines("{}\t{}\t0.5"),
    "g.csv": lines("{},{}", "a,b\n"),
    "names.csv": lines('"Zoë, {:02}";"Zoë, {:02}"', "Source;Target\n"),
    "weights.csv": lines("v{:02},v{:02},1.5", "person,friend,since\n"),
    "floats.csv": lines("{}.0, {}.0"),
    "savetxt.txt": lines("{:.18e} {:.18e}"),
    "indexed.csv": lines("9,0.5,{},{}", ",weight,source,target\n"),
    "whole.csv": lines("9,{},{}", "id,from,to\n"),
    "g.mtx": written(lambda out: mmwrite(out, nx.to_scipy_sparse_array(GRAPH))),
    "dense.mtx": written(lambda out: mmwrite(out, nx.to_numpy_array(GRAPH))),
    "g.metis": f"% café\n13 {len(EDGES)}\n{METIS}".encode(),
    "g.graphml": written(lambda out: nx.write_graphml(GRAPH, out)),
    "counts.txt": lines("{} {}", f"13 {len(EDGES)}\n"),
    "g.adjlist": written(lambda out: nx.write_adjlist(GRAPH, out)),
    "colons.txt": "".join(f"{v}: {' '.join(map(str, GRAPH[v]))}\n" for v in GRAPH).encode(),
    "g.lad": ("13\n" + "".join(f"{len(GRAPH[v])} {' '.join(map(str, GRAPH[v]))}\n" for v in GRAPH)).encode(),
    "g.net": written(lambda out: nx.write_pajek(GRAPH, out)),
    "matrix.txt": written(lambda out: np.savetxt(out, nx.to_numpy_array(GRAPH))),
    "g.gml": written(lambda out: nx.write_gml(GRAPH, out)),
}
SAVINGS = {
    "clean": bytes,
    "bom": lambda data: b"\xef\xbb\xbf" + data,
    "utf-16": lambda data: data.decode().encode("utf-16"),
    "utf-16 without a mark": lambda data: data.decode().encode("utf-16-be"),
    "latin-1": lambda data: data.decode().encode("latin-1"),
    "crlf": lambda data: data.replace(b"\n", b"\r\n"),
    "cr": lambda data: data.replace(b"\n", b"\r"),
    "blank lines": lambda data: b"\n" + data.replace(b"\n", b" \n\n"),
    "no final newline": bytes.rstrip,
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
}


def edges_of(path, **options):
    return list(map(tuple, gb.read_graph(path, **options).edges.tolist()))


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("name", FILES)
def test_every_format_however_it_is_saved_and_named(name, saving, write):
    for file_name in (name, name.upper(), "nameless", "misleading.col"):
        assert edges_of(write(file_name, SAVINGS[saving](FILES[name]))) == EDGES


@pytest.mark.parametrize("name", [name for name in FILES if "graphml" not in name])
def test_a_title_above_the_header(name, write):
    assert edges_of(write(name, b"My graph of the year 2020\n" + FILES[name])) == EDGES


def test_binary_dimacs_is_judged_by_its_length(write):
    data = binary_dimacs()
    assert edges_of(write("g", data)) == edges_of(write("g", gzip.compress(data))) == EDGES
    for damaged in (data[:-1], data + b"\0", data[:-1] + b"\x01"):
        with pytest.raises(gb.InputError, match="damaged"):
            gb.read_graph(write("g", damaged))


@pytest.mark.parametrize("name", ["g.col", "g.g6", "g.mtx", "dense.mtx", "g.metis", "g.graphml", "g.gml", "g.lad"])
@pytest.mark.parametrize("saving", ["clean", "gzip"])
@pytest.mark.slow
def test_no_cut_passes_as_a_smaller_graph(name, saving, write):
    data = SAVINGS[saving](FILES[name])
    for length in range(11, len(data)):
        try:
            graph = gb.read_graph(write(name, data[:length]))
        except gb.InputError:
            continue
        # A header that is twice the edge lines is a public convention, so exactly half a file gets only a note.
        assert list(map(tuple, graph.edges.tolist())) == EDGES or "twice" in graph.notes[-1], data[:length]


def test_edge_counts(write):
    path = "p edge 4 {}\ne 1 2\ne 2 3\ne 3 4\n"
    notes = [gb.read_graph(write("g", path.format(count)), allow_truncated=count == 2).notes for count in (3, 6, 2)]
    assert notes[0] == () and "twice" in notes[1][0] and "promises 2 edges" in notes[2][0]
    assert len(edges_of(write("g", path.format(4)), allow_truncated=True)) == 3


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("p edge 4 4\ne 1 2\ne 2 3\ne 3 4\n", "line 1: the header promises 4 edges.*--allow-truncated"),
        ("p edge 3 4\ne 1 2\ne 2 1\n", "cut off"),
        ("p edge 9 1\ne 1 2\n" + "".join(f"n {v} 7\n" for v in range(1, 7)), "weights stop at vertex 6"),
        ("p edge 3 1\n\ne 1 4\n", "line 3: vertex 4 is out of range 1 to 3"),
        ("p edge 3 2\ne 0 1\ne 2 3\n", "line 2: vertex 0 is out of range"),
        ("p edge 3 1\ne 1 x\n", "line 2: a vertex must be a whole number"),
        ("p edge 3 1\ne 1 2 e 2 3\n", "line 2: expected 'e U V'"),
        ("p edge 3 1\ne 1 2\np edge 3 1\n", "line 3: a second p line"),
        ("e 1 2\ne 2 3\n", "line 1: 'e 1 2' comes before"),
        ("p edge 3\ne 1 2\n", "line 1: expected 'p edge N M'"),
        ("c only a comment\n", "no 'p edge N M' line"),
        ("p cnf 3 2\n1 -2 0\n", "line 1: this is a CNF"),
        ("p max 3 2\nn 1 s\na 1 2 5\n", "line 1: this is a network flow"),
        ("p edge 2 0\nn 1 nan\n", "line 2: .*not a finite number"),
        ("p edge 2 0\nn 1 1e999999999\n", "line 2: .*rescale"),
        ("p edge 4000000000 0\n", "line 1: a graph of 4,000,000,000 vertices needs about 2,400 GB"),
        (":~~~~~~~~\n", "needs about"),
        ("", "empty"),
        (" \n\n", "empty"),
        ("<!DOCTYPE html>\n<html><body>p edge 1 0</body></html>", "HTML page"),
        (b"PK\x03\x04rest", "ZIP"),
        ("graph G {\n a -- b;\n}", "DOT"),
        ("&DI?AO?\n", "directed"),
        ("A_\nBw\n", "several graphs"),
        ("5 4\n1 2\n2 3\n3 4\n1 5\n", "ambiguous: .*--format counted-edgelist or --format edgelist"),
        ("0,1,2\n1,2,3\n2,3,4\n3,4,1\n", "ambiguous: .*--format indexed-edgelist or --format edgelist"),
        ("1 2 5\n2 3\n3 4 7\n", "ambiguous: .*--format adjacency-list.*--format edgelist"),
        ("6 9\n1 2\n2 3\n3 4\n5 6\n", "line 1: .*promises 9 edges.*cut off"),
        ("0 1 1 0\n1 0 1 1\n1 1 0 0\n", "rows and columns do not match"),
        ("0 1 1 0\n1 0 1 1\n1 1 0 0\n1 1 0 0\n", "not symmetric"),
        (",a,b,c,d\na,0,1,1,0\nb,1,0,?,0\nc,1,1,0,1\nd,0,0,1,0\n", "line 3: '.' is not a number"),
        (",a,b,c,d\na,0,5,7,0\nb,5,0,2,0\nc,7,2,0,3\nd,0,0,3,0\nall,12,7,12,3\n", "matrix"),
        ("index,a,b\n0,1,\n1,2,\n", "line 2: expected two vertices"),
        (",0,1\n0,a,b\n1,b,\n2,c,a\n", "line 3: expected two vertices"),
        ("index,a,b\n0,1,2\n1,2,3\nTotal,3,5\n", "line 4: .*sums up"),
        ("1: 2 3\n2: 1 3\n", "line 1: vertex 1 lists 3, which does not list it"),
        ("1: 2 3\n2: 1\n3: 1\n\n1: 2\n2: 1\n", "line 5: .*second list"),
        ("4\n2 1 2\n2 0 2\n2 0 1\n", "lines for 3 of 4 vertices"),
        ("*Vertices 3\n*Arcs\n1 2\n", "line 3: .*directed"),
        ("*Vertices 3\n*Edges\n1 4\n", "line 3: vertex 4 is out of range"),
        ("% bip unweighted\n1 1\n1 2\n2 1\n", "bipartite"),
        ("0 2\n1 {}\n2 {}\n1 0\n2 0\n", "line 2: expected two vertices"),
        ("p edge 1 0\nn 1 0." + "3" * 5000 + "\n", "line 2: .*more than 4,000 digits"),
        ("graph [ node [ id " + "7" * 5000 + " ] ]", "more than 4,300 digits"),
        ("1,2\n2,3\n3,NaN\n4,1\n", "line 3: 'NaN' stands among numbered vertices"),
        ("1,2\n#DIV/0!,3\n3,4\n", "line 2: .*spreadsheet"),
        ('a,b\nb,"c\nd"\n', "line 2: cannot split"),
        ("a b\nb c\nd\n", "line 3: expected two vertices"),
        ("Dear reader, this is a letter.\nIt is no graph.\nYours\n", "."),
        ("%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2\n", "not symmetric"),
        ("%%MatrixMarket matrix coordinate pattern symmetric\n2 2 1\n3 1\n", "line 3"),
        ("graph [ directed 1 node [ id 1 ] ]", "directed"),
        ('<!DOCTYPE g [<!ENTITY a "a">]><graphml></graphml>', "entities"),
    ],
    ids=lambda value: repr(value[:30]),
)
def test_each_fault_names_the_file_and_its_cause(content, cause, write):
    with pytest.raises(gb.InputError, match=f"input.*{cause}"):
        gb.read_graph(write("input", content))


def test_a_suffix_or_format_settles_what_is_ambiguous(write):
    triangle = "3 3\n2 3\n1 3\n1 2\n"
    assert gb.read_graph(write("t.graph", triangle)).format == "metis"
    assert gb.read_graph(write("t.graph", triangle), "edgelist").notes == ("1 self-loop dropped",)


def test_labels_and_weights(write):
    assert list(gb.read_graph(write("g", "P EDGE 3 1\nE 0 2\n")).labels) == [0, 1, 2]
    assert gb.read_graph(write("g", "10 9\n9 1000000000000\n")).labels == [9, 10, 10**12]
    assert gb.read_graph(write("g", "007 7\n7 8\n")).labels == ["007", "7", "8"]
    assert gb.read_graph(write("g", "c e\ne p\np c\n")).labels == ["c", "e", "p"]
    assert "line 3 has 's'" in gb.read_graph(write("g", "1 2\n2 3\ns 1\n")).notes[0]
    weights = gb.read_graph(write("g", f"p edge 4 0\nn 1 0.1\nn 2 {10**30 + 1}\nn 4 0\n")).weights
    assert weights == (Fraction(1, 10), 10**30 + 1, 1, 0)
    assert gb.read_graph(write("g", "3 1 11\n5 2 9\n6 1 9\n7\n")).weights == (5, 6, 7)
    assert len(gb.read_graph(write("g", "4 1\n\n3\n2\n\n"))) == 4
    gml = 'graph [ node [ id 1 label "b" weight 0.1 ] node [ id 2 label "a" ] edge [ source 1 target 2 ] ]'
    assert gb.read_graph(write("g", gml)).weights == (1, Fraction(1, 10))


def test_large_files_take_the_fast_way_to_the_same_graph_and_the_same_errors(write):
    graph = nx.gnp_random_graph(400, 0.8, 1)
    edges, header = sorted(graph.edges), f"p edge 400 {graph.number_of_edges()}\n"
    rows = [f"e {u + 1} {v + 1}\n" for u, v in edges]
    assert edges_of(write("g", header + "".join(rows))) == edges
    assert edges_of(write("g", "".join(f"{u},{v}\n" for u, v in edges))) == edges
    assert edges_of(write("g", nx.to_graph6_bytes(graph))) == edges
    for bad in ("e 1 401\n", "e 5\n", "7 8\n", "e 1 2.5\n", "e 0 3\n"):
        with pytest.raises(gb.InputError, match="line 60002: "):
            gb.read_graph(write("g", header + "".join([*rows[:60000], bad, *rows[60000:]])))


def test_compressed_data_without_end_is_refused(write, monkeypatch):
    monkeypatch.setattr(source, "FREE_EXPANSION", 2**22)
    for filler in (b"\0", b"\n", b"c\n", b"~"):
        with pytest.raises(gb.InputError, match="expands"):
            gb.read_graph(write("bomb.gz", gzip.compress(filler * 2**20) * 64))


@needs_shared
@pytest.mark.parametrize("row", shared_rows("quirks/expected.csv"), ids=lambda row: row["file"])
def test_public_quirks(row, cli):
    path, reading = SHARED / "quirks" / row["file"], row["right reading"]
    if reading.startswith("refuse"):
        assert "damaged" in cli("info", path, status=2).stderr
        return
    run = cli("chromatic", path, "--json", "--max-iterations", 0)
    assert (run.rows[0]["vertices"], run.rows[0]["edges"]) == (int(row["vertices"]), int(row["edges"]))
    assert "note" not in reading or "note:" in run.stderr
    assert min(map(min, run.rows[0]["witness"])) == (0 if "from 0" in row["what is unusual"] else 1)


SDPA = b"2\n2\n2 -1\n1 2\n0 1 1 2 1\n1 1 1 1 1\n1 1 2 2 1\n2 2 1 1 1\n"
TOKENS = [
    b"0",
    b"-1",
    b"9" * 9,
    b"9" * 30,
    b"1e9",
    b"nan",
    b"\n",
    b" ",
    b",",
    b'"',
    b"\0",
    b"\xff",
    b"p",
    b"e",
    b"n",
    b"~",
    b":",
]


@pytest.mark.parametrize("name", [*FILES, "binary", "g.dat-s"])
@pytest.mark.slow
def test_fuzz(name, write, monkeypatch):
    """Every input gives a graph or a one-line error, within a cap on memory. The suite's watchdog caps the time."""
    monkeypatch.setattr(machine, "available_memory", lambda: 50 * 10**6)
    original, rng, outcomes = {"binary": binary_dimacs(), "g.dat-s": SDPA, **FILES}[name], random.Random(name), set()
    tracemalloc.start()
    try:
        for _ in range(300):
            data = original
            for _ in range(rng.choice([1, 1, 2, 5])):
                at = rng.randrange(min(len(data), rng.choice([30, 10**6])) + 1)
                insertion = rng.choice([b"", rng.randbytes(1), rng.choice(TOKENS), data[at : at + 20]])
                data = data[:at] + insertion + data[at + rng.choice([0, 0, 1, 2, 10, 1000]) :]
            try:
                outcomes.add(type((sdp.read_sdpa if name == "g.dat-s" else gb.read_graph)(write(name, data))))
            except gb.InputError as error:
                assert name in str(error) and "\n" not in str(error)
                outcomes.add(gb.InputError)
        assert tracemalloc.get_traced_memory()[1] < 100 * 10**6
    finally:
        tracemalloc.stop()
    assert len(outcomes) == 2
