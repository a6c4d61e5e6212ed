"""The projection V₊ onto the semidefinite cone: exact, or to first order from a kept eigenbasis."""

import numpy as np

from graphbounds.graph import Array
from graphbounds.linalg.dense import eigendecomposition
from graphbounds.linalg.packed import pack, unpack
from graphbounds.linalg.routines import cubic_routines


class Projector:
    """Projects packed matrices. It always works on the side of the spectrum with fewer eigenvalues."""

    def __init__(self, order: int, dtype: np.dtype) -> None:
        self._blas = cubic_routines(dtype, order)
        self._product = np.zeros((order, order), dtype, order="F")
        self._omega: Array | None = None

    @property
    def rank(self) -> int:
        """The number of eigenvalues on the smaller side."""
        return self._side.stop - self._side.start

    @property
    def share(self) -> float:
        return self.rank / len(self._values)

    def exact(self, V: Array) -> Array:
        """V₊. The eigenbasis is kept for `nearby`."""
        self._values, self._basis = eigendecomposition(unpack(V))
        order, split = len(self._values), int(self._values.searchsorted(0, "right"))
        self._negative = split < order - split
        self._side = slice(0, split) if self._negative else slice(split, order)
        self._omega = None
        return self._assemble(V, self._basis[:, self._side] * (self._values[self._side] / 2))

    def nearby(self, V: Array) -> Array:
        """V₊ ≈ H + Hᵀ with H = Q (Ω ∘ (Qᵀ V S)) Sᵀ, for V near the last exact argument: 8n²k flops."""
        Q, S = self._basis, self._basis[:, self._side]
        if not self.rank:
            return self._assemble(V, S)
        if self._omega is None:
            self._omega = self._divided_differences()
        inner = self._blas.gemm(1.0, Q, self._blas.symm(1.0, unpack(V), S, lower=1), trans_a=1)
        inner *= self._omega
        return self._assemble(V, self._blas.gemm(1.0, Q, inner))

    def stretch(self, factor: float) -> None:
        """Follow a change of σ, which scales the negative eigenvalues and moves no eigenvector."""
        self._values[self._values < 0] *= factor
        self._omega = None

    def _divided_differences(self) -> Array:
        """Ω_ij = ½ for i in S, else λ_j / (λ_j − λ_i), which lies in [0, 1]."""
        size = np.abs(self._values) + np.finfo(self._values.dtype).tiny
        kept = size[self._side, None]
        omega = (kept / (kept + size)).T
        omega[self._side] = 0.5
        return omega

    def _assemble(self, V: Array, half: Array) -> Array:
        if self.rank:
            S = self._basis[:, self._side]
            part = pack(self._blas.syr2k(1.0, half, S, c=self._product, lower=1, overwrite_c=1))
        else:
            part = np.zeros_like(V)
        return np.subtract(V, part, out=part) if self._negative else part
