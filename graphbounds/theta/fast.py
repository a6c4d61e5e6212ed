"""The fast form of ADAL: Douglas–Rachford splitting on one matrix V.

    X = V₊                Z = (X − V)/σ
    Y = clip(2X − V + σC), with the diagonal shifted to trace 1
    V ← V + ρ (Y − X)

It may be as inexact as it likes, because nothing here is trusted: the proofs stand alone.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.linalg import LinAlgError

from graphbounds.driver import Status
from graphbounds.exact import relative_gap
from graphbounds.graph import Array
from graphbounds.linalg import packed
from graphbounds.linalg.dense import add_multiple, dot, norm
from graphbounds.linalg.projection import Projector
from graphbounds.theta.anderson import Anderson
from graphbounds.theta.pace import Pace
from graphbounds.theta.penalty import Penalty
from graphbounds.theta.relaxation import Iterate, Relaxation
from graphbounds.theta.start import cold_start


class _Gear(NamedTuple):
    dtype: type
    keeps_basis: bool
    accelerated: bool


# From quickest to surest. The iteration moves on when it stagnates or diverges, and never back.
_GEARS = (
    _Gear(np.float32, keeps_basis=True, accelerated=True),
    _Gear(np.float64, keeps_basis=True, accelerated=True),
    _Gear(np.float64, keeps_basis=False, accelerated=True),
    _Gear(np.float64, keeps_basis=False, accelerated=False),
)
_EXACT_GEAR = 2
# Up to this order an exact float64 projection costs no more than Python's overhead.
_SMALL_ORDER = 24
_RHO = 1.75
# Each unit of Anderson's memory costs two packed matrices, so large graphs get the smaller one.
_MEMORY, _LARGE_MEMORY, _LARGE_ORDER = 14, 9, 2000
# A basis serves for 15 iterations when a third of the eigenvalues are on the smaller side, and for 60 when few are.
_KEEP, _KEEP_OFFSET = 6.5, 0.1
_STALE_JUMP, _STALE_CUT, _FRESH_GROWTH, _LEAST_LIFE = 1.3, 0.6, 1.4, 4
# Early iterates move fast, so a basis is kept for at most this share of the iterations so far.
_KEEP_GROWTH = 0.25
# The relative residual below which float32 is mostly noise.
_SINGLE_FLOOR = 4e-7
# A feasible X has norm at most 1, so a residual this large is divergence.
_DIVERGED = 1e4
_WARM_AGE = 20


class FastIteration:
    V: Array
    X: Array
    """V₊. Both are scaled: the relaxation's own X is DXD, for D = Diag(scale)."""
    sigma: float
    _next: Array
    _C: Array
    _basis_age: int
    _projector: Projector
    _anderson: Anderson | None

    def __init__(self, relaxation: Relaxation, gap: float, start: Iterate | None = None, eager: bool = False) -> None:
        self.relaxation = relaxation
        self.status: Status | None = None
        self.iteration = 0
        self.residual = math.inf
        """‖Y − X‖ / ‖V‖."""
        self._life = math.inf
        self._age = _WARM_AGE if start else 0
        self._pace = Pace(relaxation.order, gap, eager)
        self._penalty = Penalty(self._age)
        self._safe, self._safe_gap = start or cold_start(relaxation), math.inf
        double = self._safe.V.dtype == np.float64
        self._engage(_EXACT_GEAR if relaxation.order <= _SMALL_ORDER else int(double), self._safe)

    def step(self) -> None:
        self.iteration += 1
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                self._advance()
        except (LinAlgError, FloatingPointError):
            self._shift_gear(self._safe if np.isfinite(self._safe.V).all() else cold_start(self.relaxation))

    def _advance(self) -> None:
        if self._gear == 0 and self.residual < _SINGLE_FLOOR:
            self._shift_gear(self.iterate())
        self.V, served = self._next, self._basis_age
        self._project()
        if self._basis_age == 1 and self._penalty.due(self.iteration):
            self._review_penalty()
        difference = self._constrained_step()
        size = norm(difference)
        if not size < _DIVERGED:
            raise FloatingPointError
        before, self.residual = self.residual, size / (norm(self.V) or 1.0)
        if self._basis_age == 1 and served > 1:
            # A residual that jumps when the basis is renewed shows that the old one had gone stale.
            self._life = served * _STALE_CUT if self.residual > _STALE_JUMP * before else max(self._life, served * _FRESH_GROWTH)
        self._next = self._accelerated(difference, size)

    def _project(self) -> None:
        if 0 < self._basis_age < self._basis_life() and not self._pace.may_end(self.iteration, self.residual):
            self.X, self._basis_age = self._projector.nearby(self.V), self._basis_age + 1
        else:
            self.X, self._basis_age = self._projector.exact(self.V), 1

    def _basis_life(self) -> float:
        """The cheaper a step from the kept basis is beside an eigendecomposition, the longer the basis is kept."""
        if not _GEARS[self._gear].keeps_basis:
            return 1
        share = self._projector.rank / self.relaxation.order
        return min(_KEEP / (_KEEP_OFFSET + share), max(self._life, _LEAST_LIFE), 1 + _KEEP_GROWTH * (self.iteration + self._age))

    def _constrained_step(self) -> Array:
        """Y − X, where Y is the nearest point to 2X − V + σC that obeys the rule and has trace 1."""
        Y = add_multiple(add_multiple(self.X - self.V, 1.0, self.X), self.sigma, self._C)
        diagonal = Y[self.relaxation.diagonal].astype(float)
        self.relaxation.clip_primal(Y)
        Y[self.relaxation.diagonal] = diagonal + (1 - dot(self._trace, diagonal)) * self._trace_step
        self._difference = add_multiple(Y, -1.0, self.X)
        return self._difference

    def _accelerated(self, difference: Array, size: float) -> Array:
        if self._anderson is None:
            return self.V + difference
        if (plain := self._anderson.retreat(size)) is not None:
            self._basis_age = 0
            return plain
        image = add_multiple(self.V.copy(), _RHO, difference)
        # A packed vector holds each off-diagonal entry once, so the diagonal counts half in the matrix norm.
        difference[self.relaxation.diagonal] *= math.sqrt(0.5)
        return self._anderson.extrapolate(image, difference, size)

    def _review_penalty(self) -> None:
        self._penalty.schedule(self.iteration)
        X, Z = self.X, (self.X - self.V) / self.sigma
        scale = self._penalty.scale(self.iteration, self.scale, X[self.relaxation.diagonal] * self._trace)
        if scale is not None:
            change = packed.outer(scale / self.scale, X.dtype)
            X, Z = X / change, Z * change
            self._set_scale(scale)
        sigma = self._penalty.sigma(self.sigma, norm(X), norm(Z))
        if scale is None and sigma == self.sigma:
            return
        self.V = add_multiple(X.copy(), -sigma, Z)
        if scale is None:
            self._projector.stretch(sigma / self.sigma)
        else:
            self.X = self._projector.exact(self.V)
        self.sigma = sigma
        if self._anderson:
            self._anderson.reset()

    def _set_scale(self, scale: Array) -> None:
        self.scale, self._trace = scale, scale * scale
        self._trace_step = self._trace / dot(self._trace, self._trace)
        self._C = packed.outer(scale * self.relaxation.roots, self.V.dtype)

    def _engage(self, gear: int, start: Iterate) -> None:
        self._gear, (dtype, _, accelerated) = gear, _GEARS[gear]
        memory = _MEMORY if self.relaxation.order <= _LARGE_ORDER else _LARGE_MEMORY
        self.V = self.X = self._next = start.V.astype(dtype, copy=False)
        self._difference = np.zeros_like(self.V)
        self.sigma, self._basis_age = start.sigma, 0
        self._set_scale(start.scale)
        self._projector = Projector(self.relaxation.order, self.V.dtype)
        self._anderson = Anderson(len(self.V), round(memory), self.V.dtype) if accelerated else None

    def _shift_gear(self, start: Iterate) -> None:
        if self._gear + 1 == len(_GEARS):
            self.status = "stalled"
        else:
            self._engage(self._gear + 1, start)
            self._pace.grant_time(self.iteration)

    def wants_check(self) -> bool:
        """Only after an exact projection: X and Z from a kept basis are a little indefinite, which costs the proofs."""
        return self._basis_age == 1 and self._pace.wants_check(self.iteration, self.residual)

    def observe(self, current: tuple[float, float], best: tuple[float, float]) -> None:
        """Learn from a check: the enclosure that this iterate gave, and the best one so far."""
        gap, objective = relative_gap(*current) if current[1] < math.inf else 1.0, self.objective()
        self._pace.observe(self.iteration, self.residual, gap, relative_gap(*best))
        self._penalty.observe(self.iteration, current[1] - objective, objective - current[0])
        if gap < self._safe_gap:
            self._safe, self._safe_gap = self.iterate(), gap
        if self._pace.stagnant(self.iteration):
            self._shift_gear(self.iterate())

    def objective(self) -> float:
        """The Lagrangian ⟨C, X⟩ / trace X − ⟨Z, Y − X⟩: an estimate of the value that is far ahead of the proofs."""
        diagonal, X = self.relaxation.diagonal, self.X
        value = 2 * dot(self._C, X) - dot(self._C[diagonal], X[diagonal])
        trace = dot(self._trace, X[diagonal].astype(float))
        slack = X - self.V
        correction = 2 * dot(slack, self._difference) - (2 - 2**0.5) * dot(slack[diagonal], self._difference[diagonal])
        return self.relaxation.unit * (value / trace - correction / self.sigma) if trace > 0 else 0.0

    def occupancy(self) -> Array:
        """The diagonal of X."""
        return self.X[self.relaxation.diagonal] * self._trace

    def primal(self) -> Array:
        return self.X * packed.outer(self.scale, self.X.dtype)

    def dual(self) -> Array:
        """−Z in the units of the proof's M."""
        M = self.V - self.X
        M /= self._C
        return np.divide(M, self.sigma, out=M)

    def iterate(self) -> Iterate:
        return Iterate(self.V, self.sigma, self.scale)
