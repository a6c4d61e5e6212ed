"""The LP of the fractional chromatic number, min Σ x_S subject to Σ_{S ∋ v} x_S ≥ 1, by column generation.

Its duals are weights on the vertices. They swing wildly from round to round, so sets are priced at a point between them
and the best weights so far (Wentges, 1997). Nothing here is trusted: it only proposes whole weights.
"""

import math
from collections.abc import Generator, Iterator

import numpy as np

from graphbounds.colouring.fractional.masters import Columns, InteriorPoint, Simplex, Solution
from graphbounds.graph import Array
from graphbounds.kernel.best import Kernel
from graphbounds.kernel.symmetric import group_of
from graphbounds.primitives import heavy_sets
from graphbounds.system import costs, native
from graphbounds.system.cancellation import Cancellation

# A stable set weighs about this much, unless the weights would then add up to more than the second.
_SCALE, _HEAVIEST = 2**20, 2**29
# The share of the best weights in the point that is priced, at most.
_SMOOTHING = 0.8
# A round prices for this many moves for each vertex. If that finds nothing, it is tried with this many times more.
_MOVES, _THOROUGH = 120, 4
# Each attempt to find columns has such a share and such a factor.
_ATTEMPTS, _BRIEF_ATTEMPTS = [(_SMOOTHING, 1), (_SMOOTHING / 2, 1), (0, 1), (0, _THOROUGH)], [(0, 0.3)]
# The interior-point method takes over once the simplex method has spent the effort of this many of its steps.
_INTERIOR_STEPS = 400
# It stops at this relative gap at first, and then at this share of the gap between the LP and the best weights.
_FIRST_GAP, _GAP_SHARE = 0.1, 0.2
_TOLERANCE = 1e-5
# One call of the pricing takes about this effort at most.
_LONGEST_CALL = 100_000


class ColumnLp:
    def __init__(self, matrix: Array, columns: Array, orbits: Array, seed: Array, cancellation: Cancellation) -> None:
        """Each row of `columns` marks a stable set, and together they hold every vertex.

        Some best weights are constant on the `orbits` of any automorphisms, so each orbit has one row.
        """
        _, self._row_of, self._sizes = np.unique(orbits, return_inverse=True, return_counts=True)
        self._matrix, self._seed, self._cancellation, self._order = matrix, seed, cancellation, len(matrix)
        self.columns, self._pending = columns[:0], [columns]
        self.demands = np.ones(self._order)
        """How often each vertex is to be covered."""
        self.solution = columns[:0], np.zeros(0)
        """The columns that the last solution uses, and how much."""
        self.duals = np.zeros(self._order)
        self.patience = 0.0
        """The least effort of the search after which no more columns are taken to exist."""
        self.value = math.inf
        """Of the LP on the columns so far, which is at least the fractional chromatic number."""
        self.weights, self.heaviest = np.ones(self._order, np.int64), self._order
        """The best so far, and the weight of the heaviest stable set that is known for them."""

    @staticmethod
    def on(kernel: Kernel, seed: Array, cancellation: Cancellation, by_orbits: bool = True) -> "ColumnLp":
        """By orbits, a solution is a cover only once it has been averaged over the group."""
        cover, group = kernel.best_cover(), group_of(kernel, cancellation) if by_orbits else None
        columns = np.zeros((len(cover), kernel.order), bool)
        columns[cover.owners, cover.members] = True
        lp = ColumnLp(kernel.matrix, columns, group.orbits if group else np.arange(kernel.order), seed, cancellation)
        heaviest = max(kernel.given.weights)
        lp.demands = np.array([float(weight / heaviest) for weight in kernel.given.weights])
        return lp

    @property
    def estimate(self) -> float:
        return float((self.weights * self.demands).sum()) / self.heaviest

    def add(self, stable: Array) -> None:
        """A stable set from elsewhere, as a mask."""
        self._pending.append(self._maximal(stable[None].copy()))
        self.heaviest = max(self.heaviest, int(self.weights[stable].sum()))

    def rounds(self, thorough: bool = True, needs_vertex: bool = True) -> Iterator[float]:
        """Yields the effort of each step, until no column can be found. Unless `thorough`, it looks only briefly."""
        rows = len(demands := np.bincount(self._row_of, self.demands))
        master: Simplex | InteriorPoint = Simplex(demands, self._cancellation)
        self._pending, self.columns, gap = [self.columns, *self._pending], self.columns[:0], _FIRST_GAP
        if thorough and self.value == math.inf:
            self._pending.append((yield from self._priced(np.ones(self._order), _THOROUGH)))
        while any(map(len, self._pending)) or (isinstance(master, InteriorPoint) and gap > _TOLERANCE):
            wanted = _GAP_SHARE * (1 - self.estimate / self.value if any(map(len, self._pending)) else gap)
            gap = max(min(wanted, gap), _TOLERANCE)
            self._add_columns(master)
            if isinstance(master, InteriorPoint):
                solution: Solution | None = yield from master.solve(gap)
            else:
                solution = yield from master.solve(math.inf if needs_vertex else self._interior_effort(rows))
            if not solution:
                if needs_vertex:
                    return
                master = InteriorPoint(demands, self._cancellation)
                self._pending, self.columns = [self.columns, *self._pending], self.columns[:0]
                continue
            self.value, used, duals = solution.value, solution.amounts, solution.duals.clip(0)[self._row_of]
            self.solution, self.duals = (self.columns[used > 0], used[used > 0]), duals
            self._drop_columns(master, duals)
            for share, length in _ATTEMPTS if thorough else _BRIEF_ATTEMPTS:
                point = share * self.weights / self.heaviest + (1 - share) * duals
                least = max(length * master.pricing * solution.effort, self.patience * (length == _THOROUGH))
                found = yield from self._priced(point, length, least)
                if len(found := found[weighed(found, duals) > 1 + _TOLERANCE][: int(master.new_columns * rows) + 1]):
                    self._pending.append(self._maximal(found))
                    break

    def _interior_effort(self, rows: int) -> float:
        return _INTERIOR_STEPS * costs.interior_step(rows, float(np.square(self.columns.sum(axis=1)).sum()))

    def _add_columns(self, master: Simplex | InteriorPoint) -> None:
        new, self._pending = np.concatenate([self.columns[:0], *self._pending]), []
        self.columns, (owners, members) = np.concatenate([self.columns, new]), new.nonzero()
        keys, counts = np.unique(owners << 32 | self._row_of[members], return_counts=True)
        starts = keys.searchsorted(np.arange(len(new) + 1) << 32)
        master.add(Columns(starts.astype(np.int32), keys.astype(np.int32), 1.0 * counts))

    def _drop_columns(self, master: Simplex | InteriorPoint, duals: Array) -> None:
        """Those that are dearest and unused."""
        if (excess := len(self.columns) - master.most_columns * self._order) > 0:
            filled = weighed(self.columns, duals)
            dropped = np.sort(filled.argsort()[: excess + self._order])
            master.drop(dropped := dropped[filled[dropped] < 1 - _TOLERANCE])
            self.columns = np.delete(self.columns, dropped, axis=0)

    def _priced(self, point: Array, length: float, least_effort: float = 0) -> Generator[float, None, Array]:
        """The stable sets that were met, heaviest first. The point becomes the best weights if it seems better."""
        weights = (point * min(_SCALE, _HEAVIEST / point.sum())).astype(np.int64)
        support = np.flatnonzero(weights)
        slots, effort = 2 * self._order + 1, costs.pricing_move(len(support))
        a = heavy_sets.arrays(self._matrix[support].take(support, axis=1), weights[support], slots, self._seed)
        moves = int(max(length * _MOVES * len(support), least_effort / effort))
        while moves > 0:
            collect = native.cancellable(heavy_sets.collect, a, moves * len(support), self._cancellation)
            slowdown = 1 if native.is_compiled(heavy_sets.collect, a) else costs.SLOWDOWN
            made = collect(min(moves, int(_LONGEST_CALL / effort / slowdown) + 1))
            moves -= made
            yield made * effort
        found = np.zeros((slots, self._order), bool)
        found[:, support] = a.kept.reshape(slots, -1)
        found = found[(-a.kept_weights).argsort(kind="stable")[: np.count_nonzero(a.kept_weights)]]
        self.heaviest = max(self.heaviest, int(weighed(found, self.weights).max()))
        heaviest = int(max(a.kept_weights.max(), weighed(self.columns, weights).max(initial=0)))
        if float((weights * self.demands).sum()) / heaviest > self.estimate:
            self.weights, self.heaviest = weights, heaviest
        yield 300 + self._order**2 / 50
        return found

    def _maximal(self, sets: Array) -> Array:
        for stable in sets:
            free = ~(stable | self._matrix[stable].any(axis=0))
            while free[v := free.argmax()]:
                free &= ~self._matrix[v]
                stable[v], free[v] = True, False
        return sets


def weighed(sets: Array, weights: Array) -> Array:
    owners, members = sets.nonzero()
    return np.bincount(owners, weights[members], len(sets))
