"""Modules of this package, run as programs in a Python of their own, and calls to such a program.

A child is never a fork. The caller may have native threads that Python cannot see, such as HiGHS's, and a fork of such
a process can hang or crash. Nor does a child import the caller's main script, as those of `multiprocessing` do.
"""

import contextlib
import errno
import os
import pickle
import signal
import sys
import threading
import weakref
from collections.abc import Callable
from pathlib import Path
from queue import SimpleQueue
from typing import TYPE_CHECKING, Any, BinaryIO

from graphbounds.system import interrupts

if TYPE_CHECKING:
    import subprocess

# What Python's start-up prints comes before this line.
_READY = b"graphbounds child\n"
# No pickle is empty, so this message is no call.
_STOP = b""


class ChildEnded(OSError):
    """The child's process ended before it answered."""


def start(
    module: str, *arguments: str, environment: dict[str, str], threads: int = 1, detached: bool = True, **streams: Any
) -> "subprocess.Popen[bytes]":
    """It finds the packages that this process does, also in a ZIP file. `threads` is for its BLAS.

    One that is `detached` does not hear the terminal's Ctrl-C and Ctrl-Z.
    """
    import subprocess

    if not sys.executable or getattr(sys, "frozen", False):
        raise OSError(errno.ENOENT, "this program has no Python to run it in")
    path = os.pathsep.join([str(Path(__file__).parents[2]), *map(str, sys.path)])
    blas = dict.fromkeys(("OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), str(threads))
    command = [sys.executable, "-P", "-m", module, *arguments]
    return subprocess.Popen(
        command, env=environment | blas | {"PYTHONPATH": path}, start_new_session=detached, **streams
    )


class Child:
    """A module whose program calls `serve`. Its process ends with this object, and with this process."""

    def __init__(self, module: str, *arguments: str, **settings: Any) -> None:
        import subprocess

        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        self.process: Any = start(module, *arguments, environment=dict(os.environ), **settings, **pipes)
        self._sending = threading.Lock()
        self._ready = False
        self.end = weakref.finalize(self, _end, self.process, os.getpid())

    def await_start(self) -> None:
        if not self._ready and not any(line.endswith(_READY) for line in self.process.stdout):
            raise self._ended()
        self._ready = True

    def call(self, *request: object) -> Any:
        """What the child's function returns or raises for these arguments. One thread calls at a time."""
        message = pickle.dumps(request, pickle.HIGHEST_PROTOCOL)
        try:
            self.await_start()
            self._send(message)
            answer = pickle.load(self.process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            raise self._ended() from None
        succeeded, outcome = pickle.loads(answer)
        if not succeeded:
            raise outcome
        return outcome

    def ask_to_stop(self) -> None:
        """The child takes it as Ctrl-C. Any thread may ask, also during a call."""
        with contextlib.suppress(OSError, ValueError):
            self._send(_STOP)

    def _send(self, message: bytes) -> None:
        with self._sending:
            _write(message, self.process.stdin)

    def _ended(self) -> ChildEnded:
        self.process.kill()
        return ChildEnded(f"its process ended with status {self.process.wait()}")


def _end(process: Any, owner: int) -> None:
    """A fork of the owner leaves the process to it."""
    if os.getpid() == owner:
        process.kill()
        process.wait()
        for pipe in process.stdin, process.stdout:
            with contextlib.suppress(OSError):
                pipe.close()


def _write(message: bytes, stream: BinaryIO) -> None:
    """A message is a pickle of bytes, so that one whose content cannot be loaded leaves the pipe in step."""
    pickle.dump(message, stream, pickle.HIGHEST_PROTOCOL)
    stream.flush()


def serve(function: Callable[..., Any]) -> None:
    """The child's side: answer calls until the parent has gone. Whatever else is printed goes nowhere."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    calls: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(calls,), daemon=True).start()
    answers.write(_READY)
    answers.flush()
    while True:
        message = calls.get()
        try:
            answer = pickle.dumps((True, function(*pickle.loads(message))), pickle.HIGHEST_PROTOCOL)
        except Exception as error:
            answer = pickle.dumps((False, error))
        _write(answer, answers)
        if interrupts.received():
            # If the signal was for this child alone, its parent starts another.
            os._exit(0)


def _listen(calls: "SimpleQueue[bytes]") -> None:
    try:
        while True:
            if (message := pickle.load(sys.stdin.buffer)) == _STOP:
                interrupts.remember(signal.SIGINT)
            else:
                calls.put(message)
    finally:
        os._exit(1)
