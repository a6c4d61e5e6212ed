"""A number for each vertex of a kernel, by which it is known again in a run on a similar graph."""

from typing import TYPE_CHECKING

import numpy as np

from graphbounds.graph import Array
from graphbounds.kernel.best import Kernel

if TYPE_CHECKING:
    from graphbounds.solve.run import Run

_ODD = np.uint64(0x9E3779B97F4A7C15)
_ROUNDS = 2


def vertex_keys(run: "Run", kernel: Kernel) -> Array:
    """From its label. A vertex that reductions have made is known by its neighbours. A wrong match only costs time."""
    from graphbounds.reduce.remainders import Reduced

    if (names := run.kernels[kernel]) is not None:
        labels = run.question.graph.labels
        return _mixed(np.array([hash(labels[v]) for v in names]).view(np.uint64) + np.uint64(1))
    parent, piece, vertices = run.origins[kernel]
    keys = vertex_keys(run, parent)
    if not isinstance(piece, Reduced):
        return keys[vertices]
    for stage in piece.shrunk.stages:
        keys = np.where(stage.kept < len(keys), keys.take(stage.kept, mode="clip"), np.uint64(0))
    rest, is_new = piece.shrunk.rest, keys == 0
    for _ in range(_ROUNDS):
        sums = np.diff(np.r_[np.uint64(0), keys[rest.heads].cumsum()][rest.starts])
        keys = np.where(is_new, _mixed(sums + rest.degrees.astype(np.uint64)), keys)
    return keys[vertices]


def places_of(old: Array, new: Array) -> Array:
    """Where each old key stands among the new ones, or −1. No place is given twice."""
    _, among_old, among_new = np.intersect1d(old, new, return_indices=True)
    places = np.full(len(old), -1)
    places[among_old] = among_new
    return places


def _mixed(values: Array) -> Array:
    for _ in range(2):
        values = (values ^ values >> np.uint64(31)) * _ODD
    return values
