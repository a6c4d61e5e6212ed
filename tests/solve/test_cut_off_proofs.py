"""Wherever a run on a large sparse graph is cut off, and whatever its weights, its certificate holds."""

import itertools
import random
from fractions import Fraction

import networkx as nx
import pytest
from truths import check_witness

import graphbounds as gb
from graphbounds.system.clock import Budget

WEIGHTS = {
    "small": lambda rng: rng.randint(0, 9),
    "tenths": lambda rng: Fraction(rng.randint(1, 50), 10),
    "thirds and sevenths": lambda rng: Fraction(rng.randint(1, 99), rng.choice([3, 7, 11, 13])),
    "floats": lambda rng: 10 ** rng.uniform(-3, 1),
    "a sum just under 2^60": lambda rng: 2**60 // 1300 + rng.randint(0, 3),
    "a sum just over 2^60": lambda rng: 2**60 // 1000 + rng.randint(0, 3),
    "nearly equal, near 10^17": lambda rng: 10**17 + rng.randint(0, 3),
    "each past 2^64": lambda rng: rng.randint(2**69, 2**70),
    "far apart": lambda rng: rng.choice([1, 2**36, 2**70, 10**90]) + rng.randint(0, 3),
    "tiny": lambda rng: Fraction(rng.randint(1, 10**6), 10**90),
}


def large_graph(seed):
    order = 1100 + seed % 100
    return [
        lambda: nx.gnm_random_graph(order, 3 * order, seed),
        lambda: nx.random_geometric_graph(order, 1.8 / order**0.5, seed=seed),
        lambda: nx.powerlaw_cluster_graph(order, 4, 0.5, seed),
    ][seed % 3]()


def check_cut_off_run(kind, seed, folder, monkeypatch):
    """The clock is replaced by a count of how often it is asked, so that the cut is the same on every machine."""
    rng, graph, asked = random.Random(seed), large_graph(seed), itertools.count()
    weights, last = {v: WEIGHTS[kind](rng) for v in graph}, 2 ** rng.uniform(5, 12)
    options = rng.choice([{"max_iterations": 1}, {"exact": True}, {"exact": True, "max_iterations": 2}])
    bound = rng.choice([gb.stability, gb.stability, gb.stability, gb.clique])
    with monkeypatch.context() as patch:
        patch.setattr(Budget, "seconds", property(lambda budget: next(asked) / 100))
        result = bound(graph, weight=weights, certificate=folder / "proof.cert", time_limit=last / 100, **options)
    check_witness(result, graph, weights)
    verified = gb.verify(folder / "proof.cert", graph, weight=weights)
    assert (verified.lower, verified.upper) == (result.lower, result.upper)


@pytest.mark.parametrize(("seed", "kind"), list(enumerate([*WEIGHTS] * 2)))
@pytest.mark.slow
def test_the_certificate_of_a_run_that_was_cut_off_holds(seed, kind, tmp_path, monkeypatch):
    check_cut_off_run(kind, seed, tmp_path, monkeypatch)
