"""Write a run's certificate. docs/certificates.md defines the format, and proof/checker.py reads it."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, BinaryIO

from graphbounds.checker.claims import VERSION
from graphbounds.exact import Exact
from graphbounds.kernel.bits import members
from graphbounds.kernel.greedy import greedy_pair
from graphbounds.reduce.decomposition import Folded, Open, Piece, Sets, Settled, renamed
from graphbounds.solve.assembly import Assembly
from graphbounds.solve.kernel import Kernel
from graphbounds.solve.run import Run
from graphbounds.solve.tree import Tree
from graphbounds.store.archive import write_archive

Steps = Iterator[dict[str, Any]]


def write_certificate(run: Run, stream: BinaryIO) -> None:
    question, bounds, assembly = run.question, run.bounds, run.assembly
    colouring, witness = question.side.colouring, assembly.witness(question, bounds)
    manifest = {
        **question.header("certificate", VERSION),
        "lower": str(bounds.lower),
        "upper": str(bounds.upper),
        "relaxation": {
            "name": run.options.relaxation,
            "bound": str(bounds.relaxed_lower if colouring else bounds.relaxed_upper),
        },
        "witness": witness if colouring else witness[0],
        "proof": list((_lower_steps if colouring else _upper_steps)(assembly, assembly.root)),
    }
    write_archive(stream, manifest, compress=True)


def _cover(sets: Sets) -> dict[str, Any]:
    return {"rule": "cover", "sets": [[str(weight), stable] for weight, stable in sets]}


def _matrix(value: float, matrix: Any) -> dict[str, Any]:
    return {"rule": "matrix", "value": str(Fraction(value)), "matrix": matrix}


def _upper_steps(assembly: Assembly, piece: Piece) -> Steps:
    if isinstance(piece, Settled):
        yield _cover(piece.cover)
    elif isinstance(piece, Open):
        kernel = assembly.kernels[piece.kernel]
        bounds = kernel.bounds()
        if kernel.tree and bounds.upper < kernel.side.rounded(bounds.relaxed_upper):
            yield {"rule": "both"}
            yield from _tree_steps(kernel.tree, piece.vertices)
        if kernel.above and bounds.relaxed_upper < kernel.witnesses.upper:
            yield _matrix(kernel.above.value, kernel.above.matrix)
        else:
            yield _cover(renamed(kernel.witnesses.cover, piece.vertices))
    elif isinstance(piece, Folded):
        yield {"rule": "fold", "pairs": piece.folds}
        yield from _upper_steps(assembly, piece.rest)
    else:
        yield {"rule": "sum" if piece.joined else "max", "parts": [part.vertices for part in piece.parts]}
        for part in piece.parts:
            yield from _upper_steps(assembly, part)


def _tree_steps(tree: Tree, names: Sequence[int]) -> Steps:
    """Only as much of the tree as its bound needs: a node whose own proof is enough becomes a leaf."""
    needed: Exact = tree.bound
    stack = [tree.root]
    while stack:
        node = stack.pop()
        if node.folds:
            yield {"rule": "fold", "pairs": [[names[u], names[v]] for u, v in node.folds]}
        if node.taken:
            yield {"rule": "sum", "parts": [[names[v] for v in part] for part in (node.taken, members(node.mask))]}
            yield _cover([(tree.graph.weights[v], [names[v]]) for v in node.taken])
        if node.own > needed:
            yield {"rule": "branch", "vertices": [names[v] for v in node.pivots]}
            stack += reversed(node.children)
        elif node.proof:
            yield _matrix(node.proof.value, node.proof)
        else:
            yield _cover(renamed(greedy_pair(tree.graph, node.mask)[1], names))


def _lower_steps(assembly: Assembly, piece: Piece) -> Steps:
    if isinstance(piece, Settled):
        yield {"rule": "clique", "vertices": piece.clique}
    elif isinstance(piece, Open):
        yield from _kernel_lower_steps(assembly.kernels[piece.kernel], piece.vertices)
    elif not isinstance(piece, Folded) and piece.joined:
        yield {"rule": "sum", "parts": [part.vertices for part in piece.parts]}
        for part in piece.parts:
            yield from _lower_steps(assembly, part)
    else:
        parts = [piece.rest] if isinstance(piece, Folded) else piece.parts
        bounds = [assembly.bounds(part) for part in parts]
        for_relaxation = max(range(len(parts)), key=lambda i: (bounds[i].relaxed_lower, bounds[i].lower))
        for_number = max(range(len(parts)), key=lambda i: (bounds[i].lower, i == for_relaxation))
        if for_number != for_relaxation:
            yield {"rule": "both"}
        for index in {for_relaxation, for_number}:
            yield {"rule": "subgraph", "vertices": parts[index].vertices}
            yield from _lower_steps(assembly, parts[index])


def _kernel_lower_steps(kernel: Kernel, names: Sequence[int]) -> Steps:
    bounds = kernel.bounds()
    if kernel.ratio and bounds.lower > kernel.side.rounded(bounds.relaxed_lower):
        vertices = [names[v] for v in kernel.ratio.vertices]
        yield from ({"rule": "both"}, {"rule": "subgraph", "vertices": vertices}, {"rule": "ratio"})
        yield from _tree_steps(kernel.ratio.tree, vertices)
    if kernel.below and bounds.relaxed_lower > kernel.witnesses.lower:
        yield _matrix(kernel.below.value, kernel.below.matrix)
    else:
        yield {"rule": "clique", "vertices": [names[v] for v in kernel.witnesses.clique]}
