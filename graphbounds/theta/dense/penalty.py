"""The penalty rule: one σ for the whole matrix, and a scale for each vertex."""

import math

import numpy as np

from graphbounds.graph import Array
from graphbounds.linalg.fallback import within
from graphbounds.theta.lean import Lean, Travel

# The constants were fitted together, on generated families: random, p_hat-like, geometric and Mycielski graphs.
_FIRST_REVIEW, _REVIEW_GROWTH = 3, 0.25
_LARGEST_STEP, _SMALLEST_STEP = 2.6, 1.08
# σ aims at ‖X‖/‖Z‖ times 1.25 where Z has half rank, and times 0.6 where it has only a few large eigenvalues.
_NORM_FACTOR, _RANK_POWER = 1.45, 0.2
# X's diagonal means little before this iteration.
_FIRST_SCALING = 8
# A power of ¼ would make the diagonals of D⁻¹XD⁻¹ and DZD alike. Where X ≥ 0, vertices die sooner with more.
_SCALE_POWER, _COLOURING_POWER = 0.36, 0.24
# X_ii is raised by this share of its mean, so that a vertex that has died can come back.
_SCALE_FLOOR = 0.03
# Rescaling costs an eigendecomposition, so it waits until the scales' logarithms would spread this much.
_SCALE_SPREAD = 0.08
# The logarithms of a random graph's scales spread less than this, and those of a p_hat graph's more.
_UNEVEN_SPREAD = 0.2
_FIRST_BALANCE, _BALANCE_POWER, _BALANCE_RANGE = 100, 0.1, 2.5
# X moves two or three times as far as σZ on random and p_hat graphs, and up to thirty times on code graphs.
_TRAVEL = Travel(near=1.2, usual=2.0, far=3.2, power=1, most=20)
# Where the vertices are unlike, the upper bound comes late, so σ is this much larger for these iterations.
# Before them it would add to the swings of the first rescalings.
_EARLY_LEAN, _EARLY_ITERATIONS = 2.0, range(20, 50)


def scale_for(diagonal: Array, colouring: bool) -> Array:
    wanted = (diagonal / diagonal.mean() + _SCALE_FLOOR) ** (_COLOURING_POWER if colouring else _SCALE_POWER)
    return wanted / math.sqrt(np.mean(wanted**2))


def is_uneven(scale: Array) -> bool:
    return bool(np.log(scale).std() > _UNEVEN_SPREAD)


class Penalty:
    """Reviews σ and the scales at widening intervals, so that Anderson's history is seldom lost."""

    def __init__(self, age: int, colouring: bool, balance: float, uneven: bool = False) -> None:
        """`age` is how many iterations a warm start counts as having behind it. `balance` is a factor on σ."""
        self._age, self._colouring = age, colouring
        self._balance = balance
        self._uneven = uneven
        self.lean = Lean(_TRAVEL)
        self._next = 0
        self.schedule(0)

    def due(self, iteration: int) -> bool:
        return iteration >= self._next

    def schedule(self, iteration: int) -> None:
        self._early_lean = _EARLY_LEAN if self._uneven and iteration in _EARLY_ITERATIONS else 1
        self._next = iteration + max(_FIRST_REVIEW, int((iteration + self._age) * _REVIEW_GROWTH))

    def scale(self, iteration: int, scale: Array, diagonal: Array) -> Array | None:
        """New scales, as a power of X_ii. None to keep the old."""
        diagonal = np.maximum(diagonal, 0)
        if iteration + self._age < _FIRST_SCALING or not diagonal.any():
            return None
        wanted = scale_for(diagonal, self._colouring)
        return wanted if np.log(wanted / scale).std() > _SCALE_SPREAD else None

    def aim(self, primal_norm: float, dual_norm: float, dual_diagonal: Array) -> float:
        """The best σ, as a multiple of ‖X‖/‖Z‖."""
        rank_share = min(max(float(dual_diagonal.sum()) / dual_norm, 1) ** 2 / 2 / len(dual_diagonal), 1)
        lean = self._balance * max(self.lean.factor, self._early_lean)
        return _NORM_FACTOR * rank_share**_RANK_POWER * lean * primal_norm / dual_norm

    def sigma(self, sigma: float, primal_norm: float, dual_norm: float, dual_diagonal: Array) -> float:
        """A bounded step toward that, or none if it would be small."""
        if not primal_norm or not dual_norm:
            return sigma
        step = within(self.aim(primal_norm, dual_norm, dual_diagonal) / sigma, _LARGEST_STEP)
        return sigma if step == within(step, _SMALLEST_STEP) else sigma * step

    def observe(self, iteration: int, upper_excess: float, lower_deficit: float) -> None:
        """Lean toward the side of the enclosure that lags: a larger σ favours the upper one."""
        if iteration > _FIRST_BALANCE:
            lag = within(max(upper_excess, 1e-300) / max(lower_deficit, 1e-300), 16)
            self._balance = within(self._balance * lag**_BALANCE_POWER, _BALANCE_RANGE)
