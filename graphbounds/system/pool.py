"""Local processes, as an executor. This module is also the program that each of them runs.

The workers of ProcessPoolExecutor share their queues, so one that is killed can leave the others waiting for ever.
And it ends them by SIGTERM, which ours take as a request for their best bounds. Here each has a pipe of its own.
"""

import signal
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from queue import SimpleQueue
from typing import Any

from graphbounds.system import children, interrupts

# At the end, a worker gets this long to finish a task whose answer nobody waits for.
_LAST_SECONDS = 0.2

_Task = tuple[Future[Any], Callable[..., Any], tuple[Any, ...], dict[str, Any]]


class LocalPool(Executor):
    """A worker that dies costs only its own task, and is replaced. None outlives this process."""

    def __init__(self, size: int, threads: int) -> None:
        """Raises OSError if no process can be started."""
        self._threads, self._closing = threads, False
        self._tasks: SimpleQueue[_Task | None] = SimpleQueue()
        self._workers = [self._launch() for _ in range(size)]
        self._couriers = [threading.Thread(target=self._carry, args=(i,), daemon=True) for i in range(size)]
        for courier in self._couriers:
            courier.start()

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self._tasks.put((future, function, arguments, keywords))
        return future

    def interrupt(self) -> None:
        """Have each worker finish as it would after Ctrl-C, and start no other task."""
        self._closing = True
        for worker in self._workers:
            worker.ask_to_stop()

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self.interrupt()
        for _ in self._couriers:
            self._tasks.put(None)
        for index, courier in enumerate(self._couriers):
            courier.join(_LAST_SECONDS)
            self._workers[index].process.kill()
            courier.join()
            self._workers[index].end()

    def _launch(self) -> children.Child:
        return children.Child(__name__, threads=self._threads, detached=False)

    def _carry(self, index: int) -> None:
        """Take tasks to one worker, and bring its answers back."""
        while task := self._tasks.get():
            future, *call = task
            if self._closing or interrupts.received():
                future.cancel()
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(self._living(index).call(*call))
                except Exception as error:
                    future.set_exception(error)

    def _living(self, index: int) -> children.Child:
        if self._workers[index].process.poll() is not None:
            self._workers[index] = self._launch()
            if self._closing:
                self._workers[index].ask_to_stop()
        return self._workers[index]


if __name__ == "__main__":
    for _number in (signal.SIGINT, *interrupts.TERMINATING):
        signal.signal(_number, interrupts.remember)
    children.serve(lambda function, arguments, keywords: function(*arguments, **keywords))
