"""Writing files so that no crash, full disk, second run or slip of the user's costs a good one."""

import contextlib
import io
import os
import re
import stat
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from graphbounds.errors import InputError

StrPath = str | os.PathLike[str]


class UnwritableError(InputError):
    """An output that the system would not take, or that would replace something else."""


class Kind(NamedTuple):
    """A kind of output. It replaces only a file of its own kind, which is told by content."""

    name: str
    recognises: Callable[[BinaryIO], object]


@contextlib.contextmanager
def writing(path: StrPath) -> Iterator[None]:
    """Report a failed write by the file's name and the system's reason."""
    try:
        yield
    except OSError as error:
        raise UnwritableError(f"{path}: cannot write: {error.strerror or error}") from error


@contextlib.contextmanager
def replacing(path: StrPath) -> Iterator[BinaryIO]:
    """A stream whose content takes the place of `path`, in one step, once it is whole and on disk."""
    with writing(path):
        if is_stream(path):
            # A ZIP file is written with seeks, which a pipe or a file opened by >> would not follow.
            yield (buffer := io.BytesIO())
            with opened(path) as stream:
                write_all(stream, buffer.getvalue())
            return
        target = Path(path).resolve()
        draft = _draft(target)
        try:
            with _created(draft, like=target) as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def _created(draft: Path, like: Path) -> BinaryIO:
    """With the owner and permissions of the file that it will replace, and never open to more readers than that."""
    if not like.exists():
        return draft.open("xb")
    old = like.stat()
    stream = open(draft, "xb", opener=lambda name, flags: os.open(name, flags, 0o600))  # noqa: SIM115
    for owner in ((-1, old.st_gid), (old.st_uid, -1)) if hasattr(os, "chown") else ():
        with contextlib.suppress(OSError):
            os.chown(draft, *owner)
    # Some file systems have no permissions.
    with contextlib.suppress(OSError):
        draft.chmod(stat.S_IMODE(old.st_mode))
    return stream


def opened(path: StrPath, append: bool = False) -> BinaryIO:
    """Unbuffered. A descriptor that is open already is written where it stands, so `>>` keeps what was there."""
    if (descriptor := _descriptor(path)) is None:
        return open(path, "ab" if append else "wb", buffering=0)
    if sys.stdout:
        sys.stdout.flush()
    return open(os.dup(descriptor), "wb", buffering=0)


def write_all(stream: BinaryIO, data: bytes) -> None:
    """An unbuffered stream may take only a part at a time."""
    rest = memoryview(data)
    while rest:
        rest = rest[stream.write(rest) :]


def require_writable(path: StrPath, kind: Kind | None = None) -> None:
    """Fail now, not after an hour's solve. An existing file is left as it is."""
    with writing(path):
        if is_stream(path):
            return
        target = Path(path).resolve()
        if target.is_dir():
            raise UnwritableError(f"{path}: cannot write: it is a folder")
        if target.exists() and not os.access(target, os.W_OK):
            raise UnwritableError(f"{path}: cannot write: it is read-only")
        if kind:
            require_kind(path, kind)
        draft = _draft(target)
        draft.touch(exist_ok=False)
        draft.unlink()


def require_kind(path: StrPath, kind: Kind) -> None:
    if not may_replace(path, kind):
        raise UnwritableError(f"{path}: this file is not {kind.name}, and was left alone; name another, or delete it")


def may_replace(path: StrPath, kind: Kind) -> bool:
    if not os.path.isfile(path) or not os.path.getsize(path) or is_stream(path):
        return True
    with writing(path), open(path, "rb") as stream:
        return bool(kind.recognises(stream))


@contextlib.contextmanager
def locked(path: StrPath) -> Iterator[None]:
    """Keep other runs from a file that is read and then written. The system frees the lock however a run ends."""
    if is_stream(path):
        yield
        return
    import filelock

    target = Path(path).resolve()
    lock = filelock.FileLock(target.with_name(f".{target.name[:200]}.lock"), timeout=0)
    with writing(path):
        # filelock would make a missing folder.
        target.parent.stat()
        try:
            lock.acquire()
        except filelock.Timeout:
            raise InputError(f"{path}: another run is using this file; wait for it to end, or name another") from None
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            os.unlink(lock.lock_file)
        lock.release()


def require_distinct(*paths: StrPath | None) -> None:
    """Refuse to let an output overwrite the input or another output."""
    seen = set()
    for path in paths:
        if path is not None and not _is_device(path) and _named_descriptor(path) is None:
            if (real := os.path.realpath(path)) in seen:
                raise InputError(f"{path}: this file is named twice, and one use would overwrite the other")
            seen.add(real)


def is_stream(path: StrPath) -> bool:
    """Whether it is a device, a pipe or one of this process's open outputs, and so is never replaced."""
    return _is_device(path) or _descriptor(path) is not None


def _is_device(path: StrPath) -> bool:
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def _named_descriptor(path: StrPath) -> int | None:
    name = os.path.abspath(path)
    numbered = re.fullmatch(r"/(?:dev|proc/self)/fd/(\d{1,9})", name)
    return int(numbered[1]) if numbered else {"/dev/stdout": 1, "/dev/stderr": 2}.get(name)


def _descriptor(path: StrPath) -> int | None:
    """The one that the path names, or the standard output or error if that goes to the same file."""
    if (named := _named_descriptor(path)) is not None:
        return named
    for descriptor in 1, 2:
        with contextlib.suppress(OSError):
            if os.path.samestat(os.stat(path), os.fstat(descriptor)):
                return descriptor
    return None


def _draft(target: Path) -> Path:
    return target.with_name(f".{target.name[:50]}.{os.urandom(4).hex()}.part")
