"""Where independent pieces of work run."""

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from concurrent.futures import Executor


class Workers(NamedTuple):
    executor: "Executor | None"
    """None to do the work in this process."""
    size: int
    """How many tasks can run at once."""
    threads: int | None
    """BLAS threads for each task."""
    local: bool
    """Whether the tasks share this machine's memory."""


IN_PROCESS = Workers(None, 1, None, True)
