"""What a partial colouring and a repair share: the best answer so far, and the best proof that less cannot be lost."""

import contextlib
from abc import ABC, abstractmethod

import numpy as np

from graphbounds.fitting.hitting import HittingSets, Part
from graphbounds.fitting.instance import Context, Instance
from graphbounds.graph import Array
from graphbounds.statements import interval_text
from graphbounds.system.cancellation import Abandoned

# A hitting set's search gets so many nodes. They grow by this factor whenever they were too few and no core came.
_NODES, _GROWTH = 200, 3


class LeastLoss(ABC):
    """Losses are in the unit of the graph's weights."""

    def __init__(self, instance: Instance, colours: Array, ease: Array, context: Context) -> None:
        self.instance, self.context, self.colours = instance, context, colours
        self.hitting, self.proof = HittingSets(instance.graph.whole, ease), list[Part]()
        self.loss, self.bound = self.loss_of(colours), 0

    @abstractmethod
    def lost(self, colours: Array) -> Array:
        """As a mask."""

    @abstractmethod
    def attempt(self, lost: list[int]) -> bool:
        """Try to lose no more than these. It offers what it finds, and returns whether that holds a new core."""

    @abstractmethod
    def refuted(self, vertices: list[int]) -> Instance:
        """What cannot be coloured, if these vertices are a core."""

    def loss_of(self, colours: Array) -> int:
        return sum(self.instance.graph.whole[self.lost(colours)].tolist())

    def offer(self, colours: Array) -> None:
        if (loss := self.loss_of(colours)) < self.loss:
            self.colours, self.loss = colours, loss

    def solve(self) -> None:
        budget, nodes, unit = self.context.budget, _NODES, self.instance.graph.unit
        with contextlib.suppress(Abandoned):
            while self.bound < self.loss:
                parts = self.hitting.solve(nodes, budget.out_of_time)
                if (bound := sum(part.bound for part in parts)) > self.bound:
                    self.bound, self.proof = bound, parts
                self.context.report(interval_text("the least loss", self.bound * unit, self.loss * unit))
                if self.bound >= self.loss or budget.out_of_time():
                    return
                has_core = self.attempt([v for part in parts for v in part.lost])
                nodes *= 1 if has_core or all(part.is_closed for part in parts) else _GROWTH

    def all_but(self, lost: list[int]) -> Array:
        return np.delete(np.arange(self.instance.order), lost)
