"""Start a run from an earlier result or from a witness, matching vertices by their labels."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from graphbounds.errors import InputError
from graphbounds.graph import Array
from graphbounds.kernel.best import Kernel
from graphbounds.kernel.iterate import Iterate, MomentIterate, Vectors
from graphbounds.primitives import peeling
from graphbounds.primitives.bits import BitGraph
from graphbounds.primitives.first import clique_in_order
from graphbounds.primitives.greedy import first_fit, greedy_clique
from graphbounds.primitives.weighted_cover import WeightedCover
from graphbounds.reduce.kinds import Started
from graphbounds.result import Result
from graphbounds.solve.keys import places_of, vertex_keys
from graphbounds.solve.run import Run
from graphbounds.solve.start import checked_start
from graphbounds.system.cancellation import Cancellation
from graphbounds.theta.dense.start import adapted_start

# A large kernel gets a dense start only from an iterate on this share of its vertices, which shows that one fits.
_MOSTLY = 0.9

Places = dict[Hashable, tuple[int, int]]
"""For each label, an earlier iterate and its position there."""


def warm_start(run: Run, earlier: Any) -> None:
    """Only starting points carry over from a result, never bounds, so an unrelated one can cost time but not truth."""
    question, labels = run.question, run.question.graph.labels
    places: dict[type, Places] = {Iterate: {}, Vectors: {}, MomentIterate: {}}
    bases = earlier._memory.bases if isinstance(earlier, Result) and earlier._memory else []
    if isinstance(earlier, Result):
        if earlier._memory is None or earlier._memory.rule != question.side.rule:
            raise InputError(
                f"warm_start is a result of another relaxation ({earlier.parameter}, {earlier.relaxation.name})"
            )
        iterates = earlier._memory.iterates
        for k, (names, iterate) in enumerate(iterates):
            places[type(iterate)].update((label, (k, i)) for i, label in enumerate(names))
        classes = earlier.witness if earlier.parameter == "chromatic" else [earlier.witness]
    else:
        own = checked_start(question, earlier)
        run.root = Started(
            own, len(own) if question.side.colouring else sum(question.weights[v] for v in own[0]), run.root
        )
        run.bounds, classes = run.root.bounds(run.leaves, {}), [[labels[v] for v in part] for part in own]
    rank = {label: index for index, part in enumerate(classes) for label in part}

    def start(kernel: Kernel, vertices: Sequence[int] | None) -> None:
        if bases and kernel.sparse:
            keys = vertex_keys(run, kernel)
            matches = ((places_of(old, keys), basis) for old, basis in bases)
            at, basis = max(matches, key=lambda match: np.count_nonzero(match[0] >= 0))
            kernel.basis = replace(basis, places=at) if 2 * np.count_nonzero(at >= 0) > kernel.order else None
        if vertices is None:
            return
        names = [labels[v] for v in vertices]
        order = sorted(range(len(names)), key=lambda v: rank.get(names[v], len(classes)))
        if isinstance(graph := kernel.given, BitGraph):
            kernel.offer_clique(greedy_clique(graph, order))
            kernel.offer_cover(first_fit(graph, order))
        elif kernel.side.colouring and not graph.complemented:
            colours = peeling.first_fit(graph, np.array(order), Cancellation())
            kernel.offer_listed_cover(WeightedCover.of_classes(colours, graph.whole, 1))
        else:
            kernel.offer_clique(clique_in_order(graph, np.array(order), Cancellation()))
        if kernel.iterate is None and (found := _closest(places[Iterate], names)):
            (_, iterate), origin = iterates[found[0]], found[1]
            if kernel.has_bits or np.count_nonzero(origin >= 0) > _MOSTLY * len(names):
                kernel.iterate = adapted_start(kernel.relaxation(), iterate, origin)
        if kernel.iterate is None and (found := _closest(places[Vectors], names)):
            kernel.iterate = iterates[found[0]][1].restricted(found[1])
        if kernel.moment_iterate is None and (found := _closest(places[MomentIterate], names)) and kernel.has_bits:
            compatible = kernel.matrix != kernel.side.colouring
            kernel.moment_iterate = iterates[found[0]][1].restricted(found[1], compatible)

    run.greet = start
    for kernel, vertices in run.kernels.items():
        start(kernel, vertices)


def _closest(places: Places, names: list[Hashable]) -> tuple[int, Array] | None:
    """The iterate that holds most of these names, and the position of each there, or −1."""
    source, origin = np.array([places.get(name, (-1, -1)) for name in names]).T
    if source.max() < 0:
        return None
    closest = int(np.bincount(source[source >= 0]).argmax())
    return closest, np.where(source == closest, origin, -1)
