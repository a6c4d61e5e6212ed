"""Variables that only stand for a maximum of two terms, as an absolute value is written, are taken out.

For t ≥ f₁(x) and t ≥ f₂(x) at the price p, the cost is p·f₁ + p·max(f₂ − f₁, 0). That is the row f₁ − f₂ ≥ 0 with a
multiplier of at most p. Nothing here is trusted, since the proofs get t and its two rows back.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from graphbounds.sdp.model import Model, ModelPoint, Ranges, times_columns, times_rows


class Epigraphs:
    def __init__(self, model: Model) -> None:
        self.model, self.limits, self.offset = model, np.full(model.R.shape[0], np.inf), 0.0
        R, count = model.R, len(model.c)
        is_one = (model.c > 0) & (model.box.finite_ends == 0) & (np.bincount(model.G.indices, minlength=count) == 0)
        is_one &= np.bincount(R.indices, minlength=count) == 2
        places = np.flatnonzero(is_one[R.indices])
        places = places[R.indices[places].argsort(kind="stable")]
        rows, coefficients = R.indptr.searchsorted(places, "right") - 1, R.data[places]
        ends = model.rows.at(rows).ends(coefficients)
        suits = np.isfinite(ends) & (model.rows.finite_ends[rows] == 1) & (np.bincount(rows)[rows] == 1)
        suits = (suits[::2] & suits[1::2]).repeat(2)
        self._variables, self._rows, self._coefficients = (
            R.indices[places[suits][::2]],
            rows[suits],
            coefficients[suits],
        )
        if not suits.any():
            return
        others = np.ones(count)
        others[self._variables] = 0
        # f = slopes · x + constants, with the two of each variable side by side.
        self._slopes = times_rows(times_columns(R[self._rows], others), -1 / self._coefficients)
        self._constants, self._prices = ends[suits] / self._coefficients, model.c[self._variables]
        self._kept = np.delete(np.arange(R.shape[0]), self._rows)
        first, second, kept = self._slopes[::2], self._slopes[1::2], model.rows.at(self._kept)
        lower, upper = self._constants[1::2] - self._constants[::2], np.full(len(self._prices), np.inf)
        self.model = replace(
            model,
            c=model.c * others + first.T @ self._prices,
            box=Ranges(*(np.where(others, end, 0) for end in model.box)),
            R=sparse.vstack([R[self._kept], first - second], format="csr"),
            rows=Ranges(np.r_[kept.lower, lower], np.r_[kept.upper, upper]),
        )
        self.limits = np.r_[self.limits[self._kept], self._prices]
        self.offset = float(self._prices @ self._constants[::2])

    def forward(self, point: ModelPoint) -> ModelPoint:
        if not len(self._variables):
            return point
        return point._replace(y=np.r_[point.y[self._kept], (point.y[self._rows] * self._coefficients)[1::2]])

    def back(self, point: ModelPoint) -> ModelPoint:
        if not len(self._variables):
            return point
        x, nu, y = point.x.copy(), point.nu.copy(), np.zeros(len(self._kept) + len(self._rows))
        x[self._variables], nu[self._variables] = (self._slopes @ x + self._constants).reshape(-1, 2).max(axis=1), 0
        y[self._kept], second = np.split(point.y, [len(self._kept)])
        y[self._rows] = np.c_[self._prices - second, second].ravel() / self._coefficients
        return point._replace(x=x, y=y, nu=nu)
