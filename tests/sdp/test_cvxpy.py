"""CVXPY's own standard tests, Clarabel's values, and closed forms."""

import numpy as np
import pytest

from graphbounds import InputError, sdp
from graphbounds.sdp import strategy

cp = pytest.importorskip("cvxpy")
helpers = pytest.importorskip("cvxpy.tests.solver_test_helpers")

STANDARD = [
    (group, name)
    for group in ("StandardTestLPs", "StandardTestSOCPs", "StandardTestSDPs")
    for name in vars(getattr(helpers, group))
    if name.startswith(("test_lp_", "test_socp_", "test_sdp_")) and name != "test_lp_7"
]


@pytest.mark.parametrize(("group", "name"), STANDARD)
def test_cvxpys_standard_tests(group, name):
    getattr(getattr(helpers, group), name)(solver=sdp.cvxpy_solver())


def symmetric(rng, n):
    matrix = rng.normal(size=(n, n))
    return matrix + matrix.T


def linear(rng):
    x, A = cp.Variable(6), rng.normal(size=(14, 6))
    return cp.Problem(cp.Minimize(rng.normal(size=6) @ x + 3), [A @ x <= 1, 3 * x >= -2, x <= 2, cp.sum(x) == 0.1])


def second_order(rng):
    x, A = cp.Variable(12), rng.normal(size=(30, 12))
    return cp.Problem(cp.Minimize(cp.norm(A @ x - 1) + cp.norm1(x) / 3), [cp.norm(x[:3]) <= 0.1, x[4] == 0.5])


def quadratic(rng):
    x = cp.Variable(5)
    return cp.Problem(cp.Maximize(-cp.sum_squares(rng.normal(size=(7, 5)) @ x - 1) - 2), [x >= 0])


def matrix_inequality(rng):
    x = cp.Variable(4)
    pencil = np.eye(6) + sum(x[k] * symmetric(rng, 6) for k in range(4))
    return cp.Problem(cp.Maximize(rng.normal(size=4) @ x - 7), [pencil >> 0])


def doubly_nonnegative(rng):
    X = cp.Variable((9, 9), symmetric=True)
    rules = [X >> 0, X >= 0, cp.trace(X) == 2, cp.sum(X, axis=1) <= 1]
    return cp.Problem(cp.Maximize(cp.trace(symmetric(rng, 9) @ X)), rules)


def absolute_values(rng):
    X = cp.Variable((8, 8), symmetric=True)
    return cp.Problem(cp.Maximize(cp.trace(symmetric(rng, 8) @ X) - cp.sum(cp.abs(X)) / 2), [X >> 0, cp.trace(X) == 1])


def free_variable(rng):
    X, t, (u, v) = cp.Variable((9, 9), symmetric=True), cp.Variable(), np.triu(rng.random((9, 9)) < 0.4, 1).nonzero()
    return cp.Problem(cp.Minimize(t), [X >> 0, cp.diag(X) == t - 1, X[u, v] == -1, X >= -1])


def state(rng):
    rho, W = cp.Variable((4, 4), hermitian=True), rng.normal(size=(4, 4)) + 1j * rng.normal(size=(4, 4))
    rules = [rho >> 0, cp.partial_transpose(rho, (2, 2), 1) >> 0, cp.real(cp.trace(rho)) == 1]
    return cp.Problem(cp.Maximize(cp.real(cp.trace((W + W.conj().T) @ rho))), rules)


def paired_inequalities(rng):
    X, A = cp.Variable((5, 5), symmetric=True), symmetric(rng, 5)
    rules = [X >> 0, cp.trace(X) <= 1, cp.trace(X) >= 1, cp.trace(A @ X) >= 0.1, cp.trace(A @ X) <= 0.1]
    return cp.Problem(cp.Minimize(cp.trace(symmetric(rng, 5) @ X)), rules)


def batch(rng):
    """Of matrices in one constraint, with bounds that belong to the variable."""
    x, F = (
        cp.Variable(2, bounds=[-0.2, 9]),
        np.array([[[symmetric(rng, 3) for _ in "abc"] for _ in "ab"] for _ in "xy"]),
    )
    return cp.Problem(
        cp.Minimize(x[0] - x[1]), [np.broadcast_to(np.eye(3), (2, 3, 3, 3)) + x[0] * F[0] + x[1] * F[1] >> 0]
    )


UNIQUE_DUALS = [linear, second_order, quadratic, matrix_inequality]
MODELS = [*UNIQUE_DUALS, batch, absolute_values, doubly_nonnegative, free_variable, state, paired_inequalities]


def by_clarabel(problem):
    value = problem.solve(solver="CLARABEL", tol_gap_abs=1e-9, tol_gap_rel=1e-9, tol_feas=1e-9)
    return value, [np.array(rule.dual_value) for rule in problem.constraints]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("is_small", [True, False])
@pytest.mark.parametrize("build", MODELS)
def test_values_bounds_and_duals_agree_with_clarabel(build, is_small, seed, monkeypatch):
    """A model that is not taken for small gets the boxed splitting, and the searches for interior points."""
    monkeypatch.setattr(strategy, "_SMALL", np.inf if is_small else 0)
    optimum, duals = by_clarabel(problem := build(np.random.default_rng(seed)))
    value = problem.solve(solver=sdp.cvxpy_solver(), tolerance=1e-8 if is_small else 1e-6)
    found, room = problem.solver_stats.extra_stats, 1 + abs(optimum)
    assert problem.status == "optimal" and abs(value - optimum) < 2e-5 * room
    assert found.bound == (found.upper if isinstance(problem.objective, cp.Maximize) else found.lower)
    assert abs(found.bound - optimum) < 1e-4 * room
    assert not is_small or found.upper - found.lower < 1e-5 * room
    assert (found.lower or -np.inf) - 1e-7 * room <= optimum <= (found.upper or np.inf) + 1e-7 * room
    for rule, dual in zip(problem.constraints, duals, strict=True):
        assert build not in UNIQUE_DUALS or np.allclose(rule.dual_value, dual, atol=5e-3)


@pytest.mark.parametrize("build", MODELS)
def test_a_run_cut_off_anywhere_has_true_bounds(build, monkeypatch):
    monkeypatch.setattr(strategy, "_SMALL", 0)
    optimum, _ = by_clarabel(problem := build(np.random.default_rng(5)))
    for steps in (1, 3, 10, 30, 56, 60):
        problem.solve(solver=sdp.cvxpy_solver(), max_iterations=steps, warm_start=False)
        found = problem.solver_stats.extra_stats
        assert problem.status == ("optimal" if found.status == "converged" else "user_limit")
        assert found.lower is None or found.lower <= optimum + 1e-7
        assert found.upper is None or found.upper >= optimum - 1e-7


def test_the_bound_includes_the_offset_and_follows_a_parameter():
    x, shift = cp.Variable(), cp.Parameter()
    problem = cp.Problem(cp.Maximize(2 * x + shift), [3 * x <= 1, x >= 0])
    for shift.value in (5, -1e6):
        problem.solve(solver=sdp.cvxpy_solver())
        assert 0 <= problem.solver_stats.extra_stats.bound - (2 / 3 + shift.value) < 1e-6


def test_infeasible_and_unbounded_models():
    x, X = cp.Variable(2), cp.Variable((3, 3), PSD=True)
    for objective, rules, status in [
        (cp.Minimize(x[0]), [x >= 1, cp.sum(x) <= 1], "infeasible"),
        (cp.Minimize(x[0]), [x >= 1, x <= 0], "infeasible"),
        (cp.Maximize(cp.sum(X)), [cp.trace(X) == -1], "infeasible"),
        (cp.Minimize(0), [cp.norm(x) <= 1, x[0] >= 2], "infeasible"),
        (cp.Maximize(cp.trace(X)), [X[0, 1] == 1], "unbounded"),
        (cp.Minimize(x[0]), [x[1] >= x[0]], "unbounded"),
        (cp.Minimize(x[0]), [], "unbounded"),
    ]:
        (problem := cp.Problem(objective, rules)).solve(solver=sdp.cvxpy_solver())
        assert problem.status == status and problem.solver_stats.extra_stats.bound is None


def test_other_cones_integers_and_options_are_refused():
    x, k = cp.Variable(), cp.Variable(integer=True)
    for problem in cp.Problem(cp.Minimize(cp.exp(x)), [x >= 0]), cp.Problem(cp.Minimize(k), [k >= 0.5]):
        with pytest.raises(cp.SolverError):
            problem.solve(solver=sdp.cvxpy_solver())
    for options, cause in ({"eps": 1e-3}, "eps is no option"), ({"tolerance": -1}, "tolerance must be"):
        with pytest.raises(InputError, match=cause):
            cp.Problem(cp.Minimize(x), [x >= 0]).solve(solver=sdp.cvxpy_solver(), **options)


def test_a_geometric_program_gets_no_bound_on_its_logarithm():
    x = cp.Variable(pos=True)
    problem = cp.Problem(cp.Maximize(x), [x <= 5])
    assert problem.solve(solver=sdp.cvxpy_solver(), gp=True) == pytest.approx(5)
    assert problem.solver_stats.extra_stats.bound is None


def test_a_cutting_loop_starts_warm_and_can_be_watched(monkeypatch):
    monkeypatch.setattr(cp.settings.LOGGER, "info", lambda line, *_: lines.append(line))
    lines = []
    rng, X, solver = np.random.default_rng(0), cp.Variable((70, 70), PSD=True), sdp.cvxpy_solver()
    i, j, k = np.array([rng.choice(70, 3, replace=False) for _ in range(2100)]).T
    objective, sums, steps = cp.Maximize(cp.trace(symmetric(rng, 70) @ X)), X[i, j] + X[i, k] + X[j, k], []
    for count, warm in (2000, False), (2100, True), (2100, False):
        problem = cp.Problem(objective, [cp.diag(X) == 1, sums[2100 - count :] >= -1])
        problem.solve(solver=solver, warm_start=warm, verbose=warm)
        steps.append(problem.solver_stats.num_iters)
    assert steps[1] < steps[2] and sum("<= optimum <=" in line for line in lines) == 1
