"""The engine that runs extended ADAL on a graph, as Battista and De Santis published it."""

from typing import TYPE_CHECKING

import numpy as np

from graphbounds.exact import Exact, closed
from graphbounds.graph import Array
from graphbounds.kernel.engine import Aim, Standing, TimeSlice
from graphbounds.kernel.iterate import Iterate
from graphbounds.linalg import packed
from graphbounds.linalg.dense import norm
from graphbounds.linalg.eigen import extreme_eigenvalue
from graphbounds.linalg.projection import Projector
from graphbounds.proof.form import Relaxation, Rule
from graphbounds.result import Status
from graphbounds.theta.checking import CheckingEngine

if TYPE_CHECKING:
    from graphbounds.sdp.model.forms import Point
    from graphbounds.sdp.problem import Problem

# Its matrices are in float64, and its sparse data comes on top.
_BYTES_PER_ENTRY = 260


class PublishedIteration:
    # Each step has an eigendecomposition in float64.
    cost = 6.0
    extreme_eigenvalue = staticmethod(extreme_eigenvalue)

    def __init__(self, relaxation: Relaxation, tolerance: float, start: Iterate | None = None) -> None:
        from graphbounds.sdp.standard.adal import Adal
        from graphbounds.theta.formulation import colouring_form, table_form

        self.relaxation, self.scale = relaxation, np.ones(relaxation.order)
        # The paper's ϑ̄₊ is the dual of the table's form, so its X and Z change places.
        self._swapped = relaxation.rule is Rule.SZEGEDY
        problem = colouring_form(relaxation) if self._swapped else table_form(relaxation, relaxation.unit)
        self._adal = Adal(problem, tolerance, self._point(problem, start) if start else None)

    @property
    def status(self) -> Status | None:
        """A relaxation always has a solution, so a claim that it has none is numerical trouble."""
        return self._adal.status if self._adal.status in (None, "converged") else "stalled"

    def step(self) -> None:
        self._adal.step()

    def wants_check(self) -> bool:
        return False

    def standing(self) -> Standing:
        adal = self._adal
        objective = adal.objective if self._swapped else -adal.objective * self.relaxation.unit
        return Standing(objective, adal.errors.primal, adal.errors.dual, adal.sigma)

    def x_diagonal(self) -> Array:
        return self.primal()[self.relaxation.diagonal]

    def primal(self) -> Array:
        return self._pair()[0]

    def dual(self) -> Array:
        return -self._pair()[1] / packed.outer(self.relaxation.roots, np.dtype(float))

    def iterate(self) -> Iterate:
        X, Z = self._pair()
        sigma = (norm(X) or 1.0) / (norm(Z) or 1.0)
        return Iterate(X - sigma * Z, sigma, self.scale)

    def _pair(self) -> tuple[Array, Array]:
        point = self._adal.point()
        return (point.Z[:-1], point.X[:-1]) if self._swapped else (point.X, point.Z)

    def _point(self, problem: "Problem", start: Iterate) -> "Point":
        from graphbounds.sdp.model.forms import Point

        V, scales = start.V.astype(float), packed.outer(start.scale, np.dtype(float))
        positive = Projector(self.relaxation.order, V.dtype).exact(V)
        X, Z = positive * scales, (positive - V) / start.sigma / scales
        if self._swapped:
            X, Z = np.r_[Z, Z[self.relaxation.diagonal].mean() + 1], np.r_[X, 0.0]
        # Aᵀy = C − Z, and the rows of A share no entry but t, which is left out.
        A = problem.A[:, : len(V)]
        return Point(X, A @ (problem.c - Z)[: len(V)] / A.power(2).sum(axis=1), Z)


class PublishedAdal(CheckingEngine[PublishedIteration]):
    _bytes_per_entry = _BYTES_PER_ENTRY

    def can_gain(self, aim: Aim, cutoff: Exact) -> bool:
        stops = self.setting.options.stops_early and self.kernel.bounds().spent(self.kernel.side.colouring)
        return not (self._finished or stops or self._is_closed())

    def _is_closed(self) -> bool:
        """The published method is a reference, so witnesses may not end its run for it."""
        return closed(*self._proved_ends(), self.setting.options.wanted_gap)

    def _begin(self, start: Iterate | None, turn: TimeSlice) -> PublishedIteration:
        return PublishedIteration(self.kernel.relaxation(), self.setting.options.wanted_tolerance, start)
