"""The clock of a run, and its limits."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

from graphbounds.result import Status
from graphbounds.system import interrupts
from graphbounds.system.cancellation import Cancellation

Tick = Callable[[int], None]

# A chore waits this many times as long as it took.
_SPACING = 20


@dataclass
class Budget:
    """The clock and the iteration count of one run, and their limits. `tick` hears of every iteration."""

    time_limit: float
    max_iterations: int | None = None
    tick: Tick | None = None
    iterations: int = 0
    started: float = field(default_factory=time.perf_counter)
    cancellation: Cancellation | None = None
    is_called_off: bool = False
    """By the user's callback."""

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    @property
    def working_seconds(self) -> float:
        """What is reported. A limit counts the wait for the compiler too."""
        return max(self.seconds - self.cancellation.compile_seconds, 0.0) if self.cancellation else self.seconds

    def spend(self, iterations: int) -> None:
        self.iterations += iterations
        if self.tick:
            self.tick(self.iterations)

    def allowance(self) -> tuple[float, int | None]:
        """The seconds and the iterations that are left."""
        iterations = None if self.max_iterations is None else self.max_iterations - self.iterations
        return max(self.time_limit - self.seconds, 0), iterations

    def out_of_time(self) -> bool:
        return bool(interrupts.received()) or self.is_called_off or self.seconds >= self.time_limit

    def exhausted(self) -> Status | None:
        if interrupts.received():
            return "interrupted"
        if self.is_called_off:
            return "settled"
        if self.max_iterations is not None and self.iterations >= self.max_iterations:
            return "iteration_limit"
        return "time_limit" if self.seconds >= self.time_limit else None


class Spacing:
    """Keeps a recurring chore to a small share of the time."""

    def __init__(self, least_seconds: float) -> None:
        self._least_seconds, self._due = least_seconds, 0.0

    def when_due(self, chore: Callable[[], object]) -> None:
        if (started := time.perf_counter()) >= self._due:
            chore()
            self._due = started + max(self._least_seconds, _SPACING * (time.perf_counter() - started))
