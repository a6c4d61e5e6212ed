"""What the engines with a dense iterate have in common: step, prove both sides of it, and keep the best."""

import contextlib
import math
import time
from abc import abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Generic, Protocol, TypeVar

import numpy as np

from graphbounds.exact import closed
from graphbounds.graph import Array
from graphbounds.kernel.engine import Aim, Standing, TimeSlice
from graphbounds.kernel.iterate import Iterate, Vectors
from graphbounds.linalg.threads import PARALLEL_ORDER, blas_threads
from graphbounds.proof.enclosure import prove_lower, prove_upper
from graphbounds.proof.form import Relaxation, sdp_fits
from graphbounds.result import Status
from graphbounds.system import costs
from graphbounds.system.cancellation import GRACE_SECONDS, Abandoned, Answer
from graphbounds.theta.conversion import dense_start
from graphbounds.theta.relaxation import RelaxationEngine

# A step with an eigendecomposition costs this many iterations, and so does a check of both sides.
EXACT_STEP = CHECK_ITERATIONS = 3


class Method(Protocol):
    relaxation: Relaxation

    @property
    def status(self) -> Status | None: ...

    @property
    def cost(self) -> float:
        """Of one iteration, as a share of the usual."""

    def step(self) -> None: ...

    def wants_check(self) -> bool: ...

    def primal(self) -> Array: ...

    def dual(self) -> Array: ...

    def x_diagonal(self) -> Array: ...

    def standing(self) -> Standing: ...

    def iterate(self) -> Iterate: ...

    def extreme_eigenvalue(self, matrix: Array, largest: bool) -> float: ...


AnyMethod = TypeVar("AnyMethod", bound=Method)


class CheckingEngine(RelaxationEngine, Generic[AnyMethod]):
    _method: AnyMethod | None = None
    _steps = _checked_at = _rounded_at = 0
    _longest_seconds = 0.0
    _estimates: tuple[float, float] | None = None
    """What the last check made of its own iterate."""

    @property
    @abstractmethod
    def _bytes_per_entry(self) -> int: ...

    @abstractmethod
    def _begin(self, start: Iterate | None, turn: TimeSlice) -> AnyMethod: ...

    def _between_checks(self, method: AnyMethod, spent: float) -> float:
        """After a step that needs no check. Any effort that this takes ends the turn."""
        return 0

    def _wants_lower(self, method: AnyMethod) -> bool:
        return True

    def prepare(self, aim: Aim, seconds: float) -> None:
        lp, order = self.setting.options.lp, self.kernel.order
        super().prepare(aim, seconds)
        if not sdp_fits(order, self._bytes_per_entry):
            self.obstacle = "memory_limit"
        elif costs.takes_longer(costs.dense_iteration(order), seconds + GRACE_SECONDS, costs.dense_pace):
            self.obstacle = "time_limit"
        elif lp == "gurobi":
            from graphbounds.sdp.bound.lp import require_solver
            from graphbounds.theta.formulation import lp_entries

            free, signed, _ = lp_entries(self.kernel.relaxation(), dual=not self.kernel.side.colouring)
            size = int(free.sum() + signed.sum())
            require_solver(lp, size, size)

    def work(self, turn: TimeSlice) -> float:
        """A turn ends at a check, so that the other engines and the user hear of each one."""
        step, spent = costs.dense_iteration(self.kernel.order), 0.0
        seconds = turn.allowance()[0] + GRACE_SECONDS
        if not self._method and costs.takes_longer(2 * EXACT_STEP * step, seconds, costs.dense_pace):
            self.obstacle = "time_limit"
            return 0
        with self._threads():
            method = self._method = self._method or self._waited(lambda: self._begin(self._start(), turn))
            while spent < turn.effort and not turn.stop() and self._has_time(turn):
                self._waited(method.step)
                turn.count(1)
                self._steps += 1
                spent += max(method.cost * step, costs.dense_iteration(0))
                is_due = self._steps - self._checked_at >= self.setting.options.check_every
                if method.status or method.wants_check() or is_due:
                    self._check(method, turn)
                    spent += CHECK_ITERATIONS * step
                    break
                if effort := self._between_checks(method, spent):
                    spent += effort
                    break
        self._finished, self.standing = bool(method.status), method.standing()
        self.obstacle = "stalled" if method.status == "stalled" else self.obstacle
        return spent

    def rest(self, turn: TimeSlice) -> None:
        """The last iterate is checked."""
        wanted = turn.aim is Aim.RELAXATION or self.can_gain(turn.aim, turn.cutoff)
        if self._method and self._steps > self._checked_at and wanted and not self._is_closed():
            with self._threads():
                self._check_the_last(self._method, turn)
        self._method = self._estimates = None

    def _is_closed(self) -> bool:
        return closed(*self.kernel.bounds(self.place).ends(relaxed=True), self.setting.options.wanted_gap)

    def _check_the_last(self, method: AnyMethod, turn: TimeSlice) -> None:
        self._check(method, turn)

    def _start(self) -> Iterate | None:
        start = self.kernel.iterate
        if isinstance(start, Vectors):
            return dense_start(self.kernel.relaxation(), start, self.kernel.side.colouring)
        return start

    def _threads(self) -> contextlib.AbstractContextManager[None]:
        return blas_threads(1) if self.kernel.order < PARALLEL_ORDER else contextlib.nullcontext()

    def _has_time(self, turn: TimeSlice) -> bool:
        """For another step, and for the check without which it would be of no use."""
        if 1.5 * self._longest_seconds > turn.allowance()[0] + GRACE_SECONDS:
            self.obstacle = "time_limit"
        return not self.obstacle

    def _waited(self, step: Callable[[], Answer]) -> Answer:
        """A step that is abandoned keeps the iteration for itself. Its threads follow the machine's load."""
        if (order := self.kernel.order) < PARALLEL_ORDER:
            return step()
        started = time.perf_counter()
        try:
            with blas_threads(self.setting.options.threads):
                return self.cancellation.wait_for(step, EXACT_STEP * costs.dense_iteration(order))
        except Abandoned:
            self._method = None
            raise
        finally:
            self._longest_seconds = max(self._longest_seconds, time.perf_counter() - started)

    def _proved_ends(self) -> tuple[float, float]:
        """By matrices alone, with no witness."""
        below, above = self.kernel.below(self.place), self.kernel.above(self.place)
        return float(below.value) if below else 0.0, float(above.value) if above else math.inf

    def _check(self, method: AnyMethod, turn: TimeSlice) -> None:
        kernel, relaxation, extreme = self.kernel, method.relaxation, method.extreme_eigenvalue
        to_beat, kernel.iterate = self._proved_ends(), method.iterate()
        M = self._waited(lambda: self._repaired(relaxation, method.dual(), True, turn))
        upper, above = self._waited(partial(prove_upper, relaxation, M, to_beat[1], extreme))
        kernel.offer_above(above)
        lower = 0.0
        if self._wants_lower(method):
            X = self._waited(lambda: self._repaired(relaxation, method.primal(), False, turn))
            lower, below = self._waited(partial(prove_lower, relaxation, X, to_beat[0], extreme))
            kernel.offer_below(below)
        self._estimates, self._checked_at = (lower, upper), self._steps

        kernel.offer_x_diagonal(np.nan_to_num(method.x_diagonal()))
        # Rounding a colouring costs a few iterations, so it waits until their number has doubled.
        if kernel.side.colouring and kernel.has_bits and self._steps >= 2 * self._rounded_at:
            self._rounded_at = self._steps
            self._round_to_colouring(-M)

    def _repaired(self, relaxation: Relaxation, candidate: Array, dual: bool, turn: TimeSlice) -> Array:
        """An LP solver, if one was asked for, treats the useful side. The proof's own clipping is the closed form."""
        solver = self.setting.options.lp
        if solver == "closed-form" or dual == self.kernel.side.colouring or turn.stop():
            return candidate
        from graphbounds.theta.formulation import repaired_by_lp

        return repaired_by_lp(relaxation, candidate, dual, solver, turn.allowance()[0], self.setting.options.threads)
