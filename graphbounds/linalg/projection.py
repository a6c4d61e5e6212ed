"""The projection V₊ onto the semidefinite cone: exact, or to first order from a kept eigenbasis."""

import numpy as np

from graphbounds.graph import Array
from graphbounds.linalg.dense import add_multiple, eigendecomposition
from graphbounds.linalg.eigen import eigenbasis
from graphbounds.linalg.packed import pack, triangle_size, unpack
from graphbounds.linalg.unlocked import cubic_routines

# The floor under the eigenvalues in `nearby`, as a multiple of their mean. A lower one lets the neglected square
# unsettle degenerate graphs, and a higher one cancels too many digits of float32.
_FLOOR = 8.0


class Projector:
    """Projects packed matrices. It always works on the side of the spectrum with fewer eigenvalues."""

    def __init__(self, order: int, dtype: np.dtype, compiled: bool = True) -> None:
        """Unless `compiled`, it uses LAPACK alone, and so never waits for the compiler."""
        self._blas, self._compiled = cubic_routines(dtype, order), compiled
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
        self._values, self._basis = eigenbasis(V) if self._compiled else eigendecomposition(unpack(V))
        order, split = len(self._values), int(self._values.searchsorted(0, "right"))
        self._sign = -1.0 if split < order - split else 1.0
        self._side, self._rest = (slice(0, split), slice(split, order))[:: -int(self._sign)]
        self._omega = None
        return self._whole(V, self._gram(self._basis[:, self._side] * np.sqrt(np.abs(self._values[self._side]))))

    def nearby(self, V: Array) -> Array:
        """V₊ for V near the last exact argument, in 7n²k − 4nk² flops.

        With S the eigenvectors of the smaller side and T the rest, that side's part of V is HSᵀ + SHᵀ, for
        H = ½VS + T (Ω ∘ TᵀVS). If H were the ½SΛ that it was, then (S c + (H − ½SΛ)/c) times its transpose would
        be S c² Sᵀ. So one symmetric product and a constant give that sum, but for the square of H's change.
        """
        if not self.rank:
            return self._whole(V, np.zeros_like(V))
        if self._omega is None:
            self._prepare()
        S, T = self._basis[:, self._side], self._basis[:, self._rest]
        H = self._blas.symm(0.5 * self._sign, unpack(V), S, lower=1)
        inner = self._blas.gemm(1.0, T, H, trans_a=1)
        inner *= self._omega
        H += self._blas.gemm(1.0, T, inner)
        H *= self._inverse_roots
        H += self._centre
        return self._whole(V, add_multiple(self._gram(H), -1.0, self._constant))

    def stretch(self, factor: float) -> None:
        """Follow a change of σ, which scales the negative eigenvalues and moves no eigenvector."""
        self._values[self._values < 0] *= factor
        self._omega = None

    def _prepare(self) -> None:
        """Ω_ij = (|λ_j| − |λ_i|) / (|λ_j| + |λ_i|), twice over for the half in H. c² is |λ| and a floor."""
        size = np.abs(self._values) + np.finfo(self._values.dtype).tiny ** 0.5
        S, kept, others = self._basis[:, self._side], size[self._side, None], size[self._rest]
        self._omega = ((kept - others) / (kept + others)).T
        floor = _FLOOR * kept.mean()
        roots = np.sqrt(kept[:, 0] + floor)
        self._inverse_roots, self._centre = 1 / roots, S * (roots - kept[:, 0] / (2 * roots))
        self._constant = self._gram(S * np.sqrt(floor))

    def _gram(self, factor: Array) -> Array:
        if not self.rank:
            return np.zeros(triangle_size(len(factor)), factor.dtype)
        return pack(self._blas.syrk(1.0, factor, c=self._product, lower=1, overwrite_c=1))

    def _whole(self, V: Array, part: Array) -> Array:
        """From the smaller side's part, made semidefinite."""
        return add_multiple(part, 1.0, V) if self._sign < 0 else part
