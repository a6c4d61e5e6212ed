import networkx as nx
import numpy as np
import pytest
from numpy.linalg import LinAlgError
from truths import paley

import graphbounds as gb
from graphbounds.linalg.projection import Projector
from graphbounds.theta.anderson import Anderson
from graphbounds.theta.penalty import Penalty


def test_anderson_solves_a_slow_linear_map_in_about_its_dimension():
    rates, x = np.array([0.99, 0.9, -0.95, 0.5]), np.zeros(4)
    anderson = Anderson(4, 5, x.dtype)
    for _ in range(10):
        image = rates * x + 1
        x = anderson.extrapolate(image, image - x, np.linalg.norm(image - x))
    assert x == pytest.approx(1 / (1 - rates), rel=1e-4)


def test_anderson_withdraws_a_step_that_made_things_worse():
    anderson, image = Anderson(1, 3, np.dtype(float)), np.array([1.5])
    anderson.extrapolate(np.ones(1), np.ones(1), 1.0)
    assert anderson.retreat(100.0) is None
    anderson.extrapolate(image, np.array([0.5]), 0.5)
    assert anderson.retreat(0.6) is None
    assert anderson.retreat(100.0) is image


def test_the_penalty_moves_by_bounded_steps_and_scales_only_uneven_diagonals():
    penalty, ones = Penalty(), np.ones(4)
    assert 1 < penalty.sigma(1.0, 1e9, 1.0) < 3
    assert penalty.sigma(1.0, 0.0, 1.0) == penalty.sigma(1.1, 1.0, 1.0) / 1.1 == 1
    assert penalty.scale(100, ones, np.array([1, 1.1, 0.9, 1])) is None
    scale = penalty.scale(100, ones, np.array([100, 10, 1, 0.0]))
    assert scale[0] > scale[1] > scale[2] > scale[3] > 0
    before = penalty.sigma(1.0, 1.5, 1.0)
    penalty.observe(500, upper_excess=1.0, lower_deficit=0.1)
    assert penalty.sigma(1.0, 1.5, 1.0) > before


def fail(X):
    raise LinAlgError


@pytest.mark.parametrize("spoil", [fail, lambda X: X * np.nan, lambda X: X + 1e30])
@pytest.mark.parametrize("always", [False, True])
def test_recovery_from_a_failed_or_diverging_projection(spoil, always, monkeypatch):
    exact, calls = Projector.exact, []

    def faulty(self, V):
        calls.append(V)
        return spoil(exact(self, V)) if always or len(calls) == 2 else exact(self, V)

    monkeypatch.setattr(Projector, "exact", faulty)
    result = gb.stability(paley(61))
    assert result.status == ("stalled" if always else "converged")
    assert result.relaxation.lower <= 61**0.5 <= result.relaxation.upper


def test_float64_takes_over_when_the_gap_needs_it():
    graph = nx.gnp_random_graph(80, 0.5, 1)
    types = [gb.clique(graph, gap=gap)._memory.iterates[0][1].V.dtype for gap in (1e-4, 1e-8)]
    assert types == [np.float32, np.float64]
