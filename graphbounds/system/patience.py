"""Waiting for a step that cannot be cut short, without going deaf to limits and signals.

A long step runs in a thread of its own. If it has not ended soon after a stop was asked for, the run goes on without
it. So a step must release the GIL, and change nothing that the run will look at again.
"""

import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

from graphbounds.system.workers import Note, unheard

Answer = TypeVar("Answer")

# After a stop, all steps together get this long, so that work which is nearly done is not lost.
GRACE_SECONDS = 0.6
# Below this effort, in modelled microseconds, a step is simply waited for.
_LONG = 30_000
_POLL_SECONDS = 0.05
_THREAD_NAME = "graphbounds step"


class Abandoned(Exception):
    """A step was not waited for."""


class Patience:
    def __init__(self, stop: Callable[[], object] = bool, note: Note = unheard) -> None:
        self.stop, self.note = stop, note
        self._stopped_at: float | None = None

    def worn_out(self) -> bool:
        """Whether a stop was asked for, and its grace is over."""
        if not self.stop():
            self._stopped_at = None
            return False
        self._stopped_at = self._stopped_at or time.perf_counter()
        return time.perf_counter() - self._stopped_at > GRACE_SECONDS

    def wait_for(self, step: Callable[[], Answer], effort: float) -> Answer:
        """The step's answer, unless it is Abandoned."""
        if effort < _LONG:
            return step()
        if self.worn_out():
            raise Abandoned
        outcome: list[tuple[bool, Any]] = []

        def run() -> None:
            try:
                outcome.append((True, step()))
            except BaseException as error:
                outcome.append((False, error))

        # No daemon: Python must not unload a BLAS that is still at work.
        thread = threading.Thread(target=run, name=_THREAD_NAME)
        thread.start()
        while not outcome:
            if self.worn_out():
                raise Abandoned
            thread.join(_POLL_SECONDS)
        thread.join()
        succeeded, value = outcome.pop()
        if not succeeded:
            raise value
        return value


def any_abandoned() -> bool:
    """Whether a step is still running, which Python would wait for at exit."""
    return any(thread.name == _THREAD_NAME for thread in threading.enumerate())
