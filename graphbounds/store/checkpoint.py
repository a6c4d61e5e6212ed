"""Save a run and take it up again.

Witnesses and dense matrices are proved anew. Reductions, searches, covers by lists and low-rank proofs are believed,
since proving them is doing them again, so the manifest is sealed against accidents. Only `verify` stands against a
forgery.
"""

import os
from collections.abc import Mapping

from graphbounds.container.fields import require
from graphbounds.container.reading import Archive, read_archive
from graphbounds.container.records import decoded
from graphbounds.container.writing import write_archive
from graphbounds.errors import CertificateError, InputError
from graphbounds.graph import bits_of, edge_count
from graphbounds.primitives.bits import BitGraph
from graphbounds.primitives.sparse import SparseGraph
from graphbounds.reduce import remainders  # noqa: F401 (its records must be known)
from graphbounds.reduce.decomposition import suits_bits
from graphbounds.reduce.pieces import Pieces, rebuilt_seeds
from graphbounds.solve.question import Question
from graphbounds.solve.run import Run, SavedRun
from graphbounds.solve.scheduler import Hooks, Scheduler
from graphbounds.system.files import StrPath, replacing

VERSION = 4


def _header(question: Question) -> Mapping[str, object]:
    options = question.options
    return {**question.header("checkpoint", VERSION), "relaxation": options.relaxation, "method": options.method}


def save(run: Run, path: StrPath) -> None:
    with replacing(path) as stream:
        write_archive(stream, {**_header(run.question), "run": run.saved()}, compress=False, records=True)


def resumed(question: Question, hooks: Hooks, path: StrPath) -> Scheduler | None:
    """The run in the checkpoint, if there is one. A file that does not fit is refused, and left alone."""
    if not os.path.exists(path) or not os.path.getsize(path):
        return None
    try:
        with read_archive(path, "checkpoint", VERSION, len(question.graph)) as archive:
            if question.lists and "shortened" in question.lists.record.keys() - (archive.manifest.get("allowed") or ()):
                question = question.with_whole_lists()
            _require_same_run(archive, question)
            return _scheduler(question, hooks, _saved_run(archive, question))
    except CertificateError as error:
        raise InputError(f"{path}: cannot resume: {error}. Name another file, or delete this one") from None


def _require_same_run(archive: Archive, question: Question) -> None:
    stored, wanted = archive.manifest, _header(question)
    for key in ("parameter", "relaxation", "method", "complemented", "weighted"):
        require(stored[key] == wanted[key], f"it is for another run: {key} was {stored[key]}, not {wanted[key]}")
    require(stored["graph"] == wanted["graph"], "it is for another graph")
    require(stored.get("allowed") == wanted["allowed"], "it is for other allowed colours")


def _saved_run(archive: Archive, question: Question) -> SavedRun:
    if archive.manifest["version"] < VERSION:
        from graphbounds.store.migrations import upgraded

        return upgraded(archive, question)
    require(archive.sealed, "it has been changed since it was saved")
    return decoded(archive)["run"]


def _scheduler(question: Question, hooks: Hooks, saved: SavedRun) -> Scheduler:
    have_bits = [kernel.has_bits for kernel in saved.kernels]
    on_bits = bits_of(question.graph) is not None and all(have_bits)
    on_bits &= suits_bits(len(question.graph), edge_count(question.graph))
    graph = (BitGraph if on_bits else SparseGraph).of_graph(question.graph, question.weights, question.flipped)
    scheduler = Scheduler(question, hooks, Pieces(saved.root, rebuilt_seeds(saved.root, graph, 0, have_bits)))
    run = scheduler.run
    for index, remainder in saved.remainders:
        kernel = run.leaves.kernels[index]
        require(kernel.reducible, "a kernel cannot have been taken apart")
        assert kernel.reducible
        run.add_remainder(kernel, remainder, rebuilt_seeds(remainder, kernel.reducible, len(run.kernels), have_bits))
    for kernel, stored in zip(run.kernels, saved.kernels, strict=True):
        run.portfolio(kernel).restore(stored)
    return scheduler
