"""How long SCS takes to bring its objective into a band. It proves nothing, and need not know that it is there."""

import csv
import multiprocessing
import tempfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from graphbounds.sdp import Problem

# An objective that only passes through the band does not count: it must stay for this many iterations.
_STAY = 25
# Logging slows SCS by up to this factor, so the log only counts the iterations, which are then timed without it.
_LOGGING = 1.5
_POLL_SECONDS = 0.05


class Form(NamedTuple):
    data: dict[str, Any]
    cone: dict[str, Any]
    sign: int
    """By which its objective is the problem's."""
    linear_solver: str = "auto"


def dual_form(problem: Problem) -> Form:
    """With one variable a constraint. Both forms take a problem of one block."""
    root, slacks = np.sqrt(2 - problem.layout.identity), problem.inequalities
    A = sparse.vstack([sparse.eye_array(slacks, len(problem.b)), sparse.diags_array(root) @ problem.A.T])
    data = {"A": sparse.csc_matrix(A), "b": np.r_[np.zeros(slacks), problem.c * root], "c": -problem.b}
    return Form(data, {"l": slacks, "s": problem.layout.sizes.tolist()}, -1)


def primal_form(problem: Problem) -> Form:
    """With one variable for each entry of X that no constraint sets to 0."""
    root, slacks = np.sqrt(2 - problem.layout.identity), problem.inequalities
    is_equality = np.arange(len(problem.b)) >= slacks
    sets_zero = is_equality & (np.diff(problem.A.indptr) == 1) & (problem.b == 0)
    free = np.setdiff1d(np.arange(len(root)), problem.A[sets_zero].indices)
    rows = np.r_[np.flatnonzero(is_equality & ~sets_zero), np.arange(slacks)]
    A = sparse.vstack([problem.A[rows] @ sparse.diags_array(root), -sparse.eye_array(len(root))]).tocsc()[:, free]
    data = {"A": sparse.csc_matrix(A), "b": np.r_[problem.b[rows], np.zeros(len(root))], "c": (problem.c * root)[free]}
    return Form(data, {"z": len(rows) - slacks, "l": slacks, "s": problem.layout.sizes.tolist()}, 1)


def _solver(form: Form, **settings: Any) -> Any:
    from scs import SCS

    settings |= {"eps_abs": 1e-14, "eps_rel": 1e-14, "linear_solver": form.linear_solver}
    return SCS(form.data, form.cone, verbose=False, **settings)


def _logged(form: Form, log: str) -> None:
    _solver(form, max_iters=10**9, log_csv_filename=log).solve()


def _lines(log: Path, process: Any, deadline: float) -> Iterator[str]:
    """As they are written."""
    position = 0
    while time.perf_counter() < deadline:
        time.sleep(_POLL_SECONDS)
        has_ended = not process.is_alive()
        with log.open("rb") as stream:
            stream.seek(position)
            whole, newline, _ = stream.read().rpartition(b"\n")
        position += len(whole + newline)
        yield from whole.decode().splitlines()
        if has_ended:
            return


def seconds(form: Form, low: float, high: float, cap: float) -> float | None:
    """With its set-up. None if that is past the cap."""
    context = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as scratch:
        (log := Path(scratch, "log.csv")).touch()
        process = context.Process(target=_logged, args=(form, str(log)))
        process.start()
        inside: list[dict[str, str]] = []
        try:
            # The allowance is for starting Python, and for the iterations that confirm an arrival.
            for row in csv.DictReader(_lines(log, process, time.perf_counter() + _LOGGING * cap + 3)):
                inside = [*inside, row] if low <= form.sign * float(row["pobj"]) <= high else []
                if len(inside) == _STAY:
                    break
            has_arrived = len(inside) == _STAY or (inside and not process.is_alive())
        finally:
            process.kill()
            process.join()
    if not has_arrived:
        return None
    info = _solver(form, max_iters=int(inside[0]["iter"]) + 1).solve()["info"]
    taken = (info["setup_time"] + info["solve_time"]) / 1000
    return taken if taken <= cap else None


def fastest(trials: Iterable[tuple[Form, float, float]], cap: float) -> float | None:
    """Over forms, each with its band. A trial is stopped once it cannot win."""
    best = None
    for trial in trials:
        best = seconds(*trial, best or cap) or best
    return best
