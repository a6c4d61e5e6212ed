"""Each allowance for rounding, on inputs where plain floating point gives a false bound."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from truths import is_semidefinite

from graphbounds.checker import residual, sparse_residual
from graphbounds.linalg import packed
from graphbounds.linalg.sparse_cholesky import Plan, Triangle
from graphbounds.proof import gram
from graphbounds.proof.enclosure import lower_value, upper_holds
from graphbounds.proof.form import Relaxation, Rule
from graphbounds.proof.semidefinite import proves_semidefinite
from graphbounds.sdp import make_problem
from graphbounds.sdp.bound.dual import DualClaims
from graphbounds.sdp.bound.floors import sum_below
from graphbounds.sdp.model import Model


def exact(array):
    return np.vectorize(Fraction, otypes=[object])(array)


def indefinite_matrices_that_factorise():
    rng = np.random.default_rng(0)
    for _ in range(3000):
        factor = rng.uniform(0.6, 0.9, (3, 2))
        matrix = packed.symmetric(packed.pack(factor @ factor.T))
        try:
            np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError:
            continue
        if not is_semidefinite(matrix):
            yield matrix


def test_a_factorisation_that_succeeds_is_no_proof():
    traps = list(itertools.islice(indefinite_matrices_that_factorise(), 50))
    assert len(traps) == 50 and not any(proves_semidefinite(packed.pack(B), B.diagonal()) for B in traps)


def test_the_checker_allows_for_the_rounding_of_its_product(monkeypatch):
    """Whatever factor it is handed: here one that leaves a residual no larger than that rounding may be."""
    order = 40
    rows, columns = np.tril_indices(order)
    for spare, accepted in (2.0**-50, False), (2.0**-30, True):
        B = np.eye(order) * (1 + spare)
        monkeypatch.setattr(residual, "cholesky", lambda _: np.eye(order, order="F"))
        assert residual.dominates_its_residual(packed.pack(B)) == accepted
        monkeypatch.setattr(sparse_residual, "factorise", lambda *_: sparse_residual.Factor(None, np.eye(order)))
        triangle = Triangle(order, rows, columns, B[rows, columns])
        assert sparse_residual.dominates_its_sparse_residual(triangle, Plan(0, order**2, 0, 0)) == accepted


def test_the_value_of_a_primal_matrix_is_rounded_down():
    rng = np.random.default_rng(0)
    for _ in range(200):
        order = int(rng.integers(2, 8))
        roots = rng.integers(1, 9, order)
        factor = rng.standard_normal((order, order))
        # Nearly orthogonal to the roots, so that the value is what cancellation leaves.
        factor -= rng.choice([0, 1 - 1e-4]) * np.outer(roots, roots @ factor) / (roots @ roots)
        Y = packed.pack(factor @ factor.T + 1e-11 * np.eye(order))
        relaxation = Relaxation(Rule.LOVASZ, ~np.eye(order, dtype=bool), (roots**2).tolist())
        full = exact(packed.symmetric(Y))
        assert lower_value(relaxation, Y) <= roots.tolist() @ full @ roots.tolist() / full.trace()


def test_a_weight_that_is_no_float_is_not_passed_by_its_nearest():
    for weight in range(2**60 + 1, 2**60 + 2000, 37):
        relaxation = Relaxation(Rule.LOVASZ, np.zeros((1, 1), bool), [weight])
        nearby = [float(weight) * (1 + k * 2.0**-52) for k in range(-3, 4)]
        assert not any(upper_holds(relaxation, np.ones(1), t) for t in nearby if t < weight)
        assert upper_holds(relaxation, np.ones(1), float(weight) * (1 + 1e-13))


@pytest.mark.parametrize("order", range(2, 30))
def test_exact_vectors_do_not_pass_the_true_value(order):
    """Every relaxation of a clique is its weight, which these vectors reach."""
    none, rng = np.zeros(0, int), np.random.default_rng(order)
    weights = rng.integers(1, 99, order).astype(float)
    vectors = np.outer(np.sqrt(weights), rng.standard_normal(5))
    lower = gram.lower_value(vectors, gram.Conditions(order, none, none, False), weights)
    assert weights.sum() * (1 - 1e-9) < lower <= weights.sum()
    simplex = np.linalg.qr(rng.standard_normal((order, order)))[0] @ (np.eye(order) - 1 / order)
    upper = gram.upper_value(simplex.T, gram.Conditions(order, *np.triu_indices(order, 1), False), 1 / order)
    assert order <= upper < order * (1 + 1e-9)


def test_a_general_bound_allows_for_its_sums():
    rng = np.random.default_rng(0)
    for _ in range(200):
        b, y = rng.standard_normal((2, 6))
        assert sum_below(b * y) <= exact(b) @ exact(y)
        rows = rng.standard_normal((6, 1))
        problem = make_problem(np.array([rows[:, 0] @ y]), A_eq=list(rows), b_eq=b)
        model = Model.of(problem)
        (floor,) = DualClaims(model).claim(model.origin()._replace(y=y)).margins
        assert floor <= Fraction(problem.c[0]) - exact(problem.A.toarray()[:, 0]) @ exact(y)
