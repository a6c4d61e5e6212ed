import numpy as np
import pytest

from graphbounds.linalg import packed, projection
from graphbounds.linalg.projection import Projector


def positive_part(matrix):
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.maximum(values, 0) @ vectors.T


@pytest.mark.parametrize("shift", [-100, -4, 4, 100])
def test_exact_and_first_order_projections(shift):
    rng = np.random.default_rng(0)
    V, change = (matrix + matrix.T for matrix in rng.standard_normal((2, 20, 20)))
    V += shift * np.eye(20)
    projector = Projector(20, V.dtype)
    assert np.allclose(packed.symmetric(projector.exact(packed.pack(V))), positive_part(V), atol=1e-11)
    near = V + 1e-5 * change
    assert np.abs(packed.symmetric(projector.nearby(packed.pack(near))) - positive_part(near)).max() < 1e-8


def test_packing_is_the_upper_triangle_by_rows():
    matrix = np.array([[1.0, 2, 3], [2, 4, 5], [3, 5, 6]])
    assert packed.pack(matrix).tolist() == packed.pack_mask(matrix).tolist() == [1, 2, 3, 4, 5, 6]
    assert packed.restrict(packed.pack(matrix), np.array([2, 0])).tolist() == [6, 3, 1]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("rank", [0, 6])
def test_tracking_follows_eigenvalues_that_change_sign(sign, rank, monkeypatch):
    monkeypatch.setattr(projection, "_TRACKED_ORDER", 0)
    rng = np.random.default_rng(0)
    basis, change = np.linalg.qr(rng.standard_normal((100, 100)))[0], rng.standard_normal((100, 100))
    values = sign * np.r_[np.ones(rank), -0.001 * np.ones(3), -np.linspace(0.5, 2, 97 - rank)]
    V, projector = basis * values @ basis.T, projection.TrackingProjector(100, basis.dtype)
    projector.exact(packed.pack(V))
    V += sign * 0.01 * np.outer(basis[:, rank], basis[:, rank]) + 1e-4 * (change + change.T)
    errors = [np.abs(packed.symmetric(projector.nearby(packed.pack(V))) - positive_part(V)).max() for _ in range(3)]
    assert projector.tracks and errors[0] < 1e-4 and errors[2] < 1e-7
