"""The compiler's process, as the threads that want its code see it."""

import os
import threading

from graphbounds.system.cancellation import started
from graphbounds.system.children import Child, ChildEnded
from graphbounds.system.native.linker import NoMachineCode

_POLL_SECONDS = 0.05
# A compiler that was killed, as by a shortage of memory that may have passed, is started this often in all.
_TRIES = 3


class Compilation:
    """If this process ends first, the compiler still finishes, and leaves the code in the cache for later runs."""

    def __init__(self, request: str, name: str, aside: bool) -> None:
        """One that is `aside` gives way to the run, since nobody waits for it."""
        self._call, self._done = (request, name, aside), threading.Event()
        self._outcome: bytes | NoMachineCode = b""
        child = self._start()
        if not started(threading.Thread(target=self._await, args=(child,), daemon=True)):
            self._await(child)

    @property
    def running(self) -> bool:
        return not self._done.is_set()

    def code(self) -> bytes | None:
        """Waits for a moment at most."""
        self._done.wait(_POLL_SECONDS)
        if isinstance(self._outcome, NoMachineCode):
            raise self._outcome
        return self._outcome or None

    def _start(self) -> Child:
        try:
            child = Child(f"{__package__}.compiler", environment=_environment(), outlives=True)
        except OSError as error:
            raise NoMachineCode(f"the compiler could not be started: {error.strerror}") from None
        child.send(*self._call)
        return child

    def _await(self, child: Child) -> None:
        try:
            self._outcome = self._answer(child, _TRIES)
        except NoMachineCode as error:
            self._outcome = error
        finally:
            self._done.set()

    def _answer(self, child: Child, tries: int) -> bytes:
        try:
            return child.answer()
        except ChildEnded as error:
            if 0 <= error.status <= 128:
                raise NoMachineCode(f"the compiler failed ({error})") from None
            if tries > 1:
                return self._answer(self._start(), tries - 1)
            raise NoMachineCode(
                f"the compiler was killed {_TRIES} times, by signal {abs(error.status) % 128}"
            ) from None
        finally:
            child.end()


def _environment() -> dict[str, str]:
    """The user's settings for Numba are meant for their own code."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    # Numba would optimise each function again with each caller. The compiler does it once, on the whole.
    return kept | {"NUMBA_OPT": "0", "NUMBA_DISABLE_JIT": "0", "NUMBA_BOUNDSCHECK": "0"}
