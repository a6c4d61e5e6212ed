"""The typed values of a checkpoint, and their form in its manifest.

A record is a dataclass with a tag. Its fields are plain JSON values, other records, fractions, bytes or arrays. Tuples
come back as lists. Only tagged classes can be built from a file, so reading one runs no code of the file's choosing.
"""

import json
from collections.abc import Callable
from dataclasses import fields
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np

from graphbounds.container.fields import require
from graphbounds.container.reading import Archive

Class = TypeVar("Class", bound=type)

_TAG = "$"
_CLASSES: dict[str, type] = {}
_TAGS: dict[type, str] = {}


def record(tag: str) -> Callable[[Class], Class]:
    """The tag and the names of the fields are part of the checkpoint's format."""

    def register(cls: Class) -> Class:
        _CLASSES[tag], _TAGS[cls] = cls, tag
        return cls

    return register


def encoded(item: Any, store: Callable[[Any], Any]) -> Any:
    """For a value that JSON lacks. `store` puts bytes or a vector of floats into the archive, and refers to them."""
    if isinstance(item, Fraction):
        return {_TAG: "fraction", "terms": item.as_integer_ratio()}
    if isinstance(item, bytes):
        return {_TAG: "bytes", "at": store(item)}
    if isinstance(item, np.generic):
        return item.item()
    if not isinstance(item, np.ndarray):
        return {_TAG: _TAGS[type(item)]} | {each.name: getattr(item, each.name) for each in fields(item) if each.init}
    if item.dtype == object:
        return {_TAG: "integers", "values": item.tolist()}
    if item.dtype.kind == "f" and item.ndim == 1:
        return {_TAG: "floats", **store(item)}
    data = item.astype(item.dtype.newbyteorder("<"), copy=False).tobytes()
    return {_TAG: "array", "dtype": item.dtype.name, "shape": item.shape, "at": store(data)}


def decoded(archive: Archive) -> Any:
    """The manifest, with its values rebuilt. A record of a class that has since been deleted becomes None."""

    def rebuilt(found: dict[str, Any]) -> Any:
        match found.pop(_TAG, None):
            case None:
                return found
            case "fraction":
                return Fraction(*found["terms"])
            case "bytes":
                return archive.stream(found["at"])
            case "integers":
                return np.array(found["values"], object)
            case "floats":
                return archive.array(found, found["length"])
            case "array":
                dtype = np.dtype(found["dtype"])
                require(dtype.kind in "biuf", "an array is malformed")
                stored = np.frombuffer(archive.stream(found["at"]), dtype.newbyteorder("<"))
                return stored.astype(dtype).reshape(found["shape"])
            case tag:
                return _CLASSES[tag](**found) if tag in _CLASSES else None

    return json.loads(archive.text, object_hook=rebuilt)
