"""The scheduler: it hands out turns, and alone owns the clock, the limits, the progress events and the checkpoints."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from graphbounds.exact import Exact, closed
from graphbounds.graph import edge_count
from graphbounds.kernel.best import Kernel
from graphbounds.kernel.engine import Aim, Setting, TimeSlice
from graphbounds.kernel.portfolio import Entry, Portfolio
from graphbounds.reduce.pieces import Pieces
from graphbounds.result import Progress, Result, Status
from graphbounds.solve.question import Question
from graphbounds.solve.run import Run
from graphbounds.system import costs, interrupts
from graphbounds.system.cancellation import Abandoned, Cancellation
from graphbounds.system.clock import Budget, Spacing, Tick
from graphbounds.system.machine import shortage
from graphbounds.system.workers import IN_PROCESS, Note, Workers, unheard

# A checkpoint is saved at most this often.
_SAVE_SECONDS = 2.0
# The short search for the number gets this share of the effort so far, from about a twentieth of a second to three.
_SHORT_SHARE, _LEAST_SHORT, _LONGEST_SHORT = 0.15, 25_000, 3e6
# It settles no interval that the relaxation leaves wider than so many vertices, so that gets only the least.
_WIDEST_SHORT = 25
# A large graph gets one first, with this effort for each vertex and edge. If its relaxation is out of reach, the last
# one gets the second, and a few seconds.
_FIRST_SHORT, _LAST_SHORT, _LEAST_LAST_SHORT = 1.0, 5.0, 3e6
# Reductions begin no further round when only this share of their time is left, so that the rest gets some work.
_KEPT_FROM_REDUCING = 0.65
# One round of reductions takes about so many passes over the graph. None begins without the time for it.
_REDUCING_PASSES = 3
# What a run with no flags spends on the relaxation at most.
_FRUGAL_SECONDS = 400
# The matrices may take this long past a limit or a signal. Any more time that they need is kept for them before it.
_MATRIX_SECONDS = 1.5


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
    early: Callable[[Result], None] | None = None
    """Gets the result before its files are written, if a signal has ended the run or matrices are still to come."""
    working: Callable[[str], None] | None = None
    """Hears the name of each engine whose turn begins."""
    short_search: bool = True
    """False if nobody will look at the number."""
    started: float = field(default_factory=time.perf_counter)
    """From when the time limit counts, which may be before the graph was read."""


class Scheduler:
    def __init__(self, question: Question, hooks: Hooks, pieces: Pieces | None = None) -> None:
        """`pieces` spares the reductions, as a checkpoint can."""
        self.hooks, self._options = hooks, question.options
        seconds = self._options.wanted_time_limit - (time.perf_counter() - hooks.started)
        self._budget = Budget(seconds, self._options.max_iterations, hooks.tick)
        cancellation = Cancellation(self._budget.out_of_time, hooks.note, lambda: self._budget.allowance()[0])
        self._cancellation = self._budget.cancellation = cancellation
        self.run = Run(question, Setting(self._options, hooks.workers, hooks.keep_proofs, cancellation), pieces)
        self._obstacle: Status | None = None
        self._bound_seconds = self._budget.working_seconds
        self._effort_spent, self._effort_left = 0.0, math.inf
        self._totals, self._saves = Spacing(0), Spacing(_SAVE_SECONDS)

    def solve(self) -> Result:
        self._take_stock()
        kept = self._keep_time_for_matrices()
        with self._cancellation.as_current():
            status = (self._work() or self._status()) if self.run.kernels else "converged"
        result = self.run.result(status, self._budget, self._bound_seconds)
        if self.hooks.early and (interrupts.received() or self._options.matrices):
            self.hooks.early(result)
        if self.hooks.save:
            self.hooks.save()
        return self._with_matrices(result, kept) if self._options.matrices else result

    def _keep_time_for_matrices(self) -> float:
        if not self._options.matrices:
            return 0.0
        from graphbounds.solve.matrices import seconds_needed

        wanted = 2 * seconds_needed(len(self.run.question.graph)) - _MATRIX_SECONDS
        kept = min(max(wanted, 0), self._budget.allowance()[0] / 2)
        self._budget.time_limit -= kept
        return kept

    def _with_matrices(self, result: Result, kept: float) -> Result:
        from graphbounds.solve.matrices import matrices

        self._budget.time_limit += kept
        try:
            waiting = Cancellation(self._budget.out_of_time, grace=_MATRIX_SECONDS)
            return replace(result, matrices=waiting.wait_for(lambda: matrices(self.run), math.inf))
        except MemoryError:
            self.hooks.note("the matrices do not fit the memory, and are left out")
        except Abandoned:
            self.hooks.note("the matrices were not ready when the run had to end, and are left out")
        return result

    def _work(self) -> Status | None:
        """Close the relaxation and search briefly for the number, unless the options want more. Returns any limit."""
        options, run = self._options, self.run
        size = len(run.question.graph) + edge_count(run.question.graph)
        if run.is_large and self._short_search(_LEAST_SHORT + _FIRST_SHORT * size) == "interrupted":
            return "interrupted"
        if not options.number_first and (limit := self._close_relaxation()):
            return limit
        if options.exact or options.tighten:
            return self._pursue_for(options.tighten or math.inf, Aim.NUMBER)
        if self._obstacle not in (None, "stalled"):
            return self._short_search(_LEAST_LAST_SHORT + _LAST_SHORT * size)
        near = run.bounds.upper - run.bounds.lower <= _WIDEST_SHORT * max(run.question.weights)
        return self._short_search(min(max(_SHORT_SHARE * self._effort_spent * near, _LEAST_SHORT), _LONGEST_SHORT))

    def _close_relaxation(self) -> Status | None:
        if limit := self._pursue(Aim.RELAXATION, 1e6 * _FRUGAL_SECONDS if self._options.frugal else math.inf):
            return limit
        if not closed(*self.run.bounds.ends(relaxed=True), self._options.wanted_gap):
            self._obstacle = "effort_limit" if self._effort_left <= 0 else self.run.obstacle(Aim.RELAXATION)
        return None

    def _short_search(self, effort: float) -> Status | None:
        """Only a signal counts as its limit, since nobody has asked for it."""
        if self.run.bounds.lower < self.run.bounds.upper and self.hooks.short_search:
            return "interrupted" if self._pursue(Aim.SHORT_SEARCH, effort) == "interrupted" else None
        return None

    def _pursue(self, aim: Aim, effort: float = math.inf) -> Status | None:
        """Hand out turns until no engine can gain, or the question is settled. Returns any limit that came first."""
        begun: dict[Kernel, Portfolio] = {}
        budget, limit, abandoned, self._effort_left = self._budget, None, False, effort
        try:
            for portfolio, entry, cutoff in self._turns(aim, begun):
                if self.run.settled(aim) or self._effort_left <= 0 or (limit := budget.exhausted()):
                    break
                if self.hooks.working:
                    self.hooks.working(entry.name)
                iterations, started = budget.iterations, budget.seconds
                spent, gained = portfolio.give(entry, self._time_slice(aim, cutoff))
                self._effort_spent += spent
                if entry.engine.standing:
                    self.run.standing = entry.name, portfolio.kernel, entry.engine.standing
                # Only the clock may end the work on a relaxation.
                self._effort_left -= 1e6 * (budget.seconds - started) if aim is Aim.RELAXATION else spent
                self._after_turn(aim, news=gained or budget.iterations > iterations)
        except Abandoned:
            limit, abandoned = budget.exhausted(), True
        except Exception as error:
            if not (cause := shortage(error)):
                raise
            self._cancellation.note_once(f"{cause}. The bounds are those that were proved before")
            limit, abandoned = "memory_limit", True
        finally:
            for portfolio in begun.values():
                portfolio.rest(self._time_slice(aim, 0))
        self._take_stock(news=False)
        return limit if abandoned or limit == "interrupted" or (limit and self.run.can_gain(aim)) else None

    def _time_slice(self, aim: Aim, cutoff: Exact) -> TimeSlice:
        budget, left, target = self._budget, self._effort_left, self._options.target
        excess = math.inf if target is None or self.run.question.side.colouring else self.run.bounds.upper - target
        return TimeSlice(left, aim, cutoff, budget.exhausted, budget.spend, budget.allowance, left, excess)

    def _turns(self, aim: Aim, begun: dict[Kernel, Portfolio]) -> Iterator[tuple[Portfolio, Entry, Exact]]:
        """Relaxations are closed one kernel after another. For the number, the kernels go round."""
        self.run.prepare(aim, self._budget.allowance()[0])
        busy, effort = True, self._effort_left if aim is Aim.SHORT_SEARCH else math.inf
        while busy:
            busy = False
            for kernel, cutoff in self.run.deciding(aim):
                if self.run.settled(aim):
                    return
                if kernel not in begun and self._took_apart(kernel, aim, cutoff):
                    continue
                if kernel not in begun:
                    self.run.portfolio(kernel).begin(aim, self._budget.allowance()[0], effort)
                portfolio = begun[kernel] = self.run.portfolio(kernel)
                while entry := portfolio.next(aim, cutoff):
                    yield portfolio, entry, cutoff
                    if aim is not Aim.RELAXATION and entry.role.leads:
                        busy = True
                        break
                else:
                    portfolio.rest(self._time_slice(aim, 0))

    def _took_apart(self, kernel: Kernel, aim: Aim, cutoff: Exact) -> bool:
        if aim is Aim.RELAXATION and kernel.has_bits:
            return False
        if not (kernel.sparse or (aim is Aim.NUMBER and kernel.reducible)):
            return False
        if self._budget.out_of_time():
            raise Abandoned
        if kernel.sparse and _REDUCING_PASSES * costs.PASS * kernel.sparse.size > 1e6 * self._budget.allowance()[0]:
            return False
        budget, kept = self._budget, _KEPT_FROM_REDUCING * self._budget.allowance()[0]
        if found := self.run.take_apart(
            kernel, aim, cutoff, lambda: budget.out_of_time() or budget.allowance()[0] < kept
        ):
            self._take_stock(news=False)
        return found

    def _pursue_for(self, seconds: float, aim: Aim) -> Status | None:
        """The end of these seconds is no limit of the run."""
        budget, time_limit = self._budget, self._budget.time_limit
        budget.time_limit = min(time_limit, budget.seconds + seconds)
        try:
            limit = self._pursue(aim)
        finally:
            budget.time_limit = time_limit
        return limit if limit == "memory_limit" else limit and budget.exhausted()

    def _status(self) -> Status:
        """How a run ended that met no limit."""
        if closed(*self.run.bounds.ends(relaxed=True), self._options.wanted_gap):
            return "converged"
        run, options = self.run, self._options
        if options.exact and not (run.bounds.exact or run.settled(Aim.NUMBER) or run.can_gain(Aim.NUMBER)):
            return run.obstacle(Aim.NUMBER) or "settled"
        if run.settled(Aim.RELAXATION) or options.number_first:
            return "settled"
        return self._obstacle or ("settled" if options.stops_early or options.without or options.only else "converged")

    def _after_turn(self, aim: Aim, news: bool) -> None:
        if news and not self.run.in_many_pieces:
            self._take_stock()
        elif news:
            self._totals.when_due(self._take_stock)
        if self.hooks.save and (self._budget.iterations or aim is Aim.NUMBER or self.run.is_large):
            self._saves.when_due(self.hooks.save)

    def _take_stock(self, news: bool = True) -> None:
        """Add up the kernels' bounds, and tell the listeners."""
        before, useful = self.run.bounds, self.run.useful_bounds()
        self.run.add_up(self._budget)
        if self.run.useful_bounds() != useful:
            self._bound_seconds = self._budget.working_seconds
        if self.hooks.progress and (news or self.run.bounds != before):
            try:
                self.hooks.progress(self.run.progress(self._budget))
            except StopIteration:
                self._budget.is_called_off = True
