"""The interior-point method on a quotient: what it will cost, its start, and its steps."""

import contextlib

import numpy as np

from graphbounds.primitives.bits import BitGraph
from graphbounds.primitives.sparse import SparseGraph
from graphbounds.proof.form import Rule
from graphbounds.symmetry.groups import Group
from graphbounds.symmetry.orbitals import Orbitals
from graphbounds.symmetry.quotient import Quotient
from graphbounds.system import costs
from graphbounds.system.machine import fits_memory
from graphbounds.theta.quotient.interior import QuotientInterior

USUAL_ITERATIONS, _MOST_ITERATIONS = 15, 60
# At most so many orbitals, and so many times the order. Each of those products may take this many bytes.
MOST_ORBITALS, _MOST_COUNTS, _BYTES_PER_COUNT = 4000, 30_000_000, 70
# No certificate may have a larger quotient.
_LARGEST_ORDER = 2**20


def effort_for(group: Group, count: float) -> float:
    """Of a whole solution, with this many orbitals."""
    orbits = len(group.representatives)
    return costs.orbitals(group.degree, orbits, count) + USUAL_ITERATIONS * costs.quotient_iteration(orbits, count)


def started(graph: BitGraph | SparseGraph, rule: Rule, group: Group, effort: float) -> QuotientInterior | None:
    """None if the orbitals are too many for this effort, or for the memory."""
    most = min(MOST_ORBITALS, _MOST_COUNTS / graph.order) if graph.order <= _LARGEST_ORDER else 0
    while most > 1 and (
        effort_for(group, most) > effort or not fits_memory(int(_BYTES_PER_COUNT * most * graph.order))
    ):
        most *= 0.8
    if (orbitals := Orbitals.of(group, most)) is None:
        return None
    weights = np.array([float(graph.weight([v])) for v in orbitals.least.tolist()])
    with contextlib.suppress(np.linalg.LinAlgError):
        return QuotientInterior(Quotient(rule, orbitals, orbitals.edges(graph), weights))
    return None


def stepped(method: QuotientInterior) -> bool:
    """False if it can get no further."""
    with contextlib.suppress(np.linalg.LinAlgError, FloatingPointError), np.errstate(all="raise", under="ignore"):
        method.step()
        return method.iterations < _MOST_ITERATIONS
    return False
