import networkx as nx
import numpy as np
import pytest
from truths import is_semidefinite

from graphbounds.checker.residual import dominates_its_residual
from graphbounds.linalg import packed
from graphbounds.proof.enclosure import prove_lower, prove_upper
from graphbounds.proof.form import Relaxation, Rule
from graphbounds.proof.semidefinite import proves_semidefinite


def solver_accepts(matrix):
    return proves_semidefinite(packed.pack(matrix), matrix.diagonal())


def checker_accepts(matrix):
    return dominates_its_residual(packed.pack(matrix))


def test_both_semidefiniteness_arguments_against_exact_arithmetic():
    rng, accepted, traps = np.random.default_rng(0), 0, 0
    for _ in range(600):
        n = rng.integers(2, 9)
        factor = rng.standard_normal((n, rng.integers(1, n)))
        matrix = factor @ factor.T + rng.choice([-1, 0, 1, 1]) * 10 ** rng.uniform(-18, -8) * np.eye(n)
        scale = 10.0 ** rng.uniform(-60, 60, n) if rng.random() < 0.3 else np.ones(n)
        matrix = packed.symmetric(packed.pack(matrix * np.outer(scale, scale)))
        truth = is_semidefinite(matrix)
        assert truth or not (solver_accepts(matrix) or checker_accepts(matrix))
        assert checker_accepts(matrix) or not solver_accepts(matrix)
        accepted += solver_accepts(matrix)
        traps += not truth and np.linalg.eigvalsh(matrix)[0] >= 0
    assert accepted > 50 and traps > 0


@pytest.mark.parametrize("accepts", [solver_accepts, checker_accepts])
@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e308])
def test_non_finite_and_overflowing_matrices_are_not_semidefinite(accepts, bad):
    matrix = np.eye(40)
    assert accepts(matrix)
    matrix[30, 5] = matrix[5, 30] = bad
    assert not accepts(matrix)


@pytest.mark.parametrize("rule", Rule)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("weight", [1, 7])
def test_garbage_gives_a_weak_bound_and_never_a_false_one(rule, dtype, weight):
    relaxation = Relaxation(rule, nx.to_numpy_array(nx.cycle_graph(5), dtype=bool), [weight] * 5)
    rng, proofs = np.random.default_rng(1), 0
    for _ in range(200):
        garbage = (rng.standard_normal(15) * 10 ** rng.uniform(-35, 35)).astype(dtype)
        garbage[rng.integers(15)] = rng.choice([0, 1, np.nan, np.inf, -np.inf])
        above, below = prove_upper(relaxation, garbage)[1], prove_lower(relaxation, garbage)[1]
        assert above.value >= weight * 5**0.5
        assert below is None or below.value <= weight * 5**0.5
        proofs += below is not None
    assert proofs > 180
