"""Decide one node of a search tree with cuts. This is work that travels to other processes."""

import math

from graphbounds.kernel.iterate import MomentIterate
from graphbounds.kernel.subproblem import Deciding, Finding, Subproblem
from graphbounds.proof.evidence import Evidence
from graphbounds.proof.form import Relaxation
from graphbounds.system.clock import Budget
from graphbounds.theta.cuts import proving, start
from graphbounds.theta.cuts.iteration import TELLING, CutIteration

# The iterate of a larger graph needs about this many iterations to settle. A node that needs the second is cheaper to
# split.
_LEAST_ITERATIONS, _MOST_ITERATIONS = 240, 2000
# The iterations grow by this factor between two checks.
_CHECK_GROWTH = 1.15


def decide(task: Subproblem) -> Deciding:
    """Iterate until the bound is under the threshold, or until it has further to go than it has lately come."""
    relaxation = Relaxation(task.side.rule, task.graph.matrix(), task.graph.weights)
    compatible, weights, unit = relaxation.adjacency, relaxation.roots**2, relaxation.unit
    first = task.start
    if not isinstance(first, MomentIterate):
        first = start.from_nothing(compatible, weights, max(task.threshold / unit, 1))
    method = CutIteration(compatible, weights, first, seed=0)
    budget = Budget(task.seconds, min(task.iterations or _MOST_ITERATIONS, _MOST_ITERATIONS))
    proof: Evidence | None = None
    told, bounds = 0, {0: math.inf}
    while not (proof or method.stalled or budget.exhausted()):
        method.step()
        budget.spend(1)
        if not method.round_began:
            continue
        yield budget.iterations - told
        told = budget.iterations
        if method.steps < max(TELLING, _CHECK_GROWTH * max(bounds)):
            continue
        candidate = proving.upper_candidate(method)
        bounds[method.steps] = unit * candidate.estimate if candidate else math.inf
        if candidate and bounds[method.steps] < task.threshold:
            proof = candidate.proof(task.graph.weights, max(task.graph.weights))
            proof = proof if proof and proof.value < task.threshold else None
        elif _is_hopeless(bounds, unit * method.objective(), task.threshold):
            break
    yield budget.iterations - told
    return Finding(proof, unit * method.objective(), method.vertex_moments().diagonal(), None)


def _is_hopeless(bounds: dict[int, float], objective: float, threshold: float) -> bool:
    """`bounds` are by iteration."""
    steps, now = max(bounds), min(bounds.values())
    then = min(bound for step, bound in bounds.items() if 2 * step <= steps)
    return steps >= _LEAST_ITERATIONS and (objective > threshold or now - threshold > then - now)
