"""The engine that encloses a kernel's relaxation: iterate, prove both sides, and keep the best."""

from functools import cached_property, partial

import numpy as np

from graphbounds.exact import Exact
from graphbounds.kernel.engine import Aim, Outlook, TimeSlice
from graphbounds.kernel.iterate import Iterate
from graphbounds.linalg.threads import blas_threads
from graphbounds.proof.enclosure import Proof, prove_lower, prove_upper
from graphbounds.proof.form import SDP_BYTES_PER_ENTRY
from graphbounds.system import costs
from graphbounds.system.cancellation import GRACE_SECONDS
from graphbounds.theta.checking import EXACT_STEP, CheckingEngine
from graphbounds.theta.dense.early import rough_lower, rough_upper
from graphbounds.theta.dense.iteration import FastIteration
from graphbounds.theta.dense.penalty import is_uneven
from graphbounds.theta.dense.start import first_bound
from graphbounds.theta.relaxation import Forecast

# In float64 the iteration takes about twice the memory.
_DOUBLE_GAP, _DOUBLE_BYTES = 1e-5, 210
# An early check, of the useful side alone, costs about this many iterations.
_EARLY_ITERATIONS = 1
# An early check waits until the effort has grown by this share, by this many times its own cost, and by this much.
_EARLY_GROWTH, _EARLY_SPACING, _LEAST_SPACING = 0.25, 5.5, 60_000
# One that must also wait for an exact projection needs only this share of that.
_EXACT_SPACING = 0.4
# A run that should take less effort than this gets no bound from its starting point.
_FIRST_BOUND_RUN = 120_000
# From a cold start the bound swings, and between these iterations it is no better than before them.
_SWINGING = range(7, 13)
# With a bound within this share of the estimate, the next check waits until the effort has doubled.
_NEAR = 0.01
# Below this residual, a rough eigenvalue would spoil the bound.
_ROUGH_RESIDUAL = 0.005
# Where many vertices die, the quadratic programme gains more than that down to this residual.
_UNEVEN_ROUGH_RESIDUAL = 0.001
# Above this residual, each few iterations still take percents off the bound.
_FALLING_RESIDUAL = 0.002
# With iterations of more seconds than this, as past 6,000 vertices, even an easy graph takes more than a few minutes.
_LONGEST_ITERATION = 3.5
# The floor lies this share of the gap above a clique's weight. The rest is left for the proof.
_SLACK = 0.5
# Blocks bring a run down to about this share.
_SYMMETRIC_SHARE = 0.24
# An easy run on a sparse graph takes this many iterations, or the second if the graph is regular and may be symmetric.
_USUAL_ITERATIONS, _REGULAR_ITERATIONS = 220, 15
# A sparse graph's ϑ̄ is mostly decided by a small subgraph, and such a degenerate run takes longer.
_COLOURING_ITERATIONS = 600


def _is_provable(method: FastIteration) -> bool:
    """A kept basis leaves Z indefinite. That spoils a close bound, and any bound if the scales are uneven."""
    return method.is_accurate or (method.residual > _ROUGH_RESIDUAL and not is_uneven(method.scale))


class DenseRelaxation(CheckingEngine[FastIteration]):
    _begun = False
    _early_at, _proved_at = 0, 0.0

    @cached_property
    def _forecast(self) -> Forecast:
        usual = _COLOURING_ITERATIONS if self.kernel.side.colouring else _USUAL_ITERATIONS
        iterations = _REGULAR_ITERATIONS if self._is_regular() else usual
        return Forecast(iterations * costs.dense_iteration(self.kernel.order))

    @property
    def _bytes_per_entry(self) -> int:
        return _DOUBLE_BYTES if self.setting.options.wanted_gap < _DOUBLE_GAP else SDP_BYTES_PER_ENTRY

    def prepare(self, aim: Aim, seconds: float) -> None:
        super().prepare(aim, seconds)
        step = costs.dense_iteration(self.kernel.order)
        if self._frugal and costs.takes_longer(step, _LONGEST_ITERATION, costs.dense_pace):
            self.obstacle = "effort_limit"

    def _is_regular(self) -> bool:
        """A dense graph is taken to be, since it is not worth a look."""
        return not self.kernel.sparse or not np.ptp(self.kernel.sparse.degrees)

    def outlook(self, cutoff: Exact, goal: Exact | float) -> Outlook | None:
        if self.aim is not Aim.RELAXATION:
            return None
        expects_blocks = not self._steps and self.kernel.symmetry.useful
        return Outlook(self._forecast.remaining * (_SYMMETRIC_SHARE if expects_blocks else 1))

    def promise(self, cutoff: Exact) -> float:
        """Where the ends are far apart, no search will close them, and its bound is the one that will be reported."""
        bounds = self.kernel.bounds()
        if self.kernel.side.colouring:
            return 1
        is_falling = self._method is not None and self._method.residual > _FALLING_RESIDUAL
        power, most = (8, 16) if is_falling else (4, 8)
        return min(max(float(bounds.upper / bounds.lower), 1) ** power, most)

    def work(self, turn: TimeSlice) -> float:
        kernel, step = self.kernel, costs.dense_iteration(self.kernel.order)
        if not (self._begun or kernel.iterate) and _USUAL_ITERATIONS * step > _FIRST_BOUND_RUN:
            self._begun = True
            with blas_threads(self.setting.options.threads, kernel.order):
                self._offer(self._waited(partial(first_bound, kernel.relaxation(), *self._useful_side)))
            return _EARLY_ITERATIONS * step
        self._observe(turn.cutoff)
        if self._method:
            self._method.floor = self._floor(turn.cutoff)
        self._forecast.spent += (spent := super().work(turn))
        if method := self._method:
            if spent and self._steps in (self._checked_at, self._early_at):
                self._proved_at = self._forecast.spent
            self._forecast.mark(method.distance)
            self._least = method.least_likely_value(float(kernel.bounds(self.place).relaxed_upper))
        return spent

    def _begin(self, start: Iterate | None, turn: TimeSlice) -> FastIteration:
        options = self.setting.options
        method = FastIteration(self.kernel.relaxation(), options.wanted_gap, start, options.stops_early, turn.stop)
        method.floor = self._floor(turn.cutoff)
        return method

    def _floor(self, cutoff: Exact) -> float:
        """An upper end that would close the gap, should a clique have the relaxation's value."""
        return float(max(self.kernel.clique_weight, cutoff)) * (1 + _SLACK * self.setting.options.wanted_gap)

    def _wants_lower(self, method: FastIteration) -> bool:
        """At the floor, X will hardly prove more than the clique does."""
        return not method.at_floor

    def _observe(self, cutoff: Exact) -> None:
        """Tell the method how its last check went, counting the witnesses that have been found since."""
        if self._method and self._estimates:
            (lower, upper), self._estimates = self._estimates, None
            bounds, known = self.kernel.bounds(self.place), float(max(self.kernel.clique_weight, cutoff))
            self._method.observe(
                (max(lower, known), min(upper, float(self.kernel.cover_weight))),
                (float(max(bounds.relaxed_lower, known)), float(bounds.relaxed_upper)),
            )

    # Early checks, of the useful side alone

    def _between_checks(self, method: FastIteration, spent: float) -> float:
        since = self._forecast.spent + spent - self._proved_at
        effort = _EARLY_ITERATIONS * costs.dense_iteration(self.kernel.order)
        spacing = max(_EARLY_GROWTH * self._proved_at, _EARLY_SPACING * effort, _LEAST_SPACING)
        if self.kernel.side.colouring and method.at_floor:
            return 0
        if self._steps in _SWINGING or since <= spacing * (_EXACT_SPACING if is_uneven(method.scale) else 1):
            return 0
        estimate = self.standing and self.standing.objective
        is_near = estimate and abs(self._useful_side[1] / estimate - 1) < _NEAR
        if (is_near and since <= self._proved_at) or not _is_provable(method):
            return 0
        self._check_early(method)
        return effort

    def _check_the_last(self, method: FastIteration, turn: TimeSlice) -> None:
        """Its useful side first, and the other unless only the number is wanted."""
        if self._steps > self._early_at:
            effort = EXACT_STEP * costs.dense_iteration(self.kernel.order)
            if not (_is_provable(method) or costs.takes_longer(effort, GRACE_SECONDS / 2, costs.dense_pace)):
                self._waited(method.make_exact)
            self._check_early(method)
        if turn.aim is Aim.RELAXATION:
            self._check(method, turn)

    def _check_early(self, method: FastIteration) -> None:
        relaxation, (lower, to_beat) = method.relaxation, self._useful_side
        rough = method.residual > (_UNEVEN_ROUGH_RESIDUAL if is_uneven(method.scale) and not lower else _ROUGH_RESIDUAL)

        def prove() -> Proof | None:
            if not rough:
                plain, candidate = (prove_lower, method.primal) if lower else (prove_upper, method.dual)
                return plain(relaxation, candidate(), to_beat, method.extreme_eigenvalue)[1]
            if lower:
                return rough_lower(relaxation, method.primal(), to_beat)
            return rough_upper(relaxation, method.dual(deflates=False), method.x_diagonal(), to_beat)

        self.kernel.iterate, self._early_at = method.iterate(), self._steps
        self._offer(self._waited(prove))

    @property
    def _useful_side(self) -> tuple[bool, float]:
        """Whether it is the lower one, and its value so far."""
        lower = self.kernel.side.colouring
        return lower, float(self.kernel.bounds(self.place).ends(relaxed=True)[not lower])

    def _offer(self, useful: Proof | None) -> None:
        (self.kernel.offer_below if self.kernel.side.colouring else self.kernel.offer_above)(useful)
