"""SCS on a general problem."""

import numpy as np
from scipy import sparse

from bench.harness import Row
from graphbounds.sdp import Problem


def scs(problem: Problem, tolerance: float, seconds: float) -> Row:
    """Give SCS the dual of a one-block problem, which has the fewer variables. Its set-up counts as its time."""
    from scs import SCS

    root, slacks = np.sqrt(2 - problem.layout.identity), problem.inequalities
    A = sparse.vstack([sparse.eye_array(slacks, len(problem.b)), sparse.diags_array(root) @ problem.A.T])
    data = {"A": sparse.csc_matrix(A), "b": np.r_[np.zeros(slacks), problem.c * root], "c": -problem.b}
    cone = {"l": slacks, "s": problem.layout.sizes.tolist()}
    solver = SCS(data, cone, eps_abs=tolerance, eps_rel=tolerance, time_limit_secs=seconds, verbose=False)
    info = solver.solve()["info"]
    return {
        "status": "converged" if info["status"] == "solved" else "time_limit",
        "objective": -info["pobj"],
        "seconds": (info["setup_time"] + info["solve_time"]) / 1000,
    }
