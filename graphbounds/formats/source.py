"""Bytes from a file or standard input, decompressed according to their content."""

import contextlib
import io
import os
import select
import stat
import sys
import zlib
from collections.abc import Callable, Iterator
from pathlib import PurePath
from typing import Any, BinaryIO

from graphbounds.errors import InputError, LineError
from graphbounds.formats import progress
from graphbounds.system import interrupts
from graphbounds.system.files import StrPath
from graphbounds.system.machine import require_memory, size_text

_CHUNK = 2**16
# Past this size, data that has expanded more than this many times is no graph: real ones stay under 100.
FREE_EXPANSION, _LARGEST_RATIO = 128 * 2**20, 200
# Parsing holds the text, a normalised copy and the edges.
_MEMORY_PER_BYTE = 6
_WRAPPERS = (".gz", ".bz2", ".xz", ".b")
_STDIN = "-"
_POLL_SECONDS = 0.1
# fmt: off
SUFFIXES = {
    ".clq": "dimacs", ".wclq": "dimacs", ".col": "dimacs", ".mis": "dimacs", ".dimacs": "dimacs",
    ".g6": "graph6", ".graph6": "graph6", ".s6": "sparse6", ".sparse6": "sparse6",
    ".edges": "edgelist", ".edgelist": "edgelist", ".el": "edgelist", ".csv": "edgelist", ".tsv": "edgelist",
    ".mtx": "matrix-market", ".mm": "matrix-market", ".metis": "metis", ".graph": "metis",
    ".graphml": "graphml", ".gml": "gml", ".net": "pajek", ".pajek": "pajek", ".paj": "pajek",
    ".lad": "lad",
    ".adjlist": "adjacency-list", ".txt": None, ".xml": None, ".dat-s": None,
}
UNREAD_SUFFIXES = {
    ".lgl": "LGL", ".tgf": "the Trivial Graph Format", ".nde": "degrees and then edges", ".stu": "lists of exams",
    ".crs": "enrolments in exams", ".sif": "Cytoscape's SIF", ".dl": "UCINET's DL", ".hgr": "a hypergraph",
    ".tsp": "TSPLIB", ".grf": "the format of Scotch or VF", ".gfu": "the format of RI", ".cnf": "a CNF formula",
    ".gal": "GeoDa's GAL", ".gwt": "GeoDa's GWT",
}
# fmt: on


class Source:
    """One input, read once from its start."""

    def __init__(self, path: StrPath, stream: BinaryIO) -> None:
        self.name = display_name(path)
        self.stem, self.suffix = split_name(path)
        self.suffix = self.suffix or os.path.splitext(self.stem)[1].lower()
        self._raw = _Counted(stream)
        self._read = _decompressor(self._raw)
        self._produced = 0
        self._ahead = b""

    @property
    def share(self) -> float:
        """How much of the file has been read, if its size is known."""
        return self._raw.share

    def head(self, enough: Callable[[bytes], bool]) -> bytes:
        """Look ahead until `enough` is satisfied or the data ends. Nothing is used up."""
        while not enough(self._ahead) and (chunk := self._next()):
            self._ahead += chunk
        return self._ahead

    def recode(self, recoded: Callable[[bytes], bytes]) -> bytes:
        """Read all of it, and go on with what this makes of it."""
        self._ahead = recoded(self.read())
        return self._ahead

    def ready(self, seconds: float) -> bool:
        """Wait this long for more data, or for its end. A decompressor may hold some, so it counts as ready."""
        return self._read != self._raw.read or self._raw.ready(seconds)

    def chunks(self) -> Iterator[bytes]:
        """The data, as soon as it arrives."""
        ahead, self._ahead = self._ahead, b""
        if ahead:
            yield ahead
        while chunk := self._next():
            yield chunk

    def read(self) -> bytes:
        buffer = io.BytesIO()
        for chunk in self.chunks():
            buffer.write(chunk)
            progress.loaded(self.name, self.share)
            if buffer.tell() % (512 * _CHUNK) < len(chunk):
                require_memory(buffer.tell() * _MEMORY_PER_BYTE, f"reading more than {size_text(buffer.tell())}")
        return buffer.getvalue()

    def _next(self) -> bytes:
        import lzma

        try:
            chunk = self._read(_CHUNK)
        except EOFError:
            raise LineError("the compressed data ends early: the file is cut off") from None
        except (OSError, zlib.error, lzma.LZMAError) as error:
            raise LineError(f"cannot read: {getattr(error, 'strerror', None) or error}") from None
        self._produced += len(chunk)
        if self._produced > max(FREE_EXPANSION, _LARGEST_RATIO * self._raw.count):
            raise LineError(
                f"the compressed data expands over {_LARGEST_RATIO} times, to more than {size_text(self._produced)}; "
                "if it really is a graph, decompress it first"
            )
        return chunk


class _Counted(io.RawIOBase):
    """A stream that counts its bytes, and whose first few can be seen beforehand."""

    def __init__(self, stream: Any) -> None:
        self._stream, self.count, self.magic, self._unread = stream, 0, b"", b""
        self._pipe, self._size = _is_pipe(stream), _size(stream)
        while len(self.magic) < 10 and b"\n" not in self.magic and (more := stream.read1(_CHUNK)):
            self.magic += more
        self._unread = self.magic

    @property
    def share(self) -> float:
        """Of the file, if its size is known."""
        return min(self.count / self._size, 1) if self._size else 0

    def ready(self, seconds: float) -> bool:
        return bool(self._unread or not self._pipe or select.select([self._stream], [], [], seconds)[0])

    def read(self, size: int = -1) -> bytes:
        if self._unread:
            data, self._unread = self._unread[:size], self._unread[size:]
        else:
            while not self.ready(_POLL_SECONDS):
                if interrupts.received():
                    raise interrupts.Interrupted
            # Asking for more than its buffer holds leaves nothing there that `ready` would miss.
            data = self._stream.read1(max(size, _CHUNK))
            data, self._unread = data[:size], data[size:]
        self.count += len(data)
        return data


def _size(stream: Any) -> int:
    try:
        return os.fstat(stream.fileno()).st_size
    except (OSError, ValueError):
        return 0


def _is_pipe(stream: Any) -> bool:
    """Whether reading may block, and can be waited for. Windows can wait only for sockets."""
    try:
        return sys.platform != "win32" and not stat.S_ISREG(os.fstat(stream.fileno()).st_mode)
    except (OSError, ValueError):
        return False


def _decompressor(raw: _Counted) -> Callable[[int], bytes]:
    import bz2
    import gzip
    import lzma

    if raw.magic.startswith(b"\x1f\x8b"):
        return gzip.open(raw).read1
    if raw.magic.startswith(b"BZh") and raw.magic[3:4].isdigit():
        return bz2.open(raw).read1
    if raw.magic.startswith(b"\xfd7zXZ"):
        return lzma.open(raw).read1  # type: ignore[call-overload]
    return raw.read


@contextlib.contextmanager
def read_source(path: StrPath) -> Iterator[Source]:
    """Open a file, or standard input for "-". Any fault found inside the block is reported with the file's name."""
    with contextlib.ExitStack() as stack:
        if os.fspath(path) == _STDIN and sys.stdin is None:
            raise InputError("stdin: cannot read: it is closed")
        try:
            stream = sys.stdin.buffer if os.fspath(path) == _STDIN else stack.enter_context(open(path, "rb"))
            source = Source(path, stream)
        except OSError as error:
            hint = _fetch_hint(path) if isinstance(error, FileNotFoundError) else ""
            raise InputError(f"{path}: cannot read: {error.strerror or error}{hint}") from None
        try:
            yield source
        except LineError as error:
            raise error.located(source.name) from None


def _fetch_hint(path: StrPath) -> str:
    from graphbounds.formats.catalogue.listings import find

    if not (found := find(PurePath(path).name)):
        return ""
    name = found[0].name if len(find(found[0].name)) == 1 else found[0].file_name
    return f". It is a public benchmark: 'graphbounds fetch {name}' writes {found[0].file_name}"


def display_name(path: StrPath) -> str:
    return "stdin" if os.fspath(path) == _STDIN else os.fspath(path)


def split_name(path: StrPath) -> tuple[str, str]:
    """A graph's name, and its format's suffix in lower case: "mulsol.i.1.COL.gz" gives "mulsol.i.1" and ".col"."""
    name = PurePath(display_name(path)).name
    while (parts := os.path.splitext(name))[1].lower() in _WRAPPERS:
        name = parts[0]
    stem, suffix = parts
    if suffix.lower() == ".txt" and os.path.splitext(stem)[1].lower() in SUFFIXES:
        return split_name(stem)
    return (stem, suffix.lower()) if suffix.lower() in SUFFIXES else (name, "")
