"""A model in standard form, in two ways: its blocks are the X of problem (1), or they are the Z of that problem's dual.

An interior-point method's unknowns are the rows of the standard form, so it gets the one that has fewer.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from graphbounds.graph import Array
from graphbounds.sdp.model import Model, ModelPoint, Ranges, selection, times_columns, times_rows
from graphbounds.sdp.problem import Layout, Problem


class Point(NamedTuple):
    """An iterate of the standard form. X and Z are upper triangles, as in `Layout`."""

    X: Array
    y: Array
    Z: Array
    sigma: float | None = None


class _Sides:
    """Ranges on a vector v as `picks` · v ≤ `right` for the first `inequalities`, and with equality for the rest."""

    def __init__(self, ranges: Ranges) -> None:
        above, below = (np.flatnonzero(np.isfinite(end) & ~ranges.is_fixed) for end in reversed(ranges))
        fixed = np.flatnonzero(ranges.is_fixed)
        signs = np.repeat([1.0, -1.0, 1.0], [len(above), len(below), len(fixed)])
        self.picks = selection(np.r_[above, below, fixed], len(ranges.lower), signs)
        self.right = np.r_[ranges.upper[above], -ranges.lower[below], ranges.upper[fixed]]
        self.inequalities = len(above) + len(below)

    def multipliers(self, of_ranges: Array) -> Array:
        y = self.picks @ of_ranges
        y[: self.inequalities] = np.minimum(y[: self.inequalities], 0)
        return y


def _side_count(ranges: Ranges) -> int:
    return int((ranges.finite_ends - ranges.is_fixed).sum())


def _joined(first: Ranges, *others: Ranges) -> Ranges:
    return Ranges(*map(np.concatenate, zip(first, *others, strict=True)))


def _layout(model: Model, *scalars: int) -> Layout:
    return Layout([*model.layout.sizes.tolist(), *(-count for count in scalars if count)])


class Form(ABC):
    problem: Problem
    is_exact: bool
    """Whether no number was rounded in making it."""
    is_dual = False
    """Whether primal and dual have changed places."""

    @abstractmethod
    def forward(self, point: ModelPoint) -> Point: ...

    @abstractmethod
    def back(self, point: Point) -> ModelPoint: ...


class PrimalForm(Form):
    """Each variable is read from one entry of X: its own in a block, or else a scalar. Other entries need a row."""

    @staticmethod
    def unknowns(model: Model) -> int:
        is_scalar = model.own_counts == 0
        ends = model.box.finite_ends[is_scalar]
        bounds = _side_count(model.box.at(~is_scalar)) + np.count_nonzero(ends != 1)
        return int(model.layout.length - np.count_nonzero(~is_scalar) + _side_count(model.rows) + bounds)

    def __init__(self, model: Model) -> None:
        self._model, count, length = model, len(model.c), model.layout.length
        entries, variables, coefficients = model.own_entries
        owners, first = np.unique(variables, return_index=True)
        is_free = (model.own_counts == 0) & (model.box.finite_ends != 1)
        scalars = np.r_[model.one_sided, np.flatnonzero(is_free)]
        # x = factors · X[places] + shifts
        self._places, self._factors, self._shifts = np.zeros(count, int), np.ones(count), np.zeros(count)
        self._places[owners], self._places[scalars] = entries[first], length + np.arange(len(scalars))
        self._factors[owners], self._factors[model.one_sided] = 1 / coefficients[first], model.inward
        self._shifts[owners] = -model.h[entries[first]] / coefficients[first]
        self._shifts[model.one_sided] = model.box.at(model.one_sided).ends(model.inward)
        layout = _layout(model, len(model.one_sided), int(is_free.sum()))
        reading = selection(self._places, layout.length, self._factors)

        self._bounded = np.flatnonzero((model.box.finite_ends > 0) & ((model.own_counts > 0) | is_free))
        self._others = np.delete(np.arange(length), entries[first])
        rows = sparse.vstack([model.R, selection(self._bounded, count), model.G[self._others]], format="csr")
        constants = -model.h[self._others]
        self._sides = _Sides(_joined(model.rows, model.box.at(self._bounded), Ranges(constants, constants)))
        no_entry = sparse.csr_array((rows.shape[0] - len(self._others), layout.length))
        A = self._sides.picks @ (rows @ reading - sparse.vstack([no_entry, selection(self._others, layout.length)]))
        A = times_columns(sparse.csr_array(A), 1 / layout.weights)
        b, c = self._sides.right - self._sides.picks @ (rows @ self._shifts), reading.T @ model.c / layout.weights
        self.problem = Problem(layout, c, A, b, self._sides.inequalities, free=int(is_free.sum()))
        self.is_exact = not self._shifts.any() and bool((np.abs(self._factors) == 1).all())

    def forward(self, point: ModelPoint) -> Point:
        model, layout, length = self._model, self.problem.layout, self._model.layout.length
        X, Z = np.zeros((2, layout.length))
        X[:length], Z[:length] = model.G @ point.x + model.h, point.Z
        X[self._places] = (point.x - self._shifts) / self._factors
        Z[self._places[model.one_sided]] = point.nu[model.one_sided] * model.inward
        y = np.r_[point.y, point.nu[self._bounded], (point.Z * model.layout.weights)[self._others]]
        return Point(X, self._sides.multipliers(y), Z, point.standard_sigma)

    def back(self, point: Point) -> ModelPoint:
        model, y, nu = self._model, self._sides.picks.T @ point.y, np.zeros_like(self._model.c)
        count = model.R.shape[0]
        nu[self._bounded] = y[count : count + len(self._bounded)]
        nu[model.one_sided] = point.Z[self._places[model.one_sided]] * model.inward
        x = self._factors * point.X[self._places] + self._shifts
        return ModelPoint(x, point.Z[: model.layout.length], y[:count], nu, point.sigma)


class DualForm(Form):
    """The variables that are not fixed are y. Each inequality is a scalar of Z, and each equality a free one of X."""

    is_dual = True

    @staticmethod
    def unknowns(model: Model) -> int:
        return int(np.count_nonzero(~model.box.is_fixed) + np.count_nonzero(model.rows.is_fixed))

    def __init__(self, model: Model) -> None:
        self._model, self._open = model, np.flatnonzero(~model.box.is_fixed)
        self._fixed = np.where(model.box.is_fixed, model.box.lower, 0)
        self._sides = sides = _Sides(_joined(model.rows, model.box.at(self._open)))
        rows = sides.picks @ sparse.vstack([model.R, selection(self._open, len(model.c))], format="csr")
        free = len(sides.right) - sides.inequalities
        c = np.r_[model.h + model.G @ self._fixed, sides.right - rows @ self._fixed]
        A: Any = sparse.vstack([times_rows(model.G, np.full(len(model.h), -1.0)), rows]).T.tocsr()[self._open]
        self.problem = Problem(_layout(model, sides.inequalities, free), c, A, -model.c[self._open], 0, free=free)
        self.is_exact = not self._fixed.any()

    def forward(self, point: ModelPoint) -> Point:
        y, X = point.x[self._open], np.r_[point.Z, -self._sides.multipliers(np.r_[point.y, point.nu[self._open]])]
        Z = self.problem.c - self.problem.A.T @ y
        Z[len(Z) - self.problem.free :] = 0
        return Point(X, y, Z, point.standard_sigma)

    def back(self, point: Point) -> ModelPoint:
        model, x, count = self._model, self._fixed.copy(), self._model.R.shape[0]
        Z, y = point.X[: len(model.h)], self._sides.picks.T @ -point.X[len(model.h) :]
        nu = model.reduced_costs(Z, y[:count])
        x[self._open], nu[self._open] = point.y, y[count:]
        return ModelPoint(x, Z, y[:count], nu, point.sigma)


def smaller_form(model: Model) -> type[PrimalForm | DualForm]:
    """One with no unknown at all has nothing to iterate on, unless it is the primal one."""
    has_cone = model.layout.length or _side_count(model.rows) or _side_count(model.box.at(~model.box.is_fixed))
    return DualForm if has_cone and 0 < DualForm.unknowns(model) < PrimalForm.unknowns(model) else PrimalForm
