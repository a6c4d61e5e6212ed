"""The engine that asks a SAT solver whether the lower bound's colours will do.

It starts from the best clique, and grows a subgraph of the core by the vertices with most neighbours in it. A subgraph
that cannot be coloured proves one colour more. One that can is doubled, and a colouring of the whole core settles χ.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from graphbounds.checker.rules.refutations import Clauses, first_colours
from graphbounds.colouring.cores import Core
from graphbounds.exact import Exact
from graphbounds.graph import Array
from graphbounds.kernel.engine import Aim
from graphbounds.primitives.sparse import SparseGraph, places_in, spans
from graphbounds.proof.evidence import Recorded
from graphbounds.proof.steps import Refutation
from graphbounds.sat.engine import SatEngine
from graphbounds.sat.formula import Formula, fields_of
from graphbounds.system.cancellation import Cancellation
from graphbounds.system.machine import fits_memory

# The first subgraph has this many vertices besides the clique. Each round of growth adds this share, and all take
# about this effort for each vertex and arc of the core.
_FIRST_SIZE, _GROWTH, _GROWING = 60, 1 / 16, 0.05
# On a larger formula, one call of the solver may take seconds.
_MOST_CLAUSES, _MOST_VARIABLES, _BYTES_PER_CLAUSE = 1_200_000, 1_000_000, 200
# Each colour that the clique leaves free, past this many, halves its promise: refutations grow like a factorial.
_FREE_COLOURS = 2
# When the ends are one apart, its share rises by one for each such effort, up to this many times. With more than a few
# colours it rises less, since the answer is then usually a colouring that local search finds sooner.
_RISING, _LAST_COLOUR, _FEW_COLOURS = 40_000, 12, 6
# The first clique is the best one, or else grows from one of so many vertices of the highest degree.
_STARTS = 5
# A short search will not settle a wider interval.
_SHORT_GAP = 2


class Sat(SatEngine):
    def question(self, aim: Aim, cutoff: Exact) -> tuple[int, Exact] | None:
        """The colours, and the size of the clique that it begins with."""
        bounds = self.kernel.bounds()
        gap = bounds.upper - (colours := int(max(cutoff, bounds.lower)))
        return (
            (colours, self.kernel.clique_weight)
            if 0 < gap <= (_SHORT_GAP if aim is Aim.SHORT_SEARCH else gap)
            else None
        )

    def chance(self, cutoff: Exact) -> float:
        """When the ends are one apart, either answer settles the kernel."""
        bounds = self.kernel.bounds()
        colours = int(max(cutoff, bounds.lower))
        free = min(max(colours - len(self.kernel.clique) - _FREE_COLOURS, 0), 10)
        is_last = bounds.upper == colours + 1 and not free
        most = max(_LAST_COLOUR * min(_FEW_COLOURS / colours, 1) ** 2, 1)
        return 0.5**free * (min(1 + self.spent / _RISING, most) if is_last else 1)

    def decide(self, question: tuple[int, Exact]) -> Iterator[float]:
        colours = question[0]
        core = Core(self.kernel, colours, self.cancellation)
        graph, clique = core.graph, places_in(core.vertices, self.kernel.order, np.array(self.kernel.clique))
        yield core.effort
        if not graph.order:
            core.offer(np.zeros(0, np.int32))
            return
        chosen = clique[clique >= 0] if clique.max() >= 0 else np.array([graph.degrees.argmax()])
        cancellation, growing = self.cancellation, 300 + _GROWING * graph.size
        chosen = cancellation.wait_for(partial(_first_clique, graph, chosen), growing)
        fixed, size = len(chosen), len(chosen) + _FIRST_SIZE
        while size * colours <= _MOST_VARIABLES:
            size = size if 3 * size < 2 * graph.order else graph.order
            chosen = cancellation.wait_for(partial(_grown, graph, chosen, size), growing)
            formula = self.formula = _formula(_renumbered(graph, chosen), colours, min(fixed, colours), cancellation)
            yield growing
            if formula.size > _MOST_CLAUSES or not fits_memory(_BYTES_PER_CLAUSE * formula.size):
                return
            answer = yield from formula.decide(self.setting.options.seed)
            if isinstance(answer, Clauses):
                vertices = core.vertices[chosen].tolist()
                step: Refutation = {"rule": "refutation", "colours": colours, "vertices": vertices, **fields_of(answer)}
                self.kernel.offer_certified(Recorded(colours + 1, "refutation", [step]))
            elif answer is not None and len(chosen) == graph.order:
                core.offer(answer.argmax(axis=1)[chosen.argsort()])
            elif answer is not None:
                size *= 2
                continue
            return


def _formula(graph: SparseGraph, colours: int, fixed: int, cancellation: Cancellation) -> Formula:
    """The graph's first `fixed` vertices are a clique, and so have the first colours."""
    allowed, tails, heads = np.tri(graph.order, colours, dtype=bool), graph.tails, graph.heads
    allowed[:fixed] = np.eye(fixed, colours, dtype=bool)
    allowed[tails[heads < fixed], heads[heads < fixed]] = False
    return Formula(graph, allowed, first_colours(graph.order, colours), cancellation)


def _first_clique(graph: SparseGraph, best: Array) -> Array:
    """Its colours are fixed. Of equally large cliques, the one with the most neighbours rules out the most."""
    starts = [best, *(-graph.degrees).argsort(kind="stable")[:_STARTS, None]]
    return max((_extended(graph, start) for start in starts), key=lambda c: (len(c), graph.degrees[c].sum()))


def _counts(graph: SparseGraph, vertices: Array) -> Array:
    """How many neighbours each vertex has among these."""
    return np.bincount(graph.heads[spans(graph.starts[vertices], graph.degrees[vertices])], minlength=graph.order)


def _extended(graph: SparseGraph, clique: Array) -> Array:
    """A maximal clique that holds this one."""
    while len(common := np.flatnonzero(_counts(graph, clique) == len(clique))):
        clique = np.r_[clique, common[graph.degrees[common].argmax()]]
    return clique


def _grown(graph: SparseGraph, chosen: Array, size: int) -> Array:
    merit = _counts(graph, chosen) + graph.degrees / (graph.degrees.max() + 1)
    while (missing := size - len(chosen)) > 0:
        merit[chosen] = -np.inf
        count = min(int(_GROWTH * len(chosen)) + 1, missing)
        best = np.argpartition(-merit, count - 1)[:count]
        chosen, merit = np.r_[chosen, best], merit + _counts(graph, best)
    return chosen


def _renumbered(graph: SparseGraph, vertices: Array) -> SparseGraph:
    """The subgraph on these vertices, in this order."""
    order = vertices.argsort()
    inside = graph.induced(vertices[order])
    return SparseGraph.from_arcs(order[inside.tails], order[inside.heads], inside.whole, 1, complemented=False)
