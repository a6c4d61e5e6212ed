"""A small set of vertices that cannot be coloured, from a large one.

First come the vertices that the proof used. Then others are deleted, many at a time while that works. A colouring of
all but one vertex shows that one to be needed, and so is any vertex that it can trade its place with (model rotation:
Belov and Marques-Silva, 2011).
"""

import contextlib
from dataclasses import replace

import numpy as np

from graphbounds.fitting.instance import Context, Instance, Verdict
from graphbounds.fitting.search import searched
from graphbounds.graph import Array
from graphbounds.solve.run import Run
from graphbounds.system.cancellation import Abandoned

# A test may take this many times as long as the last proof did, and at least so many seconds.
_SLOWER, _LEAST_SECONDS = 3, 0.15
# Before the engines are asked, a search makes so many steps for each vertex and arc.
_SEARCH_STEPS = 300
# A rotation ends after this many trades for each vertex that have shown nothing new.
_IDLE_TRADES = 3


class Reason:
    def __init__(self, instance: Instance, vertices: Array, verdict: Verdict, context: Context) -> None:
        """The verdict refutes these vertices."""
        self._instance = replace(
            instance, graph=replace(instance.graph, whole=np.ones(instance.order, np.int64), unit=1)
        )
        self.vertices, self.verdict, self._context = vertices, verdict, context
        self._is_needed, self._colours = np.zeros(instance.order, bool), np.zeros(instance.order, np.int64)

    @property
    def is_minimal(self) -> bool:
        return bool(self._is_needed[self.vertices].all())

    def shrink(self, seconds: float) -> None:
        budget, patience = self._context.budget, 1.0
        ends = budget.seconds + seconds
        with contextlib.suppress(Abandoned):
            self._follow_the_proof()
            many, skipped = len(self.vertices), np.zeros_like(self._is_needed)
            while not self.is_minimal and budget.seconds < ends and not budget.out_of_time():
                self._context.report(f"{len(self.vertices):,} vertices cannot be coloured")
                degrees = self._instance.graph.induced(self.vertices).degrees
                order = self.vertices[degrees.argsort(kind="stable")]
                if not len(order := order[~(self._is_needed | skipped)[order]]):
                    skipped[:], patience = False, 4 * patience
                    continue
                gone = order[: max(min(many, len(order) // 2), 1)]
                colourable = self._test(np.setdiff1d(self.vertices, gone), patience)
                many = len(gone) * 2 if colourable is False else len(gone) // 2
                if colourable is False:
                    self._follow_the_proof()
                elif len(gone) == 1 and colourable:
                    self._rotate(int(gone[0]))
                elif len(gone) == 1:
                    skipped[gone] = True

    def _follow_the_proof(self) -> None:
        used = self.vertices[_used(self.verdict.run, self._instance.induced(self.vertices))]
        if len(used) < len(self.vertices):
            self._test(used, 1)

    def _test(self, vertices: Array, patience: float) -> bool | None:
        """Whether they can be coloured. If not, their core takes the set's place."""
        instance, context, colours = self._instance, self._context, self._colours
        core, gone = instance.induced(vertices).peeled()
        core, found = vertices[core], np.zeros_like(colours)
        if len(core):
            part = instance.induced(core)
            found[core] = searched(part, colours[core], _SEARCH_STEPS * part.graph.size * patience, context)
        if not found[core].all():
            verdict = part.decide(context, patience * max(_SLOWER * self.verdict.seconds, _LEAST_SECONDS))
            if verdict.colourable is False:
                self.vertices, self.verdict = core, verdict
            if not verdict.colourable:
                return verdict.colourable
            found[core] = verdict.colours
        instance.extend(found, vertices[gone[::-1]].tolist())
        self._colours = found
        return True

    def _rotate(self, v: int) -> None:
        """All the set but v has colours."""
        instance, colours, idle = self._instance, self._colours, 0
        self._is_needed[v] = True
        while idle < _IDLE_TRADES * len(self.vertices) and not self._context.budget.out_of_time():
            near = instance.graph.neighbours(v)
            near = near[colours[near] > 0]
            _, first, counts = np.unique(colours[near], return_index=True, return_counts=True)
            listed = instance.lists.get(v)
            alone = [u for u in near[first[counts == 1]].tolist() if listed is None or colours[u] in listed]
            if not alone:
                return
            new = [u for u in alone if not self._is_needed[u]]
            self._is_needed[alone], idle = True, 0 if new else idle + 1
            if new and self.is_minimal:
                return
            u = (new or alone)[self._context.rng.integers(len(new or alone))]
            colours[v], colours[u], v = colours[u], 0, u


def _used(run: Run, instance: Instance) -> Array:
    """A guess at the vertices that the proof of the lower bound rests on, from its first steps."""
    names = current = np.arange(len(run.question.graph))
    for step in run.root.steps(run.leaves):
        fields: dict[str, object] = dict(step)
        if step["rule"] == "renumber":
            names = np.sort(current)
        elif "vertices" in fields:
            current = names[np.array(fields["vertices"], int)]
        if step["rule"] == "clique" and not instance.lists:
            current = current[: instance.colours + 1]
        if step["rule"] not in ("renumber", "subgraph", "both"):
            break
    if not instance.lists:
        return np.sort(current)
    # On the palette's graph, the vertices with one colour or none have no place of their own.
    labels = (run.question.graph.labels[v] for v in current.tolist())
    kept = [label[1] for label in labels if isinstance(label, tuple) and label[0] == "vertex"]
    return np.union1d(kept, [v for v, listed in instance.lists.items() if len(listed) < 2]).astype(int)
