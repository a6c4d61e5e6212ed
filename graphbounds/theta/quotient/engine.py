"""The engine that encloses a symmetric kernel's relaxation from quotient matrices, with no n × n matrix.

For a group that is transitive on the pairs at each distance, this is Delsarte's LP (Schrijver, 1979).
"""

import contextlib
import math
import time
from functools import partial

import numpy as np

from graphbounds.exact import Exact, closed
from graphbounds.kernel.engine import Aim, Outlook, Standing, TimeSlice
from graphbounds.kernel.subproblem import Finding, Subproblem
from graphbounds.kernel.symmetric import SymmetricEngine
from graphbounds.linalg.threads import blas_threads
from graphbounds.symmetry.groups import Group
from graphbounds.symmetry.orbitals import fewest_orbitals
from graphbounds.system import costs
from graphbounds.system.cancellation import Abandoned
from graphbounds.theta.quotient.interior import QuotientInterior
from graphbounds.theta.quotient.running import MOST_ORBITALS, USUAL_ITERATIONS, effort_for, started, stepped

# A small graph's dense iteration ends before the group search and this method would have warmed up.
_OVERHEAD = 150_000
# A user who wants the matrices of a larger graph gets factors, which the other engines give.
_MATRIX_ORDER = 5000
# Its share once it has begun: it ends in a few steps, and a tree can do little without its bound.
_BEGUN = 12
# The lower side of ϑ₊ serves only to close the gap, so it is proved once the two are within this factor.
_CLOSE = 1.1


def decide(task: Subproblem, group: Group, effort: float) -> tuple[Finding, float] | None:
    """One node of a search tree, with the effort spent. None if it would take more than is given."""
    with blas_threads(1):
        if (method := started(task.graph, task.side.rule, group, effort)) is None:
            return None
        proof, going, end = None, True, time.perf_counter() + task.seconds
        while going and time.perf_counter() < end and not proof and method.estimates[0] < task.threshold:
            going = stepped(method) and not closed(*method.estimates, 1e-7)
            if method.estimates[1] < task.threshold and (found := method.upper()) and found.value < task.threshold:
                proof = found
    spent = effort_for(group, len(method.quotient.orbitals)) * (3 + method.iterations) / (3 + USUAL_ITERATIONS)
    return Finding(proof, sum(method.estimates) / 2, method.x_diagonal(), None), spent


class QuotientRelaxation(SymmetricEngine):
    _method: QuotientInterior | None = None
    _finished = False

    def can_gain(self, aim: Aim, cutoff: Exact) -> bool:
        options, kernel = self.setting.options, self.kernel
        if self._finished or (options.matrices and kernel.order > _MATRIX_ORDER):
            return False
        if not self.may_be_symmetric or (aim is Aim.RELAXATION and self.is_doubtful):
            return False
        return self.can_narrow(kernel.side.rule.place, cutoff, stops_early=aim is not Aim.RELAXATION)

    def outlook(self, cutoff: Exact, goal: Exact | float) -> Outlook | None:
        if self.aim is not Aim.RELAXATION:
            return None
        search = self.kernel.symmetry
        if not (group := search.useful):
            return Outlook(search.usual_effort + _OVERHEAD * (not search.spent))
        if not self._method:
            return Outlook(effort_for(group, fewest_orbitals(group)))
        left = max(1 - self._method.iterations / USUAL_ITERATIONS, 0.2)
        return Outlook(left * effort_for(group, len(self._method.quotient.orbitals)))

    def promise(self, cutoff: Exact) -> float:
        return _BEGUN if self._method else super().promise(cutoff)

    def work_with(self, group: Group, turn: TimeSlice) -> float:
        kernel, orbits = self.kernel, len(group.representatives)
        if not self._method:
            # Beyond this, the dense iteration is the quicker way.
            rival = math.inf if self.insisted else 300 * costs.dense_iteration(kernel.order)
            start = partial(started, kernel.given, kernel.side.rule, group, rival)
            effort = costs.orbitals(kernel.order, orbits, min(fewest_orbitals(group), MOST_ORBITALS))
            with blas_threads(1):
                self._method = self.cancellation.wait_for(start, effort)
            self._finished = not self._method
            return costs.orbitals(kernel.order, orbits, len(self._method.quotient.orbitals)) if self._method else 500
        method, spent = self._method, 0.0
        step = costs.quotient_iteration(orbits, len(method.quotient.orbitals))
        try:
            with blas_threads(1):
                while spent < turn.effort and not self.must_end(turn):
                    self._finished, spent = not self.cancellation.wait_for(partial(stepped, method), step), spent + step
                    turn.count(1)
                    self._check(method)
        except Abandoned:
            self._method = None
            raise
        return spent

    def _check(self, method: QuotientInterior) -> None:
        """Each side is proved once it would beat what is known."""
        (lower, upper), bounds = method.estimates, self.kernel.bounds(method.quotient.rule.place)
        self.standing = Standing((lower + upper) / 2 if upper < 2 * lower else None)
        with contextlib.suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            self.kernel.offer_above(method.upper() if upper < bounds.relaxed_upper else None)
            if lower > bounds.relaxed_lower and (self.kernel.side.colouring or upper < _CLOSE * lower):
                self.kernel.offer_below(method.lower())
        self._finished |= closed(lower, upper, self.setting.options.wanted_gap / 1000)

    def rest(self, turn: TimeSlice) -> None:
        self._method = None
