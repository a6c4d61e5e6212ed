"""Which method works on a model, and when another takes over."""

import math

import numpy as np

from graphbounds.result import Status
from graphbounds.sdp.boxed import hildreth
from graphbounds.sdp.boxed import iteration as boxed
from graphbounds.sdp.method import Errors, Evidence
from graphbounds.sdp.model import Model, ModelPoint, row_norms, times_columns
from graphbounds.sdp.model.forms import Form, PrimalForm, smaller_form
from graphbounds.sdp.standard.adal import Adal
from graphbounds.sdp.standard.fast import Fast, Forecast, rough_interior_cost
from graphbounds.system import native

_OPPOSITE: dict[Status | None, Status] = {
    "primal_infeasible": "dual_infeasible",
    "dual_infeasible": "primal_infeasible",
}
# A model is small if the interior-point method takes about this many nanoseconds on it.
_SMALL = 1.5e8
# The rough cost leaves out heavy rows, and a degenerate model takes more than the usual steps.
_RELUCTANCE = 2.5
# Sweeps take so many equalities of any kind. More may have cosines with each other that add up to this, on average.
_FEW_ROWS, _OVERLAP = 10, 5.0
# They pay where there are more than this many inequalities for each equality.
_INEQUALITIES_EACH = 10


def interior_cost(model: Model) -> float:
    return rough_interior_cost(smaller_form(model).unknowns(model), model.layout.sizes.tolist())


def is_small(model: Model) -> bool:
    return interior_cost(model) < _SMALL


def _suits_sweeps(model: Model) -> bool:
    """Normal equations do better where equalities overlap much, or are much of the work that there is."""
    is_open = ~model.box.is_fixed & (model.own_counts > 0)
    if not (is_open.any() and np.diff(model.G.indptr).max() == 1):
        return False
    sizes = abs(times_columns(model.R[model.rows.is_fixed], is_open.astype(float)))
    if sizes.shape[0] <= _FEW_ROWS:
        return True
    overlap = np.square(sizes.T @ (1 / (row_norms(sizes) + 1e-150))).sum() / sizes.shape[0]
    inequalities = np.count_nonzero(is_open & (model.box.finite_ends > 0)) + np.count_nonzero(~model.rows.is_fixed)
    has_inequalities = inequalities > _INEQUALITIES_EACH * sizes.shape[0]
    return bool(overlap < _OVERLAP and (has_inequalities or smaller_form(model) is not PrimalForm))


def standard_effort(model: Model) -> float:
    """Of the longest step that a method for the standard form might take, in modelled microseconds."""
    unknowns = smaller_form(model).unknowns(model)
    return 1e-4 * float((model.layout.sizes**3.0).sum()) + 1e-5 * unknowns**3 + 0.1 * (model.R.nnz + model.G.nnz)


class InForm:
    """A method for the standard form, seen from the model."""

    def __init__(self, form: Form, method: Fast | Adal, effort: float) -> None:
        self._form, self._method, self.effort = form, method, effort
        self.step, self.wants_check, self.resume = method.step, method.wants_check, method.resume

    @property
    def status(self) -> Status | None:
        status = self._method.status
        return _OPPOSITE.get(status, status) if self._form.is_dual else status

    @property
    def errors(self) -> Errors:
        errors = self._method.errors
        return Errors(errors.dual, errors.primal, errors.gap) if self._form.is_dual else errors

    @property
    def infeasibility(self) -> Evidence | None:
        """A ray proves nothing about the model if the form was rounded."""
        return self._method.infeasibility and (self._method.infeasibility if self._form.is_exact else "numerical")

    def point(self) -> ModelPoint:
        return self._form.back(self._method.point())


class Strategy:
    """The boxed splitting where it suits. The standard form where it does not, stalls, or is forecast to be slower."""

    def __init__(self, model: Model, tolerance: float, start: ModelPoint | None, is_late: bool = False) -> None:
        """If `is_late`, the interior-point method begins at once."""
        self._model, self._tolerance = model, tolerance
        self._forecast, self._interior_cost = Forecast(), interior_cost(model)
        self._method: boxed.BoxedSplitting | InForm
        self._following: bool | None = None
        """Whether the standard form begins late at the next step. None if the method goes on."""
        self._kept: tuple[Errors, ModelPoint] | None = None
        if is_late or is_small(model) or not (_suits_sweeps(model) and native.are_at_hand(hildreth.project)):
            self._method = self._standard(start, is_late)
        else:
            self._method = boxed.BoxedSplitting(model, tolerance, start)

    def _standard(self, start: ModelPoint | None, is_late: bool) -> InForm:
        form = smaller_form(self._model)(self._model)
        method = Fast(form.problem, self._tolerance, start and form.forward(start), is_late)
        return InForm(form, method, standard_effort(self._model))

    @property
    def status(self) -> Status | None:
        return self._method.status if self._following is None else None

    @property
    def errors(self) -> Errors:
        return self._better[0] if self._better else self._method.errors

    @property
    def _better(self) -> tuple[Errors, ModelPoint] | None:
        """The end of the boxed splitting, until it is beaten."""
        return self._kept if self._kept and self._kept[0].worst < self._method.errors.worst else None

    @property
    def infeasibility(self) -> Evidence | None:
        return self._method.infeasibility

    @property
    def effort(self) -> float:
        return self._method.effort if self._following is None else standard_effort(self._model)

    def point(self) -> ModelPoint:
        return self._better[1] if self._better else self._method.point()

    def wants_check(self) -> bool:
        return not self._better and self._method.wants_check()

    def resume(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self._method.resume(tolerance)

    def step(self) -> None:
        if self._following is not None:
            is_sound = math.isfinite(self.errors.worst) and self._method.status != "stalled"
            self._kept = (self.errors, self.point()) if is_sound else None
            self._method = self._standard(self._kept[1] if self._kept else None, self._following)
            self._following = None
        method = self._method
        method.step()
        if isinstance(method, boxed.BoxedSplitting) and method.status != "converged":
            self._forecast.add(method.errors.worst)
            if self._forecast.favours(_RELUCTANCE * self._interior_cost, method.cost, self._tolerance):
                self._following = True
            elif method.status:
                self._following = False
