"""A check of the low-rank iteration: prove what is worth its cost, and say how far each side has come."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from graphbounds.exact import closed
from graphbounds.graph import Array
from graphbounds.kernel.best import Kernel
from graphbounds.kernel.engine import Setting
from graphbounds.options.relaxations import Place
from graphbounds.proof import gram, sparse
from graphbounds.proof.sparse import SparseProof
from graphbounds.system import costs
from graphbounds.system.machine import available_memory
from graphbounds.theta.low_rank import subgraph
from graphbounds.theta.low_rank.arcs import Arcs
from graphbounds.theta.low_rank.factor_plan import FactorPlan, planned
from graphbounds.theta.low_rank.iteration import LowRankIteration
from graphbounds.theta.low_rank.shifts import Candidate, Shifts

# A proof that will not end the run waits until the iteration has spent this many times its effort, and at least
# the second.
_SPACING, _LEAST_SPACING = 5, 5e5
# The least shift costs this share of the gap that is wanted.
_SHIFT_SHARE = 0.12
# A shift that fails is widened this many times over, up to this often.
_WIDENING, _TRIES = 2.0, 6
# A factor may take this share of the free memory, which leaves a checker room. A smaller graph is not asked about.
_MEMORY_SHARE, _SMALL_ORDER, _SMALL_MEMORY = 0.6, 1500, 2**27
# A subgraph is tried again when the sweeps have grown so many times.
_SUBGRAPH_GROWTH = 3
# A colouring's lower end is good enough within this share of the gap.
_SLACK = 0.6
# In sweeps, the effort of the vectors' proof, and of a whole check without a factor.
_GRAM_SWEEPS, CHECK_SWEEPS = 25, 100


class Report(NamedTuple):
    objective: float
    """The iteration's own estimate of the value."""
    matrix_side: float
    vector_side: float
    """Relative distances from it."""
    gap: float
    """About what proofs of both sides would leave now."""
    probe: Array


class Bounder:
    """The multipliers give the useful side, by a sparse matrix. The vectors give the other."""

    plan: FactorPlan
    _planned: Arcs | None = None
    _probe: Array | None = None

    def __init__(self, kernel: Kernel, setting: Setting, conditions: gram.Conditions, names: Array) -> None:
        """The iteration's vertex v is the kernel's names[v]."""
        self._kernel, self._cancellation, self._gap = kernel, setting.cancellation, setting.options.wanted_gap
        self._conditions, self._colouring = conditions, kernel.side.colouring
        self.names, self.weights = names, np.array([float(weight) for weight in kernel.given.weights])[names]
        self._unit, self._keeps = float(self.weights.max()), setting.options.matrices
        self.effort = self._proved_at = self._mended_at = 0.0
        self._subgraph_at, self._subgraph_value = 0, 0.0

    def replan(self, arcs: Arcs, effort: float) -> FactorPlan:
        """For the pairs that are now listed, and a proof within this effort."""
        if arcs is not self._planned:
            memory = int(_MEMORY_SHARE * available_memory()) if arcs.order > _SMALL_ORDER else _SMALL_MEMORY
            step, cost = partial(planned, arcs, memory, effort, not self._colouring), costs.ORDERING * len(arcs.heads)
            self.plan, self._planned = self._cancellation.wait_for(step, cost), arcs
            self.effort += cost
        return self.plan

    def check(self, method: LowRankIteration, cutoff: float, eager: bool) -> Report:
        """`cutoff` is a lower bound from elsewhere. With `eager`, any gain is proved now."""
        if self._colouring:
            self._try_subgraph(method)
            if report := self._vector_side_alone(method, cutoff):
                return report
        step = partial(self._shifted, method)
        objective, probe, candidate, candidates = self._cancellation.wait_for(
            step, CHECK_SWEEPS * method.sweeper.effort
        )
        estimate = self._unit * candidate.estimate
        matrix_side = _distance(estimate, objective)
        mendable = method.separating or not self._conditions.strengthened
        mended = mendable and self._mend(method, now=eager or min(matrix_side, method.residual) < self._gap)

        bounds = self._kernel.bounds(self._place)
        lower, upper = max(float(bounds.relaxed_lower), cutoff), float(bounds.relaxed_upper)
        better, ends = (
            (estimate > lower, (estimate, upper)) if self._colouring else (estimate < upper, (lower, estimate))
        )
        due = method.effort - self._proved_at > max(_SPACING * self.plan.effort, _LEAST_SPACING)
        if better and (eager or due or closed(*ends, self._gap)):
            self._prove(candidate, candidates)
            self._proved_at = method.effort
        vector_side = _distance(upper if self._colouring else lower, objective)
        gap = matrix_side + (vector_side if mended else min(vector_side, method.residual))
        return Report(objective, matrix_side, vector_side, gap, probe)

    def _try_subgraph(self, method: LowRankIteration) -> None:
        """If it seems to have the whole value, the iteration gets a floor above that, until the next try is due."""
        if method.sweeps < _SUBGRAPH_GROWTH * self._subgraph_at:
            return
        had_floor, method.floor = method.floor, 0.0
        vertices = subgraph.deciding_vertices(method.arcs)
        if had_floor or vertices is None or self._has_lower_end(method, 0):
            return
        step = partial(subgraph.lower_bound, method, vertices, self._gap, self._place)
        proof, effort = self._cancellation.wait_for(step, method.effort / 4)
        self._subgraph_at, self.effort = method.sweeps, self.effort + effort
        if not proof:
            return
        is_repeated = _distance(self._subgraph_value, proof.value) < self._gap / 10
        self._subgraph_value = proof.value
        self._kernel.offer_below(proof.renamed(self.names))
        lower = float(self._kernel.bounds(self._place).relaxed_lower)
        if _distance(lower, method.objective()) < (method.residual if is_repeated else _SLACK * self._gap):
            method.floor = lower * (1 + _SLACK * self._gap)

    def _has_lower_end(self, method: LowRankIteration, cutoff: float) -> bool:
        """Whether a colouring's lower end is already as near to the iteration's estimate as the gap needs."""
        lower = max(float(self._kernel.bounds(self._place).relaxed_lower), cutoff)
        return lower * (1 + _SLACK * self._gap) >= method.objective()

    def _vector_side_alone(self, method: LowRankIteration, cutoff: float) -> Report | None:
        """While the lower end needs no better, the multipliers need no look."""
        if self._probe is None or not (method.floor or (method.separating and self._has_lower_end(method, cutoff))):
            return None
        self._mend(method, now=True)
        vector_side = _distance(float(self._kernel.bounds(self._place).relaxed_upper), objective := method.objective())
        return Report(objective, 0.0, vector_side, _SLACK * self._gap + vector_side, self._probe)

    def _shifted(self, method: LowRankIteration) -> tuple[float, Array, Candidate, Callable[[float], Candidate]]:
        shifts = Shifts(method, self.plan.left_out)
        self._probe = shifts.probe(self._probe)
        candidates = shifts.candidates(_SHIFT_SHARE * self._gap)
        first = candidates(1)
        self.effort += shifts.effort
        return self._unit * method.objective(), self._probe, first, candidates

    @property
    def _place(self) -> Place:
        return self._kernel.side.rule.place

    def _mend(self, method: LowRankIteration, now: bool) -> bool:
        """The vectors' proof, if it is due."""
        kernel, rows, effort = self._kernel, method.rows, _GRAM_SWEEPS * method.sweeper.effort
        effort += 3 * costs.separation(*rows.shape) * self._conditions.strengthened
        if not now and method.effort - self._mended_at < max(_SPACING * effort, _LEAST_SPACING):
            return False
        offset = method.offset * self._colouring
        mended = gram.Mended(rows.copy(), self._conditions, offset, self.weights, self.names) if self._keeps else None
        if self._colouring:
            value = self._cancellation.wait_for(
                partial(gram.upper_value, rows, self._conditions, method.offset), effort
            )
            kernel.offer_above(SparseProof(value, self._place, (), mended))
        else:
            value = self._cancellation.wait_for(partial(gram.lower_value, rows, self._conditions, self.weights), effort)
            kernel.offer_below(SparseProof(value, self._place, (), mended))
        self.effort, self._mended_at = self.effort + effort, method.effort
        return True

    def _prove(self, candidate: Candidate, candidates: Callable[[float], Candidate]) -> None:
        layouts, listed, effort = self.plan.layouts, self.plan.listed, self.plan.effort
        for attempt in range(1, _TRIES + 1):
            values, self.effort = candidate.values[listed], self.effort + effort
            if self._colouring:
                step = partial(sparse.prove_lower, layouts[0], candidate.diagonal, values, self._place)
            else:
                step = partial(sparse.prove_upper, layouts, self.weights, values / self._unit, self._place)
            if proof := self._cancellation.wait_for(step, effort):
                offer = self._kernel.offer_below if self._colouring else self._kernel.offer_above
                offer(proof.renamed(self.names))
                return
            candidate = candidates(_WIDENING**attempt)


def _distance(value: float, objective: float) -> float:
    return abs(value / objective - 1) if objective > 0 and math.isfinite(value) else 1.0
