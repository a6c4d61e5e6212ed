"""The mixing method (Wang, Chang and Kolter, 2017) with over-relaxation, in compiled code.

X is VVᵀ for unit rows v_i. A sweep moves each row past its best place given the others, which is −(CV)_i made a unit.
"""

from typing import Any, NamedTuple

import numpy as np

from graphbounds.graph import Array
from graphbounds.system import native
from graphbounds.system.native import language
from graphbounds.system.native.language import LANES, Int32s, Int64s, Lanes, Singles, root, routine, total

_ORDER, _WIDTH = range(2)
_OVERSHOOT = 0


class Arrays(NamedTuple):
    registers: Int64s
    numbers: Singles
    starts: Int64s
    columns: Int32s
    values: Singles
    vectors: Lanes
    pull: Lanes


class Mixing:
    def __init__(self, matrix: Any, factor: Array) -> None:
        """The factor's columns are a multiple of the lanes."""
        order, width = len(factor), factor.shape[1] // LANES
        vectors, values = language.lanes(order * width), matrix.data / (np.abs(matrix.data).max(initial=0) or 1)
        self.factor = vectors.reshape(order, -1)
        self.factor[:] = factor / np.linalg.norm(factor, axis=1, keepdims=True)
        listed = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), values.astype(np.float32)
        registers = np.array([order, width], np.int64)
        self._a = Arrays(registers, np.zeros(1, np.float32), *listed, vectors, language.lanes(width))
        self._sweep = native.bind(sweep, self._a)

    def sweep(self, count: int, overshoot: float) -> None:
        self._a.numbers[_OVERSHOOT] = overshoot
        self._sweep(count)


@routine
def sweep(a: Arrays, count: int) -> int:
    width, overshoot = a.registers[_WIDTH], a.numbers[_OVERSHOOT]
    for _ in range(count):
        for i in range(a.registers[_ORDER]):
            square = along = 0.0
            for b in range(width):
                pull = a.vectors[b] * np.float32(0)
                for k in range(a.starts[i], a.starts[i + 1]):
                    pull = pull - a.vectors[a.columns[k] * width + b] * a.values[k]
                a.pull[b] = pull
                square += total(pull * pull)
            if square < 1e-30:
                continue
            reach = np.float32((1 + overshoot) / root(square))
            for b in range(width):
                a.pull[b] = moved = a.pull[b] * reach - a.vectors[i * width + b] * overshoot
                along += total(moved * moved)
            unit = np.float32(1 / root(along))
            for b in range(width):
                a.vectors[i * width + b] = a.pull[b] * unit
    return count
