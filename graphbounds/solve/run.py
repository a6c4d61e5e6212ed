"""The state of one run: the graph's pieces, the engines on each kernel, and the best bounds on the whole."""

import contextlib
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from graphbounds.container.records import record
from graphbounds.exact import Exact, closed, float_above, float_below
from graphbounds.graph import edge_count
from graphbounds.graph.notes import left_out
from graphbounds.kernel.best import Kernel
from graphbounds.kernel.engine import Aim, Setting, Standing
from graphbounds.kernel.portfolio import Portfolio
from graphbounds.kernel.saved import SavedKernel
from graphbounds.reduce.decomposition import BIT_ORDER, Decomposition
from graphbounds.reduce.pieces import (
    Deciding,
    Known,
    Leaves,
    Open,
    Piece,
    Pieces,
    Seed,
    kernel_bounds,
    renamed_vertices,
)
from graphbounds.result import BestBound, Enclosure, Ends, Memory, Progress, Result, Status, Tally, Unproved, reported
from graphbounds.solve import methods
from graphbounds.solve.keys import vertex_keys
from graphbounds.solve.question import Question
from graphbounds.solve.witness import require_witness
from graphbounds.system.cancellation import Abandoned
from graphbounds.system.clock import Budget
from graphbounds.system.native.language import MOST_MEMBERS

# Past this order, a sparse graph's matrices come as factors, for which it must stay one kernel.
FACTORED_ORDER = 5000
# About a third of a second.
_SHORT_GROUP_SEARCH = 3e5

Names = Sequence[int] | None
"""The graph's vertices where a kernel first appears. None if reductions have made it another graph."""


@record("run")
@dataclass(eq=False)
class SavedRun:
    root: Piece
    remainders: list[tuple[int, Piece]]
    """Each with the position of its kernel."""
    kernels: list[SavedKernel]


class Run:
    def __init__(self, question: Question, setting: Setting, pieces: Pieces | None = None) -> None:
        self.question, self.options, self._setting = question, question.options, setting
        # Only the matrices of ϑ are put together from pieces, so for any other solution the graph stays whole.
        meaning = self.options.meaning
        stays_whole = self.options.matrices and not (meaning.is_enclosed and meaning.is_semidefinite)
        self._reduces = methods.METHODS[self.options.method].reduces and not stays_whole
        self._decomposition = Decomposition(setting.cancellation, pieces.kernels if pieces else ())
        whole = question.graph, question.weights, question.flipped, self._reduces
        self.root = pieces.root if pieces else self._decomposition.whole(*whole)
        self.leaves = Leaves(question.side.colouring, [], {})
        self.kernels: dict[Kernel, Names] = {}
        self.remainders: list[tuple[Kernel, Piece]] = []
        """In the order in which they were made."""
        self.origins: dict[Kernel, tuple[Kernel, Piece, list[int]]] = {}
        """For a kernel of a remainder: the kernel that it came from, that remainder, and its vertices there."""
        self.greet: Callable[[Kernel, Names], None] | None = None
        """Hears of each kernel that comes later."""
        self.best_bound: BestBound | None = None
        self.standing: tuple[str, Kernel, Standing] | None = None
        """The last iteration that worked."""
        self._portfolios: dict[Kernel, Portfolio] = {}
        self._tried: set[tuple[Kernel, Aim]] = set()
        self._adopt(range(len(question.graph)))
        self.bounds = self.root.bounds(self.leaves, {})
        self.is_large = any(not kernel.has_bits or kernel.order >= MOST_MEMBERS for kernel in self.kernels)

    @property
    def in_many_pieces(self) -> bool:
        """Whether adding up takes a time that counts."""
        whole = isinstance(self.root, Open) and len(self.kernels) < 10
        return len(self.question.graph) > BIT_ORDER and not whole

    def take_apart(self, kernel: Kernel, aim: Aim, cutoff: Exact, enough: Callable[[], bool]) -> bool:
        """Look once for a remainder that serves this aim better than the kernel. Returns whether there is one."""
        factored = self.options.matrices and len(self.question.graph) > FACTORED_ORDER
        if factored or (kernel, aim) in self._tried or not self._reduces or not kernel.reducible:
            return False
        from graphbounds.reduce.remainders import remainder

        self._tried.add((kernel, aim))
        self._decomposition.start_afresh(len(self.kernels))
        known = max(min(cutoff, self.bounds.lower), kernel_bounds(self.leaves, kernel, {}).lower)
        if found := remainder(self._decomposition, kernel, aim, known, enough):
            self._tried.update((new, aim) for new in self.add_remainder(kernel, found))
        return found is not None

    def add_remainder(self, kernel: Kernel, found: Piece, seeds: Sequence[Seed] = ()) -> list[Kernel]:
        """With the seeds of its kernels, if it was not made here. Returns the kernels that are new."""
        self._decomposition.kernels += seeds
        self.remainders.append((kernel, found))
        self.leaves.remainders.setdefault(kernel, {})[found.keeps_relaxation] = found
        first = len(self.kernels)
        added = self._adopt(self.kernels[kernel] if found.keeps_names else None)
        for new, seed in zip(added, self._decomposition.kernels[first:], strict=True):
            self.origins[new] = kernel, found, seed.vertices
            if self.greet:
                self.greet(new, self.kernels[new])
        return added

    def _adopt(self, names: Names) -> list[Kernel]:
        """Make kernels of the new seeds, whose vertex v is called names[v]."""
        known = len(self.kernels)
        for seed in self._decomposition.kernels[known:]:
            kernel = Kernel(seed.graph, self.question.side, seed.clique, seed.cover)
            self.kernels[kernel] = None if names is None else renamed_vertices(seed.vertices, names)
            self.leaves.kernels.append(kernel)
        return self.leaves.kernels[known:]

    def portfolio(self, kernel: Kernel) -> Portfolio:
        if kernel not in self._portfolios:
            self._portfolios[kernel] = methods.portfolio(kernel, self._setting)
        return self._portfolios[kernel]

    def saved(self) -> SavedRun:
        position = {kernel: index for index, kernel in enumerate(self.kernels)}
        remainders = [(position[kernel], piece) for kernel, piece in self.remainders]
        return SavedRun(self.root, remainders, [self.portfolio(kernel).saved() for kernel in self.kernels])

    def deciding(self, aim: Aim) -> Deciding:
        return self.root.deciding(self.leaves, aim is Aim.RELAXATION, self.options.colours or 0)

    def prepare(self, aim: Aim, seconds: float) -> None:
        """Let the engines of the largest kernel that matters refuse it, before time is spent on the others."""
        if self.options.lp == "gurobi" and not self.settled(aim):
            needed = (kernel for kernel, _ in self.deciding(aim) if kernel.has_bits)
            if largest := max(needed, key=lambda kernel: kernel.order, default=None):
                self.portfolio(largest).begin(aim, seconds)

    def obstacle(self, aim: Aim) -> Status | None:
        """A limit that has kept an engine from a kernel that is still open."""
        found = (
            self._portfolios[kernel].obstacle(aim) for kernel, _ in self.deciding(aim) if kernel in self._portfolios
        )
        return next(filter(None, found), None)

    def can_gain(self, aim: Aim) -> bool:
        """Whether work on this aim would go on, if no limit stood in its way."""
        return not self.settled(aim) and any(
            self.portfolio(k).can_gain(aim, cutoff) for k, cutoff in self.deciding(aim)
        )

    def add_up(self, budget: Budget) -> None:
        self.bounds = self.root.bounds(self.leaves, {}) if self.kernels else self.bounds
        value = self._post_processed()
        if value is not None and (not self.best_bound or value != self.best_bound.value):
            self.best_bound = BestBound(value, budget.iterations, round(budget.working_seconds, 6))

    def _post_processed(self) -> float | None:
        """The useful side, with each kernel's own matrix in place of a witness that is better."""
        side, known = self.question.side, Known()
        if self.question.lists or not self.options.meaning.is_semidefinite:
            return None
        for index, kernel in enumerate(self.leaves.kernels):
            if side.colouring and (found := kernel.below()):
                known[index] = kernel.bounds()._replace(relaxed_lower=found.exact_value)
            elif not side.colouring and (found := kernel.above()):
                known[index] = kernel.bounds()._replace(relaxed_upper=found.exact_value)
        if not known:
            return None
        bounds = self.root.bounds(self.leaves, known)
        return float_below(bounds.relaxed_lower) if side.colouring else float_above(bounds.relaxed_upper)

    def _unproved(self) -> Unproved | None:
        """A kernel's objective is shown only if that kernel decides the whole."""
        if not self.standing or self.question.lists:
            return None
        name, kernel, standing = self.standing
        decides = self.bounds.ends(True) == kernel.bounds().ends(True)
        objective, primal, dual, penalty = (
            float(each) if each is not None and math.isfinite(each) else None for each in standing[:4]
        )
        return Unproved(name, objective if decides else None, primal, dual, penalty, standing.cuts, standing.pairs)

    def useful_bounds(self) -> tuple[object, object]:
        """The ends that need a proof, and not just a witness."""
        if self.question.side.colouring:
            return self.bounds.relaxed_lower, self.bounds.lower
        return self.bounds.relaxed_upper, self.bounds.upper

    def settled(self, aim: Aim) -> bool:
        """Whether the options let work on this aim stop here."""
        if aim is not Aim.RELAXATION:
            gap = self.options.number_gap
            return self._target_decided() or bool(gap and closed(*self.bounds.ends(relaxed=False), gap))
        if self.is_large and self._reduces and closed(*self.bounds.ends(True), self.options.wanted_gap):
            return True
        bounds, target, colouring = self.bounds, self.options.target, self.question.side.colouring
        spent = bounds.spent(colouring)
        out_of_reach = target is not None and (bounds.reach < target if colouring else bounds.reach > target)
        # Tightening can pass the relaxation's reach, and wants its best integer to start from.
        out_of_reach &= spent or not self.options.wants_workers
        return (
            self._target_decided() or out_of_reach or (spent and (self.options.stop_at_integer or self.options.exact))
        )

    def _target_decided(self) -> bool:
        """Whether the target is proved, or a witness refutes it."""
        lower, upper, target = self.bounds.lower, self.bounds.upper, self.options.target
        if target is None:
            return False
        return not (lower < target <= upper if self.question.side.colouring else lower <= target < upper)

    def answer(self) -> tuple[Ends, list[list[int]]]:
        """For the graph that was given: the ends, and the colouring or the clique as a single class."""
        classes, lists = [sorted(part) for part in self.root.witness(self.leaves)], self.question.lists
        require_witness(self.question, classes, self.bounds)
        if not lists:
            return (self.bounds.lower, self.bounds.upper), classes
        found = lists.classes(classes)
        return (lists.lower(self.bounds.lower), math.inf if found is None else len(found)), found or []

    def _statistics(self) -> list[Tally]:
        rows: dict[str, Tally] = {}
        for name, tally in (item for each in self._portfolios.values() for item in each.tallies.items()):
            row = rows.setdefault(name, Tally(name=name, turns=0, effort=0, seconds=0, gains=0))
            row["turns"] += tally.turns
            row["effort"] += round(tally.effort)
            row["seconds"] = round(row["seconds"] + tally.seconds, 6)
            row["gains"] += tally.gains
        return sorted(rows.values(), key=lambda row: -row["seconds"])

    def _symmetry(self) -> Mapping[str, object] | None:
        """Of the largest kernel. If no engine has wanted its group, a short search is made for it."""
        if not self.kernels:
            return None
        search = max(self.kernels, key=lambda kernel: kernel.order).symmetry
        if not search.finished and not self._setting.cancellation.stop():
            with contextlib.suppress(Abandoned):
                search.advance(_SHORT_GROUP_SEARCH, self._setting.cancellation)
        return search.summary()

    def _enclosure(self) -> tuple[float, float]:
        """With allowed colours another graph is solved, so only the trivial ends are known for the given one."""
        if self.question.lists:
            return float(min(len(self.question.given), 1)), float(len(self.question.given))
        return float_below(self.bounds.relaxed_lower), float_above(self.bounds.relaxed_upper)

    def progress(self, budget: Budget) -> Progress:
        bounds, relaxed = self.bounds, self._enclosure()
        number = reported(self.answer()[0] if self.question.lists else bounds.ends(False), self.question.side.integral)
        when, source = (budget.iterations, round(budget.working_seconds, 6)), self.root.source(self.leaves, None)
        return Progress(*when, *relaxed, *number, source, self.best_bound, self._unproved())

    @property
    def exact_relaxation(self) -> Fraction | None:
        """The value of an LP whose ends have met."""
        lower, upper = self.bounds.ends(relaxed=True)
        is_known = lower == upper and not (self.options.meaning.is_semidefinite or self.question.lists)
        return Fraction(lower) if is_known else None

    def result(self, status: Status, budget: Budget, bound_seconds: float) -> Result:
        question, graph = self.question, self.question.graph
        given, (ends, classes) = question.given, self.answer()
        named = [[given.labels[v] for v in part] for part in classes]
        kernels = self.kernels.items()
        iterates = [
            ([graph.labels[v] for v in names], iterate)
            for kernel, names in kernels
            for iterate in (kernel.iterate, kernel.moment_iterate)
            if names and iterate
        ]
        bases = [
            (vertex_keys(self, kernel), kernel.basis)
            for kernel in self.kernels
            if kernel.basis and kernel.basis.places is None
        ]
        return Result(
            graph=given.name,
            vertices=len(given),
            edges=edge_count(given),
            complemented=question.complemented,
            parameter=question.parameter,
            weighted=question.weighted,
            relaxation=Enclosure(self.options.relaxation, *self._enclosure(), self.exact_relaxation),
            witness=named if question.side.colouring else named[0],
            status=status,
            iterations=budget.iterations,
            seconds=budget.working_seconds,
            bound_seconds=bound_seconds,
            best_bound=self.best_bound,
            unproved=self._unproved(),
            left_out=left_out(question.notes),
            colours=question.colours,
            allowed=question.lists is not None,
            engines=self._statistics() if self.options.stats else None,
            symmetry=self._symmetry() if self.options.stats else None,
            _ends=ends,
            _integral=question.side.integral,
            _memory=Memory(question.side.rule, iterates, bases),
            _source=self.root.source(self.leaves, None),
        )
