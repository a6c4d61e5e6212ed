"""The heaviest set of vertices that can be coloured."""

import contextlib
from dataclasses import replace

import numpy as np

from graphbounds.cliques.search import listing
from graphbounds.cliques.search.searcher import Ordered
from graphbounds.fitting.hitting import Core
from graphbounds.fitting.instance import Context, Instance
from graphbounds.fitting.losses import LeastLoss
from graphbounds.fitting.reasons import Reason
from graphbounds.fitting.search import searched
from graphbounds.graph import Array
from graphbounds.primitives.first import ranking
from graphbounds.system.cancellation import Abandoned
from graphbounds.system.native.language import MOST_MEMBERS

# The search gets so many steps for each vertex and arc, and the engines so many seconds. Both grow after a failure.
_STEPS, _SECONDS, _GROWTH = 1000, 0.25, 1.5
# So many cliques are listed, in at most this share of the time. So many that a hitting set misses are added at once.
_MOST_CLIQUES, _LISTING_SHARE, _AT_ONCE = 50_000, 0.1, 100


class Partial(LeastLoss):
    """On a core, since the other vertices can be coloured last."""

    def __init__(self, instance: Instance, context: Context) -> None:
        graph, colours = instance.graph, np.zeros(instance.order, np.int64)
        instance.extend(colours, np.lexsort((-graph.degrees, -graph.coarse[0])).tolist())
        super().__init__(instance, colours, graph.degrees / (graph.degrees.max(initial=0) + 1), context)
        self._patience, self._cliques = 1.0, list[Core]()
        for v in (v for v, listed in instance.lists.items() if not listed):
            self.hitting.add(Core([v], is_clique=True))
        with contextlib.suppress(Abandoned):
            if self.loss:
                self._search()
                self._list_cliques()

    def lost(self, colours: Array) -> Array:
        return colours == 0

    def refuted(self, vertices: list[int]) -> Instance:
        return self.instance.induced(np.array(vertices))

    def _search(self) -> None:
        graph = self.instance.graph
        enough = int(self.bound * graph.unit // graph.coarse[1])
        self.offer(searched(self.instance, self.colours, _STEPS * graph.size * self._patience, self.context, enough))

    def _list_cliques(self) -> None:
        graph, budget = self.instance.graph, self.context.budget
        ranked, ends = (
            ranking(graph, self.context.cancellation),
            budget.seconds + _LISTING_SHARE * budget.allowance()[0],
        )
        if not self.instance.colours <= ranked.degrees.max() < MOST_MEMBERS:
            return
        ordered = Ordered.of_lists(replace(graph, whole=np.ones(graph.order, np.int64), unit=1), ranked.order)
        for batch in listing.cliques(ordered, self.instance.colours + 1):
            self._cliques += [self._as_clique(sorted(clique)) for _, clique in batch]
            if len(self._cliques) > _MOST_CLIQUES or budget.seconds > ends or budget.out_of_time():
                break
        self._cliques.sort(key=lambda core: -core.excess)
        self._add_missed_cliques([])

    def _as_clique(self, vertices: list[int]) -> Core:
        lists = self.instance.lists
        are_listed = all(v in lists for v in vertices)
        colours = len({colour for v in vertices for colour in lists[v]}) if are_listed else self.instance.colours
        return Core(vertices, len(vertices) - colours, is_clique=True)

    def _add_missed_cliques(self, lost: list[int]) -> bool:
        gone = set(lost)
        missed = [core for core in self._cliques if len(gone.intersection(core.vertices)) < core.excess]
        for core in missed[:: len(missed) // _AT_ONCE + 1]:
            self.hitting.add(core)
        return bool(missed)

    def attempt(self, lost: list[int]) -> bool:
        if self._add_missed_cliques(lost):
            return True
        instance, context, rest = self.instance, self.context, self.all_but(lost)
        core, gone = instance.induced(rest).peeled()
        core, colours, has_core = rest[core], np.zeros_like(self.colours), False
        if len(core):
            part = instance.induced(core)
            colours[core] = searched(part, self.colours[core], _STEPS * part.graph.size, context)
        if not colours[core].all():
            verdict = part.decide(context, _SECONDS * self._patience)
            colours[core] = verdict.colours if verdict.colourable else colours[core]
            if has_core := verdict.colourable is False:
                reason = Reason(instance, core, verdict, context)
                reason.shrink(max(4 * verdict.seconds, _SECONDS) * self._patience)
                self.hitting.add(Core(reason.vertices.tolist(), refutation=reason.verdict.run))
            elif not verdict.colourable:
                self._patience *= _GROWTH
                self.hitting.ease[:] = context.rng.random(instance.order)
                self.hitting.parts = []
        instance.extend(colours, [*rest[gone[::-1]].tolist(), *lost])
        self.offer(colours)
        if self.bound < self.loss:
            self._search()
        return has_core
