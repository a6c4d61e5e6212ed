"""The container of certificates and checkpoints: a ZIP file of one JSON manifest and raw arrays. No pickle."""

import contextlib
import hashlib
import json
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from graphbounds.container.fields import require
from graphbounds.errors import CertificateError, InputError, LineError
from graphbounds.exact import MOST_DIGITS
from graphbounds.graph import Array
from graphbounds.system.files import StrPath
from graphbounds.system.machine import require_memory

MANIFEST, STREAMS = "manifest.json", "streams"
DTYPES = {"float16": "<f2", "float32": "<f4", "float64": "<f8"}
# A manifest may have this many bytes, and more for each vertex of the graph and for each byte of its file.
_MANIFEST_BYTES, _BYTES_PER_VERTEX, INFLATION = 8 * 2**20, 512, 32
# What JSON can take in memory for each of its bytes.
_PARSED_BYTES = 32
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, OSError, OverflowError)
_MALFORMED = (KeyError, TypeError, ValueError, IndexError, AttributeError, ArithmeticError)


class Archive:
    def __init__(self, container: zipfile.ZipFile, largest_manifest: int) -> None:
        self._largest = largest_manifest
        self._container, names = container, container.namelist()
        require(len(set(names)) == len(names), "it has two members of one name")
        self._require_size(MANIFEST, largest_manifest)
        require_memory(_PARSED_BYTES * container.getinfo(MANIFEST).file_size, "reading its manifest")
        text = self.text = self._member(MANIFEST, largest_manifest)
        require(
            not re.search(rb"(?<![0-9])[0-9]{%d}" % (MOST_DIGITS + 1), text),
            f"a number has more than {MOST_DIGITS:,} digits",
        )
        self.sealed = container.comment == hashlib.sha256(text).hexdigest().encode()
        self.manifest = json.loads(text.decode(), parse_constant=_refuse_constant, object_pairs_hook=_distinct_keys)

    def require_length(self, reference: Any, length: int) -> None:
        if type(reference["length"]) is not int or reference["length"] != length:
            raise CertificateError(
                f"an array claims {reference['length']} entries where {length} belong "
                "(a matrix is stored as one triangle, so an unsymmetric one is not accepted)"
            )

    def array(self, reference: Any, length: int) -> Array:
        """A finite array of the length that the reader expects. No size in the file is believed."""
        self.require_length(reference, length)
        dtype = np.dtype(DTYPES[reference["dtype"]])
        data = self._member(reference["member"], length * dtype.itemsize)
        if len(data) != length * dtype.itemsize:
            raise CertificateError(f"array {reference['member']!r} is cut off")
        array = np.frombuffer(data, dtype)
        if not np.isfinite(array).all():
            raise CertificateError(f"array {reference['member']!r} holds NaN or infinity")
        return array

    def stream(self, reference: Any) -> bytes:
        """The compressed bytes at [start, length]."""
        start, length = reference
        require(
            type(start) is type(length) is int and 0 <= start <= start + length <= len(self._streams),
            "a stream is cut off",
        )
        return self._streams[start : start + length]

    def inflated(self, reference: Any, size: int, fault: str) -> bytes:
        """The content of a stream, which must have just this size and nothing after it."""
        inflater = zlib.decompressobj()
        data = inflater.decompress(self.stream(reference), size + 1)
        require(len(data) == size and inflater.eof, fault)
        require(not inflater.unused_data, "a stream has bytes after its end")
        return data

    def indices(self, reference: Any, end: int = 2**31) -> Array:
        """What `as_stream` made. Compiled code checks no index, so each must be under its end."""
        numbers = np.frombuffer(self.stream(reference), "<i4").astype(np.int32)
        require(numbers.min(initial=0) >= 0 and int(numbers.max(initial=-1)) < end, "a stored vertex is out of range")
        return numbers

    @cached_property
    def _streams(self) -> bytes:
        return self._member(STREAMS, self._largest)

    def _require_size(self, name: str, largest: int) -> None:
        size = self._container.getinfo(name).file_size
        require(size <= largest, f"{name!r:.40} claims {size:,} bytes, where at most {largest:,} belong")

    def _member(self, name: str, largest: int) -> bytes:
        self._require_size(name, largest)
        entry = self._container.getinfo(name)
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise CertificateError(f"{name!r} is neither stored nor deflated")
        with self._container.open(entry) as member:
            return member.read(entry.file_size)


def as_stream(indices: Array) -> bytes:
    return indices.astype("<i4").tobytes()


def _refuse_constant(name: str) -> None:
    raise CertificateError(f"the manifest holds {name}, which is not a finite number")


def _distinct_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Two readers could each take another of a repeated key's values."""
    found = dict(pairs)
    require(len(found) == len(pairs), "the manifest repeats a key within one object")
    return found


@contextlib.contextmanager
def read_archive(path: StrPath, kind: str, version: int, order: int) -> Iterator[Archive]:
    """Open a certificate or checkpoint for a graph of this order.

    Whatever is wrong with it, here or inside the block, is a CertificateError.
    """
    try:
        stream = open(path, "rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror}") from None
    try:
        with stream, zipfile.ZipFile(stream) as container:
            largest = _MANIFEST_BYTES + _BYTES_PER_VERTEX * order + INFLATION * os.fstat(stream.fileno()).st_size
            archive = Archive(container, largest)
            if archive.manifest["format"] != f"graphbounds-{kind}":
                raise CertificateError(f"it is not a graphbounds {kind}")
            require(type(archive.manifest["version"]) is int, "its version is not a whole number")
            if archive.manifest["version"] not in range(1, version + 1):
                raise CertificateError(
                    f"it has version {archive.manifest['version']!r}; upgrade graphbounds to read it"
                )
            yield archive
    except LineError as error:
        raise error.located(path) from None
    except (CertificateError, InputError):
        raise
    except _DAMAGE as error:
        raise CertificateError(f"it is cut off, damaged or not a {kind} ({error})") from None
    except _MALFORMED as error:
        raise CertificateError(f"it is malformed ({type(error).__name__}: {error})") from None
