"""The graphs that a command line names: files, folders and streams, read lazily."""

import hashlib
import os
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from graphbounds.errors import InputError
from graphbounds.formats.reader import Code, read_records
from graphbounds.formats.readers import graph6
from graphbounds.formats.source import display_name, split_name
from graphbounds.graph import Graph, counted, fingerprint
from graphbounds.options import Reading
from graphbounds.system.files import StrPath

_CLIQUE_SUFFIXES = (".clq", ".wclq")


class OutOfMemory(InputError):
    """Another run may have more."""


class Entry(NamedTuple):
    """One graph of the input, or the reason why there is none."""

    content: Graph | Code | InputError
    source: str
    name: str
    unique_name: str
    """Fit for a file's name, and shared with no other entry."""
    clique_instance: bool
    reading_seconds: float = 0
    file_mark: str = ""
    """What follows `unique_name` in the names of its files."""

    def graph(self) -> Graph:
        if isinstance(self.content, InputError):
            raise self.content
        return self.content if isinstance(self.content, Graph) else self.content.graph(self.name)

    def order(self) -> int:
        if isinstance(self.content, Code):
            return graph6.order_of(self.content.text)
        return len(self.content) if isinstance(self.content, Graph) else 0

    def keys(self) -> list[str]:
        """What names this entry in a result table, in version 1 and today. The last changes when the graph does."""
        if isinstance(self.content, Graph):
            content = fingerprint(self.content, self.content.weights is not None)["sha256"].encode()
        else:
            content = self.content.text if isinstance(self.content, Code) else b"unreadable"
        named = f"{self.unique_name}\n{int(self.clique_instance)}\n".encode(errors="replace")
        hashed = hashlib.sha256(named + content)
        keys = ["k" + hashed.hexdigest()[:16]]
        if isinstance(self.content, Graph):
            hashed.update(ascii(list(self.content.labels)).encode())
            keys.append("k" + hashed.hexdigest()[:16])
        return keys


def is_clique_instance(path: str) -> bool:
    return split_name(path)[1] in _CLIQUE_SUFFIXES


def complemented(parameter: str, asked: bool | None, clique_instance: bool) -> bool:
    """The literature's stability figures for a clique instance are those of its complement."""
    return clique_instance and parameter == "stability" if asked is None else asked


def expand(paths: Sequence[str], outputs: Iterable[StrPath | None], note: Callable[[str], None]) -> list[str]:
    """Replace each folder by its graph files, sorted, with those of its subfolders. The outputs are left out."""
    own = {os.path.realpath(path) for path in outputs if path}
    files = []
    for path in paths:
        if not os.path.isdir(path):
            files.append(path)
            continue
        found = [
            str(file)
            for file in sorted(Path(path).rglob("*"))
            if file.is_file()
            and not any(part.startswith(".") for part in file.relative_to(path).parts)
            and not own & {os.path.realpath(file), os.path.realpath(file.parent)} - {os.path.realpath(path)}
        ]
        graphs = [file for file in found if split_name(file)[1] not in ("", ".dat-s") or file.lower().endswith(".b")]
        if not graphs:
            raise InputError(f"{path}: no file in this folder has a graph format's suffix; name the files themselves")
        if skipped := len(found) - len(graphs):
            note(f"{path}: passed over {counted(skipped, 'file')} without a graph format's suffix")
        files += graphs
    return files


def entries(files: Iterable[str], reading: Reading) -> Iterator[Entry | None]:
    """None says that a stream is idle."""
    copies: Counter[str] = Counter()
    for path in files:
        stem, source, clique_instance = split_name(path)[0], display_name(path), is_clique_instance(path)
        unique = stem
        while copies[unique.lower()]:
            copies[stem.lower()] += 1
            unique = f"{stem}~{copies[stem.lower()]}"
        copies[unique.lower()] = 1
        started = time.perf_counter()
        try:
            for record in read_records(path, reading):
                if record is None:
                    yield None
                elif isinstance(record, Code):
                    yield Entry(record, source, f"{stem}:{record.line}", f"{unique}@{record.line}", clique_instance)
                else:
                    yield Entry(record, source, stem, unique, clique_instance, time.perf_counter() - started)
        except InputError as error:
            yield Entry(error, source, stem, unique, clique_instance)
        except MemoryError:
            yield Entry(OutOfMemory(f"{source}: the memory ran out while it was read"), source, stem, unique, False)
