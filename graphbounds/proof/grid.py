"""An upper proof in a few bits an entry: its matrix rounded to as coarse a grid as its slack allows."""

import math
import zlib
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from graphbounds.graph import Array
from graphbounds.proof.enclosure import Proof, upper_holds
from graphbounds.proof.form import Relaxation

# Steps are multiples of this, so that every point of a grid is a float.
_FINEST, _COARSEST = Fraction(1, 256), 2**29
_BISECTIONS = 4
_LARGEST = np.iinfo(np.int8).max


@dataclass(frozen=True)
class GridProof:
    """M_ij = 1 + step · q_ij. `data` is a zlib stream of the q_ij as bytes: the non-edges first, then the edges."""

    value: float
    step: Fraction
    data: bytes


def coarsened(relaxation: Relaxation, proof: Proof, threshold: float, integral: bool) -> Proof | GridProof:
    """A small proof of a value under the threshold. Half the slack is spent, and whatever rounding down would waste."""
    value = (proof.value + threshold) / 2
    value = max(min(math.floor(value) + 1 if integral else value, threshold), proof.value)
    value = math.nextafter(value, 0) if value > proof.value else value
    excess = proof.matrix.astype(float) - 1
    fine, coarse, best = max(np.abs(excess).max() / _LARGEST, float(_FINEST)), np.abs(excess).max() / 2, None
    for attempt in range(_BISECTIONS + 1 if coarse < _COARSEST else 0):
        if attempt == _BISECTIONS and best:
            break
        step = math.ceil((fine if attempt == _BISECTIONS else math.sqrt(fine * max(coarse, fine))) / _FINEST) * _FINEST
        counts = np.rint(excess / float(step))
        if upper_holds(relaxation, 1 + float(step) * counts, value):
            fine, best = float(step), (step, counts)
        else:
            coarse = float(step)
    return GridProof(value, best[0], _deflated(relaxation, best[1])) if best else proof


def _deflated(relaxation: Relaxation, counts: Array) -> bytes:
    """The non-edges are noise, where a search for repeats only costs. The edges are mostly zero."""
    packer, counts = zlib.compressobj(9, strategy=zlib.Z_RLE), counts.astype(np.int8)
    data = packer.compress(counts[relaxation.non_edge].tobytes()) + packer.flush(zlib.Z_BLOCK)
    return data + packer.compress(counts[relaxation.edge].tobytes()) + packer.flush()
