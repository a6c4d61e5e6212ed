"""A claim from any x, which bounds a model's minimum from above: some feasible point lies near it."""

from dataclasses import replace
from typing import Any

import numpy as np

from graphbounds.graph import Array
from graphbounds.sdp.bound.claims import Claim
from graphbounds.sdp.bound.equations import Equations
from graphbounds.sdp.bound.floors import OUTWARD, block_floors, rounding, sum_below, tamed
from graphbounds.sdp.model import Model, Ranges, row_norms, times_columns

# A variable is held this far inside a bound, relatively, since that bound may have been rounded.
_INSIDE = 4 * OUTWARD
# It stays where it is if it is nearer to a bound than this share of the largest.
_NEGLIGIBLE = 1e-30


class PrimalClaims:
    def __init__(self, model: Model) -> None:
        self.model, is_equality = model, model.rows.is_fixed
        self._equalities, self._right = model.R[is_equality], model.rows.lower[is_equality]
        self._inequalities, self._ranges = model.R[~is_equality], model.rows.at(~is_equality)
        self._norms = row_norms(self._inequalities) + 1e-140
        self._is_moved = ~model.box.is_fixed & (np.bincount(self._equalities.indices, minlength=len(model.c)) > 0)
        room = (_INSIDE * np.abs(np.nan_to_num(end, posinf=0, neginf=0)) * ~model.box.is_fixed for end in model.box)
        self._inner = Ranges(model.box.lower + next(room), model.box.upper - next(room))
        self._last: tuple[Array, Equations] | None = None
        self.is_possible = True
        """False once the equalities are known to be too many, or dependent."""

    def claim(self, x: Array) -> Claim | None:
        with np.errstate(all="ignore"):
            return self._claim(x) if self.is_possible else None

    def _claim(self, x: Array) -> Claim | None:
        model = self.model
        x, radii = self._on_equalities(self._inner.clip(tamed(x)))
        if not ((x - 2 * radii >= self._inner.lower) & (x + 2 * radii <= self._inner.upper)).all():
            return None
        radii = radii + OUTWARD * np.abs(x)
        if not np.isfinite(radii).all():
            return None
        S, error = _image(model.G, x, radii)
        floors = block_floors(model.layout, S + model.h, error + OUTWARD * (np.abs(model.h) + np.abs(S)))
        values, error = _image(self._inequalities, x, radii)
        margins = [floors]
        for sign, ends in zip((1, -1), self._ranges, strict=True):
            slacks = sign * (values - ends) - 2 * error - OUTWARD * (np.abs(ends) + np.abs(values))
            margins.append((slacks / self._norms)[np.isfinite(ends)])
        return Claim(sum_below(np.r_[-model.c * x, -2 * np.abs(model.c) * radii]), np.concatenate(margins))

    def _on_equalities(self, x: Array) -> tuple[Array, Array]:
        """With radii within which they hold exactly. A variable near a bound moves in proportion to its distance."""
        distances = np.minimum(x - self._inner.lower, self._inner.upper - x) / (np.abs(x).max(initial=0) or 1.0)
        scales = np.minimum(distances, 1) * self._is_moved * (distances > _NEGLIGIBLE)
        if not (self._last and np.array_equal(self._last[0], scales)):
            self._last = scales, Equations(times_columns(self._equalities, scales))
        equations = self._last[1]
        if not equations.is_regular:
            self.is_possible = not np.array_equal(scales, self._is_moved)
            return x, np.full_like(x, np.inf)
        x = np.where(scales > 0, tamed(x + scales * equations.solution(self._right - self._equalities @ x)), x)
        values, error = _image(self._equalities, x, OUTWARD * np.abs(x))
        return x, scales * equations.radius(np.abs(values - self._right) + error + OUTWARD * np.abs(self._right))

    def centre(self, x: Array) -> Array:
        """A guess at an interior point: x with its blocks' diagonals kept, and the rest as near to 0 as it may be."""
        model, size = self.model, np.abs(x).mean() or 1.0
        diagonal = (model.G @ x + model.h)[model.layout.identity > 0]
        guess = np.where(model.own_counts > 0, 0, x)
        on_diagonal = (model.trace_gradient != 0) & (model.own_counts > 0)
        guess[on_diagonal] = np.sign(model.trace_gradient[on_diagonal]) * (diagonal.mean() if len(diagonal) else 0)
        room = np.minimum(size, (model.box.upper - model.box.lower) / 4)
        return Ranges(model.box.lower + room, model.box.upper - room).clip(guess)


def _image(matrix: Any, x: Array, radii: Array) -> tuple[Array, Array]:
    """The product with x, and how far the exact one may be from it for any vector within the radii."""
    sizes = abs(matrix)
    return matrix @ x, rounding(np.diff(sizes.indptr)) * (sizes @ np.abs(x)) + 2 * (sizes @ radii)


def with_primal_margin(model: Model, margin: float) -> Model:
    """The model whose points are that far inside this one's blocks and inequalities."""
    room = np.minimum(margin * row_norms(model.R), (model.rows.upper - model.rows.lower) / 4)
    rows = Ranges(model.rows.lower + room, model.rows.upper - room)
    return replace(model, rows=rows, h=model.h - margin * model.layout.identity)
