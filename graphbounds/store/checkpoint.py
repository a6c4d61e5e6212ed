"""Save a run and take it up again.

Witnesses and dense matrices are proved anew. Reductions, searches, covers by lists and low-rank proofs are believed,
since proving them is doing them again, so the manifest is sealed against accidents. Only `verify` stands against a
forgery.
"""

import os
from typing import Any

import numpy as np

from graphbounds.container.fields import number, require, subset
from graphbounds.container.reading import Archive, read_archive
from graphbounds.container.writing import write_archive
from graphbounds.errors import CertificateError, InputError
from graphbounds.graph import bits_of, edge_count
from graphbounds.kernel.best import Kernel
from graphbounds.primitives.bits import BitGraph, mask_of, members
from graphbounds.primitives.sparse import SparseGraph
from graphbounds.primitives.weighted_cover import WeightedCover
from graphbounds.reduce import remainders  # noqa: F401 (its kinds of piece must be known)
from graphbounds.reduce.decomposition import suits_bits
from graphbounds.reduce.pieces import Pieces, Restorer
from graphbounds.solve.question import Question
from graphbounds.solve.run import Run
from graphbounds.solve.scheduler import Hooks, Scheduler
from graphbounds.system.files import StrPath, replacing

VERSION = 4
# Any other key belongs to a later version, and is believed.
_VERSION_1_KEYS = {"vertices", "clique", "cover", "above", "below", "iterate", "tree", "ratio"}


def _header(question: Question) -> dict[str, Any]:
    options = question.options
    return {**question.header("checkpoint", VERSION), "relaxation": options.relaxation, "method": options.method}


def save(run: Run, path: StrPath) -> None:
    kernels = [_saved_kernel(run, kernel) for kernel in run.kernels]
    index = {kernel: index for index, kernel in enumerate(run.kernels)}
    later = [[index[kernel], piece.saved()] for kernel, piece in run.remainders]
    pieces = {"pieces": run.root.saved(), "remainders": later}
    manifest = {**_header(run.question), **pieces, "kernels": kernels}
    with replacing(path) as stream:
        write_archive(stream, manifest, compress=False, seal=True)


def _saved_kernel(run: Run, kernel: Kernel) -> dict[str, Any]:
    return run.portfolio(kernel).saved() | {
        "bits": kernel.has_bits,
        "clique": kernel.clique,
        "cover": [[str(weight), members(stable)] for weight, stable in kernel.cover],
        "family": None if kernel.listed_cover is None else kernel.listed_cover.saved(),
    }


def resumed(question: Question, hooks: Hooks, path: StrPath) -> Scheduler | None:
    """The run in the checkpoint, if there is one. A file that does not fit is refused, and left alone."""
    if not os.path.exists(path) or not os.path.getsize(path):
        return None
    try:
        with read_archive(path, "checkpoint", VERSION, len(question.graph)) as archive:
            stored = archive.manifest
            if question.lists and "shortened" in question.lists.record.keys() - (stored.get("allowed") or ()):
                question = question.with_whole_lists()
            wanted = _header(question)
            for key in ("parameter", "relaxation", "method", "complemented", "weighted"):
                require(
                    stored[key] == wanted[key], f"it is for another run: {key} was {stored[key]}, not {wanted[key]}"
                )
            require(stored["graph"] == wanted["graph"], "it is for another graph")
            require(stored.get("allowed") == wanted["allowed"], "it is for other allowed colours")
            believed = stored["version"] > 1 or bool(_keys(stored) - _VERSION_1_KEYS)
            require(archive.sealed or not believed, "it has been changed since it was saved")
            restorer = Restorer(archive)
            scheduler = Scheduler(
                question, hooks, (_pieces if believed else _reduced_again)(question, stored, restorer)
            )
            _restore(scheduler.run, stored, restorer, archive)
    except CertificateError as error:
        raise InputError(f"{path}: cannot resume: {error}. Name another file, or delete this one") from None
    return scheduler


def _keys(stored: Any) -> set[str]:
    of_kernels = {key for saved in stored["kernels"] for key in (*saved, *(saved.get("ratio") or ()))}
    return of_kernels | stored.keys() & {"remainders"}


def _pieces(question: Question, stored: Any, restorer: Restorer) -> Pieces:
    on_bits = bits_of(question.graph) is not None and all(kernel.get("bits", True) for kernel in stored["kernels"])
    on_bits &= suits_bits(len(question.graph), edge_count(question.graph))
    graph = (BitGraph if on_bits else SparseGraph).of_graph(question.graph, question.weights, question.flipped)
    return Pieces(restorer.piece(stored["pieces"], graph), restorer.new_seeds(0))


def _reduced_again(question: Question, stored: Any, restorer: Restorer) -> Pieces:
    from graphbounds.store.version1 import FirstDecomposition

    reduce = not question.options.published
    first = FirstDecomposition(question.graph.edges, question.weights, question.flipped, reduce)
    vertices = [saved["vertices"] for saved in stored["kernels"]]
    require(vertices == [seed.vertices for seed in first.kernels], "its kernels are not this graph's")
    return Pieces(first.root, first.kernels)


def _restore(run: Run, stored: Any, restorer: Restorer, archive: Archive) -> None:
    for index, saved in stored.get("remainders", ()):
        kernel = run.leaves.kernels[index]
        require(kernel.reducible, "a kernel cannot have been taken apart")
        assert kernel.reducible
        remainder = restorer.piece(saved, kernel.reducible)
        run.add_remainder(kernel, remainder, restorer.new_seeds(len(run.kernels)))
    for kernel, saved in zip(run.kernels, stored["kernels"], strict=True):
        _load_witnesses(kernel, saved, archive)
        run.portfolio(kernel).restore(saved, archive)


def _load_witnesses(kernel: Kernel, saved: Any, archive: Archive) -> None:
    if isinstance(graph := kernel.given, SparseGraph):
        clique = sorted(subset(saved["clique"], set(range(graph.order))))
        arcs = len(graph.induced(np.array(clique, np.int64)).heads)
        require(arcs == (0 if graph.complemented else len(clique) * (len(clique) - 1)), "a stored clique lacks an edge")
        kernel.offer_clique(clique)
    else:
        _load_bit_sets(kernel, saved)
    if saved.get("family"):
        kernel.offer_listed_cover(WeightedCover.restored(saved["family"], kernel.order, archive))


def _load_bit_sets(kernel: Kernel, saved: Any) -> None:
    graph = kernel.graph
    everyone = set(range(graph.order))
    clique = mask_of(subset(saved["clique"], everyone))
    require(all(clique & ~graph.rows[v] == 1 << v for v in members(clique)), "a stored clique lacks an edge")
    cover = [(number(weight), mask_of(subset(stable, everyone))) for weight, stable in saved["cover"]]
    missing = list(graph.weights)
    for weight, stable in cover:
        for v in members(stable):
            require(not stable & graph.rows[v], "a stored cover has an edge within a set")
            missing[v] -= weight
    whole = all(isinstance(weight, int) for weight, _ in cover) or not all(isinstance(w, int) for w in graph.weights)
    require(whole and all(map(all, cover)) and not any(missing), "a stored cover does not fit the weights")
    kernel.offer_clique(members(clique))
    kernel.offer_cover(cover)
