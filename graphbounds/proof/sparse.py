"""Proofs from a sparse matrix: from above for α and ω, and from below for χ. They hold for any input."""

import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from graphbounds.checker.sparse_residual import bordered, dominates_its_sparse_residual, lowering
from graphbounds.container.reading import as_stream
from graphbounds.container.records import record
from graphbounds.exact import float_above
from graphbounds.graph import Array
from graphbounds.linalg.sparse_cholesky import Plan, Triangle, elimination_order, factorise, plan
from graphbounds.options.relaxations import Place
from graphbounds.proof.evidence import Semidefinite
from graphbounds.proof.form import Relaxation
from graphbounds.proof.gram import Mended
from graphbounds.proof.semidefinite import UNIT_ROUNDOFF
from graphbounds.proof.steps import Steps

# Proofs spare this many times what the checker needs, for other machines and other checkers.
_ROOM = 4
# Covers a handful of roundings in one scalar formula.
_OUTWARD = 16 * UNIT_ROUNDOFF


class Layout(NamedTuple):
    """Where a matrix on some of the vertices may have entries, in an order that suits its factorisation."""

    vertices: Array
    rows: Array
    columns: Array
    sources: Array
    """Of each entry, in the diagonal followed by the pairs."""
    plan: Plan

    def filled(self, diagonal: Array, values: Array) -> Triangle:
        return Triangle(len(self.vertices), self.rows, self.columns, np.r_[diagonal, values][self.sources])


class Part(NamedTuple):
    value: float
    vertices: Array
    matrix: Triangle


@record("sparse")
@dataclass(frozen=True)
class SparseProof(Semidefinite):
    """The sum of its parts' values. The side that no certificate holds has no parts."""

    value: float
    place: Place
    parts: tuple[Part, ...] = ()
    mended: Mended | None = None
    induced: bool = False
    """Whether it is a lower bound from a subgraph, whose vertices are those of its one part."""

    def renamed(self, names: Array) -> "SparseProof":
        return replace(self, parts=tuple(part._replace(vertices=names[part.vertices]) for part in self.parts))

    def steps(self) -> Steps:
        orders = [part.vertices.tolist() for part in self.parts]
        if self.induced:
            yield {"rule": "subgraph", "vertices": sorted(orders[0])}
        if len(orders) > 1:
            yield {"rule": "sum", "parts": orders}
        for (value, _, matrix), order in zip(self.parts, orders, strict=True):
            places = zlib.compress(as_stream(matrix.rows) + as_stream(matrix.columns), 1)
            bound = str(Fraction(value))
            yield {"rule": "sparse", "value": bound, "order": order, "places": places, "entries": matrix.entries}

    def saved(self) -> "SparseProof":
        return replace(self, mended=None)

    def restored(self, relaxation: Callable[[], Relaxation], upper: bool) -> "SparseProof":
        return replace(self, parts=tuple(Part(value, listed, Triangle(*m)) for value, listed, m in self.parts))

    @property
    def has_solution(self) -> bool:
        return bool(self.parts or self.mended)

    def solution(self, weights: Array, upper: bool) -> Array:
        if self.mended:
            return self.normalised(self.mended.matrix() / (-self.mended.offset if upper else 1), weights, upper)
        matrix = self._matrix(len(weights)).toarray()
        return matrix if upper else matrix / matrix.trace()

    def sparse_solution(self, order: int, upper: bool) -> tuple[str, Any]:
        if self.mended:
            rows = self.mended.rows
            return ("vectors", rows) if upper else ("X_factor", rows / np.linalg.norm(rows))
        matrix = self._matrix(order)
        return ("B", matrix) if upper else ("X", matrix / matrix.trace())

    def _matrix(self, order: int) -> Any:
        from scipy import sparse

        parts = [(m.entries, vertices[m.rows], vertices[m.columns]) for _, vertices, m in self.parts]
        entries, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        half = sparse.csr_array((entries * np.where(rows == columns, 0.5, 1), (rows, columns)), (order, order))
        return half + half.T


def layout(order: int, tails: Array, heads: Array, vertices: Array, memory: int) -> Layout | None:
    """For those of these pairs that lie within the vertices. None if the factor would not fit."""
    count, place = len(vertices), np.full(order, -1)
    place[vertices] = np.arange(count)
    inside = np.flatnonzero((place[tails] >= 0) & (place[heads] >= 0))
    tails, heads = tails[inside], heads[inside]
    vertices = vertices[elimination_order(count, place[tails], place[heads])]
    place[vertices] = np.arange(count)
    ends = place[np.r_[vertices, tails]], place[np.r_[vertices, heads]]
    rows, columns = np.maximum(*ends), np.minimum(*ends)
    ascending = (rows << 32 | columns).argsort()
    rows, columns, sources = rows[ascending], columns[ascending], np.r_[vertices, order + inside][ascending]
    planned = plan(bordered(Triangle(count, rows, columns, np.zeros(len(rows))), 0), memory)
    return planned and Layout(vertices, rows, columns, sources, planned)


def prove_upper(layouts: list[Layout], weights: Array, values: Array, place: Place) -> SparseProof | None:
    """Let B have 1/w on its diagonal and these values on the pairs. If t·B ⪰ J, the relaxation is at most t.

    The layouts partition the vertices, and a value on an edge of H must have the sign that the rule allows.
    """
    parts = []
    for part in layouts:
        B = part.filled((1 - _OUTWARD) / weights, values)
        t = _least_corner(B, part.plan, 2 * float(weights[part.vertices].sum()))
        if t is None or not dominates_its_sparse_residual(bordered(B, t), part.plan, _ROOM):
            return None
        parts.append(Part(t, part.vertices, B))
    return SparseProof(float_above(sum(Fraction(part.value) for part in parts)), place, tuple(parts))


def _least_corner(B: Triangle, planned: Plan, ample: float) -> float | None:
    """A little over 1ᵀB⁻¹1, which is what the last pivot of the bordered matrix lacks of its corner."""
    share, whole = 4 * _ROOM * lowering(planned, B.order + 1), bordered(B, ample)
    whole.entries[whole.rows == whole.columns] *= 1 - share
    factor = factorise(whole, planned.split) if np.isfinite(whole.entries).all() else None
    if factor is None:
        return None
    cancelled = _OUTWARD * B.order * ample
    return float(whole.entries[-1] - factor.core[-1, -1] ** 2 + cancelled) * (1 + share)


def prove_lower(part: Layout, diagonal: Array, values: Array, place: Place) -> SparseProof | None:
    """If Y ⪰ 0, the relaxation is at least its sum over its trace. The values must obey the rule."""
    Y = part.filled(diagonal, values)
    planned = part.plan._replace(split=min(part.plan.split, Y.order - 1))
    if not np.isfinite(Y.entries).all() or not dominates_its_sparse_residual(Y, planned, _ROOM):
        return None
    ratio = math.fsum(Y.entries) / math.fsum(Y.entries[Y.rows == Y.columns])
    value = max(2 * ratio * (1 - _OUTWARD) - 1, 0.0)
    return SparseProof(value, place, (Part(value, part.vertices, Y),))
