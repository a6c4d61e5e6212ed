"""The three questions, from a graph to an answer and its files."""

import math
import os
from collections.abc import Hashable
from typing import Any

import numpy as np

from graphbounds.errors import InputError, InternalError, LineError
from graphbounds.exact import Exact
from graphbounds.fitting import palette
from graphbounds.fitting.answers import Explanation, PartialColouring, Recolouring
from graphbounds.fitting.files import Outputs
from graphbounds.fitting.instance import Context, Instance
from graphbounds.fitting.losses import LeastLoss
from graphbounds.fitting.partial import Partial
from graphbounds.fitting.reasons import Reason
from graphbounds.fitting.repair import Repair
from graphbounds.formats.allowed import HIGHEST_COLOUR, Allowed, as_allowed
from graphbounds.formats.arrays import is_missing
from graphbounds.formats.solution import read_solution
from graphbounds.graph import Array, Graph
from graphbounds.graph.notes import counted
from graphbounds.primitives.sparse import SparseGraph
from graphbounds.result import Status, reported
from graphbounds.solve.start import pairs_of


class Asked:
    def __init__(self, graph: Graph, allowed: Any, context: Context, outputs: Outputs) -> None:
        self._graph, self._context, self._outputs = graph, context, outputs
        self._allowed: Allowed = {} if allowed is None else as_allowed(allowed, graph)
        self._is_weighted = graph.weights is not None and not context.options.unweighted
        self._weights = [max(w, 0) for w in graph.weights or ()] if self._is_weighted else [1] * len(graph)
        self._sparse = SparseGraph.of_graph(graph, self._weights, complemented=False)
        outputs.begin(graph, None if allowed is None else self._allowed, context)

    def _instance(self) -> Instance:
        """Without a number of colours, a vertex that has no list always finds one."""
        colours = self._context.options.colours
        if colours is None and not self._allowed:
            raise InputError("give a number of colours, or allowed colours")
        return Instance(self._sparse, HIGHEST_COLOUR + len(self._graph) if colours is None else colours, self._allowed)

    def _about(self, is_done: bool) -> dict[str, Any]:
        budget = self._context.budget
        status: Status = "settled" if is_done else budget.exhausted() or "memory_limit"
        return {"graph": self._graph.name, "status": status, "seconds": round(budget.seconds, 6)}

    def _named(self, vertices: Array) -> list[Hashable]:
        return [self._graph.labels[v] for v in vertices.tolist()]

    def _colouring(self, instance: Instance, colours: Array) -> dict[Hashable, int]:
        """After a last check against the graph."""
        tails, heads, coloured = colours[self._sparse.tails], colours[self._sparse.heads], np.flatnonzero(colours)
        are_allowed = all(colours[v] in (0, *listed) for v, listed in instance.lists.items())
        if ((tails == heads) & (tails > 0)).any() or not are_allowed or colours.max(initial=0) > instance.colours:
            raise InternalError("a witness failed its check against the graph")
        return dict(zip(self._named(coloured), colours[coloured].tolist(), strict=True))

    def _ends(self, lower: Exact, upper: Exact) -> dict[str, Any]:
        if lower > upper:
            raise InternalError("a lower bound is above an upper bound")
        low, high = reported((lower, upper), all(isinstance(weight, int) for weight in self._weights))
        return {"lower": low, "upper": high, "exact": lower == upper, "_ends": (lower, upper)}

    def explain(self) -> Explanation:
        instance, context = self._instance(), self._context
        (core, gone), colours = instance.peeled(), np.zeros(instance.order, np.int64)
        verdict = instance.induced(core).decide(context) if len(core) else None
        colourable, reason, colouring = verdict.colourable if verdict else True, None, None
        if colourable:
            colours[core] = verdict.colours if verdict else 0
            instance.extend(colours, reversed(gone))
            colouring = self._colouring(instance, colours)
        elif verdict and colourable is False:
            (reason := Reason(instance, core, verdict, context)).shrink(math.inf)
        answer = Explanation(
            **self._about(reason.is_minimal if reason else colourable is True),
            colours=context.options.colours,
            colourable=colourable,
            vertices=self._named(reason.vertices) if reason else [],
            minimal=bool(reason and reason.is_minimal),
            kind=_kind(instance.induced(reason.vertices)) if reason else None,
            colouring=colouring,
        )
        return self._outputs.with_explanation(answer, instance, reason, colours)

    def partial(self) -> PartialColouring:
        instance, unit = self._instance(), self._sparse.unit
        (core, gone), colours = instance.peeled(), np.zeros(instance.order, np.int64)
        (work := Partial(instance.induced(core), self._context)).solve()
        colours[core] = work.colours
        instance.extend(colours, [*core[work.colours == 0].tolist(), *reversed(gone)])
        total = self._sparse.weight(np.arange(instance.order))
        ends = self._ends(self._sparse.weight(np.flatnonzero(colours)), total - work.bound * unit)
        answer = PartialColouring(
            **self._about(ends["exact"]),
            **ends,
            colours=self._context.options.colours,
            uncoloured=self._named(np.flatnonzero(colours == 0)),
            colouring=self._colouring(instance, colours),
        )
        return self._saved(answer, "partial", instance, colours, work, core, {})

    def repair(self, given: Any, colours: Any) -> Recolouring:
        old_names = self._old(given)
        names = palette.first_names(old_names.values(), colours, self._allowed)
        number, old = {name: place for place, name in enumerate(names, 1)}, np.zeros(len(self._graph), np.int64)
        old[list(old_names)] = [number.get(name, -1) for name in old_names.values()]
        instance = palette.numbered(self._sparse, names, self._allowed)
        instance, first = palette.first_colouring(instance, old, colours is None, self._context)
        (work := Repair(instance, old, first, self._context)).solve()
        names, unit = palette.all_names(names, instance.colours), self._sparse.unit
        answer = Recolouring(
            **self._about(work.bound == work.loss),
            **self._ends(work.bound * unit, work.loss * unit),
            colours=names,
            changed=self._named(np.flatnonzero(work.lost(work.colours))),
            colouring={label: names[c - 1] for label, c in self._colouring(instance, work.colours).items()},
        )
        extra = {"old": old.tolist(), "names": [name if type(name) is int else None for name in names]}
        return self._saved(answer, "repair", instance, work.colours, work, np.arange(instance.order), extra)

    def _saved(
        self, answer: Any, kind: str, instance: Instance, colours: Array, work: LeastLoss, names: Array, extra: Any
    ) -> Any:
        fields = {"question": kind, "colours": instance.colours, "weighted": self._is_weighted, **extra}
        return self._outputs.with_loss(answer, fields | {"witness": colours.tolist()}, work, names)

    def _old(self, given: Any) -> dict[int, Hashable]:
        """By position. Vertices that have vanished are left out, and so are those without a colour."""
        if isinstance(given, str | os.PathLike):
            try:
                return self._old(read_solution(given, self._graph, colouring=True, note=self._context.note))
            except LineError as error:
                raise error.located(given) from None
        position, old = {label: v for v, label in enumerate(self._graph.labels)}, dict[int, Hashable]()
        pairs = pairs_of(getattr(given, "colouring", None) or given, colouring=True, name="the old colouring")
        for label, colour in pairs:
            colour = colour.item() if isinstance(colour, np.generic) else colour
            if label in position and not is_missing(colour) and old.setdefault(position[label], colour) != colour:
                raise LineError(f"the old colouring gives vertex {label!r} two colours")
        if pairs and position and not any(label in position for label, _ in pairs):
            raise LineError(f"the old colouring has {counted(len(pairs), 'name')}, and none is a vertex of the graph")
        return old


def _kind(instance: Instance) -> Any:
    degrees = instance.graph.degrees
    if any(len(listed) < instance.colours for listed in instance.lists.values()):
        return "clashing lists"
    if (degrees == instance.order - 1).all():
        return "clique"
    return "odd cycle" if (degrees == 2).all() and instance.order % 2 and _is_one_cycle(instance.graph) else "subgraph"


def _is_one_cycle(graph: SparseGraph) -> bool:
    before, v, length = 0, int(graph.heads[0]), 1
    while v:
        before, v, length = v, int(graph.neighbours(v).sum()) - before, length + 1
    return length == graph.order
