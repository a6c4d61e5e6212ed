"""The scheduler: it hands out turns, and alone owns the clock, the limits, the progress events and the checkpoints."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from graphbounds.exact import Exact, closed
from graphbounds.kernel.best import Kernel
from graphbounds.kernel.engine import Aim, Setting, Turn
from graphbounds.reduce.decomposition import Pieces
from graphbounds.result import Progress, Result, Status
from graphbounds.solve.question import Question
from graphbounds.solve.rota import Rota, Seat
from graphbounds.solve.run import Run
from graphbounds.system.clock import Budget, Spacing, Tick
from graphbounds.system.native import CompilerError
from graphbounds.system.workers import IN_PROCESS, Note, Workers, unheard

# A checkpoint is saved at most this often.
_SAVE_SECONDS = 2.0
# A glance at the number gets this share of the effort so far, and at least about a twentieth of a second.
_GLANCE_SHARE, _LEAST_GLANCE = 0.15, 25_000


@dataclass(slots=True)
class Hooks:
    """Who listens to a run, and who helps."""

    progress: Callable[[Progress], object] | None = None
    tick: Tick | None = None
    save: Callable[[], None] | None = None
    """Writes a checkpoint."""
    workers: Workers = IN_PROCESS
    keep_proofs: bool = False
    note: Note = unheard
    glance: bool = True
    """False if nobody will look at the number."""


class Scheduler:
    def __init__(self, question: Question, hooks: Hooks, pieces: Pieces | None = None) -> None:
        """`pieces` spares the reductions, as a checkpoint can."""
        self.hooks, self._options = hooks, question.options
        self._budget = Budget(self._options.wanted_time_limit, self._options.max_iterations, hooks.tick)
        self.run = Run(question, Setting(self._options, hooks.workers, hooks.keep_proofs, hooks.note), pieces)
        self._bound_seconds = self._budget.seconds
        self._effort_spent, self._effort_left = 0.0, math.inf
        self._totals, self._saves = Spacing(0), Spacing(_SAVE_SECONDS)

    def solve(self) -> Result:
        self._take_stock()
        status = (self._work() or self._status()) if self.run.kernels else "converged"
        result = self.run.result(status, self._budget, self._bound_seconds)
        if self.hooks.save:
            self.hooks.save()
        return result

    def _work(self) -> Status | None:
        """Close the relaxation and glance at the number, unless the options ask for more of it. Returns any limit."""
        options, colouring = self._options, self.run.question.side.colouring
        if (colouring or not options.number_first) and (limit := self._pursue(Aim.RELAXATION)):
            return limit
        if options.exact or options.tighten:
            return self._pursue_for(options.tighten or math.inf, Aim.NUMBER)
        is_open = self.run.bounds.lower < self.run.bounds.upper
        if is_open and not colouring and self.hooks.glance and options.method == "fast":
            self._effort_left = max(_GLANCE_SHARE * self._effort_spent, _LEAST_GLANCE)
            return "interrupted" if self._pursue(Aim.GLANCE) == "interrupted" else None
        return None

    def _pursue(self, aim: Aim) -> Status | None:
        """Hand out turns until no engine can gain, or the question is settled. Returns any limit that came first."""
        rotas: dict[Kernel, Rota] = {}
        limit = None
        try:
            for rota, seat, floor in self._turns(aim, rotas):
                if self.run.settled(aim) or self._effort_left <= 0 or (limit := self._budget.exhausted()):
                    break
                before, iterations = seat.engine.kernel.bounds(), self._budget.iterations
                spent, seconds = self._give_turn(seat, aim, floor)
                paid = seat.engine.kernel.bounds() != before
                rota.charge(seat, spent, seconds, paid)
                self._after_turn(aim, news=paid or self._budget.iterations > iterations)
        finally:
            for rota in rotas.values():
                self._dismiss(rota, aim)
        self._take_stock(news=False)
        return limit if limit == "interrupted" or (limit and self.run.can_gain(aim)) else None

    def _give_turn(self, seat: Seat, aim: Aim, floor: Exact) -> tuple[float, float]:
        """Returns the effort and the seconds that it took."""
        budget, started = self._budget, self._budget.seconds
        horizon = min(seat.horizon(budget.allowance()[0]), self._effort_left)
        effort = min(seat.effort, self._effort_left, max(horizon, seat.effort / 20))
        turn, spent = Turn(effort, aim, floor, budget.exhausted, budget.spend, budget.allowance, horizon), 0.0
        try:
            spent = seat.engine.work(turn)
        except CompilerError as error:
            seat.out = True
            self.hooks.note(f"{error}. The run goes on without that engine")
        self._effort_spent, self._effort_left = self._effort_spent + spent, self._effort_left - spent
        return spent, budget.seconds - started

    def _turns(self, aim: Aim, rotas: dict[Kernel, Rota]) -> Iterator[tuple[Rota, Seat, Exact]]:
        """Relaxations are closed one kernel after another. For the number, the kernels go round."""
        self.run.prepare(aim)
        busy = True
        while busy:
            busy = False
            for kernel, floor in self.run.assembly.deciding(relaxed=aim is Aim.RELAXATION):
                if kernel not in rotas:
                    rotas[kernel] = Rota(self.run.engines_for(kernel, aim), aim, kernel.graph.order)
                rota = rotas[kernel]
                while seat := rota.next(floor):
                    yield rota, seat, floor
                    if aim is Aim.NUMBER and seat.role.leads:
                        busy = True
                        break
                else:
                    self._dismiss(rota, aim)

    def _pursue_for(self, seconds: float, aim: Aim) -> Status | None:
        """The end of these seconds is no limit of the run."""
        budget, time_limit = self._budget, self._budget.time_limit
        budget.time_limit = min(time_limit, budget.seconds + seconds)
        try:
            limit = self._pursue(aim)
        finally:
            budget.time_limit = time_limit
        return limit and budget.exhausted()

    def _status(self) -> Status:
        """How a run ended that met no limit."""
        if closed(*self.run.bounds.ends(relaxed=True), self._options.wanted_gap):
            return "converged"
        if self.run.settled(Aim.RELAXATION) or self._options.number_first:
            return "settled"
        if self.run.stalled():
            return "stalled"
        return "settled" if self._options.stops_early else "converged"

    def _dismiss(self, rota: Rota, aim: Aim) -> None:
        for seat in rota.seats:
            seat.engine.rest(Turn(0, aim, 0, self._budget.exhausted, self._budget.spend, self._budget.allowance))

    def _after_turn(self, aim: Aim, news: bool) -> None:
        if news and not self.run.in_many_pieces:
            self._take_stock()
        elif news:
            self._totals.when_due(self._take_stock)
        if self.hooks.save and (self._budget.iterations or aim is Aim.NUMBER):
            self._saves.when_due(self.hooks.save)

    def _take_stock(self, news: bool = True) -> None:
        """Add up the kernels' bounds, and tell the listeners."""
        before, useful = self.run.bounds, self.run.useful_bounds()
        self.run.add_up()
        if self.run.useful_bounds() != useful:
            self._bound_seconds = self._budget.seconds
        if self.hooks.progress and (news or self.run.bounds != before):
            self.hooks.progress(self.run.progress(self._budget))
