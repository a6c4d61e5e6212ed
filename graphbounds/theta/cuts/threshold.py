"""Decide one node of a search tree with cuts. This is work that travels to other processes."""

import numpy as np

from graphbounds.kernel.iterate import MomentIterate
from graphbounds.kernel.subproblem import Deciding, Finding, Subproblem
from graphbounds.linalg import packed
from graphbounds.proof.evidence import Evidence
from graphbounds.proof.form import Relaxation
from graphbounds.system.clock import Budget
from graphbounds.theta.cuts import proving, start
from graphbounds.theta.cuts.iteration import TELLING, CutIteration
from graphbounds.theta.dense.node import NodeIteration

# A node that is this hard to decide is cheaper to split.
_MOST_ITERATIONS = 400
# ϑ₊'s own iteration is cheaper, so it takes so many steps first.
_PLAIN_STEPS = 30


def decide(task: Subproblem) -> Deciding:
    """Iterate until the bound is under the threshold, or the objective shows that it will not be."""
    relaxation = Relaxation(task.side.rule, task.graph.matrix(), task.graph.weights)
    weights, unit = relaxation.roots**2, relaxation.unit
    method = CutIteration(relaxation.adjacency, weights, _first_iterate(relaxation, task), seed=0)
    budget = Budget(task.seconds, min(task.iterations or _MOST_ITERATIONS, _MOST_ITERATIONS))
    proof: Evidence | None = None
    told = 0
    while not (proof or method.stalled or budget.exhausted()):
        method.step()
        budget.spend(1)
        if method.round_began:
            yield budget.iterations - told
            told = budget.iterations
            if method.steps < TELLING:
                continue
            if unit * method.objective() > task.threshold:
                break
            proof = proving.prove_upper(method, task.graph.weights, task.threshold)
            proof = proof if proof and proof.value < task.threshold else None
    yield budget.iterations - told
    return Finding(proof, unit * method.objective(), method.vertex_moments().diagonal(), None)


def _first_iterate(relaxation: Relaxation, task: Subproblem) -> MomentIterate:
    plain, weights = NodeIteration(relaxation, task.start), relaxation.roots**2
    for _ in range(_PLAIN_STEPS):
        plain.step()
    value = max(plain.objective(), task.threshold) / relaxation.unit
    B = (1 - packed.symmetric(np.nan_to_num(plain.dual()))) / value
    np.fill_diagonal(B, 1 / weights)
    return start.from_theta(packed.symmetric(np.nan_to_num(plain.primal())), B, weights, value)
