"""Graph as users build it, labelled weights and tables, and graphs that are held as bits."""

import sys
import tracemalloc
from fractions import Fraction
from unittest import mock

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import rustworkx

import graphbounds as gb
from graphbounds.graph import bits_of


def test_narrow_weights_do_not_overflow():
    graph = gb.Graph(range(3), np.zeros((0, 2), int), np.full(3, 200, np.uint8))
    assert gb.stability(graph).lower == gb.stability(graph).upper == 600


def test_edges_may_repeat_and_come_either_way_round(tmp_path):
    path = gb.Graph("abc", np.array([[1, 0], [0, 1], [1, 2], [0, 1], [2, 2]]))
    assert path.edges.tolist() == [[0, 1], [1, 2]] and gb.clique(path).upper == 2
    gb.clique(nx.complete_graph("abc"), certificate=tmp_path / "c")
    changed = gb.Graph("abc", [(0, 1), (0, 2), (1, 2)])
    changed.edges[1] = 0, 1
    for graph in gb.Graph("abc", [(0, 1), (0, 1), (1, 2)]), changed:
        assert gb.clique(graph).upper == 2
        with pytest.raises(gb.CertificateError, match="another graph"):
            gb.verify(tmp_path / "c", graph)


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (("aab", []), "all different"),
        (("abc", [(0, 3)]), r"\(0, 3\) is not"),
        (("abc", [(0, -1)]), "from 0 to 2"),
        (("abc", [(0, 1.5)]), "positions"),
        (("abc", [("a", "b")]), "positions"),
        (("abc", [(0, 1, 2)]), "pairs"),
        (("abc", [], [1, 2]), "2 weights were given for 3"),
        (("abc", [], [1, 2, np.nan]), "'c'"),
    ],
)
def test_a_graph_that_is_none_is_refused(arguments, reason):
    with pytest.raises(gb.InputError, match=reason):
        gb.Graph(*arguments)


def test_a_series_is_matched_by_its_labels_if_it_has_any():
    result = gb.stability(nx.path_graph(3), weight=pd.Series({1: 10, 0: 1, 2: 1}))
    assert (result.upper, result.witness) == (10, [1])
    assert gb.stability(nx.path_graph("abc"), weight=pd.Series([1, 10, 1])).witness == ["b"]
    with pytest.raises(gb.InputError, match="'z', which is not a vertex"):
        gb.stability(nx.path_graph("abc"), weight=pd.Series({"a": 1, "b": 2, "z": 3}))


def test_a_table_keeps_its_labels_in_any_order_of_its_columns():
    table = nx.to_pandas_adjacency(nx.path_graph("cab"))
    for shown in table, table[["a", "b", "c"]]:
        assert sorted(gb.stability(shown).witness) == ["b", "c"]
        assert gb.stability(shown, weight=pd.Series({"b": 1, "c": 1, "a": 5})).witness == ["a"]


def test_an_exact_sum_of_floats_prints_as_exact():
    result = gb.stability(nx.empty_graph(2), weight=[0.1, 0.2])
    assert str(result).endswith("= 0.300000000000000016..., exact")
    assert result.lower <= Fraction(0.1) + Fraction(0.2) <= result.upper


def test_a_vertex_of_negative_weight_is_in_no_heaviest_set(tmp_path):
    with pytest.warns(UserWarning, match="negative"):
        result = gb.stability(nx.empty_graph(3), weight=[2, -1, 3], certificate=tmp_path / "c")
    assert result.witness == [0, 2] and gb.verify(tmp_path / "c", nx.empty_graph(3), weight=[2, -1, 3]).upper == 5


def test_weights_that_a_colouring_ignores_are_a_warning():
    with pytest.warns(UserWarning, match="weights"):
        assert gb.chromatic(nx.path_graph(3), weight=[1, 2, 3]).left_out == ("vertex weights",)


def planted(order, colours):
    """A dense graph with a hidden colouring and a clique of that size."""
    rng, colour = np.random.default_rng(0), np.arange(order) % colours
    upper = np.triu(rng.random((order, order), np.float32) < 0.5, 1)
    upper[:colours, :colours] = True
    return (upper | upper.T) & (colour != colour[:, None])


def binary_dimacs(matrix):
    preamble = f"p edge {len(matrix)} {matrix.sum() // 2}\n".encode()
    return (
        b"%d\n" % len(preamble) + preamble + b"".join(np.packbits(r[: v + 1]).tobytes() for v, r in enumerate(matrix))
    )


@pytest.mark.slow
def test_a_dense_graph_is_the_same_from_bits_as_from_a_list(write, tmp_path):
    matrix = planted(1100, 30)
    edges = np.argwhere(np.triu(matrix))
    text = f"p edge 1100 {len(edges)}\n" + "".join(f"e {u + 1} {v + 1}\n" for u, v in edges.tolist())
    listed, binary = gb.Graph(range(1100), edges), gb.read_graph(write("g.b", binary_dimacs(matrix)))
    assert bits_of(binary) is not None and "edges" not in vars(binary)
    for parameter in "clique", "stability", "chromatic":
        options = {"max_iterations": 0, "certificate": tmp_path / "c", "checkpoint": tmp_path / parameter}
        results = [getattr(gb, parameter)(graph, **options) for graph in (matrix, listed, binary)]
        assert results[0].lower <= results[1].lower <= results[2].lower
        for graph in matrix, listed, binary, gb.read_graph(write("g.col", text)):
            assert gb.verify(tmp_path / "c", graph).upper == results[2].upper
    assert binary.edges.tolist() == edges.tolist()


@pytest.mark.slow
def test_a_large_dense_graph_is_never_listed(write, tmp_path):
    matrix = planted(8300, 30)
    path = write("g.b", binary_dimacs(matrix))
    tracemalloc.start()
    try:
        result = gb.chromatic(gb.read_graph(path), max_iterations=0, certificate=tmp_path / "c")
        assert gb.verify(tmp_path / "c", gb.read_graph(path)).upper == result.upper
        assert tracemalloc.get_traced_memory()[1] < 4 * len(matrix) ** 2
    finally:
        tracemalloc.stop()
    assert result.lower <= 30 <= result.upper < 800
    assert not any(matrix[np.ix_(rows := np.array(stable) - 1, rows)].any() for stable in result.witness)


def test_dicts_of_neighbours_and_edges_with_data():
    assert gb.stability({"a": ["b"], "b": {"c"}, "d": []}).witness == ["a", "c", "d"]
    path = nx.path_graph(4)
    nx.set_edge_attributes(path, 2.5, "weight")
    for edges in nx.to_dict_of_dicts(path), path.edges(data=True), list(path.edges(data="weight")):
        assert gb.clique(edges).to_dict().items() >= {"vertices": 4, "edges": 3, "upper": 2}.items()
    assert gb.clique([(0, 1, 1), (1, 0, 1), (1, 1, 0)]).upper == 3


def test_rustworkx_keeps_its_indices():
    graph = rustworkx.PyGraph()
    graph.add_nodes_from([{"price": price} for price in (9, 1, 5, 1)])
    graph.add_edges_from_no_data([(0, 1), (1, 2), (2, 3)])
    graph.remove_node(0)
    assert gb.stability(graph).witness == [1, 3] and gb.stability(graph, weight="price").witness == [2]
    assert gb.stability(graph.edge_list()).witness == [1, 3]
    with pytest.raises(gb.InputError, match="directed"):
        gb.stability(rustworkx.PyDiGraph())


def test_igraph_keeps_its_names():
    """igraph is under the GPL, so an object with its interface stands in."""

    class Vertices(dict):
        attributes = dict.keys

    methods = {"is_directed": lambda _: False, "vcount": lambda _: 3, "get_edgelist": lambda _: [(0, 1), (1, 2)]}
    graph = type("Graph", (), {"__module__": "igraph", "vs": Vertices(name=list("cab"), w=[1, 5, 1]), **methods})()
    graph.es = Vertices()
    assert gb.stability(graph).witness == ["b", "c"] and gb.stability(graph, weight="w").witness == ["a"]


def test_progress_is_shown_in_a_terminal_or_a_notebook(capsys, monkeypatch):
    gb.clique(nx.cycle_graph(5), progress=True)
    assert "ω = 2" in capsys.readouterr().err
    monkeypatch.setitem(sys.modules, "IPython", notebook := mock.Mock())
    gb.clique(nx.cycle_graph(5), progress=True)
    assert "ω = 2" in notebook.display.display.return_value.update.call_args[0][0]["text/plain"]
