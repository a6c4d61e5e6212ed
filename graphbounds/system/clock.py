"""The clock of a run, and its limits."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

from graphbounds.result import Status
from graphbounds.system import interrupts

Tick = Callable[[int], None]


@dataclass
class Budget:
    """The clock and the iteration count of one run, and their limits. `tick` hears of every iteration."""

    time_limit: float
    max_iterations: int | None = None
    tick: Tick | None = None
    iterations: int = 0
    started: float = field(default_factory=time.perf_counter)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    def spend(self, iterations: int) -> None:
        self.iterations += iterations
        if self.tick:
            self.tick(self.iterations)

    def exhausted(self) -> Status | None:
        if interrupts.received():
            return "interrupted"
        if self.max_iterations is not None and self.iterations >= self.max_iterations:
            return "iteration_limit"
        return "time_limit" if self.seconds >= self.time_limit else None
