from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
from numpy.linalg import LinAlgError
from truths import paley

import graphbounds as gb
from graphbounds.linalg import projection
from graphbounds.linalg.anderson import Anderson
from graphbounds.linalg.projection import Projector
from graphbounds.linalg.renewal import Renewal
from graphbounds.proof.enclosure import prove_lower, prove_upper
from graphbounds.proof.form import Relaxation, Rule
from graphbounds.theta.dense import space
from graphbounds.theta.dense.iteration import FastIteration
from graphbounds.theta.dense.penalty import Penalty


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
    assert anderson.retreat(0.52) is None
    assert anderson.retreat(100.0) is image


def test_the_penalty_moves_by_bounded_steps_and_scales_only_uneven_diagonals():
    penalty, ones = Penalty(0, colouring=False, balance=1), np.ones(4)
    assert 1 < penalty.sigma(1.0, 1e9, 1.0, ones) < 3
    assert penalty.sigma(1.0, 0.0, 1.0, ones) == penalty.sigma(1.0, 0.7, 1.0, ones) == 1
    assert penalty.scale(100, ones, np.array([1, 1.1, 0.9, 1])) is None
    scale = penalty.scale(100, ones, np.array([100, 10, 1, 0.0]))
    assert scale[0] > scale[1] > scale[2] > scale[3] > 0
    before = penalty.sigma(1.0, 1.5, 1.0, ones)
    penalty.observe(500, upper_excess=1.0, lower_deficit=0.1)
    assert penalty.sigma(1.0, 1.5, 1.0, ones) > before


def test_a_basis_that_went_stale_is_kept_for_less_long():
    def life(renewal):
        """Up to the next renewal."""
        return next(age for age in range(1, 100) if renewal.project(projector, None, 1000, True) == "exact")

    projector, renewal = (
        SimpleNamespace(share=0.3, tracks=False, exact=lambda _: "exact", nearby=lambda _: "nearby"),
        Renewal(),
    )
    assert life(renewal) == 1
    first = life(renewal)
    renewal.observe(residual_before=1.0, residual=5.0)
    assert 4 <= life(renewal) < first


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
    result = gb.stability(paley(61), without="theta-quotient")
    assert result.status == ("stalled" if always else "converged")
    assert result.relaxation.lower <= 61**0.5 <= result.relaxation.upper


def test_float64_takes_over_when_the_gap_needs_it():
    graph = nx.gnp_random_graph(80, 0.5, 1)
    types = [gb.clique(graph, gap=gap)._memory.iterates[0][1].V.dtype for gap in (1e-4, 1e-8)]
    assert types == [np.float32, np.float64]


@pytest.mark.parametrize(
    ("graph", "weight", "symmetric"),
    [
        (nx.mycielski_graph(6), None, True),
        (nx.kneser_graph(8, 3), None, True),
        (nx.cycle_graph(45), [1, 2, 1] * 15, True),
        (nx.cartesian_product(nx.petersen_graph(), nx.cycle_graph(5)), None, True),
        (nx.cycle_graph(45), range(1, 46), False),
        (nx.random_regular_graph(4, 40, seed=1), None, False),
        (nx.gnp_random_graph(40, 0.5, 1), None, False),
    ],
)
def test_symmetry_changes_the_vectors_and_not_the_projection(graph, weight, symmetric, monkeypatch):
    monkeypatch.setattr(space, "SYMMETRY_ORDER", 0)
    weights = list(weight or [1] * len(graph))
    relaxation = Relaxation(Rule.SZEGEDY, nx.to_numpy_array(graph, dtype=bool), weights)
    reduced, whole = FastIteration(relaxation, 1e-4), FastIteration(relaxation, 1e-4, stop=lambda: True)
    assert (len(reduced.V) < len(whole.V)) == symmetric
    for _ in range(2):
        reduced.step()
        whole.step()
    for ours, theirs in ((reduced.primal(), whole.primal()), (reduced.dual(), whole.dual())):
        assert np.abs(ours - theirs).max() < 0.04 * np.abs(theirs).max()
    assert reduced.extreme_eigenvalue(reduced.dual(), True) == pytest.approx(
        whole.extreme_eigenvalue(reduced.dual(), True), rel=1e-4
    )
    assert len(whole.V) == len(relaxation.edge)


@pytest.mark.parametrize("seed", range(3))
def test_merged_twins_leave_the_value_as_it_was(seed, monkeypatch):
    rng, base = np.random.default_rng(seed), nx.to_numpy_array(nx.gnp_random_graph(40, 0.5, seed)) + np.eye(40)
    origin = rng.permutation(np.r_[:40, rng.integers(40, size=15)])
    relaxation = Relaxation(Rule.SZEGEDY, base[np.ix_(origin, origin)] - np.eye(55) > 0, [1] * 55)
    monkeypatch.setattr(space, "SYMMETRY_ORDER", 0)
    monkeypatch.setattr(space, "stable_partition", lambda *_: None)
    merged, whole = FastIteration(relaxation, 1e-4), FastIteration(relaxation, 1e-4, stop=lambda: True)
    assert len(merged.V) == 40 * 41 // 2
    for _ in range(400):
        merged.step()
        whole.step()
    merged.make_exact()
    for prove, matrix in (prove_upper, merged.dual()), (prove_lower, merged.primal()):
        proof = prove(relaxation, matrix, extreme=merged.extreme_eigenvalue)[1]
        assert proof.value == pytest.approx(whole.objective(), rel=1e-3)


def test_a_tracked_run_closes_on_a_planted_clique(monkeypatch):
    monkeypatch.setattr(projection, "_TRACKED_ORDER", 0)
    graph, tracked = nx.gnp_random_graph(200, 0.5, 1), []
    graph.add_edges_from(nx.complete_graph(24).edges)
    ritz_pairs = projection.TrackingProjector._ritz_pairs
    monkeypatch.setattr(projection.TrackingProjector, "_ritz_pairs", lambda *a: tracked.append(1) or ritz_pairs(*a))
    result = gb.chromatic(graph, method="dense")
    assert (
        tracked and result.status == "converged" and 24 == result.relaxation.lower <= result.relaxation.upper < 24.003
    )


def test_a_symmetric_graph_gets_its_closed_form():
    result = gb.stability(paley(181), relaxation="theta", gap=1e-7)
    assert result.status == "converged" and result.relaxation.lower <= 181**0.5 <= result.relaxation.upper


def iterated_with_floor(graph, floor, steps):
    method = FastIteration(Relaxation(Rule.SZEGEDY, nx.to_numpy_array(graph, dtype=bool), [1] * len(graph)), 1e-4)
    method.floor = floor
    while method.steps < steps or not method.is_exact:
        method.step()
    return method


def test_a_floor_above_the_value_is_proved():
    method = iterated_with_floor(nx.cycle_graph(5), 2.3, 60)
    assert method.at_floor and 5**0.5 < prove_upper(method.relaxation, method.dual())[1].value < 2.3001


@pytest.mark.parametrize("share", [0.5, 0.99, 0.9995])
def test_a_floor_below_the_value_is_left(share):
    graph = nx.gnp_random_graph(40, 0.3, 1)
    value = gb.chromatic(graph, gap=1e-7).relaxation.upper
    method = iterated_with_floor(graph, share * value, 600)
    assert prove_upper(method.relaxation, method.dual())[1].value == pytest.approx(value, rel=1e-4)
    assert method.x_diagonal().sum() == pytest.approx(1, rel=0.01)


def test_an_estimate_above_the_proved_upper_end_does_not_end_the_work(monkeypatch):
    method = FastIteration(Relaxation(Rule.SCHRIJVER, nx.to_numpy_array(paley(13), dtype=bool), [1] * 13), 1e-4)
    method.residual = 0.001
    monkeypatch.setattr(method, "objective", lambda: 5.0)
    assert method.least_likely_value(upper=4.0) < 4
