"""Write the container of certificates and checkpoints. reading.py reads it."""

import hashlib
import json
import zipfile
import zlib
from collections.abc import Mapping
from functools import partial
from typing import Any, BinaryIO

import numpy as np

from graphbounds.container.reading import DTYPES, INFLATION, MANIFEST, STREAMS
from graphbounds.container.records import encoded


def write_archive(stream: BinaryIO, manifest: Mapping[str, Any], compress: bool, records: bool = False) -> None:
    """Each array in the manifest becomes a member, stored once, and is replaced by a reference to it.

    Bytes, which are compressed already, are laid end to end in one member. A manifest that holds `records` is sealed
    by its SHA-256.
    """
    references: dict[int, Mapping[str, object]] = {}
    streams, starts = bytearray(), dict[bytes, int]()

    def add(name: str, data: bytes, compress: bool = compress) -> None:
        # Without a date, the same proof gives the same bytes.
        archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED, 1)

    def store(item: Any) -> Any:
        if isinstance(item, bytes):
            if item not in starts:
                starts[item] = len(streams)
                streams.extend(item)
            return [starts[item], len(item)]
        if id(item) not in references:
            array, member = np.asarray(item), f"arrays/{len(references)}"
            add(member, array.astype(DTYPES[array.dtype.name], copy=False).tobytes())
            references[id(item)] = {"member": member, "dtype": array.dtype.name, "length": len(array)}
        return references[id(item)]

    with zipfile.ZipFile(stream, "w") as archive:
        default = partial(encoded, store=store) if records else store
        text = json.dumps(manifest, default=default, separators=(",", ":"), allow_nan=False).encode()
        # A reader refuses a manifest that inflates too far.
        add(MANIFEST, text, len(text) <= INFLATION * len(zlib.compress(text, 1)))
        if streams:
            add(STREAMS, bytes(streams), compress=False)
        if records:
            archive.comment = hashlib.sha256(text).hexdigest().encode()
