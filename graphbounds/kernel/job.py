"""Work that is written as a generator, and done a turn at a time."""

from collections.abc import Callable, Generator, Iterator
from typing import Generic, TypeVar

Answer = TypeVar("Answer")


class Job(Generic[Answer]):
    """The generator yields the effort of each step. After a step that raises, the next one begins the work anew."""

    answer: Answer | None = None
    """What the generator returned."""

    def __init__(self, begin: Callable[[], Generator[float, None, Answer] | Iterator[float]]) -> None:
        self._begin = begin
        self._steps: Iterator[float] | None = None
        self.done = False
        self.spent = 0.0

    def step(self) -> float:
        steps, self._steps = self._steps or self._begin(), None
        try:
            effort = next(steps)
        except StopIteration as ending:
            self.done, self.answer = True, ending.value
            return 0
        self._steps = steps
        self.spent += effort
        return effort

    def run(self, effort: float, stop: Callable[[], object] = bool) -> float:
        """Steps until it is done, is stopped, or has spent this effort. Returns what it spent."""
        before = self.spent
        while not self.done and self.spent - before < effort and not stop():
            self.step()
        return self.spent - before
