"""All the maximal cliques of a sparse graph, which are the rows of its clique LP."""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from graphbounds.cliques.search import listing
from graphbounds.cliques.search.searcher import Ordered
from graphbounds.primitives.first import ranking
from graphbounds.primitives.sparse import SparseGraph
from graphbounds.system import costs
from graphbounds.system.cancellation import Cancellation
from graphbounds.system.native import language


def maximal_cliques(
    graph: SparseGraph, most: int, cancellation: Cancellation
) -> Generator[float, None, list[list[int]] | None]:
    """It yields the effort. None if they have more than so many members in all."""
    ranked, found, size = ranking(graph, cancellation), list[list[int]](), 0
    if ranked.degrees.max() >= language.MOST_MEMBERS:
        return None
    unweighted = replace(graph, whole=np.ones(graph.order, np.int64), unit=1, complemented=False)
    for batch in listing.cliques(Ordered.of_lists(unweighted, ranked.order), 1):
        found += [clique for _, clique in batch]
        if (size := size + sum(len(clique) for _, clique in batch)) > most:
            return None
        yield 1000 + costs.LISTED_SET * len(batch)
    return found
