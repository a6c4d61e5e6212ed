"""Shrink a sparse graph for its stability number: local rules and the half-integral LP in turn, to a fixed point."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from graphbounds.container.fields import require
from graphbounds.container.records import record
from graphbounds.exact import Exact
from graphbounds.graph import Array
from graphbounds.primitives.matching import Matching
from graphbounds.primitives.sparse import SparseGraph
from graphbounds.primitives.units import total
from graphbounds.primitives.weighted_cover import WeightedCover
from graphbounds.proof.steps import Step, Steps, pay_step
from graphbounds.reduce import rewriting
from graphbounds.system import costs
from graphbounds.system.cancellation import Abandoned, Cancellation

# Each round is a pass over what is left. Nearly every graph is at its fixed point after a few.
_MOST_ROUNDS = 64


@record("traced")
@dataclass(frozen=True, eq=False)
class Traced:
    order: int
    """Of the graph before it."""
    kept: Array
    trace: Array

    def lifted(self, stable: Array) -> Array:
        return rewriting.lifted(self.trace, self.order, self.kept[stable])

    def step(self, unit: Exact) -> Step:
        return {"rule": "reduce", "trace": self.trace.tolist()}


@record("crowned")
@dataclass(frozen=True, eq=False)
class Crowned:
    kept: Array
    taken: Array
    cover: WeightedCover

    def lifted(self, stable: Array) -> Array:
        return np.concatenate([self.kept[stable], self.taken])

    def step(self, unit: Exact) -> Step:
        return pay_step(self.cover.sets(), unit)


@record("shrunk")
@dataclass
class Shrunk:
    """α of the first graph is `gain` more than α of `rest`."""

    rest: SparseGraph
    gain: Exact = 0
    stages: list[Traced | Crowned] = field(default_factory=list)
    effort: float = 0

    def rewrite(self, cancellation: Cancellation) -> bool:
        """One round of the local rules. Returns whether any applied."""
        trace, kept, rest, gain, effort = rewriting.rewritten(self.rest, cancellation)
        self.effort += effort + costs.PASS * self.rest.size
        if len(trace):
            self._add(Traced(self.rest.order, kept, trace), rest, total(np.array([gain], object), rest.unit))
        return bool(len(trace))

    def crown(self, cancellation: Cancellation) -> bool:
        """Take the vertices that the LP takes whole. Returns whether there were any."""
        graph, matching = self.rest, Matching(self.rest, cancellation)
        taken, cover = matching.crown()
        self.effort += matching.passes * costs.PASS * graph.size
        if len(taken):
            kept = np.flatnonzero(np.bincount(cover.members, minlength=graph.order) == 0)
            self._add(Crowned(kept, taken, cover), graph.induced(kept), cover.weight)
        return bool(len(taken))

    def _add(self, stage: Traced | Crowned, rest: SparseGraph, gain: Exact) -> None:
        self.stages.append(stage)
        self.rest, self.gain = rest, self.gain + gain

    def lifted(self, stable: Array | list[int]) -> list[int]:
        """A stable set of the first graph, from one of the rest."""
        chosen = np.asarray(stable, np.int64)
        for stage in reversed(self.stages):
            chosen = stage.lifted(chosen)
        return chosen.tolist()

    def steps(self) -> Steps:
        """They leave a goal on the rest, in its own numbering, whatever the first graph's vertices were called."""
        if not self.stages:
            yield {"rule": "reduce", "trace": []}
        for stage in self.stages:
            yield stage.step(self.rest.unit)

    def require_sound(self) -> None:
        """For one that comes from a file, since compiled code checks no index."""
        rest = self.rest
        WeightedCover(rest.starts, rest.heads, rest.whole, rest.unit).require_within(rest.order)
        mirrored = SparseGraph.from_arcs(rest.heads, rest.tails, rest.whole, rest.unit, complemented=True)
        require(np.array_equal(rest.heads, mirrored.heads) and (rest.tails != rest.heads).all(), "a graph is malformed")


def shrink(graph: SparseGraph, cancellation: Cancellation, enough: Callable[[], bool] = bool) -> Shrunk:
    """No round begins once there has been `enough`. A stop keeps the rounds that are done."""
    shrunk = Shrunk(graph)
    try:
        for _ in range(_MOST_ROUNDS):
            if not shrunk.rest.order or enough() or not (shrunk.rewrite(cancellation) or shrunk.crown(cancellation)):
                break
    except Abandoned:
        pass
    return shrunk
