"""Apply one function to a lazy stream of graphs on any executor: in order, in flat memory, with retries."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from graphbounds.proof.form import SDP_BYTES_PER_ENTRY
from graphbounds.system import interrupts
from graphbounds.system.executors import LocalPool
from graphbounds.system.machine import available_memory
from graphbounds.system.workers import Workers

Item = TypeVar("Item")
Answer = TypeVar("Answer")

# A chunk is about as much work as this many tiny graphs, so that sending it costs little beside solving it.
_CHUNK_COST = 250
# For each worker: chunks sent and not yet done, and chunks held back behind a slow one.
_IN_FLIGHT, _HELD = 2, 32
_TRIES = 3
_POLL_SECONDS = 0.1


class Lost(Exception):
    """Stands in for the answer to an item whose worker failed at every try."""


@dataclass
class _Chunk(Generic[Item]):
    items: list[Item]
    memory: int
    future: Future[Any] | None = None


def ordered_map(
    work: Callable[[Item], Answer], items: Iterable[Item], order_of: Callable[[Item], int], workers: Workers
) -> Iterator[tuple[Item, Answer | Lost]]:
    """`order_of` gives an item's number of vertices. After Ctrl-C, only work that had begun is answered."""
    if workers.executor is None:
        for item in items:
            yield item, work(item)
            if interrupts.received():
                return
    else:
        yield from _Schedule(work, workers).run(_chunks(items, order_of))


def _chunks(items: Iterable[Item], order_of: Callable[[Item], int]) -> Iterator[_Chunk[Item]]:
    chunk, cost = _Chunk[Item]([], 0), 0.0
    for item in items:
        order = order_of(item)
        own = 1 + (order / 10) ** 3
        if chunk.items and cost + own > _CHUNK_COST:
            yield chunk
            chunk, cost = _Chunk([], 0), 0.0
        chunk.items.append(item)
        chunk.memory, cost = max(chunk.memory, SDP_BYTES_PER_ENTRY * order**2), cost + own
    if chunk.items:
        yield chunk


def _work_through(work: Callable[[Item], Answer], items: list[Item]) -> list[Answer]:
    return [work(item) for item in items if not interrupts.received()]


class _Schedule(Generic[Item, Answer]):
    def __init__(self, work: Callable[[Item], Answer], workers: Workers) -> None:
        self._work, self._workers = work, workers
        self._memory = available_memory() if workers.local else math.inf
        self._queue: deque[_Chunk[Item]] = deque()

    def run(self, chunks: Iterator[_Chunk[Item]]) -> Iterator[tuple[Item, Answer | Lost]]:
        queue, waiting = self._queue, next(chunks, None)
        try:
            while (queue or waiting) and not interrupts.received():
                if queue and queue[0].future and queue[0].future.done():
                    yield from self._answers(queue.popleft())
                elif waiting and self._has_room(waiting):
                    waiting.future = self._submit(waiting.items)
                    queue.append(waiting)
                    waiting = next(chunks, None)
                else:
                    wait([chunk.future for chunk in self._running() if chunk.future], _POLL_SECONDS, FIRST_COMPLETED)
            yield from self._drain()
        finally:
            for chunk in queue:
                if chunk.future:
                    chunk.future.cancel()

    def _running(self) -> list[_Chunk[Item]]:
        return [chunk for chunk in self._queue if chunk.future and not chunk.future.done()]

    def _has_room(self, chunk: _Chunk[Item]) -> bool:
        running, size = self._running(), self._workers.size
        fits = not running or chunk.memory + sum(other.memory for other in running) <= self._memory
        return fits and len(running) < _IN_FLIGHT * size and len(self._queue) < _HELD * size

    def _submit(self, items: list[Item]) -> Future[Any]:
        assert self._workers.executor
        return self._workers.executor.submit(_work_through, self._work, items)

    def _answers(self, chunk: _Chunk[Item]) -> Iterator[tuple[Item, Answer | Lost]]:
        answers = self._outcome(chunk.future)
        if not isinstance(answers, Lost):
            yield from zip(chunk.items, answers, strict=False)
            return
        # One item at a time and with nothing beside it, so that a graph that kills its worker costs only its own row.
        while self._running() and not interrupts.received():
            wait([other.future for other in self._running() if other.future], _POLL_SECONDS)
        for item in chunk.items:
            for _ in range(_TRIES - 1):
                if interrupts.received():
                    return
                if not isinstance(answers := self._outcome(self._submit([item])), Lost):
                    break
            yield from [(item, answers)] if isinstance(answers, Lost) else zip([item], answers, strict=False)

    def _outcome(self, future: Future[Any] | None) -> list[Answer] | Lost:
        assert future
        try:
            return future.result()
        except Exception as error:
            return Lost(f"its worker failed {_TRIES} times ({type(error).__name__}: {error})")

    def _drain(self) -> Iterator[tuple[Item, Answer | Lost]]:
        """After Ctrl-C, local workers end with their best bounds. Others cannot be reached, and are left."""
        pool = self._workers.executor
        if self._queue and isinstance(pool, LocalPool):
            pool.interrupt()
        for chunk in self._queue:
            awaited = isinstance(pool, LocalPool) or (chunk.future and chunk.future.done())
            if awaited and not isinstance(answers := self._outcome(chunk.future), Lost):
                yield from zip(chunk.items, answers, strict=False)
