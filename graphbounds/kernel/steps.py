"""A kernel's best bound, as steps of a certificate."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from graphbounds.exact import Exact
from graphbounds.kernel.best import Kernel, Steps
from graphbounds.kernel.family import Family
from graphbounds.kernel.greedy import Sets
from graphbounds.proof.grid import GridProof


def upper_steps(kernel: Kernel, names: Sequence[int]) -> Steps:
    bounds = kernel.bounds()
    if kernel.argument and bounds.upper < kernel.side.rounded(bounds.relaxed_upper):
        yield {"rule": "both"}
        yield from kernel.argument.steps(names)
    if kernel.above and bounds.relaxed_upper < kernel.cover_weight:
        yield matrix_step(kernel.above.value, kernel.above.matrix)
    else:
        yield cover_step(kernel.sets(names))


def lower_steps(kernel: Kernel, names: Sequence[int]) -> Steps:
    bounds = kernel.bounds()
    if kernel.argument and bounds.lower > kernel.side.rounded(bounds.relaxed_lower):
        yield {"rule": "both"}
        yield from kernel.argument.steps(names)
    if kernel.below and bounds.relaxed_lower > kernel.clique_weight:
        yield matrix_step(kernel.below.value, kernel.below.matrix)
    else:
        yield {"rule": "clique", "vertices": [names[v] for v in kernel.clique]}


def cover_step(sets: Sets) -> dict[str, Any]:
    return {"rule": "cover", "sets": [[str(weight), stable] for weight, stable in sets]}


def pay_step(family: Family, unit: Exact) -> dict[str, Any]:
    """The weights are first rounded up to multiples of the unit."""
    return cover_step(family.sets()) | {"rule": "pay", "unit": str(unit)}


def grid_step(proof: GridProof) -> dict[str, Any]:
    return {"rule": "grid", "value": str(Fraction(proof.value)), "step": str(proof.step), "entries": proof.data}


def matrix_step(value: float, matrix: Any) -> dict[str, Any]:
    return {"rule": "matrix", "value": str(Fraction(value)), "matrix": matrix}
