"""An upper proof in a few bits an entry: its matrix rounded to as coarse a grid as its slack allows."""

import math
import zlib
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from graphbounds.container.records import record
from graphbounds.graph import Array
from graphbounds.options.relaxations import Place
from graphbounds.proof.enclosure import Proof, upper_holds
from graphbounds.proof.evidence import Semidefinite
from graphbounds.proof.form import Relaxation
from graphbounds.proof.steps import Steps

# Steps are multiples of this, so that every point of a grid is a float.
_FINEST, _COARSEST = Fraction(1, 256), 2**29
# The step is found to within this factor.
_PRECISION = 1.3
# Two signed bytes hold a count of this size.
_LARGEST = 127 * 256


@record("grid")
@dataclass(frozen=True)
class GridProof(Semidefinite):
    """M_ij = 1 + step · q_ij. `data` is a zlib stream of the q_ij, as docs/certificates.md lays them out."""

    value: float
    step: Fraction
    data: bytes
    place: Place

    def steps(self) -> Steps:
        yield {"rule": "grid", "value": str(self.exact_value), "step": str(self.step), "entries": self.data}


def least_slack(relaxation: Relaxation) -> float:
    """About what rounding to the finest grid adds to the value. With less, a proof takes twenty times the space."""
    return float(_FINEST) * math.sqrt(relaxation.weights @ relaxation.weights) / 2


def coarsened(relaxation: Relaxation, proof: Proof, threshold: float, integral: bool) -> Proof | GridProof:
    """A small proof of a value under the threshold. Half the slack is spent, and whatever rounding down would waste."""
    value = (proof.value + threshold) / 2
    value = max(min(math.floor(value) + 1 if integral else value, threshold), proof.value)
    value = math.nextafter(value, 0) if value > proof.value else value
    excess = proof.matrix.astype(float) - 1
    largest = float(np.abs(excess).max())
    fine, coarse, best = max(largest / _LARGEST, float(_FINEST)) / 2, min(largest / 2, _COARSEST), None
    while coarse > _PRECISION * fine:
        step = max(round(math.sqrt(fine * coarse) / _FINEST), math.ceil(largest / _LARGEST / _FINEST), 1) * _FINEST
        counts = np.rint(excess / float(step))
        if upper_holds(relaxation, 1 + float(step) * counts, value):
            fine, best = math.sqrt(fine * coarse), (step, counts)
        else:
            coarse = math.sqrt(fine * coarse)
    return GridProof(value, best[0], _deflated(relaxation, best[1]), proof.place) if best else proof


def _deflated(relaxation: Relaxation, counts: Array) -> bytes:
    """Each part gets its own block. The non-edges are noise, where a search for repeats only costs."""
    parts = [counts[mask].astype(np.int32) for mask in (relaxation.non_edge, relaxation.edge)]
    low = [part.astype(np.int8) for part in parts]
    high = [((part - byte) >> 8).astype(np.int8) for part, byte in zip(parts, low, strict=True)]
    packer = zlib.compressobj(9, memLevel=9, strategy=zlib.Z_RLE)
    return (
        b"".join(packer.compress(part.tobytes()) + packer.flush(zlib.Z_BLOCK) for part in low + high) + packer.flush()
    )
