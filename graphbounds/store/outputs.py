"""A run together with its files: log, certificate, solution and checkpoint."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any

from graphbounds.errors import InputError
from graphbounds.formats.log import LOG, open_log
from graphbounds.graph.weights import LARGEST_DENOMINATOR
from graphbounds.result import Progress, Result, UnsavedError, finite
from graphbounds.solve.question import Question
from graphbounds.solve.run import Run
from graphbounds.solve.scheduler import Hooks, Scheduler
from graphbounds.system import interrupts
from graphbounds.system.files import StrPath, locked, replacing, require_distinct, require_writable


@dataclass(frozen=True)
class Files:
    log: StrPath | None = None
    certificate: StrPath | None = None
    solution: StrPath | None = None
    checkpoint: StrPath | None = None
    matrices: StrPath | None = None

    def require_writable(self, question: Question) -> None:
        """A checkpoint is known by being resumed."""
        from graphbounds.store import kinds

        require_distinct(*vars(self).values())
        solution = kinds.solution_kind(question.given, self.solution or "", question.lists is not None)
        of_each = LOG, kinds.CERTIFICATE, solution, None, kinds.MATRICES
        for path, kind in zip(vars(self).values(), of_each, strict=True):
            if path is not None:
                require_writable(path, kind)


_NO_FILES = Files()


def log_record(question: Question, progress: Progress) -> dict[str, Any]:
    options = question.options
    about = {"graph": question.given.name, "parameter": question.parameter, "relaxation": options.relaxation}
    values = {key: finite(value) for key, value in asdict(progress).items()}
    return {
        **values,
        **about,
        "complemented": question.complemented,
        "weighted": question.weighted,
        "digest": question.digest,
    }


def solve_with_files(question: Question, hooks: Hooks, files: Files, earlier: Any = None) -> Result:
    """A write that fails on the way does not end the run: UnsavedError then carries its result."""
    if files == _NO_FILES and earlier is None:
        # A stream of small graphs would spend a twentieth of its time on what follows.
        with interrupts.deferred():
            return Scheduler(question, hooks).solve()
    files.require_writable(question)
    if files.certificate is not None or files.checkpoint is not None:
        _require_writable_sums(question)
    failures: list[InputError] = []

    def attempt(write: Callable[..., None], *arguments: Any) -> None:
        try:
            write(*arguments)
        except InputError as error:
            failures.append(error)
        except MemoryError:
            failures.append(InputError("the memory ran out while an output was written"))

    listener = hooks.progress
    hooks = replace(hooks, keep_proofs=files.certificate is not None or files.checkpoint is not None)
    with interrupts.deferred(), contextlib.ExitStack() as stack:
        resumed = None
        if files.checkpoint is not None:
            from graphbounds.store import checkpoint

            stack.enter_context(locked(files.checkpoint))
            resumed = checkpoint.resumed(question, hooks, files.checkpoint)
            hooks.save = lambda: attempt(checkpoint.save, scheduler.run, files.checkpoint)
        scheduler: Scheduler = resumed or Scheduler(question, hooks)
        run = scheduler.run
        if earlier is not None:
            from graphbounds.solve.warm import warm_start

            warm_start(run, earlier)
        write_log = stack.enter_context(open_log(files.log, append=resumed is not None))

        def report(progress: Progress) -> None:
            if write_log:
                attempt(write_log, log_record(question, progress))
            if listener:
                listener(progress)

        hooks.progress = report if write_log or listener else None
        result = scheduler.solve()
        if files.solution is not None and result.upper == math.inf:
            hooks.note(f"no colouring is known, so {files.solution} was not written")
        elif files.solution is not None:
            from graphbounds.store.solution import write_solution

            attempt(write_solution, result, question.given.labels, files.solution)
        if files.matrices is not None and result.matrices:
            from graphbounds.store.solution import write_matrices

            attempt(write_matrices, result.matrices, files.matrices)
        if files.certificate is not None:
            attempt(_save_certificate, run, files.certificate)
    if failures:
        raise UnsavedError(str(failures[-1]), result)
    return result


def _require_writable_sums(question: Question) -> None:
    common = 1
    for denominator in () if question.side.integral else {weight.denominator for weight in question.weights}:
        if (common := math.lcm(common, denominator)) > LARGEST_DENOMINATOR:
            raise InputError("the weights' common denominator is too long to be saved; round them")


def _save_certificate(run: Run, path: StrPath) -> None:
    from graphbounds.store.certificate import write_certificate

    with replacing(path) as stream:
        write_certificate(run, stream)
