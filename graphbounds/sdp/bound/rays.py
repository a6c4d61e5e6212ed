"""Decide whether a drift of the iterates shows that a problem is infeasible.

A ray is proved where it can be moved into the interior of its cone, so that rounding cannot take it out. Failing that
it is a guess, and only if it is exact for data that differs by a millionth, number by number. That test takes no
notice of scaling, unlike the one that suggests the ray.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np
from scipy import sparse

from graphbounds.graph import Array
from graphbounds.linalg import packed
from graphbounds.linalg.dense import dot, norm
from graphbounds.sdp.bound.dual import DualClaims
from graphbounds.sdp.bound.equations import Equations
from graphbounds.sdp.bound.floors import OUTWARD, block_floors, rounding
from graphbounds.sdp.cone import Cone, ConeProjector
from graphbounds.sdp.method import Evidence
from graphbounds.sdp.model import Model, times_columns
from graphbounds.sdp.normal import DENSE_ROWS, NormalEquations
from graphbounds.sdp.problem import Layout, Problem

_BACKWARD_ERROR = 1e-6
# Entries below this share of the largest are taken for noise.
_NOISE = 1e-6
# How far into the cone a ray of norm 1 is pushed, and in how many rounds of alternating projections.
_DEPTHS, _ROUNDS = (1e-2, 1e-5), 60


def judge_multipliers(problem: Problem, y: Array) -> Evidence | None:
    """bᵀy > 0 and Aᵀy ⪯ 0, with y ≤ 0 on the inequalities, leave no feasible X."""
    problem = replace(problem, c=np.zeros_like(problem.c))
    standard, claims = _with_slacks(problem), DualClaims(Model.of(problem))
    space, trace, origin = _RowSpace(standard), claims.trace_claim(), claims.model.origin()
    cleaned = np.where(np.abs(y * space.row_norms) > _NOISE * np.abs(y * space.row_norms).max(), y, 0)
    inner = (-space.multipliers(S) for S in _pushed_inward(standard, -(standard.A.T @ y), space, onto_rows=True))
    # With C = 0, every feasible X has the value 0, so a positive lower bound shows that there is none.
    for ray in chain((cleaned, y), inner):
        if (claim := claims.claim(origin._replace(y=ray))) and (claim.bound(trace) or 0) > 0:
            return "proved"
    for ray in (cleaned, y):
        room = _BACKWARD_ERROR * _row_sums(standard.layout, abs(standard.A).T @ np.abs(ray))
        rises = dot(problem.b, ray) > _BACKWARD_ERROR * dot(np.abs(problem.b), np.abs(ray))
        floors = block_floors(standard.layout, room - standard.A.T @ ray, np.zeros_like(room))
        if rises and floors.min() >= -_BACKWARD_ERROR * room.max():
            return "numerical"
    return None


def judge_direction(problem: Problem, X: Array) -> Evidence | None:
    """X ⪰ 0 with ⟨C, X⟩ < 0, A(X) = 0 on the equalities and A(X) ≤ 0 on the inequalities, leaves no feasible y."""
    slacks = np.maximum(-(problem.A @ (X * (2 - problem.layout.identity)))[: problem.inequalities], 0)
    first_free = len(X) - problem.free
    whole = _with_slacks(problem)
    X = np.r_[X[:first_free], np.maximum(X[first_free:], 0), slacks, np.maximum(-X[first_free:], 0)]
    forms = (_on_support(whole, X), (whole, X))
    for standard, ray in forms:
        if len(standard.b) <= DENSE_ROWS and np.diff(standard.A.indptr).all():
            inner = _pushed_inward(standard, ray, _RowSpace(standard), onto_rows=False)
            if any(_near_an_exact_ray(standard, candidate) for candidate in inner):
                return "proved"
    for standard, ray in forms:
        counted = ray * (2 - standard.layout.identity)
        holds = (np.abs(standard.A @ counted) <= _BACKWARD_ERROR * (abs(standard.A) @ np.abs(counted))).all()
        if holds and dot(standard.c, counted) < -_BACKWARD_ERROR * dot(np.abs(standard.c), np.abs(counted)):
            return "numerical"
    return None


def _near_an_exact_ray(problem: Problem, X: Array) -> bool:
    """Some X + Δ has A(X + Δ) = 0 with ‖Δ‖ ≤ ‖A(X)‖ / σ_min(A). It is a ray if Δ is too small to spoil the rest."""
    layout, counted = problem.layout, X * problem.layout.weights
    sizes = np.abs(problem.A @ counted) + rounding(np.diff(problem.A.indptr)) * (abs(problem.A) @ np.abs(counted))
    distance = Equations(times_columns(problem.A, np.sqrt(layout.weights))).radius(sizes)
    if not block_floors(layout, X, OUTWARD * np.abs(X)).min() > distance:
        return False
    error = float(rounding(np.array(len(X)))) * dot(np.abs(problem.c), np.abs(counted))
    return dot(problem.c, counted) + error + 4 * norm(problem.c) * distance < 0


class _RowSpace:
    """The combinations of a problem's constraint matrices."""

    def __init__(self, problem: Problem) -> None:
        self._root = np.sqrt(2 - problem.layout.identity)
        rows = problem.A @ sparse.diags_array(self._root)
        self.row_norms = np.sqrt(rows.power(2).sum(axis=1))
        self.row_norms[self.row_norms == 0] = 1
        self._rows, self._A = sparse.csr_array(sparse.diags_array(1 / self.row_norms) @ rows), problem.A
        self._normal = NormalEquations(self._rows, 0)

    def multipliers(self, matrix: Array) -> Array:
        """Those of the nearest combination."""
        right = self._rows @ (matrix * self._root)
        y = np.zeros_like(right)
        for _ in range(2):
            y = self._normal.solve(right, y, 0)
        return y / self.row_norms

    def nearest(self, matrix: Array) -> Array:
        return self._A.T @ self.multipliers(matrix)


def _pushed_inward(problem: Problem, matrix: Array, space: _RowSpace, onto_rows: bool) -> Iterator[Array]:
    """Matrices near this one, in the row space or orthogonal to it, that may be positive definite."""
    layout, root = problem.layout, np.sqrt(2 - problem.layout.identity)
    project = ConeProjector(Cone(layout)).exact
    for depth in _DEPTHS if matrix.any() else ():
        current, shift = matrix / norm(matrix), depth * layout.identity
        for done in range(_ROUNDS):
            inside = project((current - shift) * root) / root + shift
            current = space.nearest(inside) if onto_rows else inside - space.nearest(inside)
            if done % 10 == 0:
                yield current


def _with_slacks(problem: Problem) -> Problem:
    """The same problem with equalities alone, and with each free variable as a difference."""
    if not (count := problem.inequalities + problem.free):
        return problem
    free = slice(len(problem.c) - problem.free, None)
    A = sparse.hstack([problem.A, sparse.eye_array(len(problem.b), problem.inequalities), -problem.A[:, free]])
    c = np.r_[problem.c, np.zeros(problem.inequalities), -problem.c[free]]
    return Problem(Layout([*problem.layout.sizes.tolist(), -count]), c, sparse.csr_array(A), problem.b, 0)


def _on_support(problem: Problem, X: Array) -> tuple[Problem, Array]:
    """The problem and X without the rows and columns where X vanishes, and without constraints that lie in those."""
    least, sizes, kept = _NOISE * X.max(), [], []
    for size, part in problem.layout.blocks():
        used = X[part][packed.diagonal(size) if size > 0 else slice(None)] > least
        kept.append(packed.pack_mask(np.outer(used, used)) if size > 0 else used)
        sizes += [int(np.sign(size) * used.sum())] if used.any() else []
    entries = np.flatnonzero(np.concatenate(kept))
    A = problem.A[:, entries]
    A = A[np.diff(A.indptr) > 0]
    return Problem(Layout(sizes), problem.c[entries], A, np.zeros(A.shape[0]), 0), X[entries]


def _row_sums(layout: Layout, matrix: Array) -> Array:
    """The diagonal matrix of this one's row sums."""
    sums = layout.identity * matrix
    for size, part in layout.blocks():
        if size > 0:
            sums[part][packed.diagonal(size)] = packed.symmetric(matrix[part]).sum(axis=1)
    return sums
