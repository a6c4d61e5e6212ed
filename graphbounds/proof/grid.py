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

# Steps are multiples of this, up to so many, so that every point of a grid is a float.
_FINEST, _COARSEST = Fraction(1, 256), 2**29
# The step is this share of the one that should just do. If that fails, one this many times finer is tried,
# and then the finest.
_SAFETY, _RETREAT = 0.7, 3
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


def on_a_grid(relaxation: Relaxation, M: Array, value: float, bound: float, level: float) -> Proof | GridProof | None:
    """A short proof of this value, from a clipped M whose own bound is about `bound`.

    Noise in M has raised that above `level`. Rounding adds noise that is independent of it, so the two add as squares.
    """
    excess, noise = M.astype(float) - 1, max(bound - level, 0)
    room = math.sqrt(max((value - bound + noise) ** 2 - noise**2, 0))
    least = max(math.ceil(float(np.abs(excess).max()) / _LARGEST / _FINEST), 1)
    multiple = max(min(int(_SAFETY * room / least_slack(relaxation)), _COARSEST), least)
    for tried in sorted({multiple, max(multiple // _RETREAT, least), least}, reverse=True):
        step = tried * _FINEST
        counts = np.rint(excess / float(step))
        if upper_holds(relaxation, 1 + float(step) * counts, value):
            return GridProof(value, step, _deflated(relaxation, counts), relaxation.rule.place)
    return Proof(value, M, relaxation.rule.place) if least > 1 and upper_holds(relaxation, M, value) else None


def _deflated(relaxation: Relaxation, counts: Array) -> bytes:
    """Each part gets its own block. The non-edges are noise, where a search for repeats only costs."""
    parts = [counts[mask].astype(np.int32) for mask in (relaxation.non_edge, relaxation.edge)]
    low = [part.astype(np.int8) for part in parts]
    high = [((part - byte) >> 8).astype(np.int8) for part, byte in zip(parts, low, strict=True)]
    packer = zlib.compressobj(9, memLevel=9, strategy=zlib.Z_RLE)
    return (
        b"".join(packer.compress(part.tobytes()) + packer.flush(zlib.Z_BLOCK) for part in low + high) + packer.flush()
    )
