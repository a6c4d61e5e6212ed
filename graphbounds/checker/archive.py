"""The container of certificates and checkpoints: a ZIP file of one JSON manifest and raw arrays. No pickle."""

import contextlib
import json
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from graphbounds.errors import CertificateError, InputError
from graphbounds.graph import Array
from graphbounds.system.files import StrPath

MANIFEST = "manifest.json"
DTYPES = {"float16": "<f2", "float32": "<f4", "float64": "<f8"}
_LARGEST_MANIFEST = 2**29
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, OSError, OverflowError)
_MALFORMED = (KeyError, TypeError, ValueError, IndexError, AttributeError, ArithmeticError)


class Archive:
    def __init__(self, container: zipfile.ZipFile) -> None:
        self._container = container
        self.manifest = json.loads(self._member(MANIFEST, _LARGEST_MANIFEST), parse_constant=_refuse_constant)

    def array(self, reference: Any, length: int) -> Array:
        """A finite array of the length that the reader expects. No size in the file is believed."""
        if reference["length"] != length:
            raise CertificateError(
                f"an array claims {reference['length']} entries where {length} belong "
                "(a matrix is stored as one triangle, so an unsymmetric one is not accepted)"
            )
        dtype = np.dtype(DTYPES[reference["dtype"]])
        data = self._member(reference["member"], length * dtype.itemsize)
        if len(data) != length * dtype.itemsize:
            raise CertificateError(f"array {reference['member']!r} is cut off")
        array = np.frombuffer(data, dtype)
        if not np.isfinite(array).all():
            raise CertificateError(f"array {reference['member']!r} holds NaN or infinity")
        return array

    def _member(self, name: str, largest: int) -> bytes:
        entry = self._container.getinfo(name)
        if entry.file_size > largest:
            raise CertificateError(f"{name!r} claims {entry.file_size:,} bytes, where at most {largest:,} belong")
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise CertificateError(f"{name!r} is neither stored nor deflated")
        with self._container.open(entry) as member:
            return member.read(entry.file_size)


def _refuse_constant(name: str) -> None:
    raise CertificateError(f"the manifest holds {name}, which is not a finite number")


@contextlib.contextmanager
def read_archive(path: StrPath, kind: str, version: int) -> Iterator[Archive]:
    """Open a certificate or checkpoint. Whatever is wrong with it, here or inside the block, is a CertificateError."""
    try:
        stream = open(path, "rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror}") from None
    try:
        with stream, zipfile.ZipFile(stream) as container:
            archive = Archive(container)
            if archive.manifest["format"] != f"graphbounds-{kind}":
                raise CertificateError(f"it is not a graphbounds {kind}")
            if archive.manifest["version"] != version:
                raise CertificateError(
                    f"it has version {archive.manifest['version']!r}; upgrade graphbounds to read it"
                )
            yield archive
    except (CertificateError, InputError):
        raise
    except _DAMAGE as error:
        raise CertificateError(f"it is cut off, damaged or not a {kind} ({error})") from None
    except _MALFORMED as error:
        raise CertificateError(f"it is malformed ({type(error).__name__}: {error})") from None
