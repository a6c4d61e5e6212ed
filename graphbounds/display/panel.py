"""Progress on standard error: a live panel on a terminal, plain lines anywhere else."""

import contextlib
import math
import sys
import textwrap
import time
from collections.abc import Iterator
from typing import Any, TypeVar

from graphbounds.display import terminal
from graphbounds.formats import progress

Item = TypeVar("Item")

# A forecast is made after this many seconds, if more than this many are left.
_FIRST_FORECAST, _LONG = 1.0, 3.0
_LONG_READ = 0.4
STAMP_HEADER = "     time iteration  "


class Display:
    """Shows a few lines of state with a bar, under any lasting lines."""

    def __init__(self, quiet: bool) -> None:
        self.quiet = quiet
        self.headline = self.engine = self.detail = self.aside = ""
        self.fraction = 0.0
        self.count, self.unit = 0, "iteration"
        self._started = time.perf_counter()
        self._live: Any = None

    def tick(self, count: int) -> None:
        self.count = count

    def line(self, text: str) -> None:
        """A lasting line."""
        if self._live:
            with contextlib.suppress(OSError):
                # The terminal itself would break a long line inside a word.
                lines = textwrap.wrap(terminal.spelled(text, sys.stderr), terminal.width(), break_on_hyphens=False)
                self._live.console.out("\n".join(lines), highlight=False)
        elif not self.quiet:
            terminal.tell(text)

    def note(self, text: str) -> None:
        self.line(f"note: {text}")

    def result(self, text: str) -> None:
        """A line for standard output, which may be the very terminal that the panel is on."""
        if self._live and sys.stdout.isatty():
            with contextlib.suppress(OSError):
                self._live.console.out(terminal.spelled(text, sys.stderr), highlight=False)
        else:
            terminal.say(text)

    @contextlib.contextmanager
    def showing(self) -> Iterator[None]:
        if self.quiet or not terminal.is_live():
            yield
            return
        from rich.console import Console
        from rich.live import Live

        live = Live(
            console=Console(stderr=True),
            get_renderable=self._panel,
            transient=True,
            refresh_per_second=8,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        # A terminal that has gone away must not cost the result.
        with contextlib.suppress(OSError):
            live.start(refresh=True)
            self._live = live
        try:
            yield
        finally:
            self.close()

    def close(self) -> None:
        """Take the panel away."""
        live, self._live = self._live, None
        with contextlib.suppress(OSError):
            if live:
                live.stop()

    def status(self) -> str:
        count = f"{self.count:,} {self.unit}{'' if self.count == 1 else 's'}, " if self.unit else ""
        engine = f"{self.engine}; " if self.engine else ""
        return f"{engine}{self.detail}{count}{time.perf_counter() - self._started:.1f} s"

    def _panel(self) -> Any:
        from rich.console import Group
        from rich.text import Text

        width = min(24, terminal.width() // 4)
        full, empty = "#-" if terminal.is_ascii(sys.stderr) else "━─"
        filled, status = round(width * min(max(self.fraction, 0), 1)), terminal.spelled(self.status(), sys.stderr)
        bar = Text.assemble((full * filled, "green"), (empty * (width - filled), "dim"), " ", status)
        aside = [Text(terminal.spelled(self.aside, sys.stderr), "dim")] * bool(self.aside)
        return Group(Text(terminal.spelled(self.headline, sys.stderr), "bold"), *aside, bar)


class Forecast:
    """Says how long a task will take, once its first moments show that it is long. Without a panel, it repeats."""

    def __init__(self, display: Display) -> None:
        self._display, self._started, self._due = display, time.perf_counter(), _FIRST_FORECAST

    def __call__(self, fraction: float) -> None:
        display, seconds = self._display, time.perf_counter() - self._started
        if not fraction:
            self._started += seconds
            return
        left = seconds * (1 - fraction) / fraction
        display.fraction, display.detail = fraction, f"about {_duration(left)} left; " * (seconds > _FIRST_FORECAST)
        if seconds > self._due and left > _LONG:
            display.note(f"{fraction:.0%} done; this will take about {_duration(left)} more")
            self._due = math.inf if terminal.is_live() else seconds + max(_LONG, seconds / 2)


@contextlib.contextmanager
def reading(quiet: bool) -> Iterator[None]:
    """Show how far a file has been read, once that has taken a while."""
    display, started = Display(quiet), time.perf_counter()
    forecast, display.unit = Forecast(display), ""

    def watch(name: str, fraction: float) -> None:
        if time.perf_counter() - started > _LONG_READ:
            if not display.headline:
                display.headline = f"reading {name}"
                panel.enter_context(display.showing())
            forecast(fraction)

    with contextlib.ExitStack() as panel, progress.watched(watch):
        yield


def each_read(items: Iterator[Item], quiet: bool) -> Iterator[Item]:
    """Items that are read as they are asked for."""
    while True:
        with reading(quiet):
            item = next(items, None)
        if item is None:
            return
        yield item


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def progress_toward(current: float, wanted: float) -> float:
    """How far an error has come from 1 to what is wanted, on a logarithmic scale."""
    if current <= wanted:
        return 1.0
    return math.log(current) / math.log(max(wanted, 1e-16)) if wanted < 1 else 0.0


def stamp(iteration: int, seconds: float) -> str:
    """The start of a lasting line."""
    return f"{seconds:7.2f} s {iteration:>9}  "
