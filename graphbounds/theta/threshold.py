"""Decide one node of a search tree with the SDP. This is the work that travels to other processes."""

import math

import numpy as np

from graphbounds.kernel.subproblem import Finding, Subproblem
from graphbounds.linalg.threads import blas_threads
from graphbounds.proof.enclosure import Proof, prove_upper, upper_holds
from graphbounds.proof.form import Relaxation
from graphbounds.result import Status
from graphbounds.system.clock import Budget
from graphbounds.system.driver import drive
from graphbounds.theta.fast import FastIteration

_LOOK_EVERY = 4
# A node that is this hard to decide is cheaper to split.
_MOST_ITERATIONS = 80
# The estimate of the value is good to about this many times the relative residual.
_ESTIMATE_ERROR = 6.0
# The proved bound lies at least about this many relative residuals above the estimate.
_PROOF_LAG = 6.0


def decide(task: Subproblem) -> Finding:
    """Iterate until the bound is under the threshold, or plainly never will be."""
    relaxation = Relaxation(task.side.rule, task.graph.matrix(), task.graph.weights)
    budget = Budget(task.seconds, min(task.iterations or _MOST_ITERATIONS, _MOST_ITERATIONS))
    proof, lag = None, _PROOF_LAG

    def look() -> Status | None:
        nonlocal proof, lag
        estimate, residual = method.objective(), method.residual
        if estimate * (1 + lag * residual) < task.threshold:
            upper, proof = prove_upper(relaxation, method.dual(), task.threshold)
            lag = 0.7 * (upper / estimate - 1) / residual if estimate > 0 and residual else lag
        hopeless = residual < 0.05 and estimate * (1 - _ESTIMATE_ERROR * residual) > task.threshold
        return "settled" if proof or hopeless else None

    with blas_threads(task.threads, relaxation.order):
        method = FastIteration(relaxation, 0.0, task.start, plain=True)
        drive(method, budget, _LOOK_EVERY, look)
        if proof and task.side.integral:
            proof = _compact(relaxation, proof)
        return Finding(proof, method.objective(), method.occupancy(), method.iterate(), budget.iterations)


def _compact(relaxation: Relaxation, proof: Proof) -> Proof:
    """The proof in half precision, if that gives the same integer. Rounding takes no entry across 1."""
    value = math.nextafter(math.floor(proof.value) + 1, 0)
    if np.abs(proof.matrix).max() < np.finfo(np.float16).max:
        matrix = proof.matrix.astype(np.float16)
        if upper_holds(relaxation, matrix, value):
            return Proof(value, matrix)
    return proof
