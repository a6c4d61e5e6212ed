"""The one loop under which every method steps. It owns the limits and the rhythm of post-processing."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, Protocol

from graphbounds import interrupts

Status = Literal[
    "converged",
    "settled",
    "time_limit",
    "iteration_limit",
    "stalled",
    "interrupted",
    "primal_infeasible",
    "dual_infeasible",
]
Tick = Callable[[int], None]


class Method(Protocol):
    @property
    def status(self) -> Status | None:
        """Why the method has no more to give, or None."""

    def step(self) -> None: ...

    def wants_check(self) -> bool:
        """Whether post-processing now is likely to pay."""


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


def drive(method: Method, budget: Budget, check_every: int, check: Callable[[], Status | None]) -> Status:
    """Step until `check`, the method or the budget says stop. The last iterate is always checked."""
    unchecked = 0
    while True:
        method.step()
        budget.spend(1)
        unchecked += 1
        stop = budget.exhausted()
        if stop or method.status or unchecked >= check_every or method.wants_check():
            unchecked = 0
            verdict = check() or method.status or stop
            if verdict:
                return "interrupted" if stop == "interrupted" else verdict
