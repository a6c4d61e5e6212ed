"""What a run on a general problem reports, on the way and at its end."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from graphbounds.exact import float_above, float_below
from graphbounds.graph import Array
from graphbounds.sdp import hermitian
from graphbounds.sdp.method import Evidence
from graphbounds.sdp.problem import Problem
from graphbounds.sdp.run import Standing
from graphbounds.sdp.session import SdpStatus
from graphbounds.sdp.warm import WarmStart


@dataclass(frozen=True)
class SdpProgress:
    """The state after a post-processing step. Only `bound`, `lower` and `upper` are proved."""

    iteration: int
    seconds: float
    objective: float
    bound: float | None
    primal_residual: float
    dual_residual: float
    lower: float | None = None
    upper: float | None = None


def progress_of(standing: Standing, iteration: int, seconds: float, sdpa: bool) -> SdpProgress:
    """SDPA's convention has the opposite sign, and the words primal and dual the other way round."""
    objective, (primal, dual, _), lower, upper, _ = standing
    lower, upper = _rounded(float_below, lower), _rounded(float_above, upper)
    if not sdpa:
        return SdpProgress(iteration, seconds, objective, lower, primal, dual, lower, upper)
    lower, upper = (None if end is None else 0.0 - end for end in (upper, lower))
    return SdpProgress(iteration, seconds, 0.0 - objective, upper, dual, primal, lower, upper)


def _rounded(outward: Callable[[float], float], end: float | None) -> float | None:
    return None if end is None else outward(end)


@dataclass(frozen=True, eq=False)
class Solution:
    """The end of a run.

    Attributes
    ----------
    status
        "converged", or why not. "loose" is for small residuals with a proved bound that is far from the objective.
    objective
        ⟨C, X⟩ at the last iterate: an estimate. None if the problem is infeasible or unbounded.
    lower, upper
        Proved bounds on the optimum, each of which may be None.
    bound
        The one that multipliers prove, which is `lower`. For a problem from `read_sdpa`, signs and the words primal
        and dual are SDPA's, so it is `upper`.
    why_no_bound
        The reason, if there is an objective and no `bound`.
    infeasibility
        With a status that ends in "infeasible": "proved" by a checked ray, or "numerical", which is a guess.
    X, Z, y
        The last iterate: lists of blocks, and the multipliers of the inequalities, then of the equalities.
    """

    status: SdpStatus
    objective: float | None
    bound: float | None
    lower: float | None
    upper: float | None
    primal_residual: float
    dual_residual: float
    iterations: int
    seconds: float
    bound_seconds: float | None
    infeasibility: Evidence | None
    why_no_bound: str | None
    _problem: Problem = field(repr=False)
    _start: WarmStart = field(repr=False)

    @cached_property
    def X(self) -> list[Array]:
        return hermitian.blocks(self._problem, self._start.point().x, is_dual=False)

    @cached_property
    def Z(self) -> list[Array]:
        point, is_scalar = self._start.point(), self._problem.layout.is_scalar
        Z = np.where(is_scalar, point.nu, 0)
        Z[~is_scalar] = point.Z
        return hermitian.blocks(self._problem, Z, is_dual=True)

    @property
    def y(self) -> Array:
        return self._start.point().y


def loose_line(objective: float, bound: float | None) -> str:
    gap = math.inf if bound is None else abs(objective - bound) / (1 + abs(objective))
    return f"the residuals are small, but the proved bound is {gap:.1e} from the objective, relative to 1 + its size"
