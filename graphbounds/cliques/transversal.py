"""The engine that asks the SAT solver for a clique that meets every set of a tight cover.

With a cover of weight T whose lightest set weighs δ, a clique that misses a set weighs at most T − δ. So if that is
under the upper bound, the bound stands or falls with a constraint problem: pick a vertex of each set, with no non-edge.
"""

from collections.abc import Iterator

import numpy as np

from graphbounds.checker.rules.refutations import Choices, Clauses
from graphbounds.exact import Exact
from graphbounds.kernel.engine import Aim
from graphbounds.proof import steps
from graphbounds.proof.evidence import Recorded
from graphbounds.sat.engine import SatEngine
from graphbounds.sat.formula import Formula, fields_of
from graphbounds.system import costs

# The cover may be so many sets heavier than the best clique, and this share more.
_LOOSE_SETS, _LOOSE_SHARE = 2, 0.02
# The formula has a clause for each non-edge.
_MOST_NON_EDGES = 1_000_000


class Transversal(SatEngine):
    def question(self, aim: Aim, cutoff: Exact) -> Exact | None:
        """The cover's weight."""
        kernel, bounds = self.kernel, self.kernel.bounds()
        lower, listed = max(bounds.lower, cutoff), kernel.listed_cover
        if bounds.upper <= lower or kernel.order**2 - kernel.arcs > 2 * _MOST_NON_EDGES:
            return None
        least = min(weight for weight, _ in kernel.cover) if listed is None else int(listed.amounts.min()) * listed.unit
        is_tight = kernel.cover_weight - lower <= _LOOSE_SETS * least + _LOOSE_SHARE * lower
        return kernel.cover_weight if is_tight and self._without(kernel.cover_weight, least) < bounds.upper else None

    def chance(self, cutoff: Exact) -> float:
        """On large sets, local search finds the clique much sooner."""
        return min(5 * len(self.kernel.clique) / self.kernel.order, 1) ** 2

    def _without(self, weight: Exact, least: Exact) -> Exact:
        return self.kernel.side.rounded(weight - least)

    def decide(self, question: Exact) -> Iterator[float]:
        kernel, graph, cover = self.kernel, self.kernel.non_edges, self.kernel.best_cover()
        choices = Choices(np.diff(cover.starts), cover.members.astype(np.int64))
        formula = self.formula = Formula(graph, np.ones((graph.order, 1), bool), choices, self.cancellation)
        yield 200 + costs.PASS * graph.size
        answer = yield from formula.decide(self.setting.options.seed)
        if isinstance(answer, Clauses):
            bound = self._without(cover.weight, int(cover.amounts.min()) * cover.unit)
            sets = steps.cover_step(cover.sets())["sets"]
            step: steps.Transversal = {"rule": "transversal", "sets": sets, **fields_of(answer)}
            kernel.offer_certified(Recorded(bound, "refutation", [step]))
        elif answer is not None:
            kernel.offer_clique(np.flatnonzero(answer).tolist())
