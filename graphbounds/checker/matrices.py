"""The rule that shows a semidefinite matrix."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from graphbounds.checker.fields import number, require
from graphbounds.checker.goals import Expansion, Goal, Subject
from graphbounds.checker.residual import dominates_its_residual
from graphbounds.exact import float_below
from graphbounds.linalg import packed
from graphbounds.linalg.dense import require_lapack_order
from graphbounds.system.machine import require_memory

_BYTES_PER_ENTRY = 48


def matrix(subject: Subject, goal: Goal, step: Any) -> Expansion:
    vertices, value, strengthened = sorted(goal.vertices), number(step["value"]), subject.strengthened
    require(vertices, "a matrix stands for no vertices")
    subject.archive.require_length(step["matrix"], size := packed.triangle_size(len(vertices)))
    require_lapack_order(len(vertices))
    require_memory(_BYTES_PER_ENTRY * len(vertices) ** 2, f"checking a matrix of order {len(vertices):,}")
    edge = np.full((len(vertices),) * 2, goal.flipped)
    edge[subject.links(vertices)] = not goal.flipped
    np.fill_diagonal(edge, False)
    weights = tuple(subject.weights[v] for v in vertices)
    # A graph of many equal components uses one matrix many times.
    case = (repr(step), goal.upper, weights, np.packbits(edge).tobytes())
    if case not in subject.checked:
        entries = subject.archive.array(step["matrix"], size).astype(float)
        edge, diagonal = packed.pack_mask(edge), packed.diagonal(len(vertices))
        if goal.upper:
            obeys = (entries[edge] >= 1 if strengthened else entries[edge] == 1).all()
            obeys &= (entries[diagonal] == 1).all()
            room = {weight: float_below(Fraction(value) / weight - 1) for weight in set(weights)}
            entries = -entries
            entries[diagonal] = [room[weight] for weight in weights]
        else:
            edge[diagonal] = True
            obeys = (entries[~edge] <= 0 if strengthened else entries[~edge] == 0).all()
            # fsum is correctly rounded, so the true sums lie within one step of it.
            total = Fraction(math.nextafter(math.fsum(entries.data), -math.inf))
            trace = Fraction(math.nextafter(math.fsum(entries[diagonal]), math.inf))
            require(2 * total >= (value + 1) * trace, "a matrix does not reach the value claimed for it")
        require(obeys, "a matrix has an entry that the relaxation forbids")
        require(dominates_its_residual(entries), "a matrix is not proved semidefinite at the value claimed")
        subject.checked.add(case)
    return [], lambda _: (value, subject.floor(value) if goal.upper else math.ceil(value))
