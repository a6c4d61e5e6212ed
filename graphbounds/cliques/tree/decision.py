"""A leaf's SDP, which goes a few steps at a time so that it holds up no other work."""

import itertools
import math
from contextlib import nullcontext
from functools import partial

from graphbounds.kernel.job import Job
from graphbounds.kernel.subproblem import Decider, Finding, Subproblem
from graphbounds.linalg.threads import blas_threads
from graphbounds.linalg.unlocked import beside_other_threads


class Decision:
    def __init__(self, decide: Decider, task: Subproblem, threaded: bool) -> None:
        """`threaded` if other threads of this process solve other leaves. It can travel until it has begun."""
        self.task, self._threaded = task, threaded
        self._job = Job[Finding](partial(decide, task))

    def advance(self, steps: float = math.inf) -> tuple[int, Finding | None]:
        """The iterations that these steps took, and the finding if they were the last."""
        taken = itertools.count(1)
        threads = blas_threads(1 if self._threaded else self.task.threads, self.task.graph.order)
        with threads, beside_other_threads() if self._threaded else nullcontext():
            iterations = self._job.run(math.inf, lambda: next(taken) > steps)
        return int(iterations), self._job.answer
