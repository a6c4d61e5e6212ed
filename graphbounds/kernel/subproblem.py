"""What a search tree asks of the relaxation, and what it gets back. Both travel to other processes."""

from collections.abc import Callable, Generator
from dataclasses import dataclass

from graphbounds.graph import Array
from graphbounds.kernel.best import Side
from graphbounds.kernel.iterate import Iterate, MomentIterate
from graphbounds.primitives.bits import BitGraph
from graphbounds.proof.evidence import Evidence
from graphbounds.symmetry.groups import Group


@dataclass(frozen=True)
class Subproblem:
    """Is the relaxation's value under `threshold`?"""

    graph: BitGraph
    side: Side
    threshold: float
    start: Iterate | MomentIterate | None
    seconds: float
    iterations: int | None
    threads: int | None
    keep_proof: bool


@dataclass(frozen=True)
class Finding:
    proof: Evidence | None
    estimate: float
    """Of the relaxation's value. It steers the search and proves nothing."""
    x_diagonal: Array
    iterate: Iterate | None


Deciding = Generator[int, None, Finding]
"""It pauses after about each eigendecomposition, and tells the iterations since its last pause."""
Decider = Callable[[Subproblem], Deciding]
QuotientDecider = Callable[[Subproblem, Group, float], tuple[Finding, float] | None]
"""Given a group and the most effort, it also returns the effort that it spent."""
