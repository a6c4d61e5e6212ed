"""The compiler's process, as the threads that want its code see it."""

import contextlib
import os
import re
import threading
from typing import Any

from graphbounds.system import children
from graphbounds.system.native import cache
from graphbounds.system.native.linker import NoMachineCode

# The code stands on a line of its own, in hexadecimal, since Python's start-up and exit may print too.
MARK = "graphbounds machine code:"
_POLL_SECONDS = 0.05
# A compiler that was killed, as by a shortage of memory that may have passed, is started this often in all.
_TRIES = 3


class Compilation:
    def __init__(self, request: str, name: str, aside: bool) -> None:
        """One that is `aside` gives way to the run, since nobody waits for it."""
        self._arguments, self._tries = [request, name, *["aside"] * aside], 0
        self._lock, self._code = threading.Lock(), b""
        self._start()

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    def code(self) -> bytes | None:
        """Waits for a moment at most, also while other threads do."""
        import subprocess

        if not self._lock.acquire(timeout=_POLL_SECONDS):
            return None
        try:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._code = self._code or self._taken(*self._process.communicate(timeout=_POLL_SECONDS))
        finally:
            self._lock.release()
        return self._code or None

    def _taken(self, output: bytes, errors: bytes) -> bytes:
        found = re.search(rb"%s((?:[0-9a-f]{2})++)" % MARK.encode(), output)
        if code := found and cache.unsealed(bytes.fromhex(found[1].decode())):
            return code
        status = self._process.returncode
        killed = status < 0 or status > 128
        if killed and self._tries < _TRIES:
            self._start()
            return b""
        if killed:
            raise NoMachineCode(f"the compiler was killed {_TRIES} times, by signal {abs(status) % 128}")
        lines = errors.decode(errors="replace").strip().splitlines() or [f"it gave no code, and the status {status}"]
        raise NoMachineCode(f"the compiler failed ({lines[-1][:200]})") from RuntimeError(errors)

    def _start(self) -> None:
        import subprocess

        pipes: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        try:
            program = f"{__package__}.compiler"
            self._process = children.start(program, *self._arguments, environment=_environment(), **pipes)
        except OSError as error:
            raise NoMachineCode(f"the compiler could not be started: {error.strerror}") from None
        self._tries += 1


def _environment() -> dict[str, str]:
    """The user's settings for Numba are meant for their own code."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    # Numba would optimise each function again with each caller. The compiler does it once, on the whole.
    return kept | {"NUMBA_OPT": "0", "NUMBA_DISABLE_JIT": "0", "NUMBA_BOUNDSCHECK": "0"}
