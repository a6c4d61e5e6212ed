"""Waiting for a step that cannot be cut short, without going deaf to limits and signals.

A long step runs in a thread of its own. If it has not ended soon after a stop was asked for, the run goes on without
it. So a step must release the GIL, and change nothing that the run will look at again.
"""

import contextlib
import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar, copy_context
from typing import Any, TypeVar

from graphbounds.system.machine import address_space_left
from graphbounds.system.workers import Note, unheard

Answer = TypeVar("Answer")

# After a stop, all steps together get this long, so that work which is nearly done is not lost.
GRACE_SECONDS = 0.6
# Below this effort, in modelled microseconds, a step is simply waited for.
_LONG = 30_000
_POLL_SECONDS = 0.05
# A thread takes address space for its stack, its own heap, and a buffer of the BLAS.
_THREAD_BYTES = 200 * 2**20
_THREAD_NAME = "graphbounds step"


_current: ContextVar["Cancellation | None"] = ContextVar("cancellation", default=None)


def _for_ever() -> float:
    return math.inf


class Abandoned(Exception):
    """A step was not waited for."""


class Cancellation:
    def __init__(
        self,
        stop: Callable[[], object] = bool,
        note: Note = unheard,
        seconds_left: Callable[[], float] = _for_ever,
        grace: float = GRACE_SECONDS,
    ) -> None:
        self.stop, self.note, self.seconds_left = stop, note, seconds_left
        self._grace = grace
        self.compile_seconds = 0.0
        """Spent in waiting for the compiler."""
        self._stopped_at: float | None = None
        self._noted: set[str] = set()

    @staticmethod
    def current() -> "Cancellation":
        """That of the run which this thread works for, for code that is handed none."""
        return _current.get() or Cancellation()

    @contextlib.contextmanager
    def as_current(self) -> Iterator[None]:
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)

    def note_once(self, text: str) -> None:
        if text not in self._noted:
            self._noted.add(text)
            self.note(text)

    def expired(self) -> bool:
        """Whether a stop was asked for, and its grace is over."""
        if not self.stop():
            self._stopped_at = None
            return False
        self._stopped_at = self._stopped_at or time.perf_counter()
        return time.perf_counter() - self._stopped_at > self._grace

    def wait_for(self, step: Callable[[], Answer], effort: float) -> Answer:
        """The step's answer, unless it is Abandoned."""
        if effort < _LONG:
            return step()
        if self.expired():
            raise Abandoned
        outcome: list[tuple[bool, Any]] = []

        def run() -> None:
            try:
                outcome.append((True, step()))
            except BaseException as error:
                outcome.append((False, error))

        # No daemon: Python must not unload a BLAS that is still at work.
        thread = threading.Thread(target=copy_context().run, args=(run,), name=_THREAD_NAME)
        if not started(thread):
            return step()
        while not outcome:
            if self.expired():
                raise Abandoned
            thread.join(_POLL_SECONDS)
        thread.join()
        succeeded, value = outcome.pop()
        if not succeeded:
            raise value
        return value


def threads_fit(count: int) -> bool:
    """Whether a limit on the address space leaves room for so many."""
    return address_space_left() >= count * _THREAD_BYTES


def started(thread: threading.Thread) -> bool:
    """False if the system has no thread to give, for a limit on memory or on processes."""
    if not threads_fit(1):
        return False
    try:
        thread.start()
    except RuntimeError:
        return False
    return True


def side_by_side(steps: Sequence[Callable[[], Answer]]) -> list[Answer]:
    """Each in a thread. One that gets none, or fails there, is run in this thread, where its error can be raised."""
    answers: dict[int, Answer] = {}

    def run_beside(index: int) -> None:
        with contextlib.suppress(Exception):
            answers[index] = steps[index]()

    threads = [threading.Thread(target=copy_context().run, args=(run_beside, i)) for i in range(1, len(steps))]
    running = [thread for thread in threads if started(thread)]
    answers[0] = steps[0]()
    for thread in running:
        thread.join()
    return [answers[index] if index in answers else step() for index, step in enumerate(steps)]


def any_abandoned() -> bool:
    """Whether a step is still running, which Python would wait for at exit."""
    return any(thread.name == _THREAD_NAME for thread in threading.enumerate())
