"""A kernel's part of a checkpoint. It holds every bound, so none depends on the engine that found it."""

from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

import numpy as np

from graphbounds.container.fields import require, subset
from graphbounds.container.records import record
from graphbounds.kernel.best import Kernel
from graphbounds.kernel.iterate import Iterate, MomentIterate, Vectors
from graphbounds.primitives.bits import mask_of, members
from graphbounds.primitives.greedy import Sets, as_sets
from graphbounds.primitives.sparse import SparseGraph
from graphbounds.primitives.weighted_cover import WeightedCover
from graphbounds.proof.evidence import Evidence


class EngineState:
    """A record from which an engine can take up its work again."""


@record("kernel")
@dataclass(eq=False)
class SavedKernel(EngineState):
    has_bits: bool = True
    clique: list[int] = field(default_factory=list)
    cover: Sets = field(default_factory=list)
    listed_cover: WeightedCover | None = None
    above: list[Evidence] = field(default_factory=list)
    below: list[Evidence] = field(default_factory=list)
    certified: list[Evidence] = field(default_factory=list)
    iterate: Iterate | Vectors | None = None
    engines: dict[str, EngineState] = field(default_factory=dict)
    """By the engine's name."""
    moment_iterate: MomentIterate | None = None


# A tree's steps take long to list, so they are listed again only when its bound has moved.
_recorded: WeakKeyDictionary[Kernel, Evidence] = WeakKeyDictionary()


def saved_kernel(kernel: Kernel, engines: dict[str, EngineState]) -> SavedKernel:
    if kernel.certified and (kernel not in _recorded or _recorded[kernel].value != kernel.certified.value):
        _recorded[kernel] = kernel.certified.saved()
    return SavedKernel(
        kernel.has_bits,
        kernel.clique,
        as_sets(kernel.cover),
        kernel.listed_cover,
        [each.saved() for each in kernel.upper_ends.values()],
        [each.saved() for each in kernel.lower_ends.values()],
        [_recorded[kernel]] if kernel.certified else [],
        kernel.iterate,
        engines,
        kernel.moment_iterate,
    )


def restore_kernel(kernel: Kernel, stored: SavedKernel, wants_solutions: bool) -> None:
    """Witnesses are checked. Where the relaxation's solution is wanted, a value without one is dropped."""
    _restore_clique(kernel, sorted(subset(stored.clique, set(range(kernel.order)))))
    if stored.cover and kernel.has_bits:
        _restore_cover(kernel, stored.cover)
    if stored.listed_cover is not None:
        stored.listed_cover.require_within(kernel.order)
        kernel.offer_listed_cover(stored.listed_cover)
    for upper, offer, listed in (True, kernel.offer_above, stored.above), (False, kernel.offer_below, stored.below):
        for evidence in listed:
            if evidence.has_solution or not wants_solutions:
                offer(evidence.restored(kernel.relaxation, upper))
    for evidence in stored.certified:
        kernel.offer_certified(evidence)
    for iterate in filter(None, (stored.iterate, stored.moment_iterate)):
        require(iterate.fits(kernel.order), "a stored iterate is malformed")
    kernel.iterate, kernel.moment_iterate = stored.iterate, stored.moment_iterate


def _restore_clique(kernel: Kernel, clique: list[int]) -> None:
    if isinstance(graph := kernel.given, SparseGraph):
        arcs = len(graph.induced(np.array(clique, np.int64)).heads)
        is_clique = arcs == (0 if graph.complemented else len(clique) * (len(clique) - 1))
    else:
        mask = mask_of(clique)
        is_clique = all(mask & ~graph.rows[v] == 1 << v for v in clique)
    require(is_clique, "a stored clique lacks an edge")
    kernel.offer_clique(clique)


def _restore_cover(kernel: Kernel, sets: Sets) -> None:
    graph, everyone = kernel.graph, set(range(kernel.order))
    cover = [(weight, mask_of(subset(stable, everyone))) for weight, stable in sets]
    missing = list(graph.weights)
    for weight, stable in cover:
        for v in members(stable):
            require(not stable & graph.rows[v], "a stored cover has an edge within a set")
            missing[v] -= weight
    whole = all(weight.denominator == 1 for weight, _ in cover) or any(w.denominator > 1 for w in graph.weights)
    is_positive = all(weight > 0 and stable for weight, stable in cover)
    require(whole and is_positive and not any(missing), "a stored cover does not fit the weights")
    kernel.offer_cover(cover)
