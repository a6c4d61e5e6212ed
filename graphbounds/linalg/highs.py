"""HiGHS, on no more threads than were asked for."""

from typing import Any

from graphbounds.system.machine import core_count


def new_solver(threads: int | None, **options: Any) -> Any:
    import highspy

    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in {"output_flag": False, "threads": threads or core_count(), **options}.items():
        highs.setOptionValue(name, value)
    return highs


def run(highs: Any) -> str:
    """Returns the model's status.

    HiGHS keeps a pool of threads for each thread that calls it, and refuses to run with another number than the pool
    has. So a pool that the caller's own use of HiGHS has left is closed, and so is ours: it would refuse the caller's
    next run, and its threads would make a fork unsafe. A pool opens again when it is needed.
    """
    try:
        if highs.run().name == "kError" and highs.getModelStatus().name == "kNotset":
            highs.resetGlobalScheduler(True)
            highs.run()
    finally:
        highs.resetGlobalScheduler(True)
    return highs.getModelStatus().name
