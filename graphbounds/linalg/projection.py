"""The projection V₊ onto the semidefinite cone: exact, or nearly so from a kept eigenbasis."""

import numpy as np

from graphbounds.graph import Array
from graphbounds.linalg.dense import add_multiple, eigendecomposition, inverse_factor
from graphbounds.linalg.eigen import eigenbasis
from graphbounds.linalg.packed import pack, triangle_size, unpack
from graphbounds.linalg.unlocked import cubic_routines

# The floor under the eigenvalues in `nearby`, as a multiple of their mean. A lower one lets the neglected square
# unsettle degenerate graphs, and a higher one cancels too many digits of float32.
_FLOOR = 8.0
# Tracking pays from this order on, if the smaller side has at most this share of the eigenvalues.
_TRACKED_ORDER, _TRACKED_SHARE = 1000, 0.16
# Beside that side, it follows this share more vectors, and this many, for the eigenvalues that may change sign.
_GUARD_SHARE, _GUARD = 0.3, 12


class Projector:
    """Projects packed matrices. It always works on the side of the spectrum with fewer eigenvalues."""

    @property
    def tracks(self) -> bool:
        """Whether `nearby` follows the eigenvectors, and so stays about as good as `exact`."""
        return False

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
        if not factor.shape[1]:
            return np.zeros(triangle_size(len(factor)), factor.dtype)
        return pack(self._blas.syrk(1.0, factor, c=self._product, lower=1, overwrite_c=1))

    def _whole(self, V: Array, part: Array) -> Array:
        """From the smaller side's part, made semidefinite."""
        return add_multiple(part, 1.0, V) if self._sign < 0 else part


class TrackingProjector(Projector):
    """For a large matrix whose smaller side has few eigenvalues.

    There the first-order formula soon fails, since it misses the eigenvalues that change sign. So each projection takes
    one step of Davidson's method instead, with the rest of the old eigenbasis as its preconditioner.
    """

    _subspace: Array | None = None

    @property
    def tracks(self) -> bool:
        return self._subspace is not None

    def exact(self, V: Array) -> Array:
        result, order = super().exact(V), len(self._values)
        self._subspace = None
        if order >= _TRACKED_ORDER and self.share <= _TRACKED_SHARE:
            count = int((1 + _GUARD_SHARE) * self.rank) + _GUARD
            split = count if self._sign < 0 else order - count
            followed, self._far = (slice(0, split), slice(split, order))[:: -int(self._sign)]
            self._subspace = self._basis[:, followed]
        return result

    def nearby(self, V: Array) -> Array:
        if self._subspace is None:
            return super().nearby(V)
        gemm, T = self._blas.gemm, self._basis[:, self._far]
        values, S, images = self._ritz_pairs(V, self._subspace)
        side = slice(int(values.searchsorted(0, "right")), None)
        if len(values := values[side]):
            step = gemm(1.0, T, images[:, side] - S[:, side] * values, trans_a=1)
            step /= values + np.abs(self._values[self._far, None])
            S[:, side] += gemm(1.0, T, step)
            S[:, side] /= np.sqrt(1 + np.square(step).sum(axis=0))
        self._subspace = S
        return self._whole(V, self._gram(S[:, side] * np.sqrt(values)))

    def _ritz_pairs(self, V: Array, S: Array) -> tuple[Array, Array, Array]:
        """Of ±V in the span of S: the values, the vectors and their images. The smaller side is the positive one."""
        gemm, images = self._blas.gemm, self._blas.symm(self._sign, unpack(V), S, lower=1)
        whitening = inverse_factor(gemm(1.0, S, S, trans_a=1))
        values, rotation = eigendecomposition(
            gemm(1.0, gemm(1.0, whitening, gemm(1.0, S, images, trans_a=1)), whitening.T)
        )
        rotation = gemm(1.0, whitening, rotation, trans_a=1)
        return values, gemm(1.0, S, rotation), gemm(1.0, images, rotation)
