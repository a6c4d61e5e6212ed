"""Local processes and Dask, both as a `concurrent.futures` executor."""

import contextlib
import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.connection import wait
from typing import Any

from graphbounds.errors import InputError, missing_extra
from graphbounds.system import interrupts
from graphbounds.system.machine import core_count
from graphbounds.system.workers import Workers

_CONNECT_SECONDS = 5
# A cluster may grow after we connect, so at least this many tasks are kept in its queue.
_LEAST_CLUSTER_SIZE = 4


@contextlib.contextmanager
def open_workers(
    jobs: int | None, scheduler: str | None, executor: Executor | None, threads: int | None
) -> Iterator[Workers]:
    """The caller's own executor is left open. With one, or with a scheduler, `jobs` says how many tasks it runs."""
    if executor is not None and scheduler is not None:
        raise InputError("give either a scheduler or an executor, not both")
    if executor is not None:
        yield Workers(executor, jobs or core_count(), threads, local=False)
    elif scheduler is not None:
        with _dask_client(scheduler) as client:
            size = jobs or max(sum(client.nthreads().values()), _LEAST_CLUSTER_SIZE)
            yield Workers(client.get_executor(pure=False), size, threads or 1, local=False)
    elif jobs and jobs > 1:
        with LocalPool(jobs) as pool:
            yield Workers(pool, jobs, threads or max(core_count() // jobs, 1), local=True)
    else:
        yield Workers(None, 1, threads, local=True)


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("--scheduler", "Dask distributed", "dask") from None
    log = logging.getLogger("distributed")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, AssertionError) as error:
        cause = " ".join(str(error).split())[:120]
        raise InputError(f"no Dask scheduler answers at {address} ({cause}); start one with 'dask scheduler'") from None
    finally:
        log.setLevel(level)


class LocalPool(Executor):
    """A process pool that starts anew after a worker dies, and whose workers never outlive this process."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._stop_reader, self._stop_writer = multiprocessing.Pipe(duplex=False)
        self._pool = self._start()

    def _start(self) -> ProcessPoolExecutor:
        # A fork spares each worker the imports, but is safe only while there is one thread.
        forks = sys.platform == "linux" and threading.active_count() == 1
        context = multiprocessing.get_context("fork" if forks else "spawn")
        pool = ProcessPoolExecutor(self._size, context, _prepare_worker, (self._stop_reader,))
        # The first task launches the workers, before a display can start its thread.
        pool.submit(int)
        return pool

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        try:
            return self._pool.submit(function, *arguments, **keywords)
        except BrokenProcessPool:
            self._pool.shutdown()
            self._pool = self._start()
            return self._pool.submit(function, *arguments, **keywords)

    def interrupt(self) -> None:
        """Have each worker finish as it would after Ctrl-C."""
        self._stop_writer.send_bytes(b"")

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self.interrupt()
        self._pool.shutdown(wait, cancel_futures=True)
        self._stop_reader.close()
        self._stop_writer.close()


def _prepare_worker(stop: Any) -> None:
    signal.signal(signal.SIGINT, interrupts.remember)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)

    def watch(parent: Any) -> None:
        wait([parent.sentinel, stop])
        interrupts.remember(signal.SIGINT)
        wait([parent.sentinel])
        os._exit(1)

    threading.Thread(target=watch, args=(multiprocessing.parent_process(),), daemon=True).start()
