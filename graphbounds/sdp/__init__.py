"""Semidefinite programs with many inequalities. See docs/sdp.md."""

from graphbounds.sdp.building import make_problem
from graphbounds.sdp.generator import random_problem
from graphbounds.sdp.problem import Problem
from graphbounds.sdp.sdpa import read_sdpa
from graphbounds.sdp.solver import SdpProgress, Solution, solve

__all__ = ["Problem", "SdpProgress", "Solution", "make_problem", "random_problem", "read_sdpa", "solve"]
