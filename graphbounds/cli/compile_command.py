"""compile: make all machine code ahead of time."""

from graphbounds.cli import parameters as shared
from graphbounds.display import terminal
from graphbounds.display.panel import Display, Forecast
from graphbounds.options import Jobs
from graphbounds.system import interrupts
from graphbounds.system.machine import core_count


def compile_all(jobs: Jobs = None, quiet: shared.Quiet = False) -> None:
    """Compile every routine for this processor now, as for an image or a cluster."""
    from graphbounds.system.native import ahead

    display = Display(quiet)
    display.headline, display.unit, forecast = "compiling", "routine", Forecast(display)
    with terminal.guarded(), interrupts.deferred(terminate=True):
        folder = ahead.require_folder()
        with display.showing():
            for display.count, total in ahead.compile_all(jobs or core_count()):
                forecast(display.count / total)
        terminal.say(f"{display.count} routines are ready in {folder}")
