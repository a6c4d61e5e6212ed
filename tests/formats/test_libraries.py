"""What other libraries write or hand over comes back as the same graph, or is refused."""

import random
import warnings

import networkx as nx
import numpy as np
import pytest
import scipy.io

import graphbounds as gb

pd = pytest.importorskip("pandas")
try:
    # igraph is under the GPL, so no extra installs it.
    import igraph
except ImportError:
    igraph = None
needs_igraph = pytest.mark.skipif(not igraph, reason="igraph is not installed")

NAMES = {
    "numbers": lambda v: v,
    "sparse numbers": lambda v: 7 * v + 1990,
    "words": lambda v: ["ann", "bob", "cy", "di", "eve", "flo", "gus", "hal", "ivy", "jo", "kim", "lee"][v],
    "spaces": lambda v: f"Room {chr(65 + v)} west",
    "commas": lambda v: f"Lee{v},A",
    "hashes": lambda v: f"#tag{v}" if v % 3 == 0 else f"tag{v}",
    "tuples": lambda v: (v // 3, v % 3),
    "decimals": lambda v: v + 0.5,
    "accents": lambda v: f"Zoë{v}",
    "dashes": lambda v: f"a-{v}",
}


def as_igraph(graph):
    made = igraph.Graph.from_networkx(nx.relabel_nodes(graph, str), vertex_attr_hashable="name")
    made.vs["label"] = made.vs["name"]
    return made


def edge_frame(graph, weighted):
    return nx.to_pandas_edgelist(graph)[["source", "target", "weight"][: 2 + weighted]]


def writers(rng):
    """Each writer, with one draw of its options."""
    mark, flag, other = rng.choice([" ", ",", "\t", ";"]), rng.random() < 0.5, rng.random() < 0.5
    data, quoting = rng.choice([True, False, ["weight"]]), rng.choice([0, 1, 2])
    frame = {"sep": mark, "index": flag, "header": other, "quoting": quoting}
    return {
        "nx.edgelist": lambda g, p: nx.write_edgelist(g, p, delimiter=mark, data=data),
        "nx.txt": lambda g, p: nx.write_weighted_edgelist(g, p, delimiter=mark),
        "nx.adjlist": lambda g, p: nx.write_adjlist(g, p, delimiter=mark),
        "multiline.adjlist": lambda g, p: nx.write_multiline_adjlist(g, p, delimiter=mark),
        "nx.gml": lambda g, p: nx.write_gml(g, p, stringizer=str),
        "nx.graphml": lambda g, p: nx.write_graphml(g, p, prettyprint=flag, named_key_ids=other),
        "nx.net": lambda g, p: nx.write_pajek(nx.relabel_nodes(g, str), p),
        "nx.gexf": nx.write_gexf,
        "nx.g6": lambda g, p: nx.write_graph6(g, p, header=flag),
        "nx.s6": lambda g, p: nx.write_sparse6(g, p, header=flag),
        "igraph.txt": lambda g, p: as_igraph(g).write_edgelist(p),
        "igraph.ncol": lambda g, p: as_igraph(g).write_ncol(p, weights="weight" if flag else None),
        "igraph.lgl": lambda g, p: as_igraph(g).write_lgl(p, weights="weight" if flag else None),
        "igraph.net": lambda g, p: as_igraph(g).write_pajek(p),
        "igraph.gml": lambda g, p: as_igraph(g).write_gml(p),
        "igraph.graphml": lambda g, p: as_igraph(g).write_graphml(p),
        "igraph.dot": lambda g, p: as_igraph(g).write_dot(p),
        "igraph.leda": lambda g, p: as_igraph(g).write_leda(p),
        "igraph.adj": lambda g, p: as_igraph(g).write_adjacency(p, sep=mark),
        "scipy.mtx": lambda g, p: scipy.io.mmwrite(
            p, nx.to_scipy_sparse_array(g) if flag else nx.to_numpy_array(g), symmetry="general" if other else None
        ),
        "numpy.txt": lambda g, p: np.savetxt(p, nx.to_numpy_array(g), "%d" if flag else "%.18e", mark),
        "edges.csv": lambda g, p: edge_frame(g, data is True).to_csv(p, **frame),
        "matrix.csv": lambda g, p: nx.to_pandas_adjacency(g).to_csv(p, **frame),
    }


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("naming", NAMES)
def test_what_a_library_writes_comes_back_or_is_refused(naming, seed, tmp_path):
    rng = random.Random(f"{naming} {seed}")
    graph = nx.connected_watts_strogatz_graph(rng.randint(6, 12), rng.choice([2, 4]), 0.5, seed=seed)
    nx.set_edge_attributes(graph, {edge: rng.randint(1, 9) for edge in graph.edges}, "weight")
    graph = nx.relabel_nodes(graph, NAMES[naming])
    wrong, read = [], 0
    for name, write in writers(rng).items():
        if name.startswith("igraph") and not igraph:
            continue
        try:
            with warnings.catch_warnings(action="ignore"):
                write(graph, str(tmp_path / name))
        except (nx.NetworkXError, getattr(igraph, "InternalError", nx.NetworkXError)):
            continue
        try:
            found = gb.read_graph(tmp_path / name).to_networkx()
        except gb.InputError:
            continue
        read += 1
        if not nx.is_isomorphic(found, graph):
            wrong.append((name, (tmp_path / name).read_text()[:200]))
    assert not wrong and read >= 6


def test_a_frame_of_weighted_edges_is_a_graph():
    graph = nx.les_miserables_graph()
    with pytest.warns(UserWarning, match="ignored"):
        assert gb.clique(nx.to_pandas_edgelist(graph), exact=True).upper == 10


def test_edge_weights_get_the_note_that_files_get():
    with pytest.warns(UserWarning, match="edge"):
        assert gb.clique(nx.Graph([(0, 1, {"weight": 5})])).left_out == ("edge values",)


def test_a_series_may_repeat_a_vertex():
    allowed = pd.Series([1, 2, 2], index=["a", "a", "b"])
    assert gb.chromatic([("a", "b")], allowed=allowed).colouring == {"a": 1, "b": 2}


@pytest.mark.parametrize(
    ("graph", "options"),
    [
        (pd.DataFrame({"source": ["a", "b", pd.NA], "target": ["b", "c", "a"]}), {}),
        (pd.DataFrame([[0, 1, 1], [1, 0, 1], [1, 1, 0]], columns=list("aab"), index=list("aab")), {}),
        (nx.path_graph(3), {"allowed": {0: 10**400}}),
        (nx.path_graph(3), {"allowed": {0: pd.NA}}),
        (nx.DiGraph([(0, 1)]), {}),
    ],
)
def test_an_object_with_a_fault_is_refused(graph, options):
    with pytest.raises(gb.InputError):
        gb.chromatic(graph, **options)


@needs_igraph
def test_other_forms_of_a_ring_are_that_ring():
    ring = igraph.Graph.Ring(7)
    forms = [ring, ring.get_adjacency(), np.array(ring.get_edgelist()).T, np.array(ring.get_edgelist())]
    assert [gb.stability(form).upper for form in forms] == [3] * 4
    assert gb.stability(nx.DiGraph(ring.get_edgelist()), undirected=True).upper == 3


def test_the_neighbour_lists_of_a_ring_are_not_taken_for_pairs():
    # As pairs, the lists of a 6-cycle are two triangles.
    with pytest.raises(gb.InputError, match="neighbours"):
        gb.chromatic([sorted(around) for around in nx.cycle_graph(6).adj.values()])
