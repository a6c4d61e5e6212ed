"""The two proofs that enclose a relaxation's value. They hold for any input, however inexact."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.linalg import LinAlgError

from graphbounds.container.fields import require
from graphbounds.container.records import record
from graphbounds.graph import Array
from graphbounds.linalg import packed
from graphbounds.linalg.dense import dot, symmetric_product
from graphbounds.linalg.eigen import extreme_eigenvalue
from graphbounds.options.relaxations import Place
from graphbounds.proof.evidence import Semidefinite
from graphbounds.proof.form import Relaxation
from graphbounds.proof.semidefinite import UNIT_ROUNDOFF, proves_semidefinite, slack
from graphbounds.proof.steps import Steps

# A shift that fails is widened this many times over, up to this often.
_WIDENING, _TRIES = 4.0, 12
# Larger entries carry no information, and their squares would overflow float32.
_LARGEST_ENTRY = 1e18
# Covers a handful of roundings in one scalar formula.
_OUTWARD = 16 * UNIT_ROUNDOFF
# Every vertex takes at least about this much of the mean shift.
_EVEN_SHARE = 0.1
_POWER_STEPS, _LARGEST_SCALE = 24, 30
# Power steps end when one gains less than this share of the value.
_WORTHWHILE = 1e-7

Estimator = Callable[[Array, bool], float]
"""Guesses the largest (True) or least eigenvalue of a packed matrix. A bad guess can only weaken a bound."""


@record("matrix")
@dataclass(frozen=True)
class Proof(Semidefinite):
    """A bound, and the packed matrix that proves it."""

    value: float
    matrix: Array
    place: Place

    def steps(self) -> Steps:
        yield {"rule": "matrix", "value": str(self.exact_value), "matrix": self.matrix}

    def restored(self, relaxation: Callable[[], Relaxation], upper: bool) -> "Proof":
        form = relaxation()
        require(len(self.matrix) == len(form.edge) and self.place == form.rule.place, "a stored proof is malformed")
        if upper:
            matrix = form.clip_dual(self.matrix).astype(self.matrix.dtype)
            value = self.value if upper_holds(form, matrix, self.value) else None
        else:
            value = lower_value(form, matrix := form.clip_primal(self.matrix.copy()))
        require(value, "a stored proof does not hold")
        return Proof(value or 0.0, matrix, form.rule.place)

    def solution(self, weights: Array, upper: bool) -> Array:
        return self.normalised(packed.symmetric(self.matrix.astype(float)), weights, upper)


def prove_upper(
    relaxation: Relaxation,
    candidate: Array,
    to_beat: float = math.inf,
    extreme: Estimator = extreme_eigenvalue,
    error: float = 0,
) -> tuple[float, Proof | None]:
    """Clip the candidate to a dual matrix M, and find t with t·Diag(1/w) − M ⪰ 0. Then the value is at most t.

    Returns an estimate of the least such t, and the proof if it is better than `to_beat`. `error` is about the
    estimator's relative error.
    """
    M = relaxation.clip_dual(_tamed(candidate))
    scaled = M * packed.outer(relaxation.roots, M.dtype) if relaxation.weighted else M
    try:
        estimate = relaxation.unit * extreme(scaled, True)
    except LinAlgError:
        return math.inf, None
    margin = _first_margin(relaxation.order, M) + error
    for _ in range(_TRIES):
        t = estimate * (1 + margin)
        if not t < to_beat:
            break
        if upper_holds(relaxation, M, t):
            return estimate, Proof(t, M, relaxation.rule.place)
        margin *= _WIDENING
    return estimate, None


def upper_holds(relaxation: Relaxation, M: Array, t: float) -> bool:
    """Whether t·Diag(1/w) − M ⪰ 0 is proved, for a clipped M."""
    diagonal = (t / relaxation.weights * (1 - _OUTWARD) - 1) * (1 - _OUTWARD)
    return proves_semidefinite(np.negative(M, dtype=float), diagonal)


def prove_lower(
    relaxation: Relaxation,
    candidate: Array,
    to_beat: float = 0.0,
    extreme: Estimator = extreme_eigenvalue,
    error: float = 0,
) -> tuple[float, Proof | None]:
    """Clip the candidate to the rule, and raise its diagonal until it is semidefinite: a feasible Y, up to its trace.

    Returns an estimate of Y's value, and the proof if it is better than `to_beat`.
    """
    X = _tamed(candidate)
    Y = relaxation.clip_primal(X.copy())
    diagonal, profile = Y[relaxation.diagonal].astype(float), _shift_profile(np.subtract(X, Y, out=X))
    try:
        shift = -extreme(Y * packed.outer(profile**-0.5, Y.dtype), False)
    except LinAlgError:
        return 0.0, None
    margin = (_first_margin(relaxation.order, Y) + error) * (abs(shift) + np.abs(diagonal).mean())
    diagonal = np.maximum(diagonal + shift * profile, 0)
    Y[relaxation.diagonal] = 0
    scale, estimate = _best_scaling(Y, diagonal + margin * profile, _roots_below(relaxation))
    Y *= packed.outer(scale, Y.dtype)
    for _ in range(_TRIES if estimate > to_beat else 0):
        raised = (diagonal + margin * profile) * (1 + _first_margin(relaxation.order, Y)) * scale**2
        if raised.max() > _LARGEST_ENTRY**2:
            break
        Y[relaxation.diagonal] = raised
        if (proved := lower_value(relaxation, Y)) is not None:
            return estimate, Proof(proved, Y, relaxation.rule.place) if proved > to_beat else None
        margin *= _WIDENING
    return estimate, None


def _shift_profile(clipped: Array) -> Array:
    """How to share the shift among the vertices, with mean 1: by how much of each one's row was clipped away."""
    ones = np.ones(packed.order_of(clipped))
    rows = np.sqrt(symmetric_product(np.square(clipped, dtype=float), ones))
    profile = rows / rows.mean() + _EVEN_SHARE if rows.any() else ones
    return profile / profile.mean()


def _best_scaling(off_diagonal: Array, diagonal: Array, roots: Array) -> tuple[Array, float]:
    """A positive d that raises the value of DYD, and that value. DYD obeys the rule and is semidefinite if Y is.

    The best d is an eigenvector, so a few power steps approach it. They shrink the vertices that only the shift
    keeps alive, which wins back most of what it cost.
    """
    off_diagonal, scale = off_diagonal.astype(float), np.ones_like(diagonal)
    best = (scale, 0.0)
    for _ in range(_POWER_STEPS if diagonal.min() > _LARGEST_ENTRY**-4 else 0):
        image = roots * (symmetric_product(off_diagonal, scale * roots) + diagonal * scale * roots)
        value = dot(scale, image) / dot(scale, diagonal * scale)
        if not value > best[1] * (1 + _WORTHWHILE):
            break
        best = (scale, value)
        scale = np.clip(image / diagonal / value, 1 / _LARGEST_SCALE, _LARGEST_SCALE)
    return best


def lower_value(relaxation: Relaxation, Y: Array) -> float | None:
    """A number proved to be at most ⟨√w √wᵀ, Y⟩ / trace Y, for a clipped Y. None unless Y ⪰ 0 is proved."""
    Y = Y.astype(float)
    diagonal, roots = Y[relaxation.diagonal], _roots_below(relaxation)
    if not diagonal.min() > _LARGEST_ENTRY**-4 or not proves_semidefinite(Y, diagonal):
        return None
    # Each term of sᵀYs passes through at most 2n + 2 roundings, and Σ s_i s_j |Y_ij| ≤ (Σ s_i √Y_ii)² as Y ⪰ 0.
    error = 8 * (relaxation.order + 2) * UNIT_ROUNDOFF * math.fsum(roots * np.sqrt(diagonal)) ** 2
    return max(dot(roots, symmetric_product(Y, roots)) - error, 0.0) / math.fsum(diagonal) * (1 - _OUTWARD)


def _roots_below(relaxation: Relaxation) -> Array:
    """s ≤ √w. The value rises with the weights, so a lower bound for s² is one for w."""
    return np.sqrt(relaxation.weights) * (1 - _OUTWARD) if relaxation.weighted else relaxation.weights


def _first_margin(order: int, matrix: Array) -> float:
    """How far past an eigenvalue estimate in this precision a factorisation usually succeeds."""
    return 2 * slack(order) + 16 * float(np.finfo(matrix.dtype).eps)


def _tamed(matrix: Array) -> Array:
    """A finite copy."""
    matrix = matrix.clip(-_LARGEST_ENTRY, _LARGEST_ENTRY)
    matrix[np.isnan(matrix)] = 0
    return matrix
