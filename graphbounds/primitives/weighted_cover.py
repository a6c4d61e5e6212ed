"""Covers as lists of sets, for graphs that are too large for bit sets."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from graphbounds.container.fields import require
from graphbounds.container.records import record
from graphbounds.exact import Exact
from graphbounds.graph import Array
from graphbounds.primitives.sparse import places_in, starts_of
from graphbounds.primitives.units import as_whole, in_units, multiples, total


@record("cover")
@dataclass(frozen=True, eq=False)
class WeightedCover:
    """A cover: set i has the members[starts[i] : starts[i + 1]], and the weight amounts[i] · unit."""

    starts: Array
    members: Array
    amounts: Array
    unit: Exact

    @staticmethod
    def of_classes(colour: Array, whole: Array, unit: Exact) -> "WeightedCover":
        """The vertices of each colour, at the weight of the heaviest."""
        members, sizes = colour.argsort(kind="stable").astype(np.int32), np.bincount(colour)
        starts = starts_of(sizes[sizes > 0])
        return WeightedCover(starts, members, np.maximum.reduceat(whole[members], starts[:-1]), unit)

    @staticmethod
    def of_sets(sets: Sequence[tuple[Exact, list[int]]]) -> "WeightedCover":
        starts = starts_of(np.array([len(members) for _, members in sets], np.int64))
        members = np.array([v for _, members in sets for v in members], np.int32)
        return WeightedCover(starts, members, *in_units([weight for weight, _ in sets]))

    def __len__(self) -> int:
        return len(self.amounts)

    @cached_property
    def weight(self) -> Exact:
        return total(self.amounts, self.unit)

    @property
    def owners(self) -> Array:
        """The set that each entry of `members` belongs to."""
        return np.arange(len(self), dtype=np.int32).repeat(np.diff(self.starts))

    def paid(self, order: int) -> Array:
        """For each vertex, the sum of its sets' amounts."""
        paid = np.zeros(order, self.amounts.dtype)
        np.add.at(paid, self.members, self.amounts[self.owners])
        return paid

    def rounded_up(self, unit: Exact) -> "WeightedCover":
        """In multiples of this unit. It still covers the weights if they are rounded up in the same way."""
        amounts = [-(-amount // unit) for amount in multiples(self.amounts, self.unit)]
        return WeightedCover(self.starts, self.members, as_whole(amounts), unit)

    def colours(self, order: int) -> Array:
        """For each vertex, one set that holds it."""
        colour = np.zeros(order, np.int32)
        colour[self.members] = self.owners
        return colour

    def sets(self, names: Sequence[int] | Array | None = None) -> list[tuple[Exact, list[int]]]:
        members = (self.members if names is None else np.asarray(names, np.int64)[self.members]).tolist()
        starts, weights = self.starts.tolist(), multiples(self.amounts, self.unit)
        return [(weight, members[start:end]) for weight, start, end in zip(weights, starts, starts[1:], strict=False)]

    def chosen(self, wanted: Array) -> "WeightedCover":
        """The sets that this mask picks."""
        sizes = np.diff(self.starts)
        return WeightedCover(
            starts_of(sizes[wanted]), self.members[wanted.repeat(sizes)], self.amounts[wanted], self.unit
        )

    def restricted(self, vertices: Array, order: int) -> "WeightedCover":
        """As a cover of the subgraph on these ascending vertices."""
        members = places_in(vertices, order, self.members)
        inside = WeightedCover(starts_of(members >= 0)[self.starts], members[members >= 0], self.amounts, self.unit)
        return inside.chosen(np.diff(inside.starts) > 0)

    def joined(self, other: "WeightedCover") -> "WeightedCover":
        """The sets of both, which have one unit."""
        starts = np.concatenate([self.starts, other.starts[1:] + self.starts[-1]])
        members, amounts = np.concatenate([self.members, other.members]), np.concatenate([self.amounts, other.amounts])
        return WeightedCover(starts, members, amounts, self.unit)

    def completed(self, whole: Array) -> "WeightedCover":
        """With a set of its own for each vertex that is paid less than its weight, in this cover's unit."""
        unpaid = np.flatnonzero((missing := whole - self.paid(len(whole))) > 0)
        return self.joined(
            WeightedCover(np.arange(len(unpaid) + 1), unpaid.astype(np.int32), missing[unpaid], self.unit)
        )

    def require_within(self, order: int) -> None:
        """For one that comes from a file, since compiled code checks no index."""
        sizes, members = np.diff(self.starts), self.members
        fits = len(sizes) == len(self) and sizes.min(initial=0) >= 0 and sizes.sum() == len(members) == self.starts[-1]
        require(fits and 0 <= members.min(initial=0) <= members.max(initial=0) < max(order, 1), "a list is malformed")
