"""The fast form of ADAL: Douglas–Rachford splitting on one matrix V.

X = V₊                Z = (X − V)/σ
Y = clip(2X − V + σC), with the diagonal shifted to trace 1
V ← V + ρ (Y − X)
"""

import math
from collections.abc import Callable

import numpy as np

from graphbounds.exact import relative_gap
from graphbounds.graph import Array
from graphbounds.kernel.engine import Standing
from graphbounds.kernel.iterate import Iterate
from graphbounds.linalg import packed
from graphbounds.linalg.block_projection import BlockProjector
from graphbounds.linalg.dense import add_multiple, dot, norm
from graphbounds.linalg.douglas_rachford import DouglasRachford, Tuning
from graphbounds.linalg.fallback import LEVELS, first_level
from graphbounds.linalg.renewal import AnyProjector
from graphbounds.proof.form import Relaxation, Rule
from graphbounds.result import Status
from graphbounds.theta.dense.check_schedule import CheckSchedule
from graphbounds.theta.dense.deflation import deflated
from graphbounds.theta.dense.penalty import Penalty, is_uneven
from graphbounds.theta.dense.space import SymmetricSpace, smallest_space
from graphbounds.theta.dense.start import cold_start

# The relative residual below which float32 is mostly noise.
_SINGLE_FLOOR = 8e-7
# For ϑ₊ a clique seldom has the value, and before this iteration a floor would unsettle the scales.
_FIRST_FLOOR = 60
# From this iteration on, X and Z have left the start behind, and their movement shows which has further to go.
_FIRST_TRAVEL = 30
# A warm start is treated as if it had this many iterations behind it.
_WARM_AGE = 10
# Below this relative residual, the estimate of the value is good to about this many times the residual.
_TELLING_RESIDUAL, _ESTIMATE_ERROR = 0.05, 10.0
# Tracking spares most eigendecompositions, and so leaves this share of the cost.
_TRACKED_COST = 0.5


class FastIteration(DouglasRachford):
    # The residual jumps a little at each renewal of the basis, which is no reason to forget the history. A feasible X
    # has norm at most 1.
    tuning = Tuning(rho=1.9, guard=2.0, memory=14, short_memory=8, diverged=1e4)
    sigma: float
    floor = 0.0
    """An upper bound that would be good enough. The dual's t is kept from falling below it. If the value is lower,
    that leaves a feasibility problem with an interior, in which X fades and σ has no effect."""
    at_floor = False

    def __init__(
        self,
        relaxation: Relaxation,
        gap: float,
        start: Iterate | None = None,
        eager: bool = False,
        stop: Callable[[], object] = bool,
    ) -> None:
        """`eager` asks for frequent checks, and `stop` cuts the search for symmetry short."""
        self.relaxation = relaxation
        self.status: Status | None = None
        self._space = smallest_space(relaxation, stop)
        self._schedule = CheckSchedule(gap, eager, cheap_steps=isinstance(self._space, SymmetricSpace))
        self._safe, self._safe_gap = self._first_iterate(start), math.inf
        double = self._safe.V.dtype == np.float64
        self._enter(first_level(relaxation.order, double), self._safe)

    def _first_iterate(self, start: Iterate | None) -> Iterate:
        """It also sets the age and the penalty rule."""
        self.age = _WARM_AGE if start else 0
        first = start or cold_start(self.relaxation)
        uneven = not start and is_uneven(first.scale)
        self._penalty = Penalty(self.age, self.relaxation.rule is Rule.SZEGEDY, balance=1, uneven=uneven)
        return first

    def _enter(self, level: int, start: Iterate) -> None:
        self.enter(level, self._space.compress(start.V.astype(LEVELS[level].dtype, copy=False)))
        self.sigma = start.sigma
        self._set_scale(self._space.evened(start.scale))

    def _set_scale(self, scale: Array) -> None:
        self.scale, self._trace = scale, scale * scale
        self._C = self._space.compress(packed.outer(scale * self.relaxation.roots, self.V.dtype))
        self._trace_row = self._space.diagonal_entries(self._trace)
        self._trace_square = dot(self._trace_row, self._trace_row)

    @property
    def X(self) -> Array:
        """It is scaled: the relaxation's own X is DXD, for D = Diag(scale)."""
        return self.positive

    @property
    def is_accurate(self) -> bool:
        """Whether X and Z are semidefinite, nearly enough to prove a close bound."""
        return self.is_exact or self.projector.tracks

    def new_projector(self, dtype: np.dtype) -> AnyProjector:
        return self._space.projector(dtype)

    def may_end(self) -> bool:
        return self._schedule.may_end(self.steps, self.residual)

    def review(self) -> None:
        if not (self.is_accurate and self._penalty.due(self.steps)):
            return
        if self.at_floor and not self._leaves_floor():
            return
        self._penalty.schedule(self.steps)
        X, Z = self.X, (self.X - self.V) / self.sigma
        if self.steps >= _FIRST_TRAVEL:
            self._penalty.lean.observe(X, Z, self.sigma, self._space.multiplier(1 / self.scale, X.dtype))
        scale = self._penalty.scale(self.steps, self.scale, self.x_diagonal())
        if scale is not None:
            change = self._space.multiplier(scale / self.scale, X.dtype)
            X, Z = X / change, Z * change
            self._set_scale(scale)
        sigma = self._penalty.sigma(self.sigma, norm(X), norm(Z), self._space.diagonal(Z))
        if scale is not None or sigma != self.sigma:
            self.restart(add_multiple(X.copy(), -sigma, Z), sigma / self.sigma if scale is None else None)
            self.sigma = sigma

    def _leaves_floor(self) -> bool:
        """If the value seems to lie above it. X would grow back only slowly, so X and σ are scaled up together."""
        trace = float(self.x_diagonal().sum())
        # The objective is X's, over its trace, so its error grows as X fades.
        if self.objective() * (trace - self.residual) <= self.floor * trace or trace <= 0:
            return False
        self.sigma /= trace
        self.restart(self.V / trace, None)
        return True

    @property
    def _has_floor(self) -> bool:
        return bool(self.floor) and (self.relaxation.rule is Rule.SZEGEDY or self.steps + self.age > _FIRST_FLOOR)

    def other_half(self) -> Array:
        """Y is the nearest point to 2X − V + σC that obeys the rule and has trace 1, or at the floor less."""
        rules, X = self._space.rules, self.X
        Y = add_multiple(add_multiple(X - self.V, 1.0, X), self.sigma, self._C)
        diagonal = Y[rules.diagonal].astype(float)
        rules.clip_primal(Y)
        shift = (dot(self._trace_row, diagonal) - 1) / self._trace_square
        least = self.sigma * self.floor / self.relaxation.unit if self._has_floor else -math.inf
        self.at_floor = shift < least
        Y[rules.diagonal] = diagonal - max(shift, least) * self._trace_row
        return add_multiple(Y, -1.0, X)

    def unit(self) -> float:
        return norm(self.V) or 1.0

    def weigh(self, difference: Array) -> None:
        """A vector holds each off-diagonal entry once, so the diagonal counts half in the matrix norm."""
        difference[self._space.rules.diagonal] *= math.sqrt(0.5)

    def failed(self) -> None:
        self._fall_back(self._safe)

    def _fall_back(self, start: Iterate) -> None:
        if self.has_surer_level:
            self._enter(self.level + 1, start)
            self._schedule.grant_time(self.steps)
        else:
            self.status = "stalled"

    # Checks

    def wants_check(self) -> bool:
        return self.is_accurate and self._schedule.wants_check(self.steps, self.residual, self.at_floor)

    def observe(self, current: tuple[float, float], best: tuple[float, float]) -> None:
        """Learn from a check that did not end the run: this iterate's enclosure, and the best one so far."""
        gap, objective = relative_gap(*current), self.objective()
        self._schedule.observe(self.steps, self.residual, gap, relative_gap(*best))
        if self.projector.tracks:
            self._schedule.postpone(self.steps)
        self._penalty.observe(self.steps, current[1] - objective, objective - current[0])
        if gap < self._safe_gap:
            self._safe, self._safe_gap = self.iterate(), gap
        if self._schedule.stagnant(self.steps) or (
            self.level == 0 and self._schedule.needs_below(_SINGLE_FLOOR, self.residual)
        ):
            self._fall_back(self.iterate())

    def objective(self) -> float:
        """The Lagrangian ⟨C, X⟩ / trace X − ⟨Z, Y − X⟩: an estimate of the value that is far ahead of the proofs."""
        diagonal, X, slack = self._space.rules.diagonal, self.X, self.X - self.V
        with np.errstate(all="ignore"):
            value, trace = 2 * dot(self._C, X) - dot(self._C[diagonal], X[diagonal]), float(self.x_diagonal().sum())
        difference = self.difference
        correction = 2 * dot(slack, difference) - (2 - 2**0.5) * dot(slack[diagonal], difference[diagonal])
        return self.relaxation.unit * (value / trace - correction / self.sigma) if trace > 0 else 0.0

    def standing(self) -> Standing:
        """Its one residual measures both infeasibilities at once."""
        return Standing(self.objective() or None, self.residual, None, self.sigma)

    def least_likely_value(self, upper: float) -> float:
        """A guess that the value is hardly below, or 0 while it is too early to say. The estimate may swing far above
        the `upper` end that is proved."""
        if self.residual >= _TELLING_RESIDUAL:
            return 0.0
        return min(self.objective(), upper) * (1 - _ESTIMATE_ERROR * self.residual)

    def extreme_eigenvalue(self, matrix: Array, largest: bool) -> float:
        """An estimate for a packed matrix that is as symmetric as the graph."""
        if isinstance(self.projector, BlockProjector):
            return self.projector.extreme_eigenvalue(self._space.compress(matrix).astype(self.V.dtype), largest)
        return self._space.extreme_eigenvalue(matrix, largest)

    @property
    def distance(self) -> float:
        """By about what factor the residual must still fall."""
        return self._schedule.distance(self.residual)

    @property
    def cost(self) -> float:
        """Of one iteration, as a share of what it would be without symmetry or tracking."""
        share = len(self.V) / len(self.relaxation.edge)
        return min(3 * share, 0.1 + share, 1) * (_TRACKED_COST if self.projector.tracks else 1)

    def x_diagonal(self) -> Array:
        """The diagonal of X."""
        return self._space.diagonal(self.X) * self._trace

    def primal(self) -> Array:
        return self._space.expand(self.X * self._space.multiplier(self.scale, self.X.dtype))

    def dual(self, deflates: bool = True) -> Array:
        """−Z in the units of the proof's M."""
        with np.errstate(all="ignore"):
            M = self._space.expand(self.V - self.X)
            M /= self._space.expand(self._C)
            M /= self.sigma
            biased = deflates and self.relaxation.rule is Rule.SCHRIJVER
            return deflated(self.relaxation, M, self.scale * self.relaxation.roots) if biased else M

    def iterate(self) -> Iterate:
        return Iterate(self._space.expand(self.V), self.sigma, self.scale) if np.isfinite(self.V).all() else self._safe
