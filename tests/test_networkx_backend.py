import os
import subprocess
import sys

import networkx as nx
import pytest
from truths import chromatic_number, heaviest_clique, random_graph

OURS = {"backend": "graphbounds"}


@pytest.mark.parametrize("seed", range(5))
def test_small_graphs_get_the_optimum(seed):
    graph = random_graph(seed, 15, 22)
    nx.set_node_attributes(graph, weights := {v: v % 5 for v in graph}, "weight")
    assert nx.max_weight_clique(graph, **OURS)[1] == heaviest_clique(graph, weights)
    assert len(nx.approximation.max_clique(graph, **OURS)) == heaviest_clique(graph)
    cover = nx.approximation.min_weighted_vertex_cover(graph, **OURS)
    assert len(graph) - len(cover) == heaviest_clique(nx.complement(graph))
    assert set(nx.greedy_color(graph, **OURS).values()) == set(range(chromatic_number(graph)))
    assert nx.greedy_color(graph, "smallest_last", **OURS) == nx.greedy_color(graph, "smallest_last")


def test_networkx_own_tests_pass(tmp_path):
    modules = ["tests.test_max_weight_clique", "coloring.tests.test_coloring"]
    modules += ["approximation.tests.test_clique", "approximation.tests.test_vertex_cover"]
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "--pyargs"]
    environment = os.environ | {"NETWORKX_TEST_BACKEND": "graphbounds", "NETWORKX_FALLBACK_TO_NX": "1"}
    done = subprocess.run(
        [*command, *(f"networkx.algorithms.{name}" for name in modules)],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0 and "xfailed" not in done.stdout, done.stdout[-3000:]


@pytest.mark.parametrize("setting", ["algos", "greedy_color"])
def test_a_priority_leaves_the_strategys_own_colouring(setting):
    graph = nx.gnp_random_graph(30, 0.5, seed=1)
    own = nx.greedy_color(graph)
    assert len(set(own.values())) > chromatic_number(graph)
    script = f"""
import networkx as nx
nx.config.backend_priority.{setting} = ["graphbounds"]
print(nx.greedy_color(nx.gnp_random_graph(30, 0.5, seed=1)))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == str(own)


def test_without_settings_the_environment_gives_the_priority(monkeypatch):
    from graphbounds.networkx_backend import algorithms

    monkeypatch.delattr(nx, "config")
    assert not algorithms._has_priority("greedy_color")
    monkeypatch.setenv("NETWORKX_AUTOMATIC_BACKENDS", "cugraph, graphbounds")
    assert algorithms._has_priority("greedy_color")
