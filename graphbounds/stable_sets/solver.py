"""Branch and reduce, for the heaviest stable set of a sparse graph (after Akiba and Iwata, 2016).

A node applies the local rules, takes the components apart, and bounds each by a greedy cover. A component that holds
the bound up is split on a vertex of the largest degree.
"""

import hashlib
from collections.abc import Generator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from graphbounds.container.records import record
from graphbounds.exact import Exact
from graphbounds.graph import Array
from graphbounds.primitives.first import first_witnesses
from graphbounds.primitives.regions import regions
from graphbounds.primitives.sparse import SparseGraph
from graphbounds.proof.evidence import OfTheNumber
from graphbounds.proof.steps import Steps, cover_step
from graphbounds.reduce.shrinking import Shrunk
from graphbounds.result import Source
from graphbounds.system import costs
from graphbounds.system.cancellation import Cancellation

# Each level takes three of Python's frames.
_DEEPEST = 200


class TooDeep(Exception):
    pass


@record("solved")
@dataclass(frozen=True, eq=False)
class Solved(OfTheNumber):
    value: Exact
    """It is at most the limit that was asked for, or else it is the weight of `stable`."""
    stable: list[int]
    proof: list[Any]
    """Steps of a certificate, and lists of such. They hold whatever the graph's vertices are called."""
    source: Source = field(default="search", init=False)

    def steps(self) -> Steps:
        waiting = [self.proof]
        while waiting:
            if isinstance(item := waiting.pop(), list):
                waiting += reversed(item)
            else:
                yield item

    def flattened(self) -> "Solved":
        """JSON cannot hold lists as deep as a search."""
        return replace(self, proof=list(self.steps()))


Work = Generator[float, None, Solved]
"""Yields the effort of each node, and can be left there."""


class Solver:
    def __init__(self, cancellation: Cancellation, keep_proofs: bool) -> None:
        self._cancellation, self._keep_proofs = cancellation, keep_proofs
        self.finished: dict[str, Solved] = {}
        """The finished children of the nodes that are open. A new search that is given them skips to where it was."""
        self.proof_size = 0
        """About how many numbers the proofs so far hold, whether they are kept or not."""

    def solve(self, graph: SparseGraph, limit: Exact, path: str = "") -> Work:
        if (key := _key(graph, limit, path)) not in self.finished:
            solved = yield from self._node(graph, limit, path)
            self.finished = {other: child for other, child in self.finished.items() if not other.startswith(path + "/")}
            self.finished[key] = solved
        return self.finished[key]

    def _node(self, graph: SparseGraph, limit: Exact, path: str) -> Work:
        if path.count("/") > _DEEPEST:
            raise TooDeep
        shrunk = Shrunk(graph)
        shrunk.rewrite(self._cancellation)
        rest, limit = shrunk.rest, limit - shrunk.gain
        parts = sorted(regions(rest, self._cancellation).parts(), key=len) if rest.order else []
        components = [rest.induced(part) for part in parts]
        answers = [self._covered(component, part) for component, part in zip(components, parts, strict=True)]
        self.proof_size += 3 * graph.order
        yield costs.REDUCING_NODE + costs.REDUCING_COMPONENT * len(parts) + shrunk.effort
        for index, (component, part) in enumerate(zip(components, parts, strict=True)):
            excess, first = sum(answer.value for answer in answers) - limit, answers[index]
            if excess > 0 and component.weight(first.stable) < first.value:
                answers[index] = yield from self._split(component, part, first.value - excess, first, f"{path}/{index}")
        stable = [v for part, answer in zip(parts, answers, strict=True) for v in part[answer.stable].tolist()]
        steps = [*shrunk.steps(), {"rule": "sum", "parts": [part.tolist() for part in parts]}]
        proof = [*steps, *(answer.proof for answer in answers)] if self._keep_proofs else []
        return Solved(shrunk.gain + sum(answer.value for answer in answers), shrunk.lifted(stable), proof)

    def _covered(self, graph: SparseGraph, names: Array) -> Solved:
        stable, cover = first_witnesses(graph, self._cancellation, exactly=True)
        return Solved(cover.weight, stable, [cover_step(cover.sets(names))] if self._keep_proofs else [])

    def _split(self, graph: SparseGraph, names: Array, limit: Exact, first: Solved, path: str) -> Work:
        v, best, remains = int(graph.degrees.argmax()), first.stable, np.ones(graph.order, bool)
        remains[v] = False
        others, weight = np.flatnonzero(remains), graph.weight([v])
        remains[graph.neighbours(v)] = False
        apart, limit = np.flatnonzero(remains), max(limit, graph.weight(best))
        taken = yield from self.solve(graph.induced(apart), limit - weight, path + "+")
        best = max(best, [v, *apart[taken.stable].tolist()], key=graph.weight)
        left_out = yield from self.solve(graph.induced(others), max(limit, graph.weight(best)), path + "-")
        best = max(best, others[left_out.stable].tolist(), key=graph.weight)
        proof = [{"rule": "branch", "vertices": [int(names[v])]}, taken.proof, left_out.proof]
        return Solved(max(weight + taken.value, left_out.value), best, proof)


def _key(graph: SparseGraph, limit: Exact, path: str) -> str:
    """A node's place in the tree, and a digest of its question."""
    question = repr((graph.whole.tolist(), str(graph.unit), str(limit))).encode()
    return f"{path} {hashlib.sha256(question + graph.starts.tobytes() + graph.heads.tobytes()).hexdigest()}"
