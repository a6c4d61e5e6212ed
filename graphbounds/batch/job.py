"""What a worker does with one entry of a command line's batch."""

import json
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from graphbounds.batch.folders import paths_of, question_of
from graphbounds.batch.inputs import Entry, OutOfMemory
from graphbounds.errors import InputError, InternalError, LineError
from graphbounds.formats.reader import Code
from graphbounds.formats.readers import graph6
from graphbounds.graph import Graph
from graphbounds.options import Options, Parameter
from graphbounds.result import UnsavedError
from graphbounds.solve.scheduler import Hooks
from graphbounds.store.outputs import Files, solve_with_files
from graphbounds.system.files import UnwritableError

# A stream's graph is repeated in its row if its code is no longer than this.
_LONGEST_CODE = 400


class Report(NamedTuple):
    row: dict[str, Any]
    """The JSON object, with "error" if there is one."""
    text: str = ""
    """The result as it is printed. The worker renders it, because the main process is the one that cannot scale."""
    notes: tuple[str, ...] = ()
    files: tuple[tuple[Path, bytes], ...] = ()
    """What a worker without our disk could not write itself."""
    final: bool = True
    """Whether a second run would end the same way."""


@dataclass(frozen=True)
class Job:
    parameter: Parameter
    options: Options
    folders: tuple[Path | None, ...]
    """For logs, certificates and solutions."""
    shares_disk: bool
    as_json: bool

    def __call__(self, entry: Entry) -> Report:
        paths = paths_of(entry, self.folders)
        if self.shares_disk or not any(paths):
            return self._solve(entry, Files(*paths))
        try:
            folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        except OSError as error:
            return self._solve(entry, Files(), f"its worker has no temporary folder: {error.strerror or error}")
        with folder as scratch:
            drafts = {path: Path(scratch, path.name) for path in paths if path}
            report = self._solve(entry, Files(*(path and drafts[path] for path in paths)))
            return report._replace(files=tuple((path, d.read_bytes()) for path, d in drafts.items() if d.exists()))

    def _solve(self, entry: Entry, files: Files, fault: str = "") -> Report:
        started = time.perf_counter() - entry.reading_seconds
        try:
            question = question_of(entry, self.parameter, self.options)
        except InputError as error:
            return failure(entry, str(error), final=not isinstance(error, OutOfMemory))
        except MemoryError:
            return failure(entry, f"{entry.source}: the memory ran out while it was read", final=False)
        problem = {"error": fault} if fault else {}
        notes = list(question.notes)
        try:
            result = solve_with_files(question, Hooks(note=notes.append, started=started), files)
        except UnwritableError as error:
            return self._solve(entry, Files(), str(error))
        except UnsavedError as error:
            result, problem = error.result, {"error": str(error)}
        except (InputError, InternalError, MemoryError) as error:
            cause = "the memory ran out" if isinstance(error, MemoryError) else str(error)
            return failure(entry, str(LineError(cause).located(entry.source)), final=False)
        row = result.to_dict() | {"digest": question.digest} | _origin(entry) | problem
        row = row if "code" in row else row | _code(question.given)
        return Report(row, json.dumps(row) if self.as_json else str(result), tuple(notes), final=not problem)


def failure(entry: Entry, message: str, final: bool = True) -> Report:
    return Report({"graph": entry.name, **_origin(entry), "status": "error", "error": message}, final=final)


def _code(graph: Graph) -> dict[str, str]:
    return {"code": graph6.code_of(graph)} if len(graph) <= graph6.SHORT_ORDER else {}


def _origin(entry: Entry) -> dict[str, str]:
    if isinstance(entry.content, Code) and len(entry.content.text) <= _LONGEST_CODE:
        return {"source": entry.source, "code": entry.content.text.decode(errors="replace")}
    return {"source": entry.source}
