"""The rows of a table as arrays: Σ coefficients · x[members] ≤ right."""

from itertools import chain, groupby
from typing import NamedTuple

import numpy as np

from graphbounds.graph import Array
from graphbounds.primitives.sparse import spans, starts_of
from graphbounds.proof.table import HalfCut, Table


class Rows(NamedTuple):
    starts: Array
    members: Array
    coefficients: Array
    rights: Array

    @staticmethod
    def of_sets(sets: list[list[int]]) -> "Rows":
        starts = starts_of(np.fromiter(map(len, sets), np.int64, len(sets)))
        members = np.fromiter(chain.from_iterable(sets), np.int32, starts[-1])
        return Rows(starts, members, np.ones(len(members), np.int64), np.ones(len(sets), np.int64))

    @staticmethod
    def of_table(table: Table) -> "Rows":
        rows = Rows.of_sets([])
        for are_sets, group in groupby(table, lambda row: isinstance(row, list)):
            listed = list(group)
            if are_sets:
                rows = rows.joined(Rows.of_sets([row for row in listed if isinstance(row, list)]))
            else:
                rows = rows.with_cuts([row for row in listed if isinstance(row, HalfCut)])
        return rows

    def with_cuts(self, cuts: list[HalfCut]) -> "Rows":
        """Those that cite none of each other are derived together."""
        rows = self
        while cuts:
            count = next((k for k, cut in enumerate(cuts) if max(cut.rows, default=0) >= len(rows.rights)), len(cuts))
            rows, cuts = rows.joined(rows.derived(cuts[: count or 1])), cuts[count or 1 :]
        return rows

    @property
    def sizes(self) -> Array:
        return np.diff(self.starts)

    @property
    def owners(self) -> Array:
        return np.arange(len(self.rights)).repeat(self.sizes)

    def at(self, rows: Array) -> "Rows":
        sizes = self.starts[rows + 1] - self.starts[rows]
        entries = spans(self.starts[rows], sizes)
        return Rows(starts_of(sizes), self.members[entries], self.coefficients[entries], self.rights[rows])

    def joined(self, other: "Rows") -> "Rows":
        starts = np.concatenate([self.starts, other.starts[1:] + self.starts[-1]])
        return Rows(starts, *map(np.concatenate, zip(self[1:], other[1:], strict=True)))

    def values(self, x: Array) -> Array:
        """Of the left sides."""
        sums = np.add.reduceat(np.append(x.take(self.members) * self.coefficients, x[:1] * 0), self.starts[:-1])
        return sums * (self.starts[1:] > self.starts[:-1])

    def paid(self, amounts: Array, order: int) -> Array:
        """For each vertex, the sum of its coefficients times these amounts."""
        paid = np.zeros(order, amounts.dtype)
        np.add.at(paid, self.members, amounts.repeat(self.sizes) * self.coefficients)
        return paid

    def summed(self, cited: "Rows") -> "Rows":
        """Each of the cited rows lists some of these, which are added up."""
        parts = self.at(cited.members)
        keys, places = np.unique(cited.owners.repeat(parts.sizes) << 32 | parts.members, return_inverse=True)
        starts = keys.searchsorted(np.arange(len(cited.rights) + 1) << 32)
        coefficients = np.bincount(places, parts.coefficients, len(keys)).astype(np.int64)
        return Rows(starts, keys.astype(np.int32), coefficients, cited.values(self.rights))

    def halved(self, raised: Array) -> "Rows":
        """After x_v ≤ 1 has been added for the entries that this mask picks."""
        halves, added = (self.coefficients + raised) // 2, np.bincount(self.owners[raised], minlength=len(self.rights))
        kept = halves > 0
        return Rows(starts_of(kept)[self.starts], self.members[kept], halves[kept], (self.rights + added) // 2)

    def derived(self, cuts: list[HalfCut]) -> "Rows":
        sums, named = (
            self.summed(Rows.of_sets([cut.rows for cut in cuts])),
            Rows.of_sets([cut.vertices for cut in cuts]),
        )
        rows = sums.halved(np.isin(sums.owners << 32 | sums.members, named.owners << 32 | named.members))
        return rows._replace(rights=np.array([cut.bound for cut in cuts], np.int64))
