"""The clique LP, max w·x subject to x(S) ≤ 1 for each stable set S of H, on the sets that have been found.

HiGHS holds only the rows that have mattered of late, and the others wait in a table. Nothing that it says is trusted:
its duals are rounded to whole numbers, and the bound that they give is added up exactly.
"""

import math
from collections.abc import Generator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from graphbounds.cliques.tree.duals import Dual
from graphbounds.exact import Exact
from graphbounds.graph import Array
from graphbounds.linalg.highs import new_solver, run
from graphbounds.primitives.bits import members
from graphbounds.primitives.sparse import spans, starts_of
from graphbounds.primitives.units import coarsened, in_units
from graphbounds.primitives.weighted_cover import WeightedCover
from graphbounds.system import costs
from graphbounds.system.cancellation import Cancellation

# The weights add up to at most the first, in units. A unit is cut into at least so many parts, and a mean weight into
# so many, as far as 64 bits allow.
_TOTAL, _LEAST_PARTS, _PARTS_OF_MEAN = 2**48, 2**12, 2**22
# The heaviest vertex's cost, at which HiGHS's absolute tolerance still tells whole weights of eleven digits apart.
_LARGEST_COST, _TOLERANCE = 1e4, 1e-9
# All entries are 1, so scaling only takes time, and perturbed costs would have to be cleaned up at every node.
_OPTIONS = {
    "presolve": "off",
    "solver": "simplex",
    "dual_feasibility_tolerance": _TOLERANCE,
    "simplex_scale_strategy": 0,
    "dual_simplex_cost_perturbation_multiplier": 0.0,
}
# A row leaves once it has had no dual for so many solutions.
_IDLE = 30
# One call of HiGHS takes about this effort at most.
_LONGEST_CALL = 100_000


class Solution(NamedTuple):
    x: Array
    dual: Dual
    total: int
    """The bound, in parts of a unit."""
    excess: Array
    """By vertex, how much more than its weight is paid for it. A clique that holds it is so much below the bound."""


class PackingLp:
    def __init__(self, weights: Sequence[Exact], table: list[list[int]], cancellation: Cancellation) -> None:
        """`table` grows, and duals name their sets by their places in it."""
        self._order, self._cancellation, self.table, self.effort = len(weights), cancellation, table, 0.0
        whole, self.unit = coarsened(*in_units(weights), _TOTAL)
        self.parts = max(2 ** int(math.log2(_PARTS_OF_MEAN / whole.mean())), _LEAST_PARTS)
        self.parts = min(self.parts, 2**60 // int(whole.sum()))
        self.weights = whole * self.parts
        self._scale = int(self.weights.max()) / _LARGEST_COST
        self._known, self._sizes, self._members = set[int](), np.zeros(0, np.int64), np.zeros(0, np.int32)
        self._rows, self._idle, self._inside = np.zeros(0, np.int64), np.zeros(0, np.int64), np.ones(len(weights), bool)
        self._highs, none = new_solver(1, **_OPTIONS), np.zeros(0, np.int32)
        bounds = np.zeros(len(weights)), np.ones(len(weights))
        self._highs.addCols(len(weights), -self.weights / self._scale, *bounds, 0, none, none, np.zeros(0))
        self._list(table)

    def spent(self) -> float:
        """The effort since this was last asked."""
        effort, self.effort = self.effort, 0.0
        return effort

    def bound(self, total: int) -> Exact:
        return total // self.parts * self.unit

    def least_above(self, limit: Exact) -> int:
        """The least total whose bound passes this limit."""
        return min((limit // self.unit + 1) * self.parts, 2**62)

    def add(self, sets: list[int]) -> int:
        """Stable sets, as masks, to the table. Returns how many were new."""
        new = [members(stable) for stable in sets if stable not in self._known]
        self._known.update(sets)
        self.table += new
        self._list(new)
        return len(new)

    def _list(self, new: list[list[int]]) -> None:
        self._sizes = np.r_[self._sizes, [len(stable) for stable in new]].astype(np.int64)
        self._members = np.concatenate([self._members, *new]).astype(np.int32)
        self._starts, self.effort = starts_of(self._sizes), self.effort + 10 * len(new) + len(self._members) / 500

    def filled(self, x: Array) -> Array:
        """The sum of x on each set of the table."""
        return np.add.reduceat(x.take(self._members), self._starts[:-1])

    def activate(self, x: Array, most: int, full: float = 1 + 1e-4) -> bool:
        """Give HiGHS so many of the sets that x overfills most. Returns whether there were any."""
        filled = self.filled(x)
        filled[self._rows], self.effort = 0, self.effort + 10 + len(self._members) / 400
        if not len(new := np.flatnonzero(filled > full)):
            return False
        new = new[(-filled[new]).argsort(kind="stable")[:most]]
        if len(gone := np.flatnonzero(self._idle > _IDLE)):
            self._highs.deleteRows(len(gone), gone.astype(np.int32))
        kept, entries = self._idle <= _IDLE, self._members[spans(self._starts[new], self._sizes[new])]
        self._rows, self._idle = np.r_[self._rows[kept], new], np.r_[self._idle[kept], 0 * new]
        bounds, starts = (np.full(len(new), -np.inf), np.ones(len(new))), starts_of(self._sizes[new])[:-1]
        self._highs.addRows(len(new), *bounds, len(entries), starts.astype(np.int32), entries, np.ones(len(entries)))
        return True

    def solved(self, inside: Array, enough: int = 0, ageing: int = 1) -> Generator[float, None, Solution]:
        """It yields the effort between calls of HiGHS."""
        while (solution := self.solve(inside, enough, ageing)) is None:
            yield self.spent()
        return solution

    def solve(self, inside: Array, enough: int = 0, ageing: int = 1) -> Solution | None:
        """On the vertices that this mask picks. None if HiGHS has not ended yet, and then it goes on next time.

        It stops once the total is well under `enough`.
        """
        highs, changed = self._highs, np.flatnonzero(inside != self._inside).astype(np.int32)
        highs.changeColsBounds(len(changed), changed, np.zeros(len(changed)), inside[changed].astype(float))
        self._inside, entries = inside, int(self._sizes[self._rows].sum())
        pivot = costs.packing_pivot(int(np.count_nonzero(self._idle == 0)), entries)
        highs.setOptionValue(
            "objective_bound",
            -(enough - min(self.parts / 4, 1e-4 * enough)) / self._scale * (1 - 1e-9) if enough else math.inf,
        )
        highs.setOptionValue("simplex_iteration_limit", int(_LONGEST_CALL / pivot) + 50)
        status = self._cancellation.wait_for(partial(run, highs), min(_LONGEST_CALL, len(self._rows) * pivot) / 10)
        self.effort += 150 + (self._order + entries) / 20 + pivot * highs.getInfoValue("simplex_iteration_count")[1]
        if status == "kIterationLimit":
            return None
        solution = highs.getSolution()
        amounts = np.nan_to_num(np.array(solution.row_dual, float) * -self._scale).clip(0, self.weights.max())
        amounts = np.rint(amounts if amounts.sum() < 2**61 else 0 * amounts).astype(np.int64)
        self._idle = np.where(amounts > 0, 0, self._idle + ageing)
        dual = Dual(0, self.unit, self.parts, self._rows[amounts > 0].astype(np.int32), amounts[amounts > 0])
        unpaid = (self.weights - self._cover(dual).paid(self._order)) * inside
        total = int(dual.amounts.sum()) + int(unpaid.clip(0).sum())
        return Solution(
            np.nan_to_num(solution.col_value), replace(dual, value=self.bound(total)), total, (-unpaid).clip(0)
        )

    def _cover(self, dual: Dual) -> WeightedCover:
        sizes = self._sizes[dual.sets]
        entries = self._members[spans(self._starts[dual.sets], sizes)]
        return WeightedCover(starts_of(sizes), entries, dual.amounts, Fraction(self.unit, self.parts))

    def cover(self, dual: Dual) -> WeightedCover:
        """Of the whole graph."""
        return self._cover(dual).completed(self.weights)
