"""From the options `jobs`, `scheduler` and `executor` to workers."""

import contextlib
from collections.abc import Iterator
from concurrent.futures import Executor

from graphbounds.errors import InputError
from graphbounds.system.machine import core_count
from graphbounds.system.workers import Note, Workers, unheard


@contextlib.contextmanager
def open_workers(
    jobs: int | None, scheduler: str | None, executor: Executor | None, threads: int | None, note: Note = unheard
) -> Iterator[Workers]:
    """The caller's own executor is left open. With one, or with a scheduler, `jobs` says how many tasks it runs."""
    if executor is not None and scheduler is not None:
        raise InputError("give either a scheduler or an executor, not both")
    if executor is not None:
        yield Workers(executor, jobs or core_count(), threads, False, note)
    elif scheduler is not None:
        from graphbounds.system.cluster import Cluster

        with Cluster(scheduler) as cluster:
            yield Workers(cluster, jobs or cluster.size, threads or 1, False, note)
    elif jobs and jobs > 1:
        from graphbounds.system.pool import LocalPool

        threads = threads or max(core_count() // jobs, 1)
        try:
            pool = LocalPool(jobs, threads)
        except OSError as error:
            note(f"no worker could be started ({error.strerror}); the work is done in this process")
            yield Workers(None, 1, threads, True, note)
        else:
            with pool:
                yield Workers(pool, jobs, threads, True, note)
    else:
        yield Workers(None, 1, threads, True, note)
