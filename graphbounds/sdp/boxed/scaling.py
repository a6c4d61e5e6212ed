"""A model in the units of the splitting, where the norm of the blocks is the plain norm of the variables."""

import numpy as np

from graphbounds.graph import Array
from graphbounds.linalg import packed
from graphbounds.linalg.dense import norm
from graphbounds.sdp.boxed.hildreth import Polyhedron
from graphbounds.sdp.model import Model, ModelPoint, Ranges, row_norms, times_columns, times_rows
from graphbounds.sdp.problem import Layout

# A row's factor is these powers of its diagonal entries of Z and of X, each raised first by this share of their mean.
_DUAL_POWER, _PRIMAL_POWER, _FLOOR = 0.35, -0.1, 0.15
# The most that a scale's logarithm may come to, since it would grow without end where Z has rows of zeros. And the
# least change that is worth an eigendecomposition.
_WIDEST, _LEAST_CHANGE = 1.25, 0.2


class BlockScales:
    """D in D X D. A row in which Z is large is stretched, so that X is held more closely there."""

    def __init__(self, layout: Layout, logarithms: Array | None) -> None:
        self._ends, self._diagonal = layout.sizes.cumsum()[:-1], np.flatnonzero(layout.identity)
        self.are_given = logarithms is not None and len(logarithms) == len(self._diagonal)
        self.logarithms = logarithms if logarithms is not None and self.are_given else np.zeros(len(self._diagonal))

    def by_entry(self, logarithms: Array) -> Array:
        return np.concatenate(
            [packed.outer(part, np.dtype(float)) for part in np.split(np.exp(logarithms), self._ends)]
        )

    def follow(self, X: Array, Z: Array) -> Array | None:
        """The factor by which each entry's scale changes, for these scaled matrices. None if none does."""
        x, z = (np.maximum(each[self._diagonal], 0) for each in (X, Z))
        x, z = (each + _FLOOR * each.mean() + 1e-150 for each in (x, z))
        steps = _DUAL_POWER * np.log(z) + _PRIMAL_POWER * np.log(x)
        steps = np.clip(self.logarithms + steps - steps.mean(), -_WIDEST, _WIDEST) - self.logarithms
        if not np.abs(steps).max() > _LEAST_CHANGE:
            return None
        self.logarithms = self.logarithms + steps
        return self.by_entry(steps)


class Units:
    """A vector holds the blocks' scaled entries, and then each variable that has no entry."""

    def __init__(self, model: Model, limits: Array, entry_scales: Array) -> None:
        self._model, self.entry_scales, length = model, entry_scales, model.layout.length
        self._scales = entry_scales * np.sqrt(model.layout.weights)
        entries, variables, coefficients = model.own_entries
        coefficients, is_open = coefficients * self._scales[entries], ~model.box.is_fixed
        self._lengths = np.sqrt(np.bincount(variables, np.square(coefficients), len(model.c)))
        self._outside = np.flatnonzero((model.own_counts == 0) & is_open)
        self._lengths[self._outside] = self.outside_lengths = self._outside_lengths()
        self._fixed, self._open = np.where(is_open, 0, model.box.lower), np.flatnonzero(is_open)
        lengths, places = self._lengths[self._open], is_open.cumsum() - 1

        at, multiples = np.zeros(length + len(self._outside), int), np.zeros(length + len(self._outside))
        moves = is_open[variables]
        at[entries[moves]], at[length:] = places[variables[moves]], places[self._outside]
        multiples[entries[moves]], multiples[length:] = coefficients[moves] / self._lengths[variables[moves]], 1
        constants = np.r_[self._scales * (model.G @ self._fixed + model.h), np.zeros(len(self._outside))]

        A, shifts = times_columns(model.R[:, self._open], 1 / lengths), model.R @ self._fixed
        norms = row_norms(A)
        self.row_norms = np.where(norms > 0, norms, 1)
        self.A = times_rows(A, 1 / self.row_norms)
        self.rows = Ranges(*((end - shifts) / self.row_norms for end in model.rows))
        self.limits, self.gradient = limits * self.row_norms, model.c[self._open] / lengths
        self.offset, self.gradient_norm = float(model.c @ self._fixed), norm(self.gradient)
        box = Ranges(*(end[self._open] * lengths for end in model.box))
        self.polyhedron = Polyhedron(at, multiples, constants, box, self.A, self.rows, self.limits)

    def _outside_lengths(self) -> Array:
        """Such that each has a column of norm 1, in rows whose other entries have that norm."""
        if not len(self._outside):
            return np.zeros(0)
        R, inside = self._model.R, (self._lengths > 0) & ~self._model.box.is_fixed
        norms = row_norms(times_columns(R, np.divide(1, self._lengths, out=np.zeros(len(inside)), where=inside)))
        rows = times_rows(R, 1 / np.where(norms > 0, norms, row_norms(R) + 1e-150))
        lengths = np.sqrt(np.bincount(rows.indices, np.square(rows.data), len(inside)))[self._outside]
        return np.where(lengths > 0, lengths, 1)

    def vectors(self, point: ModelPoint) -> tuple[Array, Array, Array]:
        """X, Z and the rows' multipliers."""
        model, outside = self._model, self._outside
        X = np.r_[self._scales * (model.G @ point.x + model.h), point.x[outside] * self._lengths[outside]]
        Z = np.r_[point.Z * model.layout.weights / self._scales, np.zeros(len(outside))]
        return X, Z, model.rows.signed(point.y) * self.row_norms

    def point(self, Z: Array, sigma: float) -> ModelPoint:
        """With the variables and multipliers of the last projection."""
        model, polyhedron, lengths = self._model, self.polyhedron, self._lengths[self._open]
        Z = Z[: len(self._scales)] * self._scales / model.layout.weights
        z, y = polyhedron.variables(), polyhedron.multipliers / self.row_norms / sigma
        x, nu = self._fixed.copy(), model.reduced_costs(Z, y)
        x[self._open], nu[self._open] = z / lengths, (z - polyhedron.unclipped) * lengths / sigma
        return ModelPoint(model.box.clip(x), Z, y, nu, sigma)
