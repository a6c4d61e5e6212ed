"""One run: reduce, solve each kernel, tighten, and report the best bounds on the way."""

from collections.abc import Callable
from dataclasses import dataclass

from graphbounds.exact import float_above, float_below
from graphbounds.reduce.decomposition import (
    BIT_ORDER,
    SDP_BYTES_PER_ENTRY,
    Decomposition,
    Open,
    require_sdp_memory,
)
from graphbounds.result import Enclosure, Memory, Progress, Result, Status, reported
from graphbounds.solve.assembly import Assembly
from graphbounds.solve.kernel import Bounds, Kernel
from graphbounds.solve.question import Question
from graphbounds.solve.relax import Relax, closed, require_lp
from graphbounds.system.clock import Budget, Tick
from graphbounds.system.workers import IN_PROCESS, Workers

# In float64 the iteration takes about twice the memory, and the published method's sparse data more again.
_DOUBLE_GAP, _DOUBLE_BYTES, _PUBLISHED_BYTES = 1e-5, 210, 260
# Adding up a graph of many pieces takes time. It is done only after this many times as long has passed.
_TOTAL_SPACING = 20
_WORST_FIRST: tuple[Status, ...] = ("interrupted", "time_limit", "iteration_limit", "stalled", "settled")


@dataclass(slots=True)
class Hooks:
    """Who listens to a run, and who helps."""

    progress: Callable[[Progress], object] | None = None
    tick: Tick | None = None
    safe_point: Callable[[], None] | None = None
    """Called whenever the state is fit to be saved."""
    workers: Workers = IN_PROCESS
    keep_proofs: bool = False
    """Whether the leaves of a search tree will be wanted, for a certificate or a checkpoint."""


class Run:
    def __init__(self, question: Question, hooks: Hooks) -> None:
        self.question, self.hooks, self.options = question, hooks, question.options
        options = self.options
        self.budget = Budget(options.wanted_time_limit, options.max_iterations, hooks.tick)
        parts = Decomposition(question.graph.edges, question.weights, question.flipped, options.method == "fast")
        self.kernels = [Kernel(seed, question.side, options.seed) for seed in parts.kernels]
        self.assembly = Assembly(parts.root, self.kernels)
        self.bounds = self.assembly.bounds()
        self._bound_seconds, self._next_total = self.budget.seconds, 0.0
        self._stale = False

    def solve(self) -> Status:
        settled = self.report(force=True)
        if not self.kernels:
            return "converged"
        status = settled or self._relax()
        if status in ("settled", "stalled") and closed(*self.bounds.ends(relaxed=True), self.options.wanted_gap):
            status = "converged"
        if self.options.tighten and status in ("converged", "settled", "stalled"):
            from graphbounds.solve.tighten import tighten

            status = tighten(self) or status
            self.report(force=True)
        return status

    def _relax(self) -> Status:
        self._require_resources()
        outcomes: dict[Kernel, Status] = {}
        for kernel, floor in self.assembly.deciding(relaxed=True):
            if outcomes.get(kernel) != "stalled":
                outcomes[kernel] = Relax(kernel, floor, self.options, self.budget, self.report).run()
                if outcomes[kernel] not in ("converged", "stalled", "settled") or self._settled():
                    break
        if self._stale:
            self.report(force=True)
        if self._settled() and "interrupted" not in outcomes.values():
            return "settled"
        return next((status for status in _WORST_FIRST if status in outcomes.values()), "converged")

    def _require_resources(self) -> None:
        """Refuse now what would fail after a long time."""
        options = self.options
        needed = {kernel for kernel, _ in self.assembly.deciding(relaxed=True)}
        if largest := max(needed, key=lambda kernel: kernel.graph.order, default=None):
            fast = _DOUBLE_BYTES if options.wanted_gap < _DOUBLE_GAP else SDP_BYTES_PER_ENTRY
            require_sdp_memory(largest.graph.order, fast if options.method == "fast" else _PUBLISHED_BYTES)
            if options.lp == "gurobi":
                require_lp(largest, options.lp)

    def report(self, force: bool = False) -> Status | None:
        """Take stock after a check, tell the listeners, and say whether the question is settled."""
        started = self.budget.seconds
        self._stale = not force and started < self._next_total
        if not self._stale:
            before, self.bounds = self.bounds, self.assembly.bounds()
            if self._useful(self.bounds) != self._useful(before):
                self._bound_seconds = started
            if len(self.question.graph) > BIT_ORDER and not isinstance(self.assembly.root, Open):
                self._next_total = started + _TOTAL_SPACING * (self.budget.seconds - started)
            if self.hooks.progress:
                self.hooks.progress(self._progress())
        if self.hooks.safe_point:
            self.hooks.safe_point()
        return "settled" if self._settled() else None

    def _useful(self, bounds: Bounds) -> tuple[object, object]:
        if self.question.side.colouring:
            return bounds.relaxed_lower, bounds.lower
        return bounds.relaxed_upper, bounds.upper

    def _settled(self) -> bool:
        bounds, target, colouring = self.bounds, self.options.target, self.question.side.colouring
        spent = bounds.spent(colouring)
        out_of_reach = target is not None and (bounds.reach < target if colouring else bounds.reach > target)
        # Tightening can pass the relaxation's reach, and wants its best integer to start from.
        out_of_reach &= spent or not self.options.tighten
        return self.target_decided() or out_of_reach or (spent and self.options.stop_at_integer)

    def target_decided(self) -> bool:
        """Whether the target is proved, or a witness refutes it."""
        lower, upper, target = self.bounds.lower, self.bounds.upper, self.options.target
        if target is None:
            return False
        return not (lower < target <= upper if self.question.side.colouring else lower <= target < upper)

    def _progress(self) -> Progress:
        bounds = self.bounds
        relaxed = float_below(bounds.relaxed_lower), float_above(bounds.relaxed_upper)
        number = reported((bounds.lower, bounds.upper), self.question.side.integral)
        return Progress(self.budget.iterations, round(self.budget.seconds, 6), *relaxed, *number)

    def result(self, status: Status) -> Result:
        question, graph, bounds = self.question, self.question.graph, self.bounds
        named = [[graph.labels[v] for v in part] for part in self.assembly.witness(question, bounds)]
        iterates = [([graph.labels[v] for v in k.vertices], k.iterate) for k in self.kernels if k.iterate]
        return Result(
            graph.name,
            len(graph),
            len(graph.edges),
            question.complemented,
            question.parameter,
            question.weighted,
            Enclosure(self.options.relaxation, float_below(bounds.relaxed_lower), float_above(bounds.relaxed_upper)),
            named if question.side.colouring else named[0],
            status,
            self.budget.iterations,
            self.budget.seconds,
            self._bound_seconds,
            (bounds.lower, bounds.upper),
            question.side.integral,
            Memory(question.side.rule, iterates),
        )
