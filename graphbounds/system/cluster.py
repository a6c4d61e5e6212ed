"""A Dask cluster, as an executor whose tasks fail, and do not wait for ever, when the cluster goes away."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future, InvalidStateError
from typing import Any

from graphbounds.errors import InputError, missing_extra
from graphbounds.system.workers import WorkersGone

_CONNECT_SECONDS = 5
# A cluster may grow after we connect, so at least this many tasks are kept in its queue.
_LEAST_SIZE = 4
# The scheduler is asked this often. It has gone if it is silent for this long, or has lost all its workers.
_ASKING_SECONDS, PATIENCE_SECONDS = 1.0, 20.0


class Cluster(Executor):
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise missing_extra("--scheduler", "Dask distributed", "dask") from None
        self._address, self._log = address, logging.getLogger("distributed")
        self._level = self._log.level
        self._log.setLevel(logging.CRITICAL)
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
            threads = sum(self._client.nthreads().values())
        except (OSError, ValueError, TypeError, AssertionError) as error:
            self._log.setLevel(self._level)
            cause = " ".join(str(error).split())[:120]
            raise InputError(
                f"no Dask scheduler answers at {address} ({cause}); start one with 'dask scheduler'"
            ) from None
        self.size, self._executor = max(threads, _LEAST_SIZE), self._client.get_executor(pure=False)
        self._pending: set[Future[Any]] = set()
        self._gone: WorkersGone | None = None
        self._closing = threading.Event()
        threading.Thread(target=self._watch, args=(bool(threads),), daemon=True).start()

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self._pending.add(future)
        future.add_done_callback(self._pending.discard)
        try:
            remote = None if self._gone else self._executor.submit(function, *arguments, **keywords)
        except Exception:
            if self._client.status == "running":
                raise
            remote = None
        if remote:
            remote.add_done_callback(lambda _: self._relay(remote, future))
            future.add_done_callback(lambda _: remote.cancel())
        elif self._gone:
            self._give_up(self._gone)
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._closing.set()
        with contextlib.suppress(Exception):
            self._client.close(timeout=1 if self._gone else _CONNECT_SECONDS)
        if not self._gone:
            self._log.setLevel(self._level)

    def _relay(self, remote: Future[Any], future: Future[Any]) -> None:
        with contextlib.suppress(InvalidStateError):
            if remote.cancelled():
                future.set_exception(RuntimeError("the cluster dropped the task"))
            elif error := remote.exception():
                future.set_exception(error)
            else:
                future.set_result(remote.result())

    def _watch(self, had_workers: bool) -> None:
        """Before the first worker has come, as from a batch queue, there is no limit to the wait."""
        well = time.monotonic()
        while not self._closing.wait(_ASKING_SECONDS):
            workers = self._workers()
            had_workers |= bool(workers)
            if workers or (workers == 0 and not had_workers):
                well = time.monotonic()
            elif self._client.status == "closed" or time.monotonic() - well > PATIENCE_SECONDS:
                cause = "has gone away" if workers is None else "has lost all its workers"
                self._give_up(WorkersGone(f"the Dask scheduler at {self._address} {cause}"))
                return

    def _workers(self) -> int | None:
        """None if the scheduler does not answer."""
        try:
            return len(self._client.sync(self._client.scheduler.ncores, callback_timeout=PATIENCE_SECONDS))
        except Exception:
            return None

    def _give_up(self, error: WorkersGone) -> None:
        self._gone = error
        for future in list(self._pending):
            with contextlib.suppress(InvalidStateError):
                future.set_exception(error)
