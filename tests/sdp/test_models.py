"""Free variables, bounds, Hermitian blocks, the presolve and the low-rank iteration, against closed forms."""

from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from scipy import optimize, sparse
from truths import SHARED, needs_shared, shared_rows

from graphbounds import InputError, sdp
from graphbounds.sdp.bound.dual import DualClaims
from graphbounds.sdp.bound.primal import PrimalClaims
from graphbounds.sdp.model import Model, ModelPoint
from graphbounds.sdp.model.forms import DualForm, PrimalForm
from graphbounds.sdp.model.presolve import Presolved
from graphbounds.sdp.run import Run

EYE = np.eye(2)


def assert_encloses(solution, optimum, width=1e-4):
    room = 1 + abs(optimum)
    assert solution.status == "converged" and solution.objective == pytest.approx(optimum, abs=width * room)
    assert solution.lower - 1e-11 * room <= optimum <= solution.upper + 1e-11 * room
    assert solution.upper - solution.lower < 2 * width * room


def linear_program(seed):
    """With a variable of each kind of bound, and HiGHS's optimum."""
    rng = np.random.default_rng(seed)
    lower, upper = np.array([-np.inf, 0, -np.inf, -1, 0.25, -np.inf]), np.array([np.inf, np.inf, 2, 3, 0.25, np.inf])
    data = {
        "A_ub": rng.normal(size=(16, 6)),
        "b_ub": np.full(16, 3.0),
        "A_eq": rng.normal(size=(2, 6)),
        "b_eq": [0, 0.1],
    }
    c = -data["A_ub"].T @ rng.random(16)
    return c, data, lower, upper, optimize.linprog(c, **data, bounds=np.c_[lower, upper]).fun


@pytest.mark.parametrize("method", ["fast", "adal"])
@pytest.mark.parametrize("seed", range(4))
def test_free_and_bounded_variables(seed, method):
    c, data, lower, upper, optimum = linear_program(seed)
    solution = sdp.solve(sdp.make_problem(c, **data, lower=lower, upper=upper), method=method)
    assert_encloses(solution, optimum)
    rows = np.r_[data["A_ub"], data["A_eq"]]
    assert np.allclose(rows.T @ solution.y + solution.Z[0], c, atol=1e-3) and solution.y[:16].max() < 1e-4


@pytest.mark.parametrize("seed", range(4))
def test_each_presolve_step_undoes_a_way_of_writing(seed):
    """Variables split in two, equalities as pairs, bounds as multiples of rows, and slacks."""
    c, data, lower, upper, optimum = linear_program(seed)
    A = np.r_[data["A_ub"], data["A_eq"], -data["A_eq"], 3 * np.eye(6)[upper < np.inf], -np.eye(6)[lower > -np.inf]]
    b = np.r_[data["b_ub"], data["b_eq"], np.negative(data["b_eq"]), 3 * upper[upper < np.inf], -lower[lower > -np.inf]]
    A, b = np.delete(A, 22, 0), np.delete(b, 22)
    A, b = np.r_[A, np.eye(6)[[4]]], np.r_[b, 0.25]
    whole, costs = np.c_[A, -A, np.eye(len(b))], np.r_[c, -c, 0 * b]
    problem = sdp.make_problem(costs, A_eq=whole, b_eq=b)
    model = Presolved(Model.of(problem)).model
    assert model.R.shape == (18, 6) and np.array_equal(model.box, (lower, upper)) and model.rows.is_fixed.sum() == 2
    assert_encloses(solution := sdp.solve(problem), optimum)
    assert np.allclose(whole @ solution.X[0], b, atol=1e-4) and solution.X[0].min() >= 0
    assert (costs - whole.T @ solution.y).min() > -1e-4 and b @ solution.y == pytest.approx(optimum, abs=1e-3)


def test_numbers_that_only_rounding_makes_equal_are_not_merged(write):
    """With the costs 1 and −1 − ε the problem is unbounded, and between 1 + ε and 1 there is no trace."""
    more = 1 + Fraction(1, 10**25)
    assert sdp.solve(sdp.make_problem(np.array([1, -more]), A_eq=[np.array([1, -1])], b_eq=[1])).lower is None
    assert sdp.solve(sdp.make_problem(EYE, A_ub=[EYE, -EYE], b_ub=[1, -more])).upper is None
    assert sdp.solve(sdp.make_problem(np.ones(1), A_ub=[np.full(1, 3)], b_ub=[1], lower=0.1)).upper
    assert sdp.solve(sdp.make_problem(np.ones(1), A_ub=[np.full(1, 10)], b_ub=[1], lower=0.1)).upper is None
    text = "1\n1\n-2\n1\n0 1 1 1 -1\n0 1 2 2 {}\n1 1 1 1 1\n1 1 2 2 -1\n"
    for cost, has_bound in ("1.0000000000000000000000", True), ("1.0000000000000000000001", False):
        assert (sdp.solve(sdp.read_sdpa(write("p.dat-s", text.format(cost)))).bound is not None) == has_bound


def test_bounds_on_the_entries_of_a_block():
    """Schrijver's number of the pentagon, and a matrix whose entry is held between its two triangles' bounds."""
    edges = nx.to_numpy_array(nx.cycle_graph(5)) > 0
    problem = sdp.make_problem(-np.ones((5, 5)), A_eq=[np.eye(5)], b_eq=[1], lower=0, upper=np.where(edges, 0, np.inf))
    assert_encloses(sdp.solve(problem), -(5**0.5))
    problem = sdp.make_problem([1 - EYE, np.ones(1)], lower=[[[0, -0.3], [-0.8, 0]], None], upper=[1, None])
    assert_encloses(sdp.solve(problem), -0.6)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({"lower": 2, "upper": 1}, "lower bound 2"),
        ({"lower": np.nan}, "NaN"),
        ({"upper": np.ones((3, 3))}, "shape"),
        ({"lower": [EYE, EYE]}, "2 blocks"),
        ({"lower": 0, "A_eq": [np.array([[0, 1j], [0, 0]])], "b_eq": [0]}, "Hermitian"),
    ],
)
def test_bad_bounds_are_refused(data, cause):
    with pytest.raises(InputError, match=cause):
        sdp.make_problem(EYE, **data)


@pytest.mark.parametrize("kind", [np.array, sparse.csr_array, np.ndarray.tolist])
def test_a_hermitian_block_has_its_least_eigenvector(kind):
    rng = np.random.default_rng(0)
    C = rng.normal(size=(5, 5)) + 1j * rng.normal(size=(5, 5))
    values, vectors = np.linalg.eigh(H := (C + C.conj().T) / 2)
    assert_encloses(solution := sdp.solve(sdp.make_problem(kind(C), A_eq=[np.eye(5)], b_eq=[1])), values[0])
    assert np.allclose(solution.X[0], np.outer(vectors[:, 0], vectors[:, 0].conj()), atol=1e-3)
    assert np.allclose(solution.Z[0], H - values[0] * np.eye(5), atol=1e-3)


@pytest.mark.parametrize("form", [PrimalForm, DualForm])
def test_a_point_passes_through_a_standard_form_unchanged(form):
    c, data, lower, upper, _ = linear_program(0)
    problem = sdp.make_problem(c, **data, lower=lower, upper=upper)
    point, form = sdp.solve(problem, tolerance=1e-10)._start.point(), form(Model.of(problem))
    _, y, Z, _ = form.forward(point)
    assert np.allclose(form.problem.A.T @ y + Z, form.problem.c, atol=1e-6)
    assert all(np.allclose(*pair, atol=1e-6) for pair in zip(form.back(form.forward(point))[:4], point, strict=False))


@pytest.mark.parametrize("seed", range(4))
def test_no_point_proves_a_false_bound(seed):
    c, data, lower, upper, optimum = linear_program(seed)
    problem, rng, found = sdp.make_problem(c, **data, lower=lower, upper=upper), np.random.default_rng(seed), []
    model, best = Model.of(problem), sdp.solve(problem)._start.point()
    for noise in [*10.0 ** np.arange(-14, 3).repeat(8), np.nan, 1e200]:
        point = ModelPoint(*(part + noise * rng.normal(size=len(part)) * rng.integers(2) for part in best[:4]))
        below, above = DualClaims(model).claim(point), PrimalClaims(model).claim(point.x)
        found += [bound - optimum for bound in [below and below.bound()] if bound is not None]
        found += [bound + optimum for bound in [above and above.bound()] if bound is not None]
    assert len(found) > 20 and max(found) < 1e-10


def max_cut(graph, diagonal=1.0):
    units = sparse.csr_array((np.ones(n := len(graph)), (np.arange(n), np.arange(n) * (n + 1))), (n, n * n))
    return sdp.make_problem(nx.laplacian_matrix(graph) / -4, A_eq=units, b_eq=np.full(n, diagonal))


@pytest.mark.parametrize(
    ("graph", "value"),
    [
        (nx.cycle_graph(101), 101 * (1 + np.cos(np.pi / 101)) / 2),
        (nx.complete_graph(70), 70**2 / 4),
        (nx.disjoint_union(nx.hypercube_graph(6), nx.empty_graph(3)), 192),
        (nx.empty_graph(64), 0),
        (nx.grid_graph((40, 40), periodic=True), 3200),
    ],
)
def test_the_low_rank_iteration_proves_both_sides(graph, value, monkeypatch):
    monkeypatch.setattr(Run, "solve", lambda *_: pytest.fail("a dense method ran"))
    assert_encloses(solution := sdp.solve(problem := max_cut(graph, 3.0)), -3 * value, 1e-5)
    assert np.allclose(solution.X[0].diagonal(), 3) and 3 * solution.y.sum() == pytest.approx(-3 * value, rel=1e-4)
    for steps in (1, 30):
        early = sdp.solve(problem, max_iterations=steps)
        assert early.lower <= -3 * value <= early.upper and early.iterations <= steps


def test_rows_are_matched_by_their_content_in_a_warm_start():
    rng, n = np.random.default_rng(0), 60
    C, triples = rng.normal(size=(n, n)), np.array([rng.choice(n, 3, replace=False) for _ in range(3000)])
    places = (triples * n + np.roll(triples, 1, axis=1)).ravel()
    cuts = sparse.csr_array((-np.ones(9000), (np.arange(3000).repeat(3), places)), (3000, n * n))
    units = {"A_eq": sparse.eye_array(n * n, format="csr")[:: n + 1], "b_eq": np.ones(n)}
    first = sdp.solve(sdp.make_problem(C, A_ub=cuts, b_ub=np.ones(3000), **units))
    kept = rng.permutation(np.flatnonzero(first.y[:3000] < 0))
    second = sdp.solve(sdp.make_problem(C, A_ub=cuts[kept], b_ub=np.ones(len(kept)), **units), warm_start=first)
    assert second.iterations < first.iterations / 8 and second.objective == pytest.approx(first.objective, rel=1e-5)
    with pytest.raises(InputError, match="other blocks"):
        sdp.solve(sdp.make_problem(EYE), warm_start=first)


def test_a_bound_that_stays_far_is_not_convergence(cli, write, monkeypatch):
    """The promise is far too large, and no multipliers are strictly feasible."""
    path = write("p.dat-s", "1\n1\n2\n0\n0 1 1 1 -1\n0 1 1 2 1\n0 1 2 2 -1\n1 1 1 1 1\n1 1 2 2 -1\n")
    assert cli("sdp", path, "--trace-bound", 1e15, "--json").rows[0]["status"] == "loose"
    said = cli("sdp", path, "--trace-bound", 1e15).stdout
    assert "not converged" in said and "from the objective" in said and "let it converge" not in said


@needs_shared
@pytest.mark.parametrize("row", [r for r in shared_rows("reported-more/expected.csv") if r["file"].endswith("dat-s")])
def test_reported_problems(row):
    solution, optimum = sdp.solve(sdp.read_sdpa(SHARED / "reported-more" / row["file"])), float(list(row.values())[2])
    assert solution.status == "converged" and -1e-6 < solution.bound - optimum < 1e-4 * (1 + abs(optimum))
