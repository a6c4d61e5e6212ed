"""The presolve. Proofs are about the model that it leaves, so each step keeps the feasible set and the objective.

Nothing is rounded but the quotient that turns a row into a bound, which the proofs allow for.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from graphbounds.graph import Array
from graphbounds.sdp.model import Model, ModelPoint, Ranges
from graphbounds.sdp.model.faces import smaller_face
from graphbounds.sdp.model.repeats import parallel_rows
from graphbounds.sdp.problem import Layout

# Two ends that are this close, relatively, might change places by rounding.
_CLOSE = 1e-12


class _Step(NamedTuple):
    model: Model
    forward: Callable[[ModelPoint], ModelPoint]
    back: Callable[[ModelPoint], ModelPoint]


class Presolved:
    def __init__(self, model: Model, has_true_ties: bool = True) -> None:
        """Without true ties, numbers that are equal here may have differed, so nothing may rest on their equality."""
        self.given = self.model = model
        self._steps: list[_Step] = []
        merged_rows = partial(_merged_rows, has_true_ties=has_true_ties)
        self._take(merged_rows)
        if (has_true_ties and self._take(_joined_variables)) | self._take(_without_slacks) | self._take(_on_face):
            self._take(merged_rows)

    def _take(self, attempt: Callable[[Model], _Step | None]) -> bool:
        if step := attempt(self.model):
            self._steps.append(step)
            self.model = step.model
        return bool(step)

    def forward(self, point: ModelPoint) -> ModelPoint:
        for step in self._steps:
            point = step.forward(point)
        return point

    def back(self, point: ModelPoint) -> ModelPoint:
        for step in reversed(self._steps):
            point = step.back(point)
        return point


def _merged_rows(model: Model, has_true_ties: bool) -> _Step | None:
    """Rows with one variable become bounds. Parallel rows become one, so two opposite inequalities an equality.

    The targets are the variables, and then the rows that stay. The sources are the old bounds, and then the old rows.
    """
    R, count, lengths = model.R, len(model.c), np.diff(model.R.indptr)
    is_idle = (lengths == 0) & (model.rows.lower <= 0) & (model.rows.upper >= 0)
    single, longer = np.flatnonzero(lengths == 1), np.flatnonzero(lengths > 1)
    leaders, factors = np.arange(len(lengths)), np.ones(len(lengths))
    if has_true_ties:
        first, factors[longer] = parallel_rows(R[longer])
        leaders[longer] = longer[first]
    stays = (leaders == np.arange(len(lengths))) & (lengths != 1) & ~is_idle
    if stays.all():
        return None
    targets = count + stays.cumsum()[leaders] - 1
    targets[single], factors[single] = R.indices[R.indptr[single]], R.data[R.indptr[single]]
    used = np.flatnonzero(~is_idle)
    targets, factors = np.r_[np.arange(count), targets[used]], np.r_[np.ones(count), factors[used]]
    lower, upper = (np.r_[ours, theirs[used]] / factors for ours, theirs in zip(model.box, model.rows, strict=True))
    sources = Ranges(np.minimum(lower, upper), np.maximum(lower, upper))
    ends = Ranges(np.full(count + stays.sum(), -np.inf), np.full(count + stays.sum(), np.inf))
    np.maximum.at(ends.lower, targets, sources.lower)
    np.minimum.at(ends.upper, targets, sources.upper)
    if (ends.lower > ends.upper).any() or _is_in_doubt(
        ends, targets, sources, (abs(factors) != 1) | (not has_true_ties)
    ):
        return None

    def forward(point: ModelPoint) -> ModelPoint:
        sums = np.bincount(targets, np.r_[point.nu, point.y[used]] * factors, len(ends.lower))
        return point._replace(nu=sums[:count], y=sums[count:])

    def back(point: ModelPoint) -> ModelPoint:
        """The sources that give the end at which a multiplier acts share it equally."""
        merged, y = np.r_[point.nu, point.y][targets], np.zeros(len(lengths))
        acts = np.where(merged > 0, sources.lower == ends.lower[targets], sources.upper == ends.upper[targets])
        shares = merged * acts / np.bincount(targets, acts)[targets] / factors
        y[used] = shares[count:]
        return point._replace(nu=shares[:count], y=y)

    box, rows = Ranges(ends.lower[:count], ends.upper[:count]), Ranges(ends.lower[count:], ends.upper[count:])
    return _Step(replace(model, box=box, R=R[stays], rows=rows), forward, back)


def _is_in_doubt(ends: Ranges, targets: Array, sources: Ranges, is_rounded: Array) -> bool:
    """Whether a rounded quotient decides that some variable has a value at all."""
    lower, upper = ends.lower[targets], ends.upper[targets]
    room = _CLOSE * np.abs(np.nan_to_num(lower, neginf=0))
    is_near = (upper < lower + room) & ((lower < sources.lower + room) | (sources.upper < upper + room))
    return bool((is_near & is_rounded & (np.bincount(targets, is_near)[targets] > 1)).any())


def _nonnegative_scalars(model: Model) -> Array:
    """Those that stand in no block."""
    is_outside = np.bincount(model.G.indices, minlength=len(model.c)) == 0
    return (model.box.lower == 0) & (model.box.upper == np.inf) & is_outside


def _without_variables(model: Model, kept: Array, box: Ranges, rows: Ranges) -> Model:
    return replace(model, c=model.c[kept], box=box.at(kept), R=model.R[:, kept], rows=rows, G=model.G[:, kept])


def _restored(model: Model, kept: Array, point: ModelPoint) -> ModelPoint:
    """With the other variables back, at 0."""
    x, nu = np.zeros_like(model.c), model.reduced_costs(point.Z, point.y)
    x[kept], nu[kept] = point.x, point.nu
    return point._replace(x=x, nu=nu)


def _joined_variables(model: Model) -> _Step | None:
    """Two variables that are at least 0 and have opposite columns are one free variable."""
    is_used = (np.bincount(model.R.indices, minlength=len(model.c)) > 0) | (model.c != 0)
    if len(candidates := np.flatnonzero(_nonnegative_scalars(model) & is_used)) < 2:
        return None
    columns = sparse.vstack([sparse.csr_array(model.c[None, candidates]), model.R[:, candidates]]).T.tocsr()
    first, signs = parallel_rows(columns)
    opposite = np.flatnonzero(signs < 0)
    opposite = opposite[np.unique(first[opposite], return_index=True)[1]]
    if not len(opposite):
        return None
    plus, minus = candidates[first[opposite]], candidates[opposite]
    kept, lower = np.delete(np.arange(len(model.c)), minus), model.box.lower.copy()
    lower[plus] = -np.inf

    def forward(point: ModelPoint) -> ModelPoint:
        x, nu = point.x.copy(), point.nu.copy()
        x[plus] -= x[minus]
        nu[plus] = 0
        return point._replace(x=x[kept], nu=nu[kept])

    def back(point: ModelPoint) -> ModelPoint:
        whole = _restored(model, kept, point)
        whole.x[minus], whole.x[plus] = np.maximum(-whole.x[plus], 0), np.maximum(whole.x[plus], 0)
        return whole

    return _Step(_without_variables(model, kept, Ranges(lower, model.box.upper), model.rows), forward, back)


def _without_slacks(model: Model) -> _Step | None:
    """A variable that is at least 0, costs nothing and stands in one equality alone makes that an inequality."""
    R, count = model.R, len(model.c)
    is_slack = _nonnegative_scalars(model) & (model.c == 0) & (np.bincount(R.indices, minlength=count) == 1)
    places = np.flatnonzero(is_slack[R.indices])
    rows, first = np.unique(R.indptr.searchsorted(places, "right") - 1, return_index=True)
    is_equality = model.rows.is_fixed[rows]
    rows, places = rows[is_equality], places[first][is_equality]
    if not 0 < len(rows) < count:
        return None
    slacks, coefficients = R.indices[places], R.data[places]
    kept, ranges = np.delete(np.arange(count), slacks), Ranges(model.rows.lower.copy(), model.rows.upper.copy())
    ranges.lower[rows[coefficients > 0]] = -np.inf
    ranges.upper[rows[coefficients < 0]] = np.inf

    def back(point: ModelPoint) -> ModelPoint:
        whole = _restored(model, kept, point)
        whole.x[slacks] = np.maximum((model.rows.lower - R @ whole.x)[rows] / coefficients, 0)
        return whole

    def forward(point: ModelPoint) -> ModelPoint:
        return point._replace(x=point.x[kept], nu=point.nu[kept], y=ranges.signed(point.y))

    return _Step(_without_variables(model, kept, model.box, ranges), forward, back)


def _on_face(model: Model) -> _Step | None:
    """Z is left at 0 on the rows that went, since the model as it was given may have no optimal multipliers."""
    if not (face := smaller_face(model)):
        return None
    kept, entries, sizes = face
    added = int(np.count_nonzero(sizes[len(sizes) - model.added_blocks :]))
    layout = Layout(sizes[sizes > 0].tolist())
    smaller = replace(model, layout=layout, G=model.G[entries], h=model.h[entries], added_blocks=added)

    def forward(point: ModelPoint) -> ModelPoint:
        return point._replace(x=point.x[kept], nu=point.nu[kept], Z=point.Z[entries])

    def back(point: ModelPoint) -> ModelPoint:
        Z = np.zeros_like(model.h)
        Z[entries] = point.Z
        return _restored(model, kept, point._replace(Z=Z))

    return _Step(_without_variables(smaller, kept, model.box, model.rows), forward, back)
