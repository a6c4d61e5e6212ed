"""Semidefinite programs with many inequalities. See docs/sdp.md."""

from typing import Any

from graphbounds.errors import InputError, missing_extra
from graphbounds.sdp.building import make_problem
from graphbounds.sdp.generator import random_problem
from graphbounds.sdp.problem import Problem
from graphbounds.sdp.sdpa import read_sdpa
from graphbounds.sdp.solution import SdpProgress, Solution
from graphbounds.sdp.solver import solve

__all__ = ["Problem", "SdpProgress", "Solution", "cvxpy_solver", "make_problem", "random_problem", "read_sdpa", "solve"]


def cvxpy_solver() -> Any:
    """A solver for CVXPY, which takes linear, second-order and semidefinite constraints, and the options of `solve`.

    After `problem.solve(solver=cvxpy_solver())`, `problem.solver_stats.extra_stats.bound` is a proved bound on the
    optimum: above a maximum, and below a minimum.

    Raises
    ------
    InputError
        If cvxpy is not installed.
    """
    try:
        import cvxpy  # noqa: F401
    except ImportError:
        raise InputError(missing_extra("cvxpy_solver", "cvxpy", "cvxpy")) from None
    from graphbounds.sdp.conic.cvxpy_solver import GraphboundsSolver

    return GraphboundsSolver()
