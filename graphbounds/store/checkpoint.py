"""Save a run and take it up again.

Witnesses and each kernel's relaxation are proved anew. Reductions and searches are believed, since proving them is
doing them again, so the manifest is sealed against accidents. Only `verify` stands against a forgery.
"""

import os
from typing import Any

import numpy as np

from graphbounds.checker.archive import read_archive
from graphbounds.checker.fields import number, require, subset
from graphbounds.errors import CertificateError, InputError
from graphbounds.kernel.best import Kernel
from graphbounds.kernel.bits import BitGraph, mask_of, members
from graphbounds.reduce.decomposition import Folded, Open, Piece, Pieces, Seed, Settled, Split
from graphbounds.solve.question import Question
from graphbounds.solve.run import Run
from graphbounds.solve.scheduler import Hooks, Scheduler
from graphbounds.store.archive import write_archive
from graphbounds.system.files import StrPath, replacing

VERSION = 2
_VERSION_2_KEYS = {"ladder", "branching"}


def _header(question: Question) -> dict[str, Any]:
    options = question.options
    return {**question.header("checkpoint", VERSION), "relaxation": options.relaxation, "method": options.method}


def save(run: Run, path: StrPath) -> None:
    kernels = [_saved_kernel(run, kernel) for kernel in run.kernels]
    manifest = {**_header(run.question), "pieces": _saved_piece(run.assembly.root), "kernels": kernels}
    with replacing(path) as stream:
        write_archive(stream, manifest, compress=False, seal=True)


def _saved_kernel(run: Run, kernel: Kernel) -> dict[str, Any]:
    cover = [[str(weight), members(stable)] for weight, stable in kernel.cover]
    saved = {"vertices": run.kernels[kernel], "clique": kernel.clique, "cover": cover}
    for engine in run.engines(kernel):
        saved |= engine.saved()
    return saved


def _saved_piece(piece: Piece) -> list[Any]:
    if isinstance(piece, Settled):
        return ["settled", piece.vertices, piece.clique, [[str(weight), stable] for weight, stable in piece.cover]]
    if isinstance(piece, Open):
        return ["open", piece.vertices, piece.kernel]
    if isinstance(piece, Folded):
        return ["folded", piece.vertices, piece.folds, _saved_piece(piece.rest)]
    return ["split", piece.vertices, piece.joined, [_saved_piece(part) for part in piece.parts]]


def resumed(question: Question, hooks: Hooks, path: StrPath) -> Scheduler | None:
    """The run in the checkpoint, if there is one. A file that does not fit is refused, and left alone."""
    if not os.path.exists(path) or not os.path.getsize(path):
        return None
    try:
        with read_archive(path, "checkpoint", VERSION, len(question.graph)) as archive:
            stored, wanted = archive.manifest, _header(question)
            for key in ("parameter", "relaxation", "method", "complemented", "weighted"):
                require(
                    stored[key] == wanted[key], f"it is for another run: {key} was {stored[key]}, not {wanted[key]}"
                )
            require(stored["graph"] == wanted["graph"], "it is for another graph")
            believed = stored["version"] > 1 or any(_VERSION_2_KEYS & _keys(saved) for saved in stored["kernels"])
            require(archive.sealed or not believed, "it has been changed since it was saved")
            scheduler = Scheduler(question, hooks, _pieces(question, stored) if believed else None)
            run = scheduler.run
            for (kernel, vertices), saved in zip(run.kernels.items(), stored["kernels"], strict=True):
                require(saved["vertices"] == vertices, "its kernels are not this graph's")
                _load_witnesses(kernel, saved)
                for engine in run.engines(kernel):
                    engine.restore(saved, archive)
    except CertificateError as error:
        raise InputError(f"{path}: cannot resume: {error}. Name another file, or delete this one") from None
    return scheduler


def _keys(saved: Any) -> set[str]:
    return {*saved, *(saved.get("ratio") or ())}


def _pieces(question: Question, stored: Any) -> Pieces:
    edges, seeds, position = question.graph.edges, [], np.full(len(question.graph), -1)
    for saved in stored["kernels"]:
        vertices = saved["vertices"]
        position[vertices] = np.arange(len(vertices))
        inside = position[edges]
        position[vertices] = -1
        weights = [question.weights[v] for v in vertices]
        graph = BitGraph.from_edges(inside[(inside >= 0).all(axis=1)], weights, question.flipped)
        seeds.append(Seed(graph, vertices, [], [(weight, 1 << v) for v, weight in enumerate(weights)]))
    return Pieces(_piece(stored["pieces"], question), seeds)


def _piece(saved: Any, question: Question) -> Piece:
    kind, vertices, first, *rest = saved
    if kind == "settled":
        cover = [(number(weight), stable) for weight, stable in rest[0]]
        return Settled(vertices, first, cover, sum(question.weights[v] for v in first))
    if kind == "open":
        return Open(vertices, first)
    if kind == "folded":
        return Folded(vertices, [(u, v) for u, v in first], _piece(rest[0], question))
    return Split(vertices, first, [_piece(part, question) for part in rest[0]])


def _load_witnesses(kernel: Kernel, saved: Any) -> None:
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
