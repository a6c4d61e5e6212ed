"""The loop under which one SDP is iterated from start to end, with its rhythm of post-processing."""

from collections.abc import Callable
from typing import Protocol

from graphbounds.result import Status
from graphbounds.system.clock import Budget


class Method(Protocol):
    @property
    def status(self) -> Status | None:
        """Why the method has no more to give, or None."""

    def step(self) -> None: ...

    def wants_check(self) -> bool:
        """Whether post-processing now is likely to pay."""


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
