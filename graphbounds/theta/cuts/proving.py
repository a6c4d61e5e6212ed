"""A bound from where the iteration with cuts stands."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.linalg import LinAlgError

from graphbounds.exact import Exact
from graphbounds.graph import Array
from graphbounds.options.relaxations import Place
from graphbounds.proof.evidence import Evidence
from graphbounds.proof.moments import Candidate, Cuts, MomentProof
from graphbounds.proof.steps import Steps
from graphbounds.result import Source
from graphbounds.theta.cuts.iteration import CutIteration

# For χ, the heaviest vertex gets about this weight.
_HEAVIEST = 2**22


@dataclass(frozen=True)
class _Weighing(Evidence):
    """χ is at least the sum of these weights, over a bound on the heaviest colour class."""

    weights: list[int]
    heaviest: MomentProof
    place: Place = Place.COLOURING_CUTS
    source: Source = "semidefinite"

    @property
    def value(self) -> Fraction:
        return Fraction(sum(self.weights)) / self.heaviest.value

    def steps(self) -> Steps:
        yield {"rule": "fractional", "vertices": list(range(len(self.weights))), "weights": self.weights}
        yield from self.heaviest.steps()


def upper_candidate(method: CutIteration) -> Candidate | None:
    assert method.weights is not None
    return _candidate(method, *method.mean_dual(), method.weights)


def prove_upper(method: CutIteration, weights: Sequence[Exact], to_beat: float) -> Evidence | None:
    if not (candidate := upper_candidate(method)):
        return None
    return candidate.proof(weights, unit) if candidate.estimate * float(unit := max(weights)) < to_beat else None


def prove_lower(method: CutIteration, to_beat: float) -> Evidence | None:
    """The weights are the multipliers of x_i ≥ 1."""
    moments, (Z, cuts) = method.moments, method.mean_dual()
    found = -(moments.totals(Z) + cuts.totals(moments))[1 : 1 + moments.vertices]
    if not 1e-30 < found.max() < 1e30:
        return None
    unit = int(_HEAVIEST / found.max()) + 1
    weights = np.maximum(found * unit, 1).astype(np.int64)
    candidate = _candidate(method, Z, cuts, weights / unit)
    if not candidate or weights.sum() <= to_beat * unit * candidate.estimate:
        return None
    proof = candidate.proof(weights.tolist(), unit)
    return proof and _Weighing(weights.tolist(), proof)


def _candidate(method: CutIteration, Z: Array, cuts: Cuts, weights: Array) -> Candidate | None:
    try:
        with np.errstate(all="ignore"):
            candidate = Candidate(method.moments, Z, cuts, weights, method.scale)
    except LinAlgError:
        return None
    return candidate if 0 < candidate.estimate < 1e30 else None
