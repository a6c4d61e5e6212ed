import networkx as nx
import numpy as np
import pytest

from graphbounds.linalg import dense, eigen, packed
from graphbounds.linalg.eigen import tridiagonal, values, vectors
from graphbounds.linalg.threads import blas_threads
from graphbounds.system import native


def with_spectrum(spectrum, rng):
    basis = np.linalg.qr(rng.standard_normal((len(spectrum),) * 2))[0]
    return basis * spectrum @ basis.T


def wilkinson(order):
    """Its largest eigenvalues come in pairs that agree to many digits."""
    return np.diag(np.abs(np.arange(order) - order // 2) * 1.0) + np.eye(order, k=1) + np.eye(order, k=-1)


MATRICES = {
    "random": lambda n, rng: with_spectrum(rng.standard_normal(n), rng),
    "rank three": lambda n, rng: with_spectrum(1.0 * (np.arange(n) < 3), rng),
    "two eigenvalues": lambda n, rng: with_spectrum(np.arange(n) % 2 - 0.3, rng),
    "graded": lambda n, rng: with_spectrum((-0.8) ** np.arange(n), rng),
    "identity": lambda n, rng: np.eye(n),
    "ones": lambda n, rng: np.ones((n, n)),
    "cycle": lambda n, rng: nx.to_numpy_array(nx.cycle_graph(n)),
    "equal blocks": lambda n, rng: np.kron(np.eye(n), with_spectrum(np.arange(5.0), rng))[:n, :n],
    "wilkinson": lambda n, rng: wilkinson(n),
    "tiny": lambda n, rng: 1e-12 * with_spectrum(rng.standard_normal(n), rng),
}


def assert_decomposes(matrix):
    single, true = packed.pack(np.asfortranarray(matrix, np.float32)), np.linalg.eigvalsh(matrix)
    (found, basis), error = eigen.eigenbasis(single), 1e-5 * np.abs(true).max()
    assert found == pytest.approx(true, abs=error)
    assert np.abs(basis.T @ basis - np.eye(len(matrix))).max() < 1e-4
    assert np.abs(matrix @ basis - basis * found).max() <= error
    assert [eigen.extreme_eigenvalue(single, end) for end in (False, True)] == pytest.approx(true[[0, -1]], abs=error)


@pytest.mark.parametrize("order", [95, 96, 97, 130])
@pytest.mark.parametrize("kind", MATRICES)
@pytest.mark.parametrize("cached", [True, False])
def test_compiled_eigenvectors_agree_with_lapack(kind, order, cached, monkeypatch):
    monkeypatch.setattr(eigen, "_CACHED_ORDER", 1000 * cached)
    monkeypatch.setattr(eigen, "_THREADED_ORDER", 100)
    if kind in ("random", "cycle", "wilkinson", "tiny"):
        monkeypatch.setattr(dense, "eigendecomposition", None)
    with blas_threads(2):
        assert_decomposes(MATRICES[kind](order, np.random.default_rng(order)))


def test_hundreds_of_equal_eigenvalues_need_no_lapack(monkeypatch):
    monkeypatch.setattr(dense, "eigendecomposition", None)
    rng = np.random.default_rng(0)
    assert_decomposes(with_spectrum(np.r_[np.ones(600), rng.standard_normal(300)], rng))


def test_eigenvalues_that_cannot_be_told_apart_go_to_lapack(monkeypatch):
    monkeypatch.setattr(eigen, "_JITTER", 0)
    assert_decomposes(np.eye(100))
    assert_decomposes(np.zeros((100, 100)))


def test_without_machine_code_lapack_does_the_work(monkeypatch):
    monkeypatch.setattr(native, "bind", None)
    with native.interpreting():
        assert_decomposes(wilkinson(101))


@pytest.mark.parametrize("order", [2, 3, 32, 33])
def test_the_routines_keep_within_their_arrays(order):
    matrix = MATRICES["random"](order, np.random.default_rng(0))
    matrix /= np.linalg.norm(matrix)
    a = tridiagonal.arrays(packed.pack(np.asfortranarray(matrix, np.float32)), order)
    b, basis = values.arrays(a.diagonal, a.beside), np.zeros((order, order), np.float32, order="F")
    with native.interpreting():
        native.bind(tridiagonal.tridiagonalise, a)(order)
        native.bind(values.eigenvalues, b)(order)
        for first in range(0, order, 32):
            native.bind(vectors.panel_of_vectors, vectors.arrays(tridiagonal.result(a), b.values, basis))(first)
    assert basis * b.values @ basis.T == pytest.approx(matrix, abs=1e-6)
