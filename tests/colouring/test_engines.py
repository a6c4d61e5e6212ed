import math
import os
import random
import signal
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog
from truths import (
    SAMPLES,
    check_witness,
    chromatic_number,
    cone_over,
    engine_on,
    paley,
    random_graph,
    shuffled,
    turn,
)

import graphbounds as gb
from graphbounds.colouring.fractional.engine import FractionalBound
from graphbounds.colouring.local_search.conflict_weighting import ConflictWeighting
from graphbounds.colouring.local_search.head import Head
from graphbounds.colouring.mycielski.engine import Mycielski
from graphbounds.colouring.sat import Sat
from graphbounds.kernel.engine import Aim
from graphbounds.sat import trimming
from graphbounds.solve.engines import FOR_COLOURINGS


def listed(engine):
    return next(entry.make for entry in FOR_COLOURINGS if getattr(entry.make, "func", entry.make) is engine)


def cut_off(engine, graph, seed, turns=300):
    """Its kernel after each of some turns of random length."""
    engine, rng = engine_on(listed(engine), graph, colouring=True), random.Random(seed)
    yield engine.kernel
    for _ in range(turns):
        if engine.can_gain(Aim.NUMBER, 0):
            engine.work(turn(10 ** rng.uniform(1, 4.5)))
            yield engine.kernel


def last_lower_bound(engine, graph, seed, proves):
    """Each bound on the way has been proved to the checker."""
    proved = 0
    for kernel in cut_off(engine, graph, seed):
        if (lower := kernel.bounds().lower) != proved:
            proved = proves(graph, None, list(kernel.steps()), "chromatic")
        assert lower == proved
    return proved, kernel


def is_proper(kernel, graph):
    classes = [stable for _, stable in kernel.sets()]
    whole = sorted(v for stable in classes for v in stable) == sorted(graph) and len(classes) == kernel.cover_weight
    return whole and not any(graph.subgraph(stable).number_of_edges() for stable in classes)


def fractional_chromatic_number(graph):
    sets = np.array([[v in stable for v in graph] for stable in nx.find_cliques(nx.complement(graph))], float)
    return linprog(np.ones(len(sets)), -sets.T, -np.ones(len(graph))).fun


def tower(seed):
    """Mycielski of random heights over a clique, and the chromatic number that Stiebitz's theorem gives."""
    rng = random.Random(seed)
    graph = nx.complete_graph(number := rng.randint(2, 4))
    for layers in rng.choices([2, 2, 3, 4], k=3):
        graph, number = cone_over(graph, layers), number + 1
    return graph, number


@pytest.mark.parametrize("seed", range(40))
def test_sat_alone_settles_small_graphs(seed, proves):
    graph = random_graph(seed, 10, 26)
    lower, kernel = last_lower_bound(Sat, graph, seed, proves)
    assert lower == chromatic_number(graph) == kernel.cover_weight and is_proper(kernel, graph)


@pytest.mark.parametrize("seed", range(30))
def test_the_fractional_engine_reaches_the_lp_over_all_stable_sets(seed, proves):
    graph = random_graph(seed, 10, 40)
    assert last_lower_bound(FractionalBound, graph, seed, proves)[0] == math.ceil(
        fractional_chromatic_number(graph) - 1e-7
    )


@pytest.mark.parametrize("seed", range(40))
def test_cones_never_pass_the_truth(seed, proves):
    graph = cone_over(random_graph(seed, 4, 8), 1 + seed % 3) if seed % 4 else random_graph(seed, 8, 20)
    graph = shuffled(graph, seed)
    assert last_lower_bound(Mycielski, graph, seed, proves)[0] <= chromatic_number(graph)


@pytest.mark.parametrize("seed", range(12))
def test_cones_are_found_whatever_the_labels_and_surroundings(seed, proves):
    graph, number = tower(seed)
    rng, order = random.Random(seed), len(graph)
    if seed % 2:
        graph = nx.disjoint_union(graph, nx.gnp_random_graph(40, 0.1, seed))
        graph.add_edges_from((rng.randrange(order), order + v) for v in range(0, 40, 4))
    assert last_lower_bound(Mycielski, shuffled(graph, seed), seed, proves)[0] == number


def test_shallow_cones_stand_on_any_bound_and_deep_ones_do_not(proves):
    base = nx.complement(nx.cycle_graph(7))
    assert last_lower_bound(Mycielski, shuffled(cone_over(cone_over(base, 2), 2), 0), 0, proves)[0] == 4 + 2
    deep = cone_over(base, 3)
    result = gb.chromatic(deep, exact=True)
    assert result.lower == result.upper == chromatic_number(deep) == chromatic_number(base) == 4


@pytest.mark.parametrize("engine", [ConflictWeighting, Head])
def test_each_local_search_finds_the_best_colouring(engine):
    improved = 0
    for seed in range(25):
        graph = random_graph(seed, 18, 28)
        number, counts = max(chromatic_number(graph), 2), []
        for kernel in cut_off(engine, graph, seed):
            assert is_proper(kernel, graph)
            counts.append(kernel.cover_weight)
            if counts[-1] == number:
                break
        assert counts[-1] == number
        improved += counts[0] > number
    assert improved >= 5


@pytest.mark.parametrize("seed", [None, 1, 2])
def test_a_plain_run_settles_myciel7_and_still_closes_the_relaxation(seed, tmp_path):
    graph = gb.read_graph(SAMPLES / "myciel7.col").to_networkx()
    graph = shuffled(graph, seed) if seed else graph
    result = gb.chromatic(graph, certificate=tmp_path / "c")
    assert (result.lower, result.upper, result.proved_by["lower"]) == (8, 8, "cones")
    assert result.status == "converged" and round(result.relaxation.lower, 2) == 2.82
    assert gb.verify(tmp_path / "c", graph).lower == 8


@pytest.mark.parametrize(
    ("graph", "number", "source", "others"),
    [
        # α(Paley 61) = 5. The tail keeps the whole graph's own ratio low.
        (nx.compose(paley(61), nx.cycle_graph(range(60, 121))), 13, "fractional", "sat"),
        (gb.read_graph(SAMPLES / "queen6_6.col").to_networkx(), 7, "refutation", "fractional"),
        (cone_over(cone_over(nx.complement(nx.cycle_graph(7)), 2), 2), 6, "cones", "sat"),
    ],
)
@pytest.mark.parametrize("complement", [False, True])
@pytest.mark.slow
def test_each_bound_is_named_certified_and_resumed(graph, number, source, others, complement, tmp_path):
    without = others, "dsatur", "theta-dense", "theta-low-rank"
    graph, files = (
        nx.complement(graph) if complement else graph,
        {"certificate": tmp_path / "c", "checkpoint": tmp_path / "k"},
    )
    for options in {"exact": True, "target": number}, {"max_iterations": 0}:
        result = gb.chromatic(graph, complement=complement, without=without, **files, **options)
        assert result.lower == number == gb.verify(tmp_path / "c", graph).lower
        assert result.proved_by == {"lower": source, "upper": "witness"}


@pytest.mark.parametrize("seed", range(12))
def test_exact_runs_agree_with_brute_force_wherever_they_stop(seed, tmp_path):
    graph, files = random_graph(seed, 18, 28), {"certificate": tmp_path / "c", "checkpoint": tmp_path / "k"}
    number = chromatic_number(graph)
    for limit in random.Random(seed).uniform(0, 0.02), 200:
        result = gb.chromatic(graph, exact=True, time_limit=limit, **files)
        check_witness(result, graph)
        assert gb.verify(tmp_path / "c", graph).lower == result.lower <= number
    assert result.lower == result.upper


def test_executors_settle_the_eight_queens_graph(tmp_path):
    graph = gb.read_graph(SAMPLES / "queen8_8.col")
    with ThreadPoolExecutor(2) as pool:
        for options in {"jobs": 2}, {"executor": pool}:
            result = gb.chromatic(graph, exact=True, certificate=tmp_path / "c", **options)
            assert result.lower == result.upper == gb.verify(tmp_path / "c", graph).lower == 9


def test_a_refutation_that_does_not_check_counts_for_nothing(monkeypatch):
    parsed = trimming.parsed
    monkeypatch.setattr(trimming, "parsed", lambda proof: parsed(proof[proof.index(0, len(proof) // 2) + 1 :]))
    *_, kernel = cut_off(Sat, nx.mycielski_graph(5), 0)
    assert kernel.bounds().lower < 5


def test_ctrl_c_within_the_sat_solver_gives_the_best_bounds(monkeypatch):
    from pysat.solvers import Cadical195

    solve = Cadical195.solve_limited

    def interrupted(solver):
        if solver.accum_stats()["conflicts"] > 1000:
            os.kill(os.getpid(), signal.SIGINT)
            monkeypatch.undo()
        return solve(solver)

    monkeypatch.setattr(Cadical195, "solve_limited", interrupted)
    result = gb.chromatic(nx.mycielski_graph(8), exact=True, without="mycielski")
    assert result.status == "interrupted" and 4 <= result.lower < result.upper == 8


@pytest.mark.parametrize("order", [45, 61])
def test_a_run_ends_once_the_number_is_settled_above_the_clique(order):
    """Its complement is sparse, so the swap search is at work too. A colour is at most four vertices in a row."""
    graph = nx.complement(nx.circulant_graph(order, [1, 2, 3]))
    result = gb.chromatic(graph, exact=True)
    assert result.lower == result.upper == order // 4 + 1 and result.status in ("settled", "converged")


def test_a_binary_proof_is_read_as_its_format_says():
    """Variable x is 2x, and its negation 2x + 1. A last clause that was cut off is dropped."""
    clauses = trimming.parsed(b"a\x7f\x83\x80\x01\0a\x64\x80\x01\0d\x83\x80\x01\x7f\0a\0a\x05")
    assert clauses.lengths.tolist() == [2, 2, 0] and clauses.literals.tolist() == [125, 16385, 98, 126]
    assert clauses.lives[0] == 1 < clauses.lives[1]
