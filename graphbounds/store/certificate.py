"""Write a run's certificate. docs/certificates.md defines the format, and checker/ reads it."""

from typing import BinaryIO

from graphbounds.checker.claims import VERSION
from graphbounds.kernel.best import Steps
from graphbounds.kernel.steps import cover_step, lower_steps, upper_steps
from graphbounds.reduce.decomposition import Folded, Open, Piece, Settled
from graphbounds.solve.assembly import Assembly
from graphbounds.solve.run import Run
from graphbounds.store.archive import write_archive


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


def _upper_steps(assembly: Assembly, piece: Piece) -> Steps:
    if isinstance(piece, Settled):
        yield cover_step(piece.cover)
    elif isinstance(piece, Open):
        yield from upper_steps(assembly.kernels[piece.kernel], piece.vertices)
    elif isinstance(piece, Folded):
        yield {"rule": "fold", "pairs": piece.folds}
        yield from _upper_steps(assembly, piece.rest)
    else:
        yield {"rule": "sum" if piece.joined else "max", "parts": [part.vertices for part in piece.parts]}
        for part in piece.parts:
            yield from _upper_steps(assembly, part)


def _lower_steps(assembly: Assembly, piece: Piece) -> Steps:
    if isinstance(piece, Settled):
        yield {"rule": "clique", "vertices": piece.clique}
    elif isinstance(piece, Open):
        yield from lower_steps(assembly.kernels[piece.kernel], piece.vertices)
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
