"""Save a run and take it up again. No stored bound is believed: each is proved anew from its matrix or witness."""

import math
import os
from typing import Any

import numpy as np

from graphbounds.checker.archive import Archive, read_archive
from graphbounds.checker.fields import number, require, subset
from graphbounds.combinatorial.witnesses import Witnesses
from graphbounds.errors import CertificateError, InputError
from graphbounds.kernel.bits import BitGraph, mask_of, members
from graphbounds.kernel.iterate import Iterate
from graphbounds.linalg import packed
from graphbounds.proof.enclosure import Proof, lower_value, upper_holds
from graphbounds.proof.form import Relaxation
from graphbounds.solve.kernel import Kernel
from graphbounds.solve.ratio import RatioBound
from graphbounds.solve.run import Run
from graphbounds.solve.tree import Tree
from graphbounds.store.archive import write_archive
from graphbounds.system.files import StrPath, replacing

VERSION = 1


def _header(run: Run) -> dict[str, Any]:
    options = run.options
    return {**run.question.header("checkpoint", VERSION), "relaxation": options.relaxation, "method": options.method}


def save(run: Run, path: StrPath) -> None:
    manifest = {**_header(run), "kernels": [_saved_kernel(kernel) for kernel in run.kernels]}
    with replacing(path) as stream:
        write_archive(stream, manifest, compress=False)


def _saved_kernel(kernel: Kernel) -> dict[str, Any]:
    return {
        "vertices": kernel.vertices,
        "clique": kernel.witnesses.clique,
        "cover": [[str(weight), members(stable)] for weight, stable in kernel.witnesses.cover],
        "above": kernel.above and vars(kernel.above),
        "below": kernel.below and kernel.below.matrix,
        "iterate": kernel.iterate and vars(kernel.iterate),
        "tree": kernel.tree and _saved_tree(kernel.tree),
        "ratio": kernel.ratio and {"vertices": kernel.ratio.vertices, "tree": _saved_tree(kernel.ratio.tree)},
    }


def _saved_tree(tree: Tree) -> list[dict[str, Any]]:
    return [
        {"pivots": node.pivots, "proof": node.proof and {"value": node.proof.value, "matrix": node.proof}}
        for node in tree.nodes()
    ]


def resume(run: Run, path: StrPath) -> bool:
    """Load the checkpoint into a new run, if there is one. A file that does not fit is refused, and left alone."""
    if not os.path.exists(path) or not os.path.getsize(path):
        return False
    try:
        with read_archive(path, "checkpoint", VERSION) as archive:
            stored, wanted = archive.manifest, _header(run)
            for key in ("parameter", "relaxation", "method", "complemented", "weighted"):
                require(
                    stored[key] == wanted[key], f"it is for another run: {key} was {stored[key]}, not {wanted[key]}"
                )
            require(stored["graph"] == wanted["graph"], "it is for another graph")
            for kernel, saved in zip(run.kernels, stored["kernels"], strict=True):
                _load_kernel(kernel, saved, archive, run.options.seed)
    except CertificateError as error:
        raise InputError(f"{path}: cannot resume: {error}. Name another file, or delete this one") from None
    return True


def _load_kernel(kernel: Kernel, saved: Any, archive: Archive, seed: int) -> None:
    require(saved["vertices"] == kernel.vertices, "its kernels are not this graph's")
    _load_witnesses(kernel.witnesses, saved)
    order, size = kernel.graph.order, packed.triangle_size(kernel.graph.order)
    if saved["above"]:
        kernel.above = _upper_proof(kernel.relaxation(), saved["above"], archive)
    if saved["below"]:
        relaxation = kernel.relaxation()
        Y = relaxation.clip_primal(archive.array(saved["below"], size).copy())
        require(value := lower_value(relaxation, Y), "a stored proof does not hold")
        kernel.below = Proof(value or 0.0, Y)
    if stored := saved["iterate"]:
        V, scale = archive.array(stored["V"], size), archive.array(stored["scale"], order).astype(float)
        require(0 < stored["sigma"] < math.inf and scale.min() > 0, "a stored iterate is malformed")
        kernel.iterate = Iterate(V.astype(np.result_type(V, np.float32)), float(stored["sigma"]), scale)
    if saved["tree"]:
        kernel.tree = Tree(kernel.witnesses, kernel.side, keep_proofs=True)
        _load_tree(kernel.tree, saved["tree"], archive)
    if saved["ratio"]:
        vertices = sorted(subset(saved["ratio"]["vertices"], set(range(order))))
        require(vertices, "a stored subgraph is empty")
        kernel.ratio = RatioBound.on(kernel.graph, vertices, kernel.side.rule, seed, keep_proofs=True)
        _load_tree(kernel.ratio.tree, saved["ratio"]["tree"], archive)


def _load_witnesses(witnesses: Witnesses, saved: Any) -> None:
    graph: BitGraph = witnesses.graph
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
    witnesses.offer_clique(members(clique))
    witnesses.offer_cover(cover)


def _upper_proof(relaxation: Relaxation, saved: Any, archive: Archive) -> Proof:
    stored = archive.array(saved["matrix"], packed.triangle_size(relaxation.order))
    proof = Proof(float(saved["value"]), relaxation.clip_dual(stored).astype(stored.dtype))
    require(upper_holds(relaxation, proof.matrix, proof.value), "a stored proof does not hold")
    return proof


def _load_tree(tree: Tree, saved: Any, archive: Archive) -> None:
    """Replay the branchings, which rebuilds every node's reductions and cover from the graph."""
    for node, entry in zip(tree.nodes(), saved, strict=True):
        vertices = members(node.mask)
        if entry["proof"]:
            graph = tree.graph.induced(vertices)
            tree.accept(
                node, _upper_proof(Relaxation(tree.side.rule, graph.matrix(), graph.weights), entry["proof"], archive)
            )
        if entry["pivots"]:
            subset(entry["pivots"], set(vertices))
            tree.branch(node, entry["pivots"])
    tree.update()
