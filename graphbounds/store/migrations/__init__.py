"""Checkpoints of earlier versions, read into today's records. No other module knows their layouts."""

from graphbounds.container.fields import require
from graphbounds.container.reading import Archive
from graphbounds.solve.question import Question
from graphbounds.solve.run import SavedRun
from graphbounds.store.migrations import version1, version3

# A file of version 1 has no seal, so all that it holds is proved anew. With any other key it is a later one.
_VERSION_1_KEYS = {"vertices", "clique", "cover", "above", "below", "iterate", "tree", "ratio"}


def upgraded(archive: Archive, question: Question) -> SavedRun:
    stored = archive.manifest
    keys = {key for kernel in stored["kernels"] for key in (*kernel, *(kernel.get("ratio") or ()))}
    if stored["version"] == 1 and keys <= _VERSION_1_KEYS and "remainders" not in stored:
        return version1.upgraded(archive, question)
    require(archive.sealed, "it has been changed since it was saved")
    return version3.upgraded(archive, question)
