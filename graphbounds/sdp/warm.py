"""A start from the end of a run on the same variables and blocks, whose rows are matched by their content."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from graphbounds.graph import Array
from graphbounds.sdp.model import Model, ModelPoint
from graphbounds.sdp.model.repeats import matched, row_keys


@dataclass(frozen=True, eq=False)
class WarmStart:
    model: Callable[[], Model]
    point: Callable[[], ModelPoint]

    @cached_property
    def _model(self) -> Model:
        return self.model()

    def suits(self, model: Model) -> bool:
        old = self._model
        return old.c.shape == model.c.shape and np.array_equal(old.layout.sizes, model.layout.sizes)

    def point_for(self, model: Model) -> ModelPoint:
        """A new row has the multiplier 0. Rows whose numbers alone have changed keep theirs."""
        point, old = self.point(), self._model
        if np.array_equal(model.R.indptr, old.R.indptr) and np.array_equal(model.R.indices, old.R.indices):
            return point
        keys, old_keys = _keys(model.R, model.rows.is_fixed), _keys(old.R, old.rows.is_fixed)
        return point._replace(y=matched(keys, old_keys, point.y))


def _keys(R: Any, is_equality: Array) -> Array:
    return row_keys(R) + is_equality.astype(np.uint64)
