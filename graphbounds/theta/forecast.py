"""What an iteration will still cost, from how it has gone so far. The scheduler favours the least."""

import math

# Convergence quickens, so the power at which the distance has been falling is taken this many times.
_OPTIMISM = 1.5
# A fall is measured over effort that has grown by at least this factor.
_SPAN = 1.6


class Forecast:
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
