"""Write a run's certificate. docs/certificates.md defines the format, and checker/ reads it."""

import math
from typing import Any, BinaryIO

from graphbounds.checker.claims import VERSION
from graphbounds.container.writing import write_archive
from graphbounds.solve.run import Run


def write_certificate(run: Run, stream: BinaryIO) -> None:
    write_archive(stream, manifest_of(run), compress=True)


def manifest_of(run: Run) -> dict[str, Any]:
    question, bounds, colouring, (ends, witness) = run.question, run.bounds, run.question.side.colouring, run.answer()
    manifest = {
        **question.header("certificate", VERSION),
        **{name: None if end == math.inf else str(end) for name, end in zip(("lower", "upper"), ends, strict=True)},
        "relaxation": {
            "name": run.options.relaxation,
            "bound": str(bounds.relaxed_lower if colouring else bounds.relaxed_upper),
        },
        "witness": witness if colouring else witness[0],
        "proof": list(run.root.steps(run.leaves)),
    }
    if run.exact_relaxation is not None:
        manifest["opposite"] = list(run.root.opposite_steps(run.leaves))
    return manifest
