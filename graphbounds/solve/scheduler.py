"""The scheduler: it hands out turns, and alone owns the clock, the limits, the progress events and the checkpoints."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from graphbounds.exact import Exact, closed
from graphbounds.kernel.best import Kernel
from graphbounds.kernel.engine import Aim, Setting, Turn
from graphbounds.result import Progress, Result, Status
from graphbounds.solve.question import Question
from graphbounds.solve.rota import Rota, Seat
from graphbounds.solve.run import Run
from graphbounds.system.clock import Budget, Spacing, Tick
from graphbounds.system.workers import IN_PROCESS, Workers

# A checkpoint is saved at most this often.
_SAVE_SECONDS = 2.0


@dataclass(slots=True)
class Hooks:
    """Who listens to a run, and who helps."""

    progress: Callable[[Progress], object] | None = None
    tick: Tick | None = None
    save: Callable[[], None] | None = None
    """Writes a checkpoint."""
    workers: Workers = IN_PROCESS
    keep_proofs: bool = False


class Scheduler:
    def __init__(self, question: Question, hooks: Hooks) -> None:
        self.hooks, self._options = hooks, question.options
        self._budget = Budget(self._options.wanted_time_limit, self._options.max_iterations, hooks.tick)
        self.run = Run(question, Setting(self._options, hooks.workers, hooks.keep_proofs))
        self._bound_seconds = self._budget.seconds
        self._totals, self._saves = Spacing(0), Spacing(_SAVE_SECONDS)

    def solve(self) -> Result:
        """Close the relaxation, and then, if asked, work on the number."""
        self._take_stock()
        status: Status = "converged"
        if self.run.kernels:
            limit = self._pursue(Aim.RELAXATION)
            if self._options.tighten and not limit:
                limit = self._tighten()
            status = limit or self._status()
        result = self.run.result(status, self._budget, self._bound_seconds)
        if self.hooks.save:
            self.hooks.save()
        return result

    def _pursue(self, aim: Aim) -> Status | None:
        """Hand out turns until no engine can gain, or the question is settled. Returns any limit that came first."""
        rotas: dict[Kernel, Rota] = {}
        limit = None
        try:
            for rota, seat, floor in self._turns(aim, rotas):
                if self.run.settled(aim) or (limit := self._budget.exhausted()):
                    break
                before, iterations = seat.engine.kernel.bounds(), self._budget.iterations
                spent = seat.engine.work(self._turn(seat.effort, aim, floor))
                paid = seat.engine.kernel.bounds() != before
                rota.charge(seat, spent, paid)
                self._after_turn(news=paid or self._budget.iterations > iterations)
        finally:
            for rota in rotas.values():
                self._dismiss(rota, aim)
        self._take_stock(news=False)
        return limit if limit == "interrupted" or (limit and self.run.can_gain(aim)) else None

    def _turns(self, aim: Aim, rotas: dict[Kernel, Rota]) -> Iterator[tuple[Rota, Seat, Exact]]:
        """Relaxations are closed one kernel after another. For the number, the kernels go round."""
        self.run.prepare(aim)
        busy = True
        while busy:
            busy = False
            for kernel, floor in self.run.assembly.deciding(relaxed=aim is Aim.RELAXATION):
                rota = rotas[kernel] = rotas.get(kernel) or Rota(self.run.engines_for(kernel, aim), aim)
                while seat := rota.next(floor):
                    yield rota, seat, floor
                    if aim is Aim.NUMBER and seat.role.leads:
                        busy = True
                        break
                else:
                    self._dismiss(rota, aim)

    def _tighten(self) -> Status | None:
        """The end of the time for tightening is no limit of the run."""
        budget, time_limit = self._budget, self._budget.time_limit
        budget.time_limit = min(time_limit, budget.seconds + self._options.tighten)
        try:
            limit = self._pursue(Aim.NUMBER)
        finally:
            budget.time_limit = time_limit
        return limit and budget.exhausted()

    def _status(self) -> Status:
        """How a run ended that met no limit."""
        if closed(*self.run.bounds.ends(relaxed=True), self._options.wanted_gap):
            return "converged"
        if self.run.settled(Aim.RELAXATION):
            return "settled"
        if self.run.stalled():
            return "stalled"
        return "settled" if self._options.stops_early else "converged"

    def _turn(self, effort: float, aim: Aim, floor: Exact) -> Turn:
        return Turn(effort, aim, floor, self._budget.exhausted, self._budget.spend, self._budget.allowance)

    def _dismiss(self, rota: Rota, aim: Aim) -> None:
        for seat in rota.seats:
            seat.engine.rest(self._turn(0, aim, 0))

    def _after_turn(self, news: bool) -> None:
        if news and not self.run.in_many_pieces:
            self._take_stock()
        elif news:
            self._totals.when_due(self._take_stock)
        if self.hooks.save and self._budget.iterations:
            self._saves.when_due(self.hooks.save)

    def _take_stock(self, news: bool = True) -> None:
        """Add up the kernels' bounds, and tell the listeners."""
        before, useful = self.run.bounds, self.run.useful_bounds()
        self.run.add_up()
        if self.run.useful_bounds() != useful:
            self._bound_seconds = self._budget.seconds
        if self.hooks.progress and (news or self.run.bounds != before):
            self.hooks.progress(self.run.progress(self._budget))
