"""The proof behind cuts and pairs: a sum of squares, and Boros–Hammer inequalities. It holds for any input.

Let x be a clique's vector, and let m(x) list 1, each x_i, and x_i·x_j for some edges of H. For integers a and b,

    q(x) = (a·x − b)(a·x − b − 1) ≥ 0,

since no integer lies between b and b + 1. The proof is Z ⪰ 0 and multipliers μ ≥ 0 such that

    t − w·x − m(x)ᵀ Z m(x) − Σ μ q(x)

has no negative coefficient, once x_i² is x_i and each product with a non-edge is 0. Then w·x ≤ t. Z and μ are whole
multiples of one unit, so the coefficients are added up exactly.
"""

import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from graphbounds.container.records import record
from graphbounds.exact import Exact
from graphbounds.graph import Array
from graphbounds.linalg import packed
from graphbounds.linalg.dense import cholesky, cholesky_solve, column_products, dot
from graphbounds.linalg.eigen import eigenbasis
from graphbounds.options.relaxations import Place
from graphbounds.proof.evidence import Evidence
from graphbounds.proof.semidefinite import proves_semidefinite
from graphbounds.proof.steps import Steps
from graphbounds.result import Source

# Z's largest entry has about this many bits.
_BITS = 27
_TRIES = 6
LARGEST_SUPPORT = 20


class Moments:
    """Which moment stands at each entry of the packed matrix m·mᵀ.

    Moment 0 is the corner, and the next n are the vertices. Then come the edges of H, and then any larger cliques.
    An entry that is always 0 has the number `count`.
    """

    def __init__(self, adjacency: Array, pairs: Array) -> None:
        n, (tails, heads) = len(adjacency), np.triu(adjacency).nonzero()
        self.vertices, self.pairs, self.order = n, pairs, 1 + n + len(pairs)
        self.quadratic = 1 + n + len(tails)
        """The number of moments that cuts can hold."""
        self.of_pair = np.full((n, n), -1, np.int32)
        """The moment of x_i·x_j, or −1."""
        self.of_pair[tails, heads] = self.of_pair[heads, tails] = np.arange(1 + n, self.quadratic)
        np.fill_diagonal(self.of_pair, np.arange(1, 1 + n))
        square = np.zeros((self.order,) * 2, np.int32)
        square[0, 1 : 1 + n], square[1 : 1 + n, 1 : 1 + n] = self.of_pair.diagonal(), self.of_pair
        self.count = self._number_unions(square) if len(pairs) else self.quadratic
        self.at = packed.pack_mask(square)
        self.at[self.at < 0] = self.count
        self.diagonal = packed.diagonal(self.order)

    def _number_unions(self, square: Array) -> int:
        """Fill in the columns of the pairs. Returns the number of all moments."""
        n, (first, second) = self.vertices, self.pairs.T
        square[0, 1 + n :] = self.of_pair[first, second]
        # A vertex's row is taken as the pair of it with itself.
        ends = np.r_[np.arange(n).repeat(2).reshape(-1, 2), self.pairs]
        beside = (self.of_pair[:, first] >= 0) & (self.of_pair[:, second] >= 0)
        rows, columns = np.triu(beside[ends[:, 0]] & beside[ends[:, 1]], -n).nonzero()
        members = np.sort(np.c_[ends[rows], self.pairs[columns]].astype(np.int16), axis=1)
        members[:, 1:][members[:, 1:] == members[:, :-1]] = n
        members.sort(axis=1)
        is_larger, found = members[:, 2] < n, self.of_pair[members[:, 0], members[:, 1]]
        cliques, numbers = np.unique(members[is_larger].view(np.int64), return_inverse=True)
        found[is_larger] = self.quadratic + numbers.ravel()
        square[1:, 1 + n :] = -1
        square[1 + rows, 1 + n + columns] = found
        return self.quadratic + len(cliques)

    def totals(self, matrix: Array) -> Array:
        """For each moment, the sum of its entries in the whole of this packed matrix."""
        twice = np.bincount(self.at, matrix, self.count + 1)
        return 2 * twice - np.bincount(self.at[self.diagonal], matrix[self.diagonal], self.count + 1)


@record("cuts")
@dataclass(frozen=True, eq=False)
class Cuts:
    """One a row, with its multiplier. A member is v + 1 where a_v = 1, and −(v + 1) where a_v = −1. Zeros pad it."""

    members: Array
    b: Array
    multipliers: Array

    def __getitem__(self, chosen: Array) -> "Cuts":
        return Cuts(self.members[chosen], self.b[chosen], self.multipliers[chosen])

    def joined(self, other: "Cuts") -> "Cuts":
        multipliers = np.r_[self.multipliers, other.multipliers]
        return Cuts(np.r_[self.members, other.members], np.r_[self.b, other.b], multipliers)

    def times(self, factor: float) -> "Cuts":
        """Those with a multiplier, which is multiplied so."""
        return Cuts(self.members, self.b, self.multipliers * np.float32(factor))[self.multipliers > 0]

    def coefficients(self, order: int) -> Array:
        """The vectors a, as rows."""
        a = np.zeros((len(self.b), order + 1), np.int8)
        np.put_along_axis(a, np.abs(self.members), np.sign(self.members), axis=1)
        return a[:, 1:]

    def totals(self, moments: Moments) -> Array:
        """For each moment, its coefficient in Σ μ q."""
        vertices, signs, b = np.abs(self.members) - 1, np.sign(self.members), self.b[:, None]
        scaled, found = signs * self.multipliers[:, None].astype(float), np.zeros(moments.count + 1)
        found[: 1 + moments.vertices] = np.bincount(
            vertices.ravel() + 1, (scaled * (signs - 2 * b - 1)).ravel(), 1 + moments.vertices
        )
        found[0] = dot(self.multipliers.astype(float), self.b * (self.b + 1.0))
        for last in range(1, self.members.shape[1]):
            rows = np.flatnonzero(signs[:, last])
            places = moments.of_pair[vertices[rows, :last], vertices[rows, last, None]].ravel()
            found[:-1] += np.bincount(
                places + 1, (2 * scaled[rows, :last] * signs[rows, last, None]).ravel(), moments.count + 1
            )[1:]
        return found


@record("moments")
@dataclass(frozen=True, eq=False)
class MomentProof(Evidence):
    value: Exact
    unit: Exact
    pairs: Array
    entries: Array
    """Z, packed, in units. So are the multipliers."""
    cuts: Cuts
    place: Place = Place.CLIQUE_CUTS
    source: Source = "semidefinite"

    def steps(self) -> Steps:
        listed = zip(self.cuts.members.tolist(), self.cuts.b.tolist(), self.cuts.multipliers.tolist(), strict=True)
        cuts = [([abs(v) - 1 for v in row if v], [v // abs(v) for v in row if v], b, mu) for row, b, mu in listed]
        # Bytes of one significance lie together, where they deflate better.
        planes = self.entries.astype("<i4").view(np.uint8).reshape(-1, 4).T.tobytes()
        yield {
            "rule": "moments",
            "value": str(self.value),
            "unit": str(self.unit),
            "pairs": self.pairs.tolist(),
            "entries": zlib.compress(planes, 1),
            "cuts": cuts,
        }

    def saved(self) -> "MomentProof":
        return self

    @property
    def has_solution(self) -> bool:
        """The kernel's iterate has it."""
        return True


NO_CUTS = Cuts(np.zeros((0, LARGEST_SUPPORT), np.int32), np.zeros(0, np.int32), np.zeros(0, np.float32))
NO_PAIRS = np.zeros((0, 2), np.int64)


class Candidate:
    """A dual iterate, mended so that only its corner is left to be found.

    `scale` has a number for each row, by which the iteration multiplied that row of the moment matrix. Z is changed
    where that is cheapest in those units.
    """

    def __init__(self, moments: Moments, Z: Array, cuts: Cuts, weights: Array, scale: Array) -> None:
        """Z and the multipliers are in the units of `weights`, which are floats."""
        self._moments, self._cuts, self._scale = moments, cuts, scale
        self._shares = packed.outer(scale * scale, np.dtype(float))
        self._share_totals, paid = moments.totals(self._shares), cuts.totals(moments)
        paid[1 : 1 + len(weights)] += weights
        excess = np.maximum(moments.totals(Z) + paid, 0)
        excess[[0, -1]] = 0
        self._Z = Z - (excess / np.maximum(self._share_totals, 1e-300))[moments.at] * self._shares
        self._shift, corner = self._best_shift()
        self.estimate = corner + paid[0]
        """Of the bound that it will prove."""

    def _best_shift(self) -> tuple[float, float]:
        """Add δ to a row's diagonal entry and −δ/2 to its border. Since m² = m, that changes no coefficient.

        The least corner is then a Schur complement, which one eigendecomposition gives for every δ.
        """
        scale, size = self._scale[1:], len(self._scale)
        block = self._Z[size:] / packed.outer(scale, np.dtype(float))
        values, basis = eigenbasis((block / (norm := np.abs(block).max())).astype(np.float32))
        values, basis = values * norm, basis.astype(float)
        border, slope = column_products(basis, self._Z[1:size] / scale), column_products(basis, scale / 2)
        least = max(-values[0], 0) + 2e-6 * values[-1]
        shifts = least * (1 + np.geomspace(1e-2, 30, 30))[:, None]
        corners = (np.square(border - shifts * slope) / (values + shifts)).sum(axis=1)
        return float(shifts[corners.argmin(), 0]), float(corners.min())

    def proof(self, weights: Sequence[Exact], unit: Exact) -> MomentProof | None:
        """For these weights, of which the floats were those over this unit."""
        moments, size, squares = self._moments, len(self._scale), np.square(self._scale[1:])
        step = 2.0 ** (math.frexp(max(np.abs(self._Z).max(), self.estimate))[1] - _BITS)
        exact_step = Fraction(step) * unit
        cuts = Cuts(self._cuts.members, self._cuts.b, np.rint(self._cuts.multipliers / step).astype(np.int64))
        cuts = cuts[cuts.multipliers > 0]
        # All these floats are integers far below 2⁵³, so their sums are exact.
        paid = cuts.totals(moments)
        paid[1 : 1 + len(weights)] += [-(-weight // exact_step) for weight in weights]
        Z = np.rint(self._Z / step)
        excess = np.maximum(moments.totals(Z) + paid, 0)
        excess[[0, -1]] = 0
        Z -= np.ceil(excess / np.maximum(moments.totals(np.ones(len(Z))), 1))[moments.at]
        for attempt in range(_TRIES):
            raised, half = (
                Z.copy(),
                np.ceil(self._shift * 1.5**attempt / step * squares / 2 + math.sqrt(size) * 2**attempt),
            )
            raised[moments.diagonal[1:]] += 2 * half
            raised[1:size] -= half
            if (factor := cholesky(packed.unpack(raised[size:]))) is None:
                continue
            raised[0] = math.ceil(dot(raised[1:size], cholesky_solve(factor, raised[1:size])) * (1 + 1e-6 * 4**attempt))
            if np.abs(raised).max() < 2**31 > cuts.multipliers.max(initial=0) and proves_semidefinite(
                raised, raised[moments.diagonal]
            ):
                value = int(raised[0] + paid[0]) * exact_step
                return MomentProof(value, exact_step, moments.pairs, raised.astype(np.int32), cuts)
        return None
