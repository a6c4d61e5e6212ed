"""Local processes, as an executor.

The workers of ProcessPoolExecutor share their queues, so one that is killed can leave the others waiting for ever.
And it ends them by SIGTERM, which ours take as a request for their best bounds. Here each has a pipe of its own.
"""

import atexit
import contextlib
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from multiprocessing.connection import wait
from queue import SimpleQueue
from typing import Any

from graphbounds.system import interrupts
from graphbounds.system.machine import announce_threads

# At the end, a worker gets this long to finish a task whose answer nobody waits for.
_LAST_SECONDS = 0.2

_Task = tuple[Future[Any], Callable[..., Any], tuple[Any, ...], dict[str, Any]]


class WorkerDied(Exception):
    pass


class LocalPool(Executor):
    """A worker that dies costs only its own task, and is replaced. None outlives this process."""

    def __init__(self, size: int, threads: int) -> None:
        self._threads, self._closing = threads, False
        self._tasks: SimpleQueue[_Task | None] = SimpleQueue()
        self._stop_reader, self._stop_writer = multiprocessing.Pipe(duplex=False)
        # A fork spares each worker the imports, but is safe only while there is one thread.
        forks = sys.platform == "linux" and threading.active_count() == 1
        self._workers = [self._launch("fork" if forks else "spawn") for _ in range(size)]
        self._couriers = [threading.Thread(target=self._carry, args=(i,), daemon=True) for i in range(size)]
        for courier in self._couriers:
            courier.start()
        # At exit, multiprocessing would wait for the workers of a pool that a half-used generator still holds.
        atexit.register(self.shutdown)

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self._tasks.put((future, function, arguments, keywords))
        return future

    def interrupt(self) -> None:
        """Have each worker finish as it would after Ctrl-C, and start no other task."""
        self._closing = True
        self._stop_writer.send_bytes(b"")

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        if self._stop_writer.closed:
            return
        atexit.unregister(self.shutdown)
        self.interrupt()
        for _ in self._couriers:
            self._tasks.put(None)
        for index, courier in enumerate(self._couriers):
            courier.join(_LAST_SECONDS)
            self._workers[index][0].kill()
            courier.join()
            self._end(index)
        self._stop_reader.close()
        self._stop_writer.close()

    def _launch(self, method: str) -> tuple[Any, Any]:
        context: Any = multiprocessing.get_context(method)
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs, self._stop_reader, self._threads))
        process.start()
        theirs.close()
        return process, ours

    def _end(self, index: int) -> int:
        process, connection = self._workers[index]
        process.kill()
        process.join()
        connection.close()
        return process.exitcode

    def _carry(self, index: int) -> None:
        """Take tasks to one worker, and bring its answers back."""
        while task := self._tasks.get():
            future, *call = task
            if self._closing or interrupts.received():
                future.cancel()
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(self._call(index, call))
                except Exception as error:
                    future.set_exception(error)

    def _call(self, index: int, call: list[Any]) -> Any:
        if not self._workers[index][0].is_alive():
            self._end(index)
            self._workers[index] = self._launch("spawn")
        try:
            self._workers[index][1].send(call)
            succeeded, outcome = self._workers[index][1].recv()
        except (EOFError, OSError):
            raise WorkerDied(f"its process ended with status {self._end(index)}") from None
        if not succeeded:
            raise outcome
        return outcome


def _serve(connection: Any, stop: Any, threads: int) -> None:
    for number in (signal.SIGINT, *interrupts.TERMINATING):
        signal.signal(number, interrupts.remember)
    announce_threads(threads)
    threading.Thread(target=_watch, args=(multiprocessing.parent_process(), stop), daemon=True).start()
    with contextlib.suppress(EOFError, OSError):
        while True:
            function, arguments, keywords = connection.recv()
            try:
                answer = (True, function(*arguments, **keywords))
            except Exception as error:
                answer = (False, error)
            connection.send(answer)
            if interrupts.received():
                # If the signal was for this worker alone, another takes its place.
                return


def _watch(parent: Any, stop: Any) -> None:
    wait([parent.sentinel, stop])
    interrupts.remember(signal.SIGINT)
    wait([parent.sentinel])
    os._exit(1)
