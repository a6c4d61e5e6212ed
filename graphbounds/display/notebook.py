"""The live display in a notebook: one output that is replaced a few times a second."""

import contextlib
import sys
import time
from collections.abc import Iterator
from typing import Any

from graphbounds.display.panel import Display

_REFRESH_SECONDS = 0.25


def in_notebook() -> bool:
    return "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")


class NotebookDisplay(Display):
    _handle: Any = None
    _due = 0.0

    @contextlib.contextmanager
    def showing(self) -> Iterator[None]:
        self._handle = sys.modules["IPython"].display.display({"text/plain": ""}, raw=True, display_id=True)
        try:
            yield
        finally:
            self._handle.update({"text/plain": self.headline}, raw=True)

    def tick(self, count: int) -> None:
        self.count = count
        if time.perf_counter() > self._due:
            self.line("")

    def line(self, text: str) -> None:
        self._due = time.perf_counter() + _REFRESH_SECONDS
        self._handle.update(
            {"text/plain": "\n".join(filter(None, (self.headline, self.aside, self.status())))}, raw=True
        )
