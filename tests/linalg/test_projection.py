import numpy as np
import pytest

from graphbounds.linalg import packed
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
