"""A dual that is right to less than the weights' own unit, by iterative refinement (Gleixner, Steffy and Wolter, 2016).

Float weights are whole multiples of a unit that is far under an LP solver's tolerance. So the dual in hand is taken off
the weights exactly. What is then clearly decided is fixed, the rest is scaled up, and the LP is solved again from its
basis. Its duals are the correction.
"""

from collections.abc import Callable, Generator
from dataclasses import replace

import numpy as np

from graphbounds.cliques.lp.duals import Dual
from graphbounds.cliques.lp.packing_lp import LARGEST_COST, Case, PackingLp
from graphbounds.exact import Exact
from graphbounds.graph import Array

# A unit is cut into so many parts, so that the roundings of all amounts together stay under one.
_PARTS = 2**32
# What is this many times the gap counts as decided.
_DECIDED = 2**12
_PASSES, _ROUNDS = 5, 30


def refined(
    lp: PackingLp, case: Case, dual: Dual, goal: Callable[[], Exact], cut: Callable[[Array], bool]
) -> Generator[float, None, Dual]:
    """The best dual found on the way down to the goal. `cut` hears of each x, and says whether it has added rows."""
    whole, unit = lp.exact_weights
    weights, taken, step = whole.astype(object) * _PARTS, lp.marked(case.taken), int(lp.unit / unit)
    best, least_gap = dual, step * _PARTS
    dual = replace(dual, unit=unit, parts=_PARTS, amounts=dual.amounts.astype(object) * (step * _PARTS) // lp.parts)
    for _ in range(_PASSES):
        total, unpaid = lp.total(dual, weights, case)
        lp.effort += 3 * lp.order
        best = min(best, replace(dual, value=total // _PARTS * unit), key=lambda each: each.value)
        if best.value <= goal():
            break
        size, least_gap = _DECIDED * max(total - goal() // unit * _PARTS, least_gap), 0
        is_decided = (dual.amounts > size).astype(bool)
        dual = replace(dual, sets=dual.sets[is_decided], amounts=dual.amounts[is_decided])
        is_open = case.inside & (abs(unpaid) <= size).astype(bool)
        least = taken | (case.inside & (unpaid > size).astype(bool))
        costs = np.zeros(lp.order)
        costs[is_open] = lp.total(dual, weights, case)[1][is_open] / size * LARGEST_COST
        lp.set_bounds(least, least | is_open)
        lp.set_objective(costs, np.isin(lp.active, dual.sets))
        for _ in range(_ROUNDS):
            x, duals = yield from lp.run()
            rows = lp.active
            if not cut(x):
                break
            yield lp.spent()
        amounts = np.zeros(len(lp.table), object)
        amounts[rows[duals != 0]] = [int(each * 2**60) * size >> 60 for each in duals[duals != 0] / LARGEST_COST]
        amounts[dual.sets] += dual.amounts
        used = np.flatnonzero(amounts > 0)
        dual = replace(dual, sets=used, amounts=amounts[used])
    return best
