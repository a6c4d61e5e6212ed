"""Decide one node of a search tree with the SDP. This is the work that travels to other processes."""

import math
from dataclasses import replace

from numpy.linalg import LinAlgError

from graphbounds.kernel.iterate import MomentIterate
from graphbounds.kernel.subproblem import Deciding, Finding, Subproblem
from graphbounds.linalg import packed
from graphbounds.linalg.eigen import extreme_eigenvalue
from graphbounds.proof.enclosure import Proof, upper_holds
from graphbounds.proof.evidence import Evidence
from graphbounds.proof.form import Relaxation
from graphbounds.proof.grid import least_slack, on_a_grid
from graphbounds.system.clock import Budget
from graphbounds.theta.dense.early import rough_extreme
from graphbounds.theta.dense.node import DualLevel, NodeIteration

# A node is not given up before its iterate is of use to its children. One that needs the second is cheaper to split.
_LEAST_ITERATIONS, _MOST_ITERATIONS = 10, 80
# In units of the noise: the bound lies this far above the dual's level on a random graph. The value usually lies the
# second below that level, and seldom more than the third.
_LAG, _USUAL_EXCESS, _LARGEST_EXCESS = 3.4, 0.7, 1.8
# An iteration leaves about this share of the noise, and this share of a lag that was measured.
_DECAY, _LAG_DECAY = 0.8, 0.9
# A proof waits until it leaves this share of its lag for rounding, which keeps it short.
_ROUNDING_ROOM = 0.04
# From this order on, Lanczos' estimate is much cheaper than an exact eigenvalue.
_ROUGH_ORDER = 300


def decide(task: Subproblem) -> Deciding:
    """Iterate until the first iterate whose bound is under the threshold, or until plainly none will be."""
    relaxation = Relaxation(task.side.rule, task.graph.matrix(), task.graph.weights)
    budget = Budget(task.seconds, min(task.iterations or _MOST_ITERATIONS, _MOST_ITERATIONS))
    assert not isinstance(task.start, MomentIterate)
    method, level = NodeIteration(relaxation, task.start), DualLevel(0, 0)
    proof: Evidence | None = None
    lag, told, wanted = _LAG, 0, task.threshold - least_slack(relaxation)
    while not (proof or method.status or budget.exhausted()):
        method.step()
        budget.spend(1)
        if method.is_exact:
            yield budget.iterations - told
            told = budget.iterations
        level, lag = method.dual_level(), max(_LAG, _LAG_DECAY * lag)
        if level.t + lag * level.noise < wanted:
            bound, proof = _prove(method, level, task, wanted)
            lag = min((bound - level.t) / level.noise, 1e3) if level.noise else lag
        method.wants_bound = level.t + _DECAY * lag * level.noise < wanted
        if budget.iterations >= _LEAST_ITERATIONS and level.t - _LARGEST_EXCESS * level.noise > wanted:
            break
    yield budget.iterations - told
    iterate = replace(method.iterate(), X=method.X) if budget.iterations and not method.status else None
    return Finding(proof, level.t - _USUAL_EXCESS * level.noise, method.x_diagonal(), iterate)


def _prove(method: NodeIteration, level: DualLevel, task: Subproblem, wanted: float) -> tuple[float, Evidence | None]:
    """An estimate of this iterate's bound, and a proof if that is low enough."""
    relaxation = method.relaxation
    M = relaxation.clip_dual(method.dual())
    scaled = M * packed.outer(relaxation.roots, M.dtype) if relaxation.weighted else M
    extreme = rough_extreme if relaxation.order >= _ROUGH_ORDER else extreme_eigenvalue
    try:
        bound = relaxation.unit * extreme(scaled, True)
    except LinAlgError:
        return math.inf, None
    if not 0 < bound < wanted - _ROUNDING_ROOM * max(bound - level.t, 0):
        return bound, None
    value = _stated_value(bound, task)
    if task.keep_proof:
        return bound, on_a_grid(relaxation, M, value, bound, level.t)
    return bound, Proof(value, M, relaxation.rule.place) if upper_holds(relaxation, M, value) else None


def _stated_value(bound: float, task: Subproblem) -> float:
    """Half the slack is given up for a short proof, and whatever rounding down would waste."""
    value = (bound + task.threshold) / 2
    return math.nextafter(min(math.floor(value) + 1 if task.side.integral else value, task.threshold), 0)
