"""A claim from any multipliers, which bounds a model's minimum from below.

With ν = c − Gᵀ(Z) − Rᵀy, each feasible x has c·x = ⟨Z, G x + h⟩ − ⟨Z, h⟩ + y·Rx + ν·x. The first term is at least the
least eigenvalues times the traces, and the third is bounded by the rows' ends. The part of ν that the box cannot take
goes into the variable's own entries of Z. For a free variable with none, Z and y are moved until its ν is exactly 0.

The error terms also cover one rounding of each number of the data to float64.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from graphbounds.graph import Array
from graphbounds.linalg.dense import norm
from graphbounds.sdp.bound.claims import Claim
from graphbounds.sdp.bound.equations import Equations
from graphbounds.sdp.bound.floors import OUTWARD, block_floors, rounding, sum_below, tamed
from graphbounds.sdp.model import Model, ModelPoint, row_norms, times_columns, times_rows
from graphbounds.sdp.normal import NormalEquations

# Up to this many, rows with entries off the diagonal take part in the search for a trace bound as inequalities too.
_FEW_ROWS = 500


class DualClaims:
    def __init__(self, model: Model) -> None:
        self.model, count = model, len(model.c)
        self._G_sizes, self._R_sizes = abs(model.G).T, abs(model.R).T
        terms = np.bincount(model.G.indices, minlength=count) + np.bincount(model.R.indices, minlength=count)
        self._rounding, self._has_entry = rounding(terms), model.own_counts > 0
        is_used = (terms > 0) | (model.c != 0)
        self._free = np.flatnonzero(~self._has_entry & (model.box.finite_ends == 0) & is_used)
        self._two_sided = np.flatnonzero(~self._has_entry & (model.box.finite_ends == 2))
        entries, variables, coefficients = model.own_entries
        squares = np.bincount(variables, coefficients**2 * model.layout.weights[entries], count)
        self._spread = coefficients / squares[variables]

    def claim(self, point: ModelPoint, weight: float = 1, quick: bool = False) -> Claim | None:
        """If `quick`, nothing is factorised."""
        with np.errstate(all="ignore"):
            return self._claim(point, weight, quick)

    def _claim(self, point: ModelPoint, weight: float, quick: bool) -> Claim | None:
        model, (entries, variables, _) = self.model, self.model.own_entries
        Z, y = tamed(point.Z), model.rows.signed(tamed(point.y))
        Z_radii, y_radii = np.zeros_like(Z), np.zeros_like(y)
        if len(self._free):
            if quick or not (moved := self._without_free_costs(Z, y, weight)):
                return None
            Z, y, Z_radii, y_radii = moved
        nu = model.reduced_costs(Z, y, weight)
        held = model.box.signed(tamed(np.where(model.box.is_fixed | (nu * point.nu > 0), nu, 0))) * self._has_entry
        # An entry that alone stands for its variable is worked out anew, so that one which must be 0 is exactly so.
        Z[entries[model.own_counts[variables] == 1]] = 0
        Z[entries] += tamed(self._spread * (model.reduced_costs(Z, y, weight) - held)[variables])

        nu = model.reduced_costs(Z, y, weight)
        error = self._error(Z, y, weight) + 2 * (self._G_sizes @ (2 * Z_radii) + self._R_sizes @ y_radii)
        left = (np.abs(nu - held) + error)[variables]
        Z_radii[entries] += 2 * np.abs(self._spread) * left + 1e-300 * (left > 0)

        box, two, one = model.box, self._two_sided, model.one_sided
        ends, counted_h, row_ends = box.at(one).ends(model.inward), model.h * model.layout.weights, model.rows.ends(y)
        widest = np.maximum(np.abs(box.lower[two]), np.abs(box.upper[two]))
        terms = (
            y * row_ends,
            -Z * counted_h,
            held * box.ends(held),
            nu[two] * box.at(two).ends(nu[two]),
            nu[one] * ends,
            -2 * y_radii * np.abs(np.where(model.rows.is_fixed, model.rows.lower, row_ends)),
            -2 * Z_radii * np.abs(counted_h),
            -2 * error[two] * widest,
            -2 * error[one] * np.abs(ends),
        )
        if not np.isfinite(Z_radii).all():
            return None
        margins = np.r_[block_floors(model.layout, Z, Z_radii, quick), nu[one] * model.inward - 2 * error[one]]
        return Claim(sum_below(np.concatenate(terms)), margins, weight)

    def _error(self, Z: Array, y: Array, weight: float) -> Array:
        """Of the reduced costs."""
        sizes = weight * np.abs(self.model.c) + self._G_sizes @ (2 * np.abs(Z)) + self._R_sizes @ np.abs(y)
        return self._rounding * sizes

    def _without_free_costs(self, Z: Array, y: Array, weight: float) -> tuple[Array, Array, Array, Array] | None:
        """Z and y, and radii within which some multipliers give each free variable a reduced cost of exactly 0.

        An inequality's multiplier moves in proportion to its size, and so keeps its sign.
        """
        model, free, is_equality = self.model, self._free, self.model.rows.is_fixed
        largest = max(np.abs(Z).max(initial=0), np.abs(y).max(initial=0)) or 1.0
        scales = np.r_[np.ones(len(Z)), np.where(is_equality, 1, tamed(np.abs(y) / largest))]
        scales *= np.bincount(self._free_columns.indices, minlength=len(scales)) > 0
        equations = Equations(times_columns(self._free_columns, scales))
        if not equations.is_regular:
            return None
        moved = tamed(np.r_[Z, y] + scales * equations.solution(model.reduced_costs(Z, y, weight)[free]))
        signs, Z, y = np.sign(y), moved[: len(Z)], moved[len(Z) :]
        radius = equations.radius((np.abs(model.reduced_costs(Z, y, weight)) + self._error(Z, y, weight))[free])
        radii = scales * radius
        keeps_sign = (y * signs >= 2 * radii[len(Z) :]) | is_equality
        return (Z, y, radii[: len(Z)], radii[len(Z) :]) if keeps_sign.all() and np.isfinite(radius) else None

    @cached_property
    def _free_columns(self) -> sparse.csr_array:
        model = self.model
        return sparse.vstack([times_rows(model.G, model.layout.weights), model.R]).T.tocsr()[self._free]

    def trace_claim(self) -> Claim | None:
        """One with Z near I and no negative margin, where the bounds, the rows and the objective add up to that."""
        best = None
        for y, weight in self._trace_multipliers():
            point = ModelPoint(self.model.c, self.model.layout.identity, y, -self.model.trace_gradient)
            claim = self.claim(point, weight)
            if claim and claim.is_sound and not claim.shortfall and claim.margins.any():
                best = (
                    claim if best is None or np.count_nonzero(claim.margins) > np.count_nonzero(best.margins) else best
                )
                if claim.margins.all():
                    break
        return best

    def _trace_multipliers(self) -> Iterator[tuple[Array, float]]:
        """Candidates for y and the objective's weight, the cheapest first."""
        model, gradient = self.model, self.model.trace_gradient
        is_open = ~model.box.is_fixed & ~((gradient > 0) & np.isfinite(model.box.upper))
        rows = times_columns(sparse.vstack([model.R, -model.c[None]], format="csr"), is_open.astype(float))
        rows.eliminate_zeros()
        is_row = np.arange(rows.shape[0]) < model.R.shape[0]
        on_diagonal = abs(rows) @ (self._has_entry & (gradient == 0)) == 0
        is_equality, has_upper = np.r_[model.rows.is_fixed, False], np.r_[np.isfinite(model.rows.upper), False]
        positive = on_diagonal & has_upper & (rows.minimum(0).sum(axis=1) == 0) & (np.diff(rows.indptr) > 0)
        yield -1.0 * positive[:-1], 0.0
        everything = is_row if rows.shape[0] <= _FEW_ROWS else is_equality
        choices = positive, on_diagonal & is_row, on_diagonal, everything
        for chosen in {choice.tobytes(): choice for choice in choices if choice.any()}.values():
            y = np.zeros(len(chosen))
            y[chosen] = _least_squares(rows[chosen], -gradient * is_open)
            yield y[:-1], max(float(y[-1]), 0.0)


def _least_squares(rows: sparse.csr_array, target: Array) -> Array:
    """The combination of the rows that is nearest to the target."""
    scales = 1 / (row_norms(rows) + 1e-150)
    rows = times_rows(rows, scales)
    right = rows @ target
    return scales * NormalEquations(rows, 0, is_for_once=True).solve(right, np.zeros_like(right), 1e-9 * norm(right))


def promised_claim(model: Model, trace: float, counts_scalars: bool) -> Claim:
    """From a promise on the traces of the blocks, and perhaps on the scalars that are at least 0."""
    scalars = counts_scalars & (model.box.lower[model.one_sided] >= 0)
    blocks = np.arange(len(model.layout.sizes))[::-1] >= model.added_blocks
    return Claim(-trace * (1 + OUTWARD), np.r_[blocks, scalars].astype(float), 0)


def with_dual_margin(model: Model, margin: float) -> Model:
    """The model whose multipliers, with the margin added to Z, are that far inside this one's cones."""
    # A diagonal entry that stands in nothing else can only have 0 in Z.
    is_used = (model.c != 0) | (model.own_counts != 1) | (model.box.finite_ends > 0)
    is_used |= np.bincount(model.R.indices, minlength=len(model.c)) > 0
    is_used |= np.bincount(model.G.indices, minlength=len(model.c)) > 1
    return replace(model, c=model.c - margin * model.trace_gradient * is_used)
