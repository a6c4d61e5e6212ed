"""The engine that encloses the fractional packing number of a sparse graph, from a list of all its maximal cliques.

HiGHS takes the rows that its solutions overfill. Its duals give a cover. Its solution is feasible once it is divided by
its largest sum on any clique.
"""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial

import numpy as np

from graphbounds.cliques.search import listing
from graphbounds.cliques.search.searcher import Ordered
from graphbounds.cliques.tree.packing_lp import PackingLp
from graphbounds.exact import Exact, float_below
from graphbounds.kernel.engine import Aim, Engine, TimeSlice
from graphbounds.kernel.job import Job
from graphbounds.options.relaxations import Place
from graphbounds.primitives.first import ranking
from graphbounds.primitives.units import total
from graphbounds.proof.evidence import Recorded
from graphbounds.system import costs
from graphbounds.system.native import language

# It gives up on a graph whose maximal cliques have more members than this.
_MOST_MEMBERS = 5_000_000
_SCALE = 2**30


class PackingNumber(Engine):
    @cached_property
    def _job(self) -> Job[None]:
        return Job(self._run)

    def can_gain(self, aim: Aim, cutoff: Exact) -> bool:
        return self.can_narrow(Place.FRACTIONAL, cutoff)

    def work(self, turn: TimeSlice) -> float:
        self._turn, self._job.done = turn, False
        spent = self._job.run(turn.effort, partial(self.must_end, turn))
        if self._job.done:
            self.obstacle = self.obstacle or "stalled"
        return spent

    def _run(self) -> Iterator[float]:
        assert self.kernel.sparse
        graph, table, size = self.kernel.sparse, list[list[int]](), 0
        ranked, self.obstacle = ranking(graph, self.cancellation), None
        if ranked.degrees.max() >= language.MOST_MEMBERS:
            self.obstacle = "memory_limit"
            return
        unweighted = replace(graph, whole=np.ones(graph.order, np.int64), unit=1, complemented=False)
        for batch in listing.cliques(Ordered.of_lists(unweighted, ranked.order), 1):
            table += [clique for _, clique in batch]
            if (size := size + sum(len(clique) for _, clique in batch)) > _MOST_MEMBERS:
                self.obstacle = "memory_limit"
                return
            yield 1000 + costs.LISTED_SET * len(batch)
        lp = PackingLp(graph.weights, table, self.cancellation)
        inside = np.ones(graph.order, bool)
        x = np.ones(graph.order)
        while lp.activate(x, graph.order, full=1 + 1e-7):
            solution = yield from lp.solved(inside, ageing=0)
            x, whole = solution.x, (solution.x.clip(0, 1) * _SCALE).astype(np.int64)
            value = total(graph.whole.astype(object) * whole, graph.unit)
            lower = float_below(Fraction(value, max(int(lp.filled(whole).max()), 1)))
            self.kernel.offer_below(Recorded(lower, "fractional", place=Place.FRACTIONAL))
            self.kernel.offer_listed_cover(lp.cover(solution.dual))
            self._turn.count(1)
            yield lp.spent()
