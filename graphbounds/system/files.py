"""Writing files so that a crash or a full disk never costs the last good one."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from graphbounds.errors import InputError

StrPath = str | os.PathLike[str]


class UnwritableError(InputError):
    """An output that the system would not take."""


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
        if _is_device(path):
            with open(path, "wb") as stream:
                yield stream
            return
        target = Path(path).resolve()
        draft = _draft(target)
        try:
            with draft.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def require_writable(path: StrPath) -> None:
    """Fail now, not after an hour's solve. An existing file is left as it is."""
    with writing(path):
        target = Path(path).resolve()
        if target.is_dir():
            raise UnwritableError(f"{path}: cannot write: it is a folder")
        if target.exists() and not os.access(target, os.W_OK):
            raise UnwritableError(f"{path}: cannot write: it is read-only")
        if not _is_device(path):
            draft = _draft(target)
            draft.touch(exist_ok=False)
            draft.unlink()


def require_distinct(*paths: StrPath | None) -> None:
    """Refuse to let an output overwrite the input or another output."""
    seen = set()
    for path in paths:
        if path is not None and not _is_device(path):
            if (real := os.path.realpath(path)) in seen:
                raise InputError(f"{path}: this file is named twice, and one use would overwrite the other")
            seen.add(real)


def _is_device(path: StrPath) -> bool:
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def _draft(target: Path) -> Path:
    return target.with_name(f".{target.name[:50]}.{os.urandom(4).hex()}.part")
