"""Save a run and take it up again. No stored bound is believed: each is proved anew from its matrix or witness."""

import os
from typing import Any

from graphbounds.checker.archive import read_archive
from graphbounds.checker.fields import number, require, subset
from graphbounds.errors import CertificateError, InputError
from graphbounds.kernel.best import Kernel
from graphbounds.kernel.bits import mask_of, members
from graphbounds.solve.run import Run
from graphbounds.store.archive import write_archive
from graphbounds.system.files import StrPath, replacing

VERSION = 1


def _header(run: Run) -> dict[str, Any]:
    options = run.options
    return {**run.question.header("checkpoint", VERSION), "relaxation": options.relaxation, "method": options.method}


def save(run: Run, path: StrPath) -> None:
    manifest = {**_header(run), "kernels": [_saved_kernel(run, kernel) for kernel in run.kernels]}
    with replacing(path) as stream:
        write_archive(stream, manifest, compress=False)


def _saved_kernel(run: Run, kernel: Kernel) -> dict[str, Any]:
    cover = [[str(weight), members(stable)] for weight, stable in kernel.cover]
    saved = {"vertices": run.kernels[kernel], "clique": kernel.clique, "cover": cover, "tree": None, "ratio": None}
    for engine in run.engines(kernel):
        saved |= engine.saved()
    return saved


def resume(run: Run, path: StrPath) -> bool:
    """Load the checkpoint into a new run, if there is one. A file that does not fit is refused, and left alone."""
    if not os.path.exists(path) or not os.path.getsize(path):
        return False
    try:
        with read_archive(path, "checkpoint", VERSION, len(run.question.graph)) as archive:
            stored, wanted = archive.manifest, _header(run)
            for key in ("parameter", "relaxation", "method", "complemented", "weighted"):
                require(
                    stored[key] == wanted[key], f"it is for another run: {key} was {stored[key]}, not {wanted[key]}"
                )
            require(stored["graph"] == wanted["graph"], "it is for another graph")
            for kernel, saved in zip(run.kernels, stored["kernels"], strict=True):
                require(saved["vertices"] == run.kernels[kernel], "its kernels are not this graph's")
                _load_witnesses(kernel, saved)
                for engine in run.engines(kernel):
                    engine.restore(saved, archive)
    except CertificateError as error:
        raise InputError(f"{path}: cannot resume: {error}. Name another file, or delete this one") from None
    return True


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
