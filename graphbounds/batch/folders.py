"""Which files a graph gets in the folders of logs, certificates and solutions. They never replace another graph's."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from graphbounds.batch.inputs import Entry, complemented
from graphbounds.errors import InputError
from graphbounds.formats.log import LOG
from graphbounds.graph import edge_blocks, fingerprint
from graphbounds.options import Options, Parameter
from graphbounds.solve.question import Question
from graphbounds.solve.start import checked_start
from graphbounds.store.kinds import manifest_head
from graphbounds.system.files import may_replace

_SUFFIXES = ".jsonl", ".cert", ".solution"


def paths_of(entry: Entry, folders: Sequence[Path | None]) -> list[Path | None]:
    name = entry.unique_name + entry.file_mark
    return [folder and folder / (name + suffix) for folder, suffix in zip(folders, _SUFFIXES, strict=True)]


def question_of(entry: Entry, parameter: Parameter, options: Options) -> Question:
    if complemented(parameter, options.complement, entry.clique_instance) != bool(options.complement):
        options = replace(options, complement=True)
    return Question(entry.graph(), parameter, options)


def placed(entry: Entry, folders: Sequence[Path | None], parameter: Parameter, options: Options) -> Entry:
    """With its digest as a mark on its files' names, if an earlier run has left another graph's under the plain one."""
    try:
        paths = [path if path and path.is_file() and path.stat().st_size else None for path in paths_of(entry, folders)]
        if not any(paths) or _are_own(question := question_of(entry, parameter, options), *paths):
            return entry
    except (InputError, OSError):
        # The job will meet the same fault, and report it in the graph's row.
        return entry
    return entry._replace(file_mark=f"~{question.digest[:8]}")


def _are_own(question: Question, log: Path | None, certificate: Path | None, solution: Path | None) -> bool:
    if log:
        with log.open("rb") as stream:
            first = stream.readline(2**16)
        # A log of release 0.3 or before does not say whose it is.
        if not may_replace(log, LOG) or (b'"digest"' in first and question.digest.encode() not in first):
            return False
    if certificate:
        with certificate.open("rb") as stream:
            head = manifest_head(stream)
        if not any(fingerprint(question.given, weighted)["sha256"].encode() in head for weighted in (False, True)):
            return False
    return not solution or _solves(question, solution, maximal=not (log or certificate))


def _solves(question: Question, path: Path, maximal: bool) -> bool:
    """A solution does not name its graph. A small set may well be stable in another one, but is seldom maximal."""
    try:
        classes = checked_start(question, path)
    except InputError:
        return False
    if question.side.colouring or not maximal:
        return True
    inside = np.isin(np.arange(len(question.given)), classes[0])
    neighbours_inside = np.zeros(len(inside), np.int64)
    for edges in edge_blocks(question.given):
        neighbours_inside += np.bincount(edges[:, ::-1][inside[edges]], minlength=len(inside))
    could_join = ~inside & (neighbours_inside == (0 if question.flipped else inside.sum()))
    return not any(question.weights[v] for v in np.flatnonzero(could_join).tolist())
