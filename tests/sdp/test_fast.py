import numpy as np
import pytest
from scipy import linalg, sparse

from graphbounds import InputError, sdp
from graphbounds.sdp.standard import fast, interior, schur
from graphbounds.sdp.standard.scaled import Scaled


def mixed_problem(seed, sizes, spread=0):
    """Blocks around a complementary pair, with rows and blocks scaled by up to 10^spread, and the optimum."""
    random, X, Z = np.random.default_rng(seed), [], []
    scales = 10 ** random.uniform(-spread, spread, len(sizes))
    for size, scale in zip(sizes, scales, strict=True):
        values, basis = random.standard_normal(abs(size)), linalg.qr(random.standard_normal((abs(size),) * 2))[0]
        for blocks, part in ((X, np.maximum(values, 0) / scale), (Z, np.maximum(-values, 0) * scale)):
            blocks.append(basis * part @ basis.T if size > 0 else part)

    def row(density):
        shapes = [(size, size) if size > 0 else -size for size in sizes]
        blocks = [random.standard_normal(shape) * (random.random(shape) < density) for shape in shapes]
        weight = 10 ** random.uniform(-spread, spread)
        return [(block + block.T) * scale * weight for block, scale in zip(blocks, scales, strict=True)]

    rows = [row(density) for density in (1, 1, *[0.1] * 8, 1, 0.1)]
    b = np.array([sum((A * x).sum() for A, x in zip(blocks, X, strict=True)) for blocks in rows])
    y = random.standard_normal(len(b)) / (1e-3 + np.abs(b))
    y[-2:] = -abs(y[-2]), 0
    C = [z + sum(weight * blocks[k] for weight, blocks in zip(y, rows, strict=True)) for k, z in enumerate(Z)]
    return sdp.make_problem(C, A_eq=rows[:-2], b_eq=b[:-2], A_ub=rows[-2:], b_ub=b[-2:] + np.array([0, 1])), b @ y


def interior_run(problem):
    method = interior.Interior(Scaled(problem, published=False), 1e-6)
    method.begin(1, 1)
    while not method.status:
        method.step()
    return method


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("sizes", [[6], [3, -4, 2, 1], [60, 5], [-20]], ids=str)
@pytest.mark.slow
def test_badly_scaled_blocks_reach_their_known_optimum(seed, sizes):
    problem, optimum = mixed_problem(seed, sizes, spread=seed % 3)
    solution = sdp.solve(problem)
    assert solution.status == "converged" and solution.objective == pytest.approx(optimum, rel=2e-5, abs=2e-5)
    assert solution.bound is None or solution.bound <= optimum + 1e-9 * (1 + abs(optimum))


@pytest.mark.parametrize("lanczos_order", [2, 150])
@pytest.mark.parametrize("seed", range(3))
def test_the_interior_method_alone(seed, lanczos_order, monkeypatch):
    monkeypatch.setattr(interior, "_LANCZOS_ORDER", lanczos_order)
    problem, optimum = mixed_problem(seed, [30, -3, 40])
    method = interior_run(problem)
    assert method.errors.worst < 1e-6 and method.steps < 40
    assert method.objective == pytest.approx(optimum, rel=1e-5, abs=1e-5)


def test_the_interior_method_finds_rays():
    eye = np.eye(2)
    assert interior_run(sdp.make_problem(eye, A_eq=[eye], b_eq=[-1])).status == "primal_infeasible"
    assert interior_run(sdp.make_problem(-eye, A_eq=[np.diag([1, 0])], b_eq=[1])).status == "dual_infeasible"


@pytest.mark.parametrize("call", [-1e9, 100, 1e9], ids=["products", "both", "entries"])
def test_the_schur_matrix_is_its_definition(call, monkeypatch):
    monkeypatch.setattr(schur, "CALL", call)
    scaled, random = Scaled(mixed_problem(0, [5, -2, 4])[0], published=False), np.random.default_rng(0)
    (bundle,), scalars, A = scaled.cone.bundles, scaled.cone.scalars, scaled.A.toarray()
    X, inverse = (bundle.square(random.standard_normal(A.shape[1])) for _ in range(2))
    ratios, squares = random.random(len(scalars)), [bundle.square(row) for row in A]
    expected = [[np.trace(first @ X @ second @ inverse) for second in squares] for first in squares]
    M = schur.Schur(scaled.cone, scaled.A).matrix(ratios, [(X, inverse)])
    assert np.allclose(M, expected + A[:, scalars] * ratios @ A[:, scalars].T)


def test_splitting_alone_needs_fewer_steps_than_adal(monkeypatch):
    monkeypatch.setattr(fast, "_LARGEST_ORDER", 0)
    problem, optimum = sdp.random_problem(40, 400, 0.5)
    quick, published = sdp.solve(problem), sdp.solve(problem, method="adal")
    assert quick.objective == pytest.approx(optimum, rel=2e-5) and 3 * quick.iterations < published.iterations


def bisection(n):
    """Of a cycle, with no strictly feasible X. The optimum is n times the Laplacian's second eigenvalue."""
    shift = np.roll(np.eye(n), 1, 0)
    rows = [np.ones((n, n)), *(sparse.diags_array(unit) for unit in np.eye(n))]
    problem = sdp.make_problem(2 * np.eye(n) - shift - shift.T, A_eq=rows, b_eq=[0] + [1] * n)
    return problem, n * (2 - 2 * np.cos(2 * np.pi / n))


def test_a_run_cut_off_anywhere_has_a_true_bound_and_its_best_point():
    problem, optimum = bisection(30)
    whole = sdp.solve(problem)
    assert whole.status == "converged" and whole.objective == pytest.approx(optimum, rel=2e-5)
    cuts = [sdp.solve(problem, max_iterations=steps) for steps in range(1, whole.iterations, 4)]
    assert all(cut.bound <= optimum for cut in cuts)
    assert sdp.solve(problem, warm_start=whole).iterations <= 2


def test_a_tolerance_out_of_reach_stalls_near_the_optimum():
    problem, optimum = mixed_problem(1, [6])
    solution = sdp.solve(problem, tolerance=1e-30)
    assert solution.status == "stalled" and solution.objective == pytest.approx(optimum, rel=1e-7)


def test_an_unknown_method_is_refused():
    with pytest.raises(InputError, match="fast or adal, not 'dense'"):
        sdp.solve(bisection(4)[0], method="dense")


def test_a_general_sdp_does_not_wait_for_the_compiler_under_a_short_limit(monkeypatch):
    monkeypatch.setattr("graphbounds.system.native._loaded", {})
    monkeypatch.setattr("graphbounds.system.native.load", lambda *_, waits=True: waits and pytest.fail("it waits"))
    problem, optimum = sdp.random_problem(80, 1500)
    solution = sdp.solve(problem, time_limit=100)
    assert solution.status == "converged" and solution.objective == pytest.approx(optimum, rel=1e-4)
