"""The engine that encloses the fractional packing number of a sparse graph, from a list of all its maximal cliques.

HiGHS takes the rows that its solutions overfill. Its duals give a cover. Its solution is feasible once it is divided by
its largest sum on any clique.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial

import numpy as np

from graphbounds.cliques.lp.maximal import maximal_cliques
from graphbounds.cliques.lp.packing_lp import Case, PackingLp, Solution
from graphbounds.cliques.search import searcher
from graphbounds.cliques.search.searcher import Ordered, Span, Task
from graphbounds.cliques.search.spans import Searched
from graphbounds.exact import Exact, float_below
from graphbounds.graph import Array
from graphbounds.kernel.engine import Aim, Engine, TimeSlice
from graphbounds.kernel.job import Job
from graphbounds.linalg.rational import recovered, sums
from graphbounds.options.relaxations import Place
from graphbounds.primitives.first import ranking
from graphbounds.primitives.sparse import SparseGraph
from graphbounds.primitives.units import as_whole, total
from graphbounds.proof.evidence import Recorded
from graphbounds.proof.steps import Step

# It gives up on a graph whose maximal cliques have more members than this.
_MOST_MEMBERS = 5_000_000
_SCALE = 2**30
# Its duals are rounded to about a tenth of this.
_TOLERANCE = 1e-5


class PackingNumber(Engine):
    @cached_property
    def _job(self) -> Job[None]:
        return Job(self._run)

    def can_gain(self, aim: Aim, cutoff: Exact) -> bool:
        """Once it has begun, it goes on to the exact value."""
        lower, upper = self.kernel.bounds().ends(relaxed=True)
        goes_on = self._job.spent and not self._job.done and not self.setting.options.stops_early
        return bool(goes_on and max(lower, cutoff) < upper) or self.can_narrow(Place.FRACTIONAL, cutoff)

    def work(self, turn: TimeSlice) -> float:
        self._turn, self._job.done = turn, False
        spent = self._job.run(turn.effort, partial(self.must_end, turn))
        if self._job.done and self.can_narrow(Place.FRACTIONAL, turn.cutoff):
            self.obstacle = self.obstacle or "stalled"
        return spent

    def _run(self) -> Iterator[float]:
        assert self.kernel.sparse
        graph, self.obstacle = self.kernel.sparse, None
        if (cliques := (yield from maximal_cliques(graph, _MOST_MEMBERS, self.cancellation))) is None:
            self.obstacle = "memory_limit"
            return
        lp, x = PackingLp(graph.whole, graph.unit, list(cliques), self.cancellation), np.ones(graph.order)
        while lp.activate(x, graph.order, excess=1e-7):
            yield lp.spent()
            solution = yield from lp.solved(Case(np.ones(graph.order, bool), []), ageing=0)
            x, whole = solution.x, (solution.x.clip(0, 1) * _SCALE).astype(np.int64)
            value = total(graph.whole.astype(object) * whole, graph.unit)
            # It has no certificate, so it must not tie with the exact value.
            lower = math.nextafter(float_below(Fraction(value, max(int(lp.rows.values(whole).max()), 1))), 0)
            if lower > self.kernel.bounds(Place.FRACTIONAL).relaxed_lower:
                self.kernel.x_diagonal = whole / _SCALE
            self.kernel.offer_below(Recorded(lower, "fractional", place=Place.FRACTIONAL))
            self.kernel.offer_listed_cover(lp.cover(solution.dual))
            self._turn.count(1)
        yield from self._finish(graph, lp, solution, ranking(graph, self.cancellation).order)

    def _finish(self, graph: SparseGraph, lp: PackingLp, solution: Solution, order: Array) -> Iterator[float]:
        """Recover both solutions as rationals. The exact search then shows that no clique is overfilled."""
        from scipy import sparse

        cover, whole = lp.cover(solution.dual), graph.whole.astype(object)
        holders = sparse.csr_array(
            (np.ones(len(cover.members)), (cover.members, cover.owners)), (graph.order, len(cover))
        )
        amounts = cover.amounts * float(cover.unit / graph.unit)
        count, cliques = len(lp.table), lp.rows
        rows = sparse.csr_array((np.ones(len(cliques.members)), cliques.members, cliques.starts), (count, graph.order))
        effort = 1000 + min(len(cover), 1500) ** 3 / 500
        dual = self.cancellation.wait_for(partial(recovered, holders, amounts, whole.tolist(), _TOLERANCE), effort)
        if dual and (sums(holders, dual.numerators) >= whole * dual.denominator).all():
            unit = Fraction(graph.unit, dual.denominator)
            self.kernel.offer_listed_cover(replace(cover, amounts=as_whole(dual.numerators.tolist()), unit=unit))
        x = self.cancellation.wait_for(partial(recovered, rows, solution.x, [1] * count, _TOLERANCE), effort)
        if x and 0 < x.numerators.sum() < 2**62 and sums(rows, x.numerators).max() <= x.denominator:
            support = np.flatnonzero(x.numerators)
            inside = order[x.numerators[order] > 0]
            weighed = replace(
                graph.induced(support), whole=x.numerators[support].astype(np.int64), unit=1, complemented=False
            )
            ordered = Ordered.of_lists(weighed, support.searchsorted(inside))
            task = Task(ordered, x.denominator, Span(0, len(support)), 10 * effort + 100 * graph.size)
            outcome = self.cancellation.wait_for(partial(searcher.run, task), task.effort / 10)
            if outcome.rest.start >= outcome.rest.end and outcome.limit == x.denominator:
                step: Step = {"rule": "fractional", "vertices": support.tolist(), "weights": weighed.whole.tolist()}
                steps = [step, *Searched(x.denominator, ordered.names, outcome.nodes).steps()]
                value = Fraction(x.numerators.dot(whole) * graph.unit, x.denominator)
                self.kernel.offer_below(Recorded(value, "fractional", steps, Place.FRACTIONAL))
        yield 2 * effort + lp.spent()
