"""A problem as people write it: minimise c·x subject to G x + h ⪰ 0, bounds on x, and bounds on the rows R x."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from graphbounds.graph import Array
from graphbounds.sdp.problem import Layout, Problem


class Ranges(NamedTuple):
    """A missing end is infinite."""

    lower: Array
    upper: Array

    def at(self, places: Array) -> "Ranges":
        return Ranges(self.lower[places], self.upper[places])

    @property
    def is_fixed(self) -> Array:
        return self.lower == self.upper

    @property
    def finite_ends(self) -> Array:
        """How many each has."""
        return np.isfinite(self.lower).astype(np.int8) + np.isfinite(self.upper)

    def clip(self, values: Array) -> Array:
        return np.minimum(np.maximum(values, self.lower), self.upper)

    def signed(self, multipliers: Array) -> Array:
        """A multiplier is positive at a lower end and negative at an upper one. Any without its end becomes 0."""
        return np.where(np.isfinite(np.where(multipliers > 0, self.lower, self.upper)), multipliers, 0.0)

    def ends(self, multipliers: Array) -> Array:
        """Where each of these signed multipliers acts."""
        return np.where(multipliers > 0, self.lower, np.where(multipliers < 0, self.upper, 0.0))


class ModelPoint(NamedTuple):
    """At an optimum, c = Gᵀ(Z) + Rᵀy + ν, where an entry of Z counts as often as it stands in its matrix."""

    x: Array
    Z: Array
    y: Array
    nu: Array
    sigma: float | None = None
    scales: Array | None = None
    """The boxed splitting's, if σ is its penalty and not the standard form's."""

    @property
    def standard_sigma(self) -> float | None:
        return self.sigma if self.scales is None else None


@dataclass(frozen=True, eq=False)
class Model:
    c: Array
    box: Ranges
    R: Any
    rows: Ranges
    layout: Layout
    """Of the semidefinite blocks alone."""
    G: Any
    h: Array
    added_blocks: int = 0
    """The last so many stand for other cones, and a promise on the trace leaves them out."""

    @staticmethod
    def of(problem: Problem) -> "Model":
        """Its variables are the entries of X."""
        layout, count = problem.layout, problem.layout.length
        lower, upper = problem.bounds or (np.where(layout.is_scalar, 0.0, -np.inf), np.full(count, np.inf))
        lower = np.r_[lower[: count - problem.free], np.full(problem.free, -np.inf)]
        is_inequality = np.arange(len(problem.b)) < problem.inequalities
        rows = Ranges(np.where(is_inequality, -np.inf, problem.b), problem.b)
        R, G = times_columns(problem.A, layout.weights), selection(np.flatnonzero(~layout.is_scalar), count)
        blocks = Layout(layout.sizes[layout.sizes > 1].tolist())
        return Model(problem.c * layout.weights, Ranges(lower, upper), R, rows, blocks, G, np.zeros(blocks.length))

    @cached_property
    def own_entries(self) -> tuple[Array, Array, Array]:
        """The entries that depend on one variable alone, those variables, and their coefficients."""
        entries = np.flatnonzero(np.diff(self.G.indptr) == 1)
        return entries, self.G.indices[self.G.indptr[entries]], self.G.data[self.G.indptr[entries]]

    @cached_property
    def own_counts(self) -> Array:
        """How many such entries each variable has."""
        return np.bincount(self.own_entries[1], minlength=len(self.c))

    @cached_property
    def one_sided(self) -> Array:
        """The variables that have one bound and no entry of their own. Each is a cone, like a block of order 1."""
        return np.flatnonzero((self.box.finite_ends == 1) & (self.own_counts == 0))

    @cached_property
    def inward(self) -> Array:
        """For each of those, 1 if its bound is a lower one, and otherwise −1."""
        return np.where(np.isfinite(self.box.lower[self.one_sided]), 1.0, -1.0)

    @cached_property
    def trace_gradient(self) -> Array:
        """Of the sum of the blocks' traces and the one-sided variables' distances from their bounds."""
        gradient = self.G.T @ self.layout.identity
        gradient[self.one_sided] += self.inward
        return gradient

    def reduced_costs(self, Z: Array, y: Array, weight: float = 1) -> Array:
        """The ν that would solve the dual equation, with c times the weight."""
        return weight * self.c - self.G.T @ (Z * self.layout.weights) - self.R.T @ y

    def origin(self) -> ModelPoint:
        x, Z, y = np.zeros_like(self.c), np.zeros_like(self.h), np.zeros(self.R.shape[0])
        return ModelPoint(x, Z, y, x)


def selection(columns: Array, width: int, values: Array | None = None) -> Any:
    """The matrix whose rows pick these entries of a vector, times these values."""
    values = np.ones(len(columns)) if values is None else values
    return sparse.csr_array((values, columns, np.arange(len(columns) + 1)), (len(columns), width))


def times_columns(matrix: Any, factors: Array) -> Any:
    return sparse.csr_array((matrix.data * factors[matrix.indices], matrix.indices, matrix.indptr), matrix.shape)


def times_rows(matrix: Any, factors: Array) -> Any:
    data = matrix.data * factors.repeat(np.diff(matrix.indptr))
    return sparse.csr_array((data, matrix.indices, matrix.indptr), matrix.shape)


def row_norms(matrix: Any) -> Array:
    rows = np.arange(matrix.shape[0]).repeat(np.diff(matrix.indptr))
    return np.sqrt(np.bincount(rows, np.square(matrix.data), matrix.shape[0]))
