"""A lower bound on ϑ̄ from the small subgraph on which the multipliers have gathered.

On a sparse graph the value is often that of a few dozen vertices. The multipliers find them early, but the small
ones elsewhere fade slowly, and spoil the whole graph's proof until they have. Alone, the subgraph is solved at once.
"""

from dataclasses import replace

import numpy as np

from graphbounds.graph import Array
from graphbounds.options.relaxations import Place
from graphbounds.proof import sparse
from graphbounds.proof.sparse import SparseProof
from graphbounds.theta.low_rank.arcs import Arcs
from graphbounds.theta.low_rank.factor_plan import planned
from graphbounds.theta.low_rank.iteration import LowRankIteration, first_rank
from graphbounds.theta.low_rank.shifts import Shifts

# The subgraph has the vertices that hold this share of the multipliers, and so many times as many with the next ones.
_HELD, _SPARE = 0.99, 1.25
# It is solved only if it has at most this share of the vertices, and at most so many.
_LARGEST_SHARE, _MOST_VERTICES = 0.125, 500
_SWEEPS_BETWEEN_LOOKS, _MEMORY = 100, 2**27
# The shift is widened by these factors until the proof holds.
_WIDENINGS = 1, 3, 10, 30, 100


def deciding_vertices(arcs: Arcs) -> Array | None:
    """None while the multipliers are spread out."""
    loads = arcs.sums(np.abs(arcs.multipliers))
    heaviest = (-loads).argsort(kind="stable")
    count = int(_SPARE * (1 + loads[heaviest].cumsum().searchsorted(_HELD * loads.sum())))
    return np.sort(heaviest[:count]) if 2 < count <= min(_LARGEST_SHARE * arcs.order, _MOST_VERTICES) else None


def lower_bound(whole: LowRankIteration, vertices: Array, gap: float, place: Place) -> tuple[SparseProof | None, float]:
    """To about this gap, in at most four times the sweeps that the whole has made. Also returns the effort."""
    arcs, position = whole.arcs, np.full(whole.arcs.order, -1)
    position[vertices] = np.arange(len(vertices))
    tails, heads = position[arcs.tails], position[arcs.heads]
    edges = (tails >= 0) & (tails < heads) & ~arcs.signed
    if not edges.any():
        return None, 0
    inside = Arcs.of_pairs(len(vertices), tails[edges], heads[edges])
    rank = first_rank(len(vertices), edges.sum())
    method = LowRankIteration(inside, None, rank, start=None, threads=1, seed=whole.sweeps)
    if place is not Place.LOVASZ:
        method.begin_separating(0)
    while method.residual > gap / 100 and method.sweeps < 4 * whole.sweeps and not method.stalled:
        method.advance(_SWEEPS_BETWEEN_LOOKS)
    proof = _proved(method, gap, place)
    return proof and replace(proof.renamed(vertices), induced=True), method.effort


def _proved(method: LowRankIteration, gap: float, place: Place) -> SparseProof | None:
    plan = planned(method.arcs, _MEMORY, np.inf, may_split=False)
    candidates = Shifts(method, plan.left_out).candidates(gap / 100)
    for candidate in map(candidates, _WIDENINGS if plan.layouts else ()):
        if proof := sparse.prove_lower(plan.layouts[0], candidate.diagonal, candidate.values[plan.listed], place):
            return proof
    return None
