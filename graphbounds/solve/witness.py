"""The last check of a witness, against the graph as it was given."""

import math
from itertools import chain

import numpy as np

from graphbounds.errors import InternalError
from graphbounds.graph import Graph, bit_matrix, bits_of
from graphbounds.kernel.best import Bounds
from graphbounds.primitives.bits import FEW, mask_of
from graphbounds.primitives.units import weight_of
from graphbounds.solve.question import Question


def require_witness(question: Question, classes: list[list[int]], bounds: Bounds) -> None:
    """A colouring, or a clique as a single class."""
    graph, colouring = question.graph, question.side.colouring
    listed, pairs = list(chain.from_iterable(classes)), sum([math.comb(len(part), 2) for part in classes])
    distinct, inside = _tally(graph, classes)
    whole = distinct == len(listed)
    if colouring:
        whole &= len(listed) == len(graph) and len(classes) == bounds.upper
    else:
        whole &= weight_of(question.weights, listed) == bounds.lower
    if not whole or inside != (pairs if colouring == question.flipped else 0):
        raise InternalError("a witness failed its check against the graph")


def _tally(graph: Graph, classes: list[list[int]]) -> tuple[int, int]:
    """How many vertices the classes hold, and how many edges lie within one."""
    if (bits := bits_of(graph)) is not None and len(graph) <= FEW:
        data, width, masks = bits.tobytes(), bits.shape[1], list(map(mask_of, classes))
        rows = (
            (int.from_bytes(data[v * width : (v + 1) * width], "little"), mask)
            for part, mask in zip(classes, masks, strict=True)
            for v in part
        )
        return len(set(chain.from_iterable(classes))), sum([(row & mask).bit_count() for row, mask in rows]) // 2
    if bits is not None:
        return len(set(chain.from_iterable(classes))), sum(bit_matrix.edges_within(bits, part) for part in classes)
    if len(graph) + len(graph.edges) <= FEW:
        class_of = {v: index for index, part in enumerate(classes) for v in part}
        return len(class_of), sum([class_of.get(u, -1) == class_of.get(v) for u, v in graph.edges.tolist()])
    colour = np.arange(-len(graph), 0, dtype=np.int32)
    colour[list(chain.from_iterable(classes))] = np.arange(len(classes)).repeat(list(map(len, classes)))
    ends = colour[graph.edges]
    return int(np.count_nonzero(colour >= 0)), int(np.count_nonzero(ends[:, 0] == ends[:, 1]))
