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

    def __init__(self, status: int) -> None:
        super().__init__(f"its process ended with status {status}")
        self.status = status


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
    """A module whose program calls `serve`. Its process ends with this object, and with this process.

    One that `outlives` this process first finishes the call that it has.
    """

    def __init__(
        self,
        module: str,
        *arguments: str,
        environment: dict[str, str] | None = None,
        outlives: bool = False,
        **settings: Any,
    ) -> None:
        import subprocess

        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        self.process: Any = start(module, *arguments, environment=environment or dict(os.environ), **settings, **pipes)
        self._sending = threading.Lock()
        self._ready = False
        self.end = weakref.finalize(self, _end, self.process, os.getpid())
        self.end.atexit = not outlives

    def await_start(self) -> None:
        if not self._ready and not any(line.endswith(_READY) for line in self.process.stdout):
            raise self._ended()
        self._ready = True

    def call(self, *request: object) -> Any:
        """What the child's function returns or raises for these arguments. One thread calls at a time."""
        self.send(*request)
        return self.answer()

    def send(self, *request: object) -> None:
        """If the child has ended, `answer` says so."""
        message = pickle.dumps(request, pickle.HIGHEST_PROTOCOL)
        with contextlib.suppress(OSError, ValueError):
            self._send(message)

    def answer(self) -> Any:
        try:
            self.await_start()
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
        import subprocess

        # A child that has closed its pipe is about to end, with a status that tells why.
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(1)
        self.process.kill()
        return ChildEnded(self.process.wait())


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


def serve(function: Callable[..., Any], outlives: bool = False) -> None:
    """The child's side: answer calls until the parent has gone. Whatever else is printed goes nowhere."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    calls: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(calls, outlives), daemon=True).start()
    with contextlib.suppress(BrokenPipeError):
        answers.write(_READY)
        answers.flush()
    while message := calls.get():
        try:
            answer = pickle.dumps((True, function(*pickle.loads(message))), pickle.HIGHEST_PROTOCOL)
        except Exception as error:
            answer = pickle.dumps((False, error))
        _write(answer, answers)
        if interrupts.received():
            # If the signal was for this child alone, its parent starts another.
            os._exit(0)


def _listen(calls: "SimpleQueue[bytes]", outlives: bool) -> None:
    try:
        while True:
            if (message := pickle.load(sys.stdin.buffer)) == _STOP:
                interrupts.remember(signal.SIGINT)
            else:
                calls.put(message)
    except Exception:
        if not outlives:
            os._exit(1)
        calls.put(_STOP)
