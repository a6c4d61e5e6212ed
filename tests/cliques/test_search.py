"""The exact search and the checker's, each against brute force, weighted and not, and cut off at random points."""

import json
import math
import random
import signal
import zipfile
from fractions import Fraction

import networkx as nx
import pytest
from truths import (
    SETTING,
    SHARED,
    check_witness,
    engine_on,
    heaviest_clique,
    needs_shared,
    paley,
    random_graph,
    random_weights,
    turn,
)

import graphbounds as gb
from graphbounds.cliques.search import engine as ladder
from graphbounds.cliques.search import orders, searcher
from graphbounds.cliques.search.searcher import Ordered
from graphbounds.cliques.search.spans import Search
from graphbounds.kernel.tasks import Tasks
from graphbounds.primitives.bits import BitGraph


def weights_for(graph, seed):
    if seed % 5 == 4:
        # Floats with no common unit that fits 64 bits, and many near ties.
        rng = random.Random(seed)
        return {v: Fraction(rng.choice([0.1, 0.2, 0.3, 1e-9])) for v in graph}
    return (
        {v: weight or 1 for v, weight in random_weights(graph, seed).items()} if seed % 5 else dict.fromkeys(graph, 1)
    )


@pytest.mark.parametrize("seed", range(60))
def test_a_search_in_random_slices_finds_the_heaviest_clique(seed):
    rng, graph = random.Random(seed), random_graph(seed, 5, 24) if seed % 2 else random_graph(seed, 25, 48)
    weights, matrix = weights_for(graph, seed), nx.to_numpy_array(graph, dtype=bool)
    order = rng.choice(
        [orders.smallest_last(matrix), orders.by_classes(matrix, rng), rng.sample(list(graph), len(graph))]
    )
    ordered, truth = (
        Ordered.of(BitGraph.from_matrix(matrix, weights.values()), order, range(len(graph))),
        heaviest_clique(graph, weights),
    )
    for limit in (0, truth * Fraction(9, 10), truth, truth + 1):
        search, tasks, found = Search(ordered, limit), Tasks(SETTING, rng.randint(1, 3)), [[]]
        while not search.result:
            while tasks.has_room and search.send(
                tasks, rng.choice([0.01, 3, 5000]), lambda o, f=found: f.append(o.clique)
            ):
                pass
            tasks.collect()
            if not search.result and rng.random() < 0.2:
                search = Search.restored(ordered, search.saved())
        assert search.result.value == max(limit, truth)
        best = max(found, key=lambda clique: sum(weights[v] for v in clique))
        assert sum(weights[v] for v in best) == (truth if limit < truth else 0)
        assert graph.subgraph(best).number_of_edges() == len(best) * (len(best) - 1) // 2


def test_searches_that_take_over_from_one_another_miss_no_clique():
    spared = 0
    for seed in range(60):
        rng, graph = random.Random(seed), random_graph(seed, 15, 40)
        weights, matrix = weights_for(graph, seed), nx.to_numpy_array(graph, dtype=bool)
        truth, tasks = heaviest_clique(graph, weights), Tasks(SETTING, 3)
        shuffles = (rng.sample(list(graph), len(graph)) for _ in range(2))
        graphs = [
            Ordered.of(BitGraph.from_matrix(matrix, weights.values()), order, range(len(graph))) for order in shuffles
        ]
        limits = {Search(own, limit): limit for own in graphs for limit in (0, truth * Fraction(9, 10), truth + 1)}
        while unfinished := [search for search in limits if not search.result]:
            search = rng.choice(unfinished)
            before = search.saved().spans
            search.catch_up(rng.choice(list(limits)))
            spared += search.saved().spans != before
            search.send(tasks, rng.choice([0.01, 0.5, 3]), lambda outcome: None)
            if not tasks.has_room or rng.random() < 0.5:
                tasks.collect()
        assert all(search.result.value == max(limit, truth) for search, limit in limits.items())
    assert spared > 60


def test_the_shortest_errands_still_get_to_the_end():
    matrix = nx.to_numpy_array(paley(29), dtype=bool)
    ordered, span = Ordered.of(BitGraph.from_matrix(matrix, [1] * 29), list(range(29)), range(29)), searcher.Span(0, 29)
    while span.start < span.end:
        before, span = span, searcher.run(searcher.Task(ordered, 4, span, 0)).rest
        assert span != before


@pytest.mark.slow
def test_wide_sets():
    # A clique of 600 planted beside a Paley graph, all joined: roots have more than 512 earlier neighbours.
    graph = nx.full_join(nx.complete_graph(600), paley(29), rename=("k", "p"))
    matrix = nx.to_numpy_array(graph, dtype=bool)
    ordered = Ordered.of(
        BitGraph.from_matrix(matrix, [1] * len(graph)), orders.smallest_last(matrix), range(len(graph))
    )
    assert searcher.run(searcher.Task(ordered, 602, searcher.Span(0, len(graph)), 1e9)).limit == 604


@pytest.mark.parametrize("parameter", ["stability", "clique"])
@pytest.mark.slow
def test_exact_runs_cut_off_at_random_points_hold_and_verify(parameter, tmp_path):
    for seed in range(30):
        rng, graph = random.Random(seed), random_graph(seed, 30, 55)
        weights = weights_for(graph, seed) if seed % 2 else None
        truth = heaviest_clique(graph if parameter == "clique" else nx.complement(graph), weights)
        for limit in (rng.uniform(0, 0.004), rng.uniform(0, 0.02), None):
            options = {"exact": True, "weight": weights, "time_limit": limit, "certificate": tmp_path / "c"}
            result = getattr(gb, parameter)(graph, **options)
            assert result.lower <= truth <= result.upper and truth <= result.relaxation.upper
            check_witness(result, graph, weights)
            assert gb.verify(tmp_path / "c", graph, weight=weights).upper == pytest.approx(result.upper, rel=1e-15)
        assert result.exact


def test_a_plain_run_settles_an_easy_graph_and_says_what_proved_it():
    result = gb.clique(paley(101))
    assert (result.upper, result.status, result.proved_by) == (5, "converged", {"lower": "witness", "upper": "search"})
    assert result.relaxation.lower > 10 and "upper end by search" in str(result)
    assert gb.stability(nx.cycle_graph(5)).to_dict()["proved_by"]["upper"] == "relaxation"
    assert gb.chromatic(nx.cycle_graph(5)).proved_by == {"lower": "relaxation", "upper": "witness"}
    assert gb.clique(nx.complete_graph(5)).proved_by["upper"] == "witness"
    assert gb.stability(nx.random_labeled_tree(40, seed=3)).proved_by["upper"] in ("witness", "reduction")


@pytest.mark.slow
def test_exact_leaves_the_relaxation_open_where_it_is_no_help():
    graph = nx.gnp_random_graph(300, 0.3, 1)
    for options in ({"exact": True}, {"tighten": 600, "stop_at_integer": True}):
        result = gb.clique(graph, **options)
        assert (result.upper, result.exact, result.status) == (heaviest_clique(graph), True, "settled")
        assert result.iterations < gb.clique(graph).iterations / 2


def test_a_seed_repeats_an_exact_run():
    graph = nx.gnp_random_graph(220, 0.7, 2)
    first, second = (gb.clique(graph, exact=True, seed=3) for _ in range(2))
    assert (first.witness, first.iterations) == (second.witness, second.iterations)


@pytest.mark.slow
def test_the_bound_falls_and_a_resumed_search_loses_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(ladder, "_FIRST_LAST_ROUND", 0)
    monkeypatch.setattr(ladder, "_LAST_GROWTH", 2)

    def stop_after_a_rung(progress):
        if progress.proved_by == "search" and progress.number_upper < uppers[-1]:
            signal.raise_signal(signal.SIGINT)

    graph, uppers, spent = nx.gnp_random_graph(330, 0.7, 1), [330], [0]
    options = {"exact": True, "checkpoint": tmp_path / "k", "certificate": tmp_path / "c"}
    while not (result := gb.clique(graph, callback=stop_after_a_rung, **options)).exact:
        uppers.append(result.upper)
        with zipfile.ZipFile(tmp_path / "k") as archive:
            spent.append(
                json.loads(archive.read("manifest.json"))["run"]["kernels"][0]["engines"]["branch-and-bound"]["spent"]
            )
        assert gb.clique(graph, max_iterations=0, **options).upper == result.upper
    assert len(uppers) > 1 and uppers == sorted(set(uppers), reverse=True) and spent == sorted(spent)
    assert gb.verify(tmp_path / "c", graph).upper == result.upper < uppers[-1]


@needs_shared
@pytest.mark.parametrize(
    ("file", "number"),
    [
        ("boards/clique/brock200_1.clq.b", 21),
        ("boards/clique/MANN_a27.clq.b", 126),
        ("quirks/keller4-weighted.clq", 1153),
    ],
)
@pytest.mark.slow
def test_published_numbers(file, number, tmp_path):
    graph = gb.read_graph(SHARED / file)
    result = gb.clique(graph, exact=True, certificate=tmp_path / "c")
    assert result.lower == result.upper == gb.verify(tmp_path / "c", graph).upper == number


def test_a_search_that_cannot_end_sets_its_rivals_no_goal():
    search, goals = engine_on(ladder.DecisionSearch, nx.gnp_random_graph(400, 0.9, 0)), set()
    for _ in range(100):
        search.work(turn(2000))
        if search._current and search._current.least_remaining > 1e7:
            goals.add(search.outlook(0, math.inf).goal)
    assert goals == {math.inf}
