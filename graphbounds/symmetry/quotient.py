"""Proofs of both sides of a relaxation, from one vector for each orbit. They hold for any vectors.

Each vector y is constant on its orbit's classes. The average of Σ yyᵀ over the group is semidefinite, and `_totals`
gives its sum on each orbital. That matrix should obey the relaxation's rule, and what it breaks is charged to its
diagonal. docs/certificates.md has the argument, under `quotient`.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from graphbounds.container.fields import require
from graphbounds.container.records import record
from graphbounds.graph import Array
from graphbounds.options.relaxations import Place
from graphbounds.proof.evidence import Semidefinite
from graphbounds.proof.form import Rule
from graphbounds.proof.semidefinite import UNIT_ROUNDOFF
from graphbounds.proof.steps import Steps
from graphbounds.symmetry.orbitals import Orbitals

# The largest entry of the vectors has about this many bits.
_BITS = 52


@record("quotient")
@dataclass(frozen=True, eq=False)
class QuotientProof(Semidefinite):
    value: float
    place: Place
    generators: list[Array]
    stabilisers: list[list[Array]]
    vectors: list[list[int]]
    scale: float
    """Of an upper proof: the matrix is this multiple of t·Diag(1/w) − M. It is 0 for a lower proof."""

    def steps(self) -> Steps:
        yield {
            "rule": "quotient",
            "value": str(self.exact_value),
            "generators": [each.tolist() for each in self.generators],
            "stabilisers": [[each.tolist() for each in fixing] for fixing in self.stabilisers],
            "vectors": self.vectors,
            "scale": str(Fraction(self.scale)),
        }

    def solution(self, weights: Array, upper: bool) -> Array:
        degree = len(weights)
        listed = [*self.generators, *(each for fixing in self.stabilisers for each in fixing)]
        require(all(np.array_equal(np.sort(each), np.arange(degree)) for each in listed), "a permutation is malformed")
        orbitals = Orbitals(degree, self.generators, self.stabilisers)
        values = _totals(orbitals, np.concatenate(self.vectors).astype(float))[0] / orbitals.sizes
        matrix = np.array([values[orbitals.row(v)] for v in range(degree)])
        matrix = (matrix + matrix.T) / (-2 * self.scale if upper else 2 * np.sqrt(np.outer(weights, weights)))
        return self.normalised(matrix, weights, upper)


@dataclass(frozen=True, eq=False)
class Quotient:
    """A relaxation on the orbitals of a group of automorphisms."""

    rule: Rule
    orbitals: Orbitals
    edge: Array
    weights: Array
    """By orbit."""

    @property
    def non_edge(self) -> Array:
        mask = ~self.edge
        mask[self.orbitals.diagonal] = False
        return mask

    def prove_upper(self, y: Array) -> QuotientProof | None:
        """Σ yyᵀ should average to t·Diag(1/w) − M."""
        orbitals, (y, factor) = self.orbitals, _whole(y)
        totals, error = _totals(orbitals, y)
        excess = totals + (ones := factor**2 * orbitals.sizes)
        error += 4 * UNIT_ROUNDOFF * ones
        above, below = np.maximum(excess + error, 0), np.maximum(error - excess, 0)
        broken = self.edge * (above if self.rule is Rule.SCHRIJVER else np.maximum(above, below))
        broken += self.non_edge * below * (self.rule is Rule.SZEGEDY)
        diagonal = above[orbitals.diagonal] + self._halved(broken)
        value = (diagonal * self.weights / ones[orbitals.diagonal]).max() * (1 + self._rounding)
        return self._proof(value, y, factor**2)

    def prove_lower(self, y: Array) -> QuotientProof | None:
        """Σ yyᵀ should average to a multiple of Diag(√w)·X·Diag(√w)."""
        orbitals, (y, _) = self.orbitals, _whole(y)
        totals, error = _totals(orbitals, y)
        above, below = np.maximum(totals + error, 0), np.maximum(error - totals, 0)
        broken = self.non_edge * (above if self.rule is Rule.SZEGEDY else np.maximum(above, below))
        broken += self.edge * below * (self.rule is Rule.SCHRIJVER)
        trace = ((above[orbitals.diagonal] + self._halved(broken)) / self.weights).sum()
        total = math.fsum([*totals, *-error])
        return self._proof(total / trace * (1 - self._rounding), y, 0) if trace > 0 else None

    @property
    def _rounding(self) -> float:
        """Of sums of non-negative terms, over the orbitals at one orbit and over the orbits, and of a few products."""
        at_orbits = np.bincount(self.orbitals.tail_orbit) + np.bincount(self.orbitals.head_orbit)
        return 2 * (int(at_orbits.max()) + len(at_orbits) + 16) * UNIT_ROUNDOFF

    def _halved(self, amounts: Array) -> Array:
        """By orbit, half the amount of each orbital that begins there, and half of each that ends there."""
        ends = self.orbitals.tail_orbit, self.orbitals.head_orbit
        return (np.bincount(ends[0], amounts) + np.bincount(ends[1], amounts)) / 2

    def _proof(self, value: float, y: Array, scale: float) -> QuotientProof | None:
        if not (0 < value < 1e190 and (not scale or 1e-190 < scale < 1e190)):
            return None
        orbitals = self.orbitals
        vectors = [part.tolist() for part in np.split(y.astype(np.int64), orbitals.starts[1:-1])]
        return QuotientProof(float(value), self.rule.place, orbitals.generators, orbitals.stabilisers, vectors, scale)


def _whole(y: Array) -> tuple[Array, float]:
    """Rounded, after a product with this power of two."""
    y = np.nan_to_num(y, posinf=0, neginf=0)
    factor = 2.0 ** min(max(_BITS - math.frexp(np.abs(y).max())[1], -300), 300)
    return np.rint(y * factor).clip(-(2.0**_BITS), 2.0**_BITS), factor


def _totals(orbitals: Orbitals, y: Array) -> tuple[Array, Array]:
    """The sum of y(a)·y(b) over the pairs of each orbital, and twice a bound on its rounding error."""
    row, column, orbital, count = orbitals.counts
    terms = (orbitals.class_sizes * y)[row] * y[column] * count
    error = 2 * UNIT_ROUNDOFF * (np.bincount(orbital) + 8) * np.bincount(orbital, np.abs(terms))
    return np.bincount(orbital, terms), error
