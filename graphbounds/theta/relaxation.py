"""What the engines that enclose a kernel's relaxation have in common."""

import math

import numpy as np

from graphbounds.exact import Exact
from graphbounds.graph import Array
from graphbounds.kernel.engine import Aim, Engine
from graphbounds.linalg import packed
from graphbounds.options.relaxations import Place
from graphbounds.primitives.greedy import first_fit

# Convergence quickens, so the power at which the distance has been falling is taken this many times.
_OPTIMISM = 1.5
# A fall is measured over effort that has grown by at least this factor.
_SPAN = 1.6


class Forecast:
    """What an iteration will still cost, from how it has gone so far. The portfolio favours the least."""

    def __init__(self, usual: float) -> None:
        """`usual` is the whole effort in an easy case."""
        self.usual, self.spent = usual, 0.0
        self._marks: list[tuple[float, float]] = []

    def mark(self, distance: float) -> None:
        """By what factor it is now short of its aim."""
        best = min(distance, self._marks[-1][1] if self._marks else 1e9)
        self._marks.append((self.spent, max(best, 1.0)))
        while len(self._marks) > 2 and _SPAN * self._marks[1][0] <= self.spent:
            del self._marks[0]

    @property
    def remaining(self) -> float:
        """It grows without end while nothing is gained, so no engine keeps the run for ever."""
        if self.spent < self.usual / 2 or not self._marks:
            return max(self.usual - self.spent, self.spent)
        (then, before), (now, distance) = self._marks[0], self._marks[-1]
        power = math.log(before / distance) / math.log(now / then) if now > then > 0 else 0
        return max(now * distance ** (1 / (_OPTIMISM * max(power, 1.5))) - self.spent, self.spent / 4)


class RelaxationEngine(Engine):
    _finished = False
    _least = 0.0
    """A guess that the value is hardly below."""

    @property
    def place(self) -> Place:
        return self.kernel.side.rule.place

    @property
    def _frugal(self) -> bool:
        return self.aim is Aim.RELAXATION and self.setting.options.frugal

    def can_gain(self, aim: Aim, cutoff: Exact) -> bool:
        if self._finished or (aim is Aim.NUMBER and self.kernel.bounds().upper <= max(cutoff, self._least)):
            return False
        return self.can_narrow(
            self.place, cutoff, stops_early=aim is not Aim.RELAXATION and self.place is not self.kernel.side.place
        )

    def _round_to_colouring(self, gram: Array) -> None:
        """From a packed vector colouring, grow one class at a time by the vertices that lie closest to it."""
        matrix, similarity = self.kernel.matrix, np.nan_to_num(packed.symmetric(gram)).clip(-1e9, 1e9)
        urgency, sequence = matrix.sum(axis=1).astype(float), []
        while urgency[v := int(urgency.argmax())] > -np.inf:
            closeness = np.where(urgency > -np.inf, 0.0, -np.inf)
            while closeness[v] > -np.inf:
                sequence.append(v)
                closeness += similarity[v]
                closeness[matrix[v]] = closeness[v] = urgency[v] = -np.inf
                v = int(closeness.argmax())
        self.kernel.offer_cover(first_fit(self.kernel.graph, sequence))
