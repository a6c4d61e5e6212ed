import gzip
import signal
import sys
import threading

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from truths import SAMPLES, SHARED, needs_shared, paley, shared_rows

from graphbounds import InputError, sdp
from graphbounds.sdp import normal
from graphbounds.sdp.bound.dual import DualClaims
from graphbounds.sdp.bound.lp import DualLp
from graphbounds.sdp.model import Model
from graphbounds.sdp.standard.adal import Adal
from graphbounds.sdp.strategy import Strategy

EYE, CORNER = np.eye(2), np.diag([1.0, 0])
METHODS = pytest.mark.parametrize("method", ["fast", "adal"])


def test_the_implicit_iterates_are_those_of_the_explicit_standard_form():
    n, problem = 5, sdp.random_problem(5, 8, 0.5, seed=1)[0]
    method, count = Adal(problem, 0), problem.inequalities
    root = np.sqrt(2 - problem.layout.identity)

    def bar(vector):
        matrix = np.diag(np.r_[np.zeros(n), vector[-count:]])
        matrix[:n, :n] = problem.layout.matrices(vector[:-count] / root)[0]
        return matrix

    A = np.array([bar(row).ravel() for row in method.scaled.A.toarray()])
    C, sigma = bar(method.scaled.C), 1.0
    X, Z = np.zeros_like(C), np.zeros_like(C)
    for k in range(40):
        y = np.linalg.solve(A @ A.T, method.scaled.b / sigma - A @ (X / sigma - C + Z).ravel())
        W = X / sigma - C + (y @ A).reshape(C.shape)
        values, vectors = np.linalg.eigh(W)
        positive = vectors * np.maximum(values, 0) @ vectors.T
        X, Z, omega = sigma * positive, positive - W, 2 ** (-k / 100)
        sigma = (1 - omega) * sigma + omega * np.linalg.norm(X) / np.linalg.norm(Z)
        method.step()
        for implicit, explicit in ((method.y, y), (bar(method.X), X), (bar(method.Z), Z)):
            assert np.allclose(implicit, explicit, atol=1e-6)


@pytest.mark.parametrize(
    ("limits", "kind"),
    [
        ({}, "dense Cholesky"),
        ({"DENSE_ROWS": 0}, "sparse Cholesky"),
        ({"DENSE_ROWS": 0, "FACTOR_ENTRIES": 0}, "conjugate gradients"),
    ],
)
@pytest.mark.parametrize("share", [0, 0.5, 1])
@METHODS
def test_random_problems_reach_their_known_optimum(limits, kind, share, method, monkeypatch):
    for name, value in limits.items():
        monkeypatch.setattr(normal, name, value)
    problem, optimum = sdp.random_problem(14, 50, share, seed=2)
    solution = sdp.solve(problem, method=method, trace_bound=14)
    assert normal.NormalEquations(problem.A, problem.inequalities).kind == kind
    assert solution.status == "converged" and solution.objective == pytest.approx(optimum, abs=1e-3)
    assert optimum - 1e-2 < solution.bound <= optimum
    assert sdp.solve(problem, method=method, warm_start=solution).iterations < solution.iterations / 4


def test_a_bound_holds_after_any_number_of_iterations_and_for_garbage():
    C = np.random.default_rng(0).standard_normal((6, 6))
    problem, least = sdp.make_problem(C, A_eq=[np.eye(6)], b_eq=[3]), 3 * np.linalg.eigvalsh(C + C.T)[0] / 2
    assert all(sdp.solve(problem, max_iterations=k).bound <= least for k in (1, 2, 5, 50))
    claims = DualClaims(Model.of(problem))
    for y in (np.nan, 1e200, -7.0, 0.0, 9.0):
        assert claims.claim(claims.model.origin()._replace(y=np.array([y]))).bound(claims.trace_claim()) <= least


def test_blocks_sparse_rows_and_dependent_equalities():
    # min X₁₁ + 3 X₂₂ + 2 x with trace X + x = 1 (three times over) and X₁₁ ≤ ¼.
    C, whole = [np.diag([1, 3]), np.array([2.0])], [sparse.eye_array(2), np.ones(1)]
    listed = sdp.make_problem(C, A_eq=[whole] * 3, b_eq=[1] * 3, A_ub=[[CORNER, None]], b_ub=[0.25])
    rows = sparse.csr_array([[1, 0, 0, 1, 1]]), sparse.csr_array([[1, 0, 0, 0, 0]])
    for problem in (listed, sdp.make_problem(C, A_eq=rows[0], b_eq=[1], A_ub=rows[1], b_ub=[0.25])):
        solution = sdp.solve(problem)
        assert 1.7499 < solution.bound <= 1.75
        assert np.allclose(solution.X[0], CORNER / 4, atol=1e-4) and solution.X[1] == pytest.approx([0.75], abs=1e-4)


@pytest.mark.parametrize(
    ("data", "status"),
    [
        ({"C": EYE, "A_eq": [EYE], "b_eq": [-1]}, "primal_infeasible"),
        ({"C": EYE, "A_eq": [EYE, EYE], "b_eq": [1, 2]}, "primal_infeasible"),
        ({"C": EYE, "A_eq": [0 * EYE], "b_eq": [1]}, "primal_infeasible"),
        ({"C": EYE, "A_ub": [EYE, -CORNER], "b_ub": [1, -2]}, "primal_infeasible"),
        ({"C": -EYE, "A_eq": [CORNER], "b_eq": [1]}, "dual_infeasible"),
        ({"C": -EYE}, "dual_infeasible"),
    ],
)
@METHODS
def test_infeasible_and_unbounded_problems_are_named(data, status, method):
    solution = sdp.solve(sdp.make_problem(**data), method=method)
    assert (solution.status, solution.objective, solution.bound) == (status, None, None)
    assert solution.infeasibility in ("proved", "numerical")


def test_without_a_trace_bound_there_may_be_no_bound(cli, write):
    path = write("free.dat-s", "1\n1\n2\n0\n0 1 1 1 -1\n0 1 1 2 1\n0 1 2 2 -1\n1 1 1 1 1\n1 1 2 2 -1\n")
    assert "no certified bound" in cli("sdp", path).stdout
    assert 0 <= cli("sdp", path, "--trace-bound", 5, "--json").rows[0]["bound"] < 1e-6


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_lp_8_recovers_multipliers_or_is_infeasible(solver):
    problem = sdp.make_problem([[1, 2], [2, 3]], A_eq=[EYE], b_eq=[1], A_ub=[CORNER], b_ub=[0.5])
    lp = DualLp(problem, solver)
    assert lp.multipliers(np.array([4, 2, 5.0]), 10) == pytest.approx([-1, -2])
    assert lp.multipliers(np.array([2, 2, 5.0]), 10) is None
    assert lp.multipliers(np.array([4, 1, 5.0]), 10) is None


def test_gurobi_troubles_are_explained_before_the_solve(cli, monkeypatch):
    import gurobipy

    arguments = ("chromatic", SAMPLES / "myciel6.col", "--method", "adal", "--lp", "gurobi", "--quiet")
    assert "stops at 2,000" in cli(*arguments, status=2).stderr
    with pytest.raises(InputError, match=r"10010.*--lp highs"):
        sdp.solve(sdp.random_problem(30, 2001)[0], lp="gurobi", callback=lambda _: pytest.fail("the solve began"))

    def expired(**_):
        raise gurobipy.GurobiError(10009, "License expired 2020-01-01")

    monkeypatch.setattr(gurobipy, "Env", expired)
    assert "renew the licence" in cli(*arguments, status=2).stderr
    monkeypatch.setenv("GRB_LICENSE_FILE", "old.lic")
    told = cli(*arguments, status=2).stderr
    assert "License expired" in told and "names old.lic" in told and "--lp closed-form are free" in told
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    assert "'gurobi' extra" in cli(*arguments, status=2).stderr


def test_limits_and_ctrl_c():
    problem = sdp.random_problem(14, 50)[0]
    assert sdp.solve(problem, max_iterations=3).status == "iteration_limit"
    assert sdp.solve(problem, time_limit=0).status == "time_limit"
    once = iter([signal.SIGINT])
    solution = sdp.solve(problem, check_every=2, trace_bound=14, callback=lambda _: [*map(signal.raise_signal, once)])
    assert (solution.status, solution.iterations) == ("interrupted", 3) and solution.bound is not None


@pytest.mark.parametrize(
    "data",
    [
        {"C": np.ones((2, 3))},
        {"C": EYE * np.nan},
        {"C": EYE, "A_eq": [np.eye(3)], "b_eq": [1]},
        {"C": EYE, "A_eq": [EYE]},
    ],
)
def test_bad_data_is_refused(data):
    with pytest.raises(InputError):
        sdp.make_problem(**data)


@needs_shared
@pytest.mark.parametrize("row", shared_rows("sdplib/expected.csv"), ids=lambda row: row["file"])
@METHODS
@pytest.mark.slow
def test_sdplib(row, method, cli):
    hard = method == "adal" and row["file"].startswith(("gpp", "control"))
    (result,) = cli(
        "sdp",
        SHARED / "sdplib" / row["file"],
        "--json",
        "--method",
        method,
        "--max-iterations",
        7000 if hard else 10**5,
    ).rows
    if "infeasible" in row["optimum"]:
        assert result["status"] == row["optimum"].replace(" ", "_")
        assert result["infeasibility"] == "proved"
        return
    optimum = float(row["optimum"])
    assert result["bound"] is None or result["bound"] >= optimum - 1e-6 * abs(optimum)
    assert hard or result["status"] == "converged"
    if result["status"] == "converged":
        assert result["objective"] == pytest.approx(optimum, rel=2e-5 if method == "fast" else 1e-4)
    if row["file"].startswith(("theta", "mcp")):
        assert result["bound"] == pytest.approx(optimum, rel=1e-4)


SDPA = '"max Y11 + 2 Y12 + y\n2 = mDIM\n2 = nBLOCK\n(2, -1)\n{1, 2.0}\n0 1 1 1 1\n0 1 1 2 1\n0 2 1 1 1\n1 1 1 1 1\n1 1 2 2 1\n2 2 1 1 1D0\n'  # noqa: E501


def test_sdpa_files_as_people_save_them(write):
    for content in (SDPA, gzip.compress(SDPA.encode()), SDPA.replace("\n", "\r\n").encode("utf-16"), "Title\n" + SDPA):
        solution = sdp.solve(sdp.read_sdpa(write("p.dat-s", content)))
        assert 0 <= solution.bound - ((1 + 5**0.5) / 2 + 2) < 1e-4
        assert solution.X[1].shape == (1,)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "ends before"),
        (SDPA.replace("2 2 1 1 1D0\n", ""), "cut off"),
        (SDPA + "1 1 3 3 1", "line 12: entry .3, 3."),
        (SDPA + "3 1 1 1 1", "line 12: matrix 3"),
        (SDPA + "0 1 2 1 5", "line 12: this entry has another value on line 7"),
        (SDPA + "1 1 1 2 nan", "line 12: 'nan'"),
        (SDPA.replace("(2,", "(4000000,"), "memory"),
    ],
)
def test_broken_sdpa_files(content, cause, write):
    with pytest.raises(InputError, match=cause):
        sdp.read_sdpa(write("p.dat-s", content))


def lifted_theta(graph, cuts):
    """max Σ X_ii with X_00 = 1 and X_ii = X_0i. No combination of its constraints is definite."""
    order = len(graph) + 1

    def row(*terms):
        rows, columns, values = zip(*terms, strict=True)
        matrix = sparse.coo_array((values, (np.add(rows, 1), np.add(columns, 1))), (order, order))
        return (matrix + matrix.T) / 2

    equal = [row((-1, -1, 1)), *(row((v, v, 1), (-1, v, -1)) for v in graph), *(row((*e, 1)) for e in graph.edges)]
    below = [row((u, v, -1)) for u, v in nx.non_edges(graph)]
    below += [row((i, k, 1), (j, k, 1), (k, k, -1)) for i, j in graph.edges for k in graph if cuts and k not in (i, j)]
    objective = -np.diag([0] + [1] * len(graph))
    return sdp.make_problem(objective, A_eq=equal, b_eq=np.eye(len(equal))[0], A_ub=below, b_ub=np.zeros(len(below)))


@pytest.mark.parametrize(("order", "cuts", "value"), [(29, False, 29**0.5), (5, True, 2), (17, True, None)])
def test_a_converged_run_has_a_close_bound_where_minors_bound_the_trace(order, cuts, value):
    solution = sdp.solve(lifted_theta(paley(order), cuts))
    assert solution.status == "converged" and solution.objective - 1e-3 < solution.bound <= -(value or 3)


def test_a_run_without_a_bound_says_why():
    """The least X_00 − X_11 with ⟨J, X⟩ = 0 is 0, and the dual has no feasible point."""
    solution = sdp.solve(sdp.make_problem(np.diag([1, -1]), A_eq=[np.ones((2, 2))], b_eq=[0]), max_iterations=300)
    assert solution.bound is None and "trace" in solution.why_no_bound
    assert sdp.solve(sdp.make_problem(EYE, A_eq=[CORNER], b_eq=[1])).why_no_bound is None


def test_a_step_that_never_ends_is_given_up_at_the_limit(monkeypatch):
    release, cycle = threading.Event(), nx.laplacian_matrix(nx.cycle_graph(800)) / -4
    units = [sparse.coo_array(([1.0], ([v], [v])), cycle.shape) for v in range(800)]
    monkeypatch.setattr(Strategy, "step", lambda self: release.wait())
    try:
        solution = sdp.solve(sdp.make_problem(cycle, A_eq=units, b_eq=np.ones(800)), time_limit=1, tolerance=1e-8)
    finally:
        release.set()
    assert solution.status == "time_limit" and -801 < solution.bound <= -800


def test_the_last_constraint_may_be_empty_and_the_dense_format_is_named(write):
    problem = sdp.read_sdpa(write("p.dat-s", "2\n1\n1\n1 0\n0 1 1 1 1\n1 1 1 1 1\n"))
    assert sdp.solve(problem).bound == pytest.approx(1, abs=1e-4)
    with pytest.raises(InputError, match="dense"):
        sdp.read_sdpa(write("p.dat", "1\n1\n2\n{1}\n{{1, 0}, {0, 2}}\n{{1, 0}, {0, 1}}\n"))


def test_rows_whose_factor_would_fill_up_are_iterated_on():
    mixed, _ = sdp.random_problem(100, 4000)
    banded = sparse.diags_array([np.ones(4000), np.ones(3999)], offsets=[0, 1], format="csr")
    assert [normal.NormalEquations(A, 0).kind for A in (mixed.A, banded)] == ["conjugate gradients", "sparse Cholesky"]
