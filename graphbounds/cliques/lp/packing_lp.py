"""The clique LP, max w·x subject to x(S) ≤ 1 for each stable set S of H, on the sets and cuts that have been found.

HiGHS holds only the rows that have mattered of late, and the others wait in a table. Nothing that it says is trusted:
its duals are rounded to whole numbers, and the bound that they give is added up exactly.
"""

import math
from collections.abc import Generator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from graphbounds.cliques.lp.duals import Dual
from graphbounds.cliques.lp.rows import Rows
from graphbounds.exact import Exact
from graphbounds.graph import Array
from graphbounds.kernel.iterate import Basis
from graphbounds.linalg.highs import new_solver, run
from graphbounds.primitives.bits import members
from graphbounds.primitives.units import coarsened
from graphbounds.primitives.weighted_cover import WeightedCover
from graphbounds.proof.table import HalfCut, Table
from graphbounds.system import costs
from graphbounds.system.cancellation import Cancellation

# The weights add up to at most the first, in units. A unit is cut into at least so many parts, and a mean weight into
# so many, as far as 64 bits allow.
_TOTAL, _LEAST_PARTS, _PARTS_OF_MEAN = 2**48, 2**12, 2**22
# The heaviest vertex's cost, at which HiGHS's absolute tolerance still tells whole weights of eleven digits apart.
LARGEST_COST, _TOLERANCE = 1e4, 1e-9
# Nearly all entries are 1, so scaling only takes time, and perturbed costs would have to be cleaned up at every node.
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
# A call of this many seconds shows that an LP is not local after all.
_LONGEST_SECONDS = 1.5


class Solution(NamedTuple):
    x: Array
    dual: Dual
    total: int
    """The bound, in parts of a unit."""
    excess: Array
    """By vertex, how much more than its weight is paid for it. A clique that holds it is so much below the bound."""


class Case(NamedTuple):
    """The vertices that are left, as a mask, and those that have been chosen."""

    inside: Array
    taken: list[int]


class PackingLp:
    _is_changed = False
    is_local = False
    """Whether each vertex is in few and small rows, as in a geometric graph, so that the basis stays sparse."""

    def __init__(self, whole: Array, unit: Exact, table: Table, cancellation: Cancellation) -> None:
        """The weights are whole · unit. `table` grows, and duals name their rows by their places in it."""
        self.order, self._cancellation, self.table, self.effort = len(whole), cancellation, table, 0.0
        self.exact_weights = whole, unit
        whole, self.unit = coarsened(whole, unit, _TOTAL)
        self.parts = max(2 ** int(math.log2(_PARTS_OF_MEAN / whole.mean())), _LEAST_PARTS)
        self.parts = min(self.parts, 2**60 // int(whole.sum()))
        self.weights = whole * self.parts
        self._scale = int(self.weights.max()) / LARGEST_COST
        self.rows, self._known, self.has_cuts = Rows.of_table(table), set[int](), False
        self.active, self._idle = np.zeros((2, 0), np.int64)
        self._least, self._most = np.zeros(self.order, bool), np.ones(self.order, bool)
        self._highs, none = new_solver(1, **_OPTIONS), np.zeros(0, np.int32)
        bounds = np.zeros(self.order), np.ones(self.order)
        self._highs.addCols(self.order, -self.weights / self._scale, *bounds, 0, none, none, np.zeros(0))

    def spent(self) -> float:
        """The effort since this was last asked."""
        effort, self.effort = self.effort, 0.0
        return effort

    def bound(self, total: int) -> Exact:
        return total // self.parts * self.unit

    def least_above(self, limit: Exact) -> int:
        """The least total whose bound passes this limit."""
        return min((limit // self.unit + 1) * self.parts, 2**62)

    # Rows

    def add(self, sets: list[int]) -> None:
        """Stable sets, as masks, to the table."""
        new = [members(stable) for stable in sets if stable not in self._known]
        self._known.update(sets)
        self.extend(list(new), Rows.of_sets(new))

    def extend(self, new: Table, rows: Rows) -> None:
        self.table += new
        self.rows = self.rows.joined(rows)
        self.effort += 10 * len(new) + len(self.rows.members) / 500

    def activate(self, x: Array, most: int, excess: float = 1e-4) -> bool:
        """Give HiGHS so many of the rows that x violates most. Returns whether there were any."""
        violations = self.rows.values(x) - self.rows.rights
        violations[self.active], self.effort = 0, self.effort + 10 + len(self.rows.members) / 300
        new = np.flatnonzero((violations > excess) & (self.has_cuts | (self.rows.rights == 1)))
        if len(new):
            self.drop(self._idle > _IDLE)
            self.take(new[(-violations[new]).argsort(kind="stable")[:most]])
        return bool(len(new))

    def take(self, new: Array) -> None:
        self.active, self._idle, rows = np.r_[self.active, new], np.r_[self._idle, 0 * new], self.rows.at(new)
        bounds = np.full(len(new), -np.inf), rows.rights.astype(float)
        entries = rows.starts[:-1].astype(np.int32), rows.members, rows.coefficients.astype(float)
        self._highs.addRows(len(new), *bounds, len(rows.members), *entries)

    def drop(self, is_gone: Array) -> None:
        """From HiGHS, by their places there."""
        if len(gone := np.flatnonzero(is_gone)):
            self._highs.deleteRows(len(gone), gone.astype(np.int32))
            self.active, self._idle = self.active[~is_gone], self._idle[~is_gone]

    def give_up_cuts(self) -> None:
        self.has_cuts = False
        self.drop(self.rows.rights[self.active] != 1)

    def basis(self) -> Basis:
        found = self._highs.getBasis()
        rows, columns = (
            np.array([each.value for each in side], np.int8) for side in (found.row_status, found.col_status)
        )
        return Basis(self.table, self.active, rows, columns)

    def begin_from(self, old: Basis) -> None:
        """Its sets are looked up in the table, and its cuts derived again from those. HiGHS mends the basis."""
        import highspy

        assert old.places is not None
        places, keys = old.places.tolist(), np.random.default_rng(0).integers(2**50, size=self.order + 1)
        sets = Rows.of_sets([row if isinstance(row, list) else [] for row in old.table])
        known = dict(zip(self.rows.values(keys).tolist(), range(len(self.table)), strict=True))
        new, cuts = [known.get(key, -1) for key in sets.values(keys[old.places]).tolist()], list[HalfCut]()
        for index, row in enumerate(old.table):
            if isinstance(row, HalfCut):
                cut = HalfCut([new[i] for i in row.rows], [places[v] for v in row.vertices], row.bound)
                new[index] = len(self.table) + len(cuts) if min([*cut.rows, *cut.vertices]) >= 0 else -1
                cuts += [cut] * (new[index] >= 0)
        self.table += cuts
        self.rows, self.has_cuts, active = self.rows.with_cuts(cuts), bool(cuts), np.array(new)[old.active]
        self.take(active[active >= 0])
        statuses, basis = np.zeros(self.order + 1, np.int8), highspy.HighsBasis()
        statuses[old.places], kinds = old.statuses, [highspy.HighsBasisStatus(value) for value in range(5)]
        basis.col_status = [kinds[each] for each in statuses[:-1].tolist()]
        basis.row_status = [kinds[each] for each in old.row_statuses[active >= 0].tolist()]
        basis.alien = True
        self._highs.setBasis(basis)
        self.effort += 3 * len(old.table)

    # Solutions

    def solved(self, case: Case, enough: int = 0, ageing: int = 1) -> Generator[float, None, Solution]:
        """It yields the effort between calls of HiGHS, and stops once the total is well under `enough`."""
        if self._is_changed:
            self.set_objective(None, np.zeros(len(self.active), bool))
        least = self.marked(case.taken)
        self.set_bounds(least, case.inside | least)
        limit = enough + int(self.weights[least].sum()) - min(self.parts / 4, 1e-4 * enough)
        x, duals = yield from self.run(-limit / self._scale * (1 - 1e-9) if enough else math.inf)
        amounts, rows = (duals * self._scale).clip(0, self.weights.max()), self.rows.at(self.active)
        amounts = np.rint(amounts if amounts @ rows.rights < 2**61 else 0 * amounts).astype(np.int64)
        # A row with slack has its own variable in the basis, and can leave at no cost.
        self._idle = np.where(
            amounts > 0, 0, self._idle + ageing * (not self.has_cuts or rows.values(x) < rows.rights - 1e-6)
        )
        dual = Dual(
            0, self.unit, self.parts, self.active[amounts > 0].astype(np.int32), amounts[amounts > 0], case.taken
        )
        total, unpaid = self.total(dual, self.weights, case)
        return Solution(x, replace(dual, value=self.bound(total)), total, (-unpaid * case.inside).clip(0))

    def total(self, dual: Dual, weights: Array, case: Case) -> tuple[int, Array]:
        """The bound that these amounts give, and what they leave unpaid of each weight."""
        rows = self.rows.at(dual.sets)
        unpaid = weights - rows.paid(dual.amounts, self.order)
        rights = rows.rights - rows.values(self.marked(case.taken).astype(np.int64))
        return int((dual.amounts * rights).sum()) + int(np.maximum(unpaid[case.inside], 0).sum()), unpaid

    def marked(self, vertices: list[int]) -> Array:
        mask = np.zeros(self.order, bool)
        mask[vertices] = True
        return mask

    def set_bounds(self, least: Array, most: Array) -> None:
        changed = np.flatnonzero((least != self._least) | (most != self._most)).astype(np.int32)
        self._highs.changeColsBounds(len(changed), changed, least[changed].astype(float), most[changed].astype(float))
        self._least, self._most = least, most

    def set_objective(self, costs: Array | None, is_tight: Array) -> None:
        """None for the weights. The active rows that the mask picks become equalities, until the next solution."""
        self._is_changed = costs is not None
        costs, rights = (
            self.weights / self._scale if costs is None else costs,
            self.rows.rights[self.active].astype(float),
        )
        self._highs.changeColsCost(self.order, np.arange(self.order, dtype=np.int32), -costs)
        places = np.arange(len(rights), dtype=np.int32)
        self._highs.changeRowsBounds(len(rights), places, np.where(is_tight, rights, -np.inf), rights)

    def run(self, objective_bound: float = math.inf) -> Generator[float, None, tuple[Array, Array]]:
        """x, and the duals of the active rows."""
        highs, entries = self._highs, int(self.rows.sizes[self.active].sum())
        highs.setOptionValue("objective_bound", objective_bound)
        while True:
            pivot = costs.packing_pivot(int(np.count_nonzero(self._idle == 0)), entries, self.is_local)
            highs.setOptionValue("simplex_iteration_limit", int(_LONGEST_CALL / pivot) + 50)
            highs.setOptionValue("time_limit", highs.getRunTime() + _LONGEST_SECONDS if self.is_local else math.inf)
            status = self._cancellation.wait_for(partial(run, highs), min(_LONGEST_CALL, len(self.active) * pivot) / 10)
            self.effort += 150 + (self.order + entries) / 20 + pivot * highs.getInfoValue("simplex_iteration_count")[1]
            self.is_local &= status != "kTimeLimit"
            if status not in ("kIterationLimit", "kTimeLimit"):
                solution = highs.getSolution()
                return np.nan_to_num(solution.col_value), -np.nan_to_num(np.array(solution.row_dual, float))
            yield self.spent()

    def cover(self, dual: Dual) -> WeightedCover:
        """Of the whole graph, from a dual that names no cut."""
        rows = self.rows.at(dual.sets)
        cover = WeightedCover(rows.starts, rows.members, dual.amounts, Fraction(self.unit, self.parts))
        return cover.completed(self.weights)
