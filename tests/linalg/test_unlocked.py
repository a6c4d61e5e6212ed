import numpy as np
import pytest

from graphbounds.linalg import dense, eigen, packed, unlocked
from graphbounds.linalg.projection import Projector


@pytest.fixture(autouse=True)
def at_every_order(monkeypatch):
    monkeypatch.setattr(unlocked, "_LONG_ORDER", 0)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("largest_syevd", [0, 100])
def test_the_routines_that_release_the_gil_agree_with_numpy(dtype, largest_syevd, monkeypatch):
    monkeypatch.setattr(dense, "LARGEST_SYEVD", largest_syevd)
    rng, close = np.random.default_rng(0), {"abs": 2000 * float(np.finfo(dtype).eps)}
    A, B = rng.normal(size=(30, 30)).astype(dtype), rng.normal(size=(30, 7)).astype(dtype)
    V, (values, vectors) = packed.pack(A + A.T), np.linalg.eigh(A + A.T)
    assert dense.product(A, B) == pytest.approx(A @ B, **close)
    assert dense.gram(B) == pytest.approx(np.tril(B @ B.T), **close)
    assert [eigen.extreme_eigenvalue(V, end) for end in (False, True)] == pytest.approx(values[[0, -1]], **close)
    definite = B @ B.T + np.eye(30, dtype=dtype)
    assert np.tril(dense.cholesky(definite.copy())) == pytest.approx(np.linalg.cholesky(definite), **close)
    assert dense.cholesky(A + A.T) is None
    projector, positive = Projector(30, np.dtype(dtype)), packed.pack(vectors * values.clip(0) @ vectors.T)
    assert projector.exact(V) == pytest.approx(positive, **close)
    assert projector.nearby(V) == pytest.approx(positive, **close)
