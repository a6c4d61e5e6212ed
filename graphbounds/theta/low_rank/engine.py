"""The engine that encloses a sparse kernel's relaxation in low rank, with memory for its edges and a few vectors."""

import math
import time
from contextlib import AbstractContextManager
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from graphbounds.exact import Exact, relative_gap
from graphbounds.graph import Array
from graphbounds.kernel.best import Kernel
from graphbounds.kernel.engine import Aim, Outlook, Setting, Standing, TimeSlice
from graphbounds.kernel.iterate import Iterate
from graphbounds.linalg import packed
from graphbounds.linalg.dense import gram
from graphbounds.linalg.threads import blas_threads
from graphbounds.proof.form import Rule, relative_roots
from graphbounds.system import costs
from graphbounds.system.cancellation import Abandoned
from graphbounds.system.machine import core_count, fits_memory
from graphbounds.system.native import language
from graphbounds.theta.conversion import low_rank_start
from graphbounds.theta.low_rank import lanczos, sweeps
from graphbounds.theta.low_rank.arcs import Arcs
from graphbounds.theta.low_rank.bounding import CHECK_SWEEPS, Bounder, Report
from graphbounds.theta.low_rank.iteration import LowRankIteration, first_rank
from graphbounds.theta.low_rank.numbering import numbered
from graphbounds.theta.low_rank.rank_control import RankControl
from graphbounds.theta.relaxation import Forecast, RelaxationEngine

# So many sweeps count as one iteration, since they gain about as much as a dense one.
_SWEEPS = 20
# An easy run takes this many sweeps, checks included, this many looks at all pairs, and this effort in Python.
_USUAL_SWEEPS, _USUAL_LOOKS, _OVERHEAD = 1000, 30, 50_000
# A first bound takes about this many sweeps.
_FIRST_BOUND = 300
# A run with no flags begins only what usually takes at most these seconds, and gives up on the second number.
_FRUGAL_SECONDS, _HOPELESS_SECONDS = 100, 300
# A proof may take this share of the time that is left, and this effort in any case.
_PROOF_SHARE, _LEAST_PROOF = 1 / 3, 1e5
# Up to this order, BLAS threads that wait for more work would only slow the sweeps.
_BLAS_ORDER = 6000
_BYTES_PER_COORDINATE, _BYTES_PER_PAIR = 44, 260
# A vector colouring is rounded up to this order, each time that the sweeps have grown so many times.
_ROUNDED_ORDER, _ROUNDING_GROWTH = 2000, 4


class _Work(NamedTuple):
    method: LowRankIteration
    bounder: Bounder
    control: RankControl

    @property
    def effort(self) -> float:
        return self.method.effort + self.bounder.effort


class LowRankRelaxation(RelaxationEngine):
    _at: _Work | None = None
    _checked_at = _rounded_at = 0
    _check_seconds = 0.0
    _proof_effort = _LEAST_PROOF

    def __init__(self, kernel: Kernel, setting: Setting) -> None:
        super().__init__(kernel, setting)
        self._colouring, self._strengthened = kernel.side.colouring, kernel.side.rule is not Rule.LOVASZ

    # What it would take

    @cached_property
    def _pairs(self) -> int:
        """How many have an equation: the non-edges of H, or for χ its edges."""
        graph, every = self.kernel.sparse, math.comb(self.kernel.order, 2)
        if graph:
            edges = every - len(graph.heads) // 2 if graph.complemented else len(graph.heads) // 2
        else:
            edges = int(np.count_nonzero(self.kernel.matrix)) // 2
        return edges if self._colouring else every - edges

    @cached_property
    def _rank(self) -> int:
        return first_rank(self.kernel.order, self._pairs)

    @cached_property
    def _sweep_effort(self) -> float:
        return sweeps.sweep_effort(self.kernel.order, 2 * self._pairs, self._rank // language.LANES)

    @cached_property
    def _forecast(self) -> Forecast:
        looks = _USUAL_LOOKS * costs.separation(self.kernel.order, self._rank) * self._strengthened
        return Forecast(_OVERHEAD + _USUAL_SWEEPS * self._sweep_effort + looks)

    def _fits(self, rank: int) -> bool:
        return fits_memory(_BYTES_PER_COORDINATE * self.kernel.order * rank + _BYTES_PER_PAIR * self._pairs)

    def prepare(self, aim: Aim, seconds: float) -> None:
        super().prepare(aim, seconds)
        if not self._fits(self._rank):
            self.obstacle = "memory_limit"
        elif costs.takes_longer(_FIRST_BOUND * self._sweep_effort, seconds, costs.sparse_pace):
            self.obstacle = "time_limit"
        if self._frugal and costs.takes_longer(self._forecast.usual, _FRUGAL_SECONDS, costs.sparse_pace):
            self.obstacle = "effort_limit"

    def outlook(self, cutoff: Exact, goal: Exact | float) -> Outlook | None:
        return Outlook(self._forecast.remaining) if self.aim is Aim.RELAXATION else None

    def can_gain(self, aim: Aim, cutoff: Exact) -> bool:
        """For the number, a kernel of bit sets has a tree, which starts from the dense iterate."""
        wanted = self.insisted or not (self.kernel.has_bits or self._colouring)
        return super().can_gain(aim, cutoff) and (aim is Aim.RELAXATION or (wanted and not self.kernel.bounds().exact))

    # A turn

    def work(self, turn: TimeSlice) -> float:
        """A turn ends at a check, so that the other engines and the user hear of each one."""
        if not sweeps.is_ready(self.cancellation):
            if lanczos.load(self.cancellation) and sweeps.load(self.cancellation):
                # Without machine code, the forecast is another.
                for name in "_sweep_effort", "_forecast":
                    vars(self).pop(name, None)
                self.prepare(turn.aim, turn.allowance()[0])
            return 0
        before = self._at.effort if self._at else 0
        try:
            with self._blas_threads():
                if not (at := self._at or self._start(turn)):
                    return 0
                self._at, gap = at, self._iterate(at, turn, before + turn.effort)
        except Abandoned:
            self._at = None
            raise
        self._forecast.spent += at.effort - before
        if gap is not None:
            self._forecast.mark(gap / self.setting.options.wanted_gap)
        if self._frugal and costs.takes_longer(self._forecast.remaining, _HOPELESS_SECONDS, costs.sparse_pace):
            self.obstacle = "effort_limit"
        return at.effort - before

    def _blas_threads(self) -> AbstractContextManager[None]:
        return blas_threads(self.setting.options.threads if self.kernel.order > _BLAS_ORDER else 1)

    def _iterate(self, at: _Work, turn: TimeSlice, until: float) -> float | None:
        """Returns the gap, if it has come to a check."""
        method, latest = at.method, self._checked_at + _SWEEPS * self.setting.options.check_every
        while not turn.stop():
            self.cancellation.wait_for(partial(method.advance, _SWEEPS), _SWEEPS * method.sweeper.effort)
            turn.count(1)
            check, seconds = at.bounder.plan.effort + CHECK_SWEEPS * method.sweeper.effort, turn.allowance()[0] / 1.5
            if seconds < self._check_seconds or costs.takes_longer(check, seconds, costs.sparse_pace):
                self._check(at, turn, last=True)
                self.obstacle = "time_limit"
                break
            if method.stalled or method.sweeps >= min(at.control.next_check, latest):
                report = self._check(at, turn, last=method.stalled)
                gap = self._adapt(at, report) if report else None
                if report and (self.obstacle or self._finished):
                    self._check(at, turn, last=True)
                return gap
            if at.effort >= until:
                break
        return None

    def _start(self, turn: TimeSlice) -> _Work | None:
        kernel, options, cancellation = self.kernel, self.setting.options, self.cancellation
        (conditions, names), start = numbered(kernel, cancellation), kernel.iterate
        if isinstance(start, Iterate):
            convert = partial(low_rank_start, kernel.relaxation(), start, self._rank, self._colouring)
            start = cancellation.wait_for(convert, _SWEEPS * costs.dense_iteration(kernel.order))
        arcs = cancellation.wait_for(partial(Arcs.of_pairs, *conditions[:3]), self._pairs)
        if start := start and start.restricted(names):
            arcs = arcs.with_multipliers(start.tails, start.heads, start.multipliers, self._strengthened)
        if not self._replan(bounder := Bounder(kernel, self.setting, conditions, names), arcs, turn):
            return None
        rank = first_rank(kernel.order, self._pairs, bounder.plan.fill)
        given = (
            arcs,
            None if self._colouring else relative_roots(bounder.weights),
            rank if self._fits(rank) else self._rank,
        )
        make = partial(LowRankIteration, *given, start, options.threads or core_count(), options.seed)
        method = cancellation.wait_for(make, _SWEEPS * self._sweep_effort)
        self._checked_at, self._forecast.spent = method.sweeps, max(self._forecast.spent, _OVERHEAD / 2)
        return _Work(method, bounder, RankControl(method, options.wanted_gap, self._strengthened, self._fits))

    def _replan(self, bounder: Bounder, arcs: Arcs, turn: TimeSlice) -> bool:
        """Whether a proof is in reach. One in parts will not close the gap, so a run with no flags does without."""
        allowed = 1e6 * (_FRUGAL_SECONDS if self._frugal else _PROOF_SHARE * turn.allowance()[0])
        allowed /= costs.dense_pace() if arcs.order > _ROUNDED_ORDER else 1
        found = bounder.replan(arcs, max(allowed, 2 * self._proof_effort))
        if found.limit and (self._frugal or not found.layouts):
            self.obstacle = "effort_limit" if self._frugal else found.limit
            return False
        self._proof_effort = max(found.effort, _LEAST_PROOF)
        return True

    def _check(self, at: _Work, turn: TimeSlice, last: bool) -> Report | None:
        method, started = at.method, time.perf_counter()
        self._checked_at, self.kernel.iterate = method.sweeps, method.vectors().restricted(at.bounder.names.argsort())
        self._round(self.kernel.iterate.rows)
        if not self._replan(at.bounder, method.arcs, turn):
            return None
        eager = last or (self.setting.options.stops_early and self._proof_effort < method.effort / 2)
        report = at.bounder.check(method, float(turn.cutoff), eager)
        self._check_seconds = max(self._check_seconds, time.perf_counter() - started)
        return report

    def _round(self, rows: Array) -> None:
        kernel, due = self.kernel, self._checked_at >= _ROUNDING_GROWTH * self._rounded_at
        if not self._colouring:
            kernel.offer_x_diagonal(np.einsum("ij,ij->i", rows, rows))
        elif due and kernel.has_bits and kernel.order <= _ROUNDED_ORDER:
            self._rounded_at = self._checked_at
            self._round_to_colouring(packed.pack(gram(np.asfortranarray(rows))))

    def _adapt(self, at: _Work, report: Report) -> float:
        """Returns the gap that proofs now would leave."""
        gap = min(report.gap, relative_gap(*self.kernel.bounds(self.place).ends(relaxed=True)))
        at.control.observe(report, gap)
        if not (limit := at.bounder.plan.limit):
            at.control.review_rank(report)
        elif at.control.stagnant or report.vector_side < self.setting.options.wanted_gap:
            self.obstacle = limit
        self.standing = Standing(report.objective, at.method.residual, None, at.method.sigma)
        self._least = 0.0 if self._colouring else report.objective * (1 - at.method.residual)
        if at.control.stagnant and not limit:
            self._finished, self.obstacle = True, "stalled"
        return gap

    def rest(self, turn: TimeSlice) -> None:
        """The last iterate is proved, unless the number is all that is wanted."""
        at, self._at = self._at, None
        if at and turn.aim is Aim.RELAXATION and not self.obstacle and self.can_gain(turn.aim, 0):
            with self._blas_threads():
                self._check(at, turn, last=True)
