"""Ctrl-C as a request to stop at the next safe point. A second one stops at once."""

import contextlib
import signal
import threading
from collections.abc import Iterator

# Windows sends SIGBREAK where others send SIGTERM.
TERMINATING = [getattr(signal, name) for name in ("SIGTERM", "SIGBREAK") if hasattr(signal, name)]

_received = 0
_depth = 0


class Interrupted(KeyboardInterrupt):
    """Ends a wait that has nothing to show, after a signal has asked this process to stop."""


def received() -> int:
    """The number of the signal that asked this process to stop, or 0."""
    return _received


def remember(number: int, _frame: object = None) -> None:
    global _received
    _received = number


def _remember_or_raise(number: int, _frame: object) -> None:
    if _received == number == signal.SIGINT:
        raise KeyboardInterrupt
    remember(number)


@contextlib.contextmanager
def deferred(terminate: bool = False) -> Iterator[None]:
    """Defer SIGINT, and SIGTERM if asked, unless the program has a handler of its own. Handlers are put back."""
    global _depth
    if _depth or threading.current_thread() is not threading.main_thread():
        yield
        return
    defaults = {signal.SIGINT: signal.default_int_handler} | dict.fromkeys(
        TERMINATING if terminate else (), signal.SIG_DFL
    )
    taken = {number: handler for number, handler in defaults.items() if signal.getsignal(number) == handler}
    _depth += 1
    try:
        for number in taken:
            signal.signal(number, _remember_or_raise)
        yield
    finally:
        _depth -= 1
        for number, handler in taken.items():
            signal.signal(number, handler)
        if taken:
            remember(0)
