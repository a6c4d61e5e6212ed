import itertools
import json
import random
import subprocess
import sys
import time
from fractions import Fraction

import networkx as nx
import pytest
from truths import composed_graph, random_graph, random_weights, sparse_graph

import graphbounds as gb
from graphbounds import enumeration
from graphbounds.display import terminal


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.parametrize("stable", [False, True])
def test_each_maximal_set_that_is_heavy_enough_comes_once(stable, seed, as_lists):
    graph = (random_graph(seed, 1, 45), composed_graph(seed), sparse_graph(seed, 16))[seed % 3]
    weights = random_weights(graph, seed) if seed % 2 else None
    maximal = nx.find_cliques(nx.complement(graph) if stable else graph)
    weighed = [(sum(Fraction(weights[v]) if weights else 1 for v in found), sorted(found)) for found in maximal]
    top = max(weight for weight, _ in weighed)
    with as_lists(3 if seed % 5 == 0 else 1000):
        for least in None, random.Random(seed).choice(weighed)[0], 0, top + 1:
            sets = (gb.all_stable_sets if stable else gb.all_cliques)(graph, least, weight=weights)
            assert sorted(sets) == sorted(
                found for weight, found in weighed if weight >= (top if least is None else least)
            )
            assert sets.complete


def test_a_list_is_lazy_and_says_if_it_is_cut_short():
    triangles = nx.disjoint_union_all([nx.complete_graph(3)] * 1500)
    assert [len(found) for found in itertools.islice(gb.all_stable_sets(triangles), 5)] == [1500] * 5
    assert list(gb.all_cliques(nx.complete_graph(200), 1)) == [list(range(200))]
    with pytest.warns(UserWarning, match="cut short by the time limit"):
        list(sets := gb.all_cliques(nx.gnp_random_graph(300, 0.9, 0), 30, time_limit=0.05))
    assert not sets.complete


def test_a_vertex_of_negative_weight_is_in_no_set():
    assert list(gb.all_cliques(nx.complete_graph(3), weight=[1, -1, 0])) == [[0, 2]]
    assert list(gb.all_cliques(nx.empty_graph(0))) == []


def test_the_command_prints_one_a_line_and_works_with_head(cli, write, graph_file):
    path = write("g.csv", "source,target\nNew York,b\nb,c\nc,d\n")
    assert sorted(cli("stability", path, "--all").stdout.splitlines()) == ['"New York" c', '"New York" d', "b d"]
    assert len(cli("clique", path, "--at-least", 2, "--json").rows) == 3
    many = graph_file(nx.disjoint_union_all([nx.complete_graph(3)] * 40))
    line = f"set -o pipefail; {sys.executable} -m graphbounds stability {many} --all --json | head -2"
    done = subprocess.run(["bash", "-c", line], capture_output=True, text=True, check=True)
    assert [len(json.loads(found)) for found in done.stdout.splitlines()] == [40, 40] and not done.stderr
    assert "cut short" in cli("stability", many, "--all", "--time-limit", 0, "--quiet").stderr
    assert "one graph" in cli("stability", many, many, "--all", status=2).stderr


def test_a_long_list_of_a_part_is_searched_again_and_not_kept(monkeypatch):
    monkeypatch.setattr(enumeration, "_KEPT_SETS", 2)
    graph = nx.disjoint_union_all([nx.cycle_graph(7), nx.cycle_graph(7), nx.petersen_graph()])
    listed = list(map(tuple, gb.all_stable_sets(graph)))
    assert len(listed) == len(set(listed)) == 7 * 7 * 5


def test_equal_parts_are_solved_once(monkeypatch):
    solved, solve = [], enumeration.Scheduler.solve
    monkeypatch.setattr(enumeration.Scheduler, "solve", lambda self: solved.append(self) or solve(self))
    graph = nx.disjoint_union_all([nx.path_graph(2), nx.cycle_graph(5)] * 300)
    assert len(next(gb.all_stable_sets(graph))) == 900 and len(solved) == 1


def test_the_command_counts_the_time_that_it_prints(cli, graph_file, monkeypatch):
    printed = []
    monkeypatch.setattr(terminal, "say", lambda line: printed.append(line) or time.sleep(0.3))
    many = graph_file(nx.disjoint_union_all([nx.complete_graph(3)] * 40))
    assert "cut short" in cli("stability", many, "--all", "--time-limit", 1).stderr and len(printed) <= 4
