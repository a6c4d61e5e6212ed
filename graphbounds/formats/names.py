"""From the names of vertices in a file to their labels."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Hashable, Sequence
from decimal import Decimal
from itertools import count

import numpy as np

from graphbounds.errors import LineError, excerpt
from graphbounds.graph import Array, canonical_order


def labelled(names: Collection[str], notes: list[str]) -> dict[str, Hashable]:
    """Each name's label: its integer if all names are integers, as 7, 7.0 and 7e0 are. 007 beside 7 is another name."""
    if all(whole(name) is not None for name in names):
        values: dict[str, Hashable] = {name: whole(name) for name in names}
        if len(set(values.values())) == len(values) or not any(re.match(r"0\d", name) for name in names):
            return values
    return dict(one_spelling(names, notes))


def one_spelling(names: Collection[str], notes: list[str]) -> dict[str, str]:
    """Names that differ only in how Unicode composes their letters become one. All others stay as they are."""
    if all(map(str.isascii, names)):
        return dict(zip(names, names, strict=True))
    for name in names:
        if (garbled := name.encode().decode("cp1252", "replace")) != name and garbled in names:
            raise LineError(f"{excerpt(name)} also stands as {excerpt(garbled)}: save the file in one encoding")
    composed = {name: unicodedata.normalize("NFC", name) for name in names}
    repeated = {name for name, times in Counter(composed.values()).items() if times > 1}
    if repeated:
        notes.append(f"{excerpt(min(repeated))} has two Unicode spellings, which are read as one vertex")
    return {name: common if common in repeated else name for name, common in composed.items()}


def whole(name: str) -> int | None:
    if name.isdecimal() and len(name) <= 18:
        return int(name)
    if not re.fullmatch(r"[-+]?\d{1,18}(\.0*|(\.\d{1,20})?[eE]\+?[01]?\d)?", name):
        return None
    value = Decimal(name)
    return int(value) if value == int(value) else None


def numbered(names: Sequence[str], notes: list[str]) -> tuple[list[Hashable], Array]:
    """The labels in order, and the position of each name among them."""
    label_of = labelled(dict.fromkeys(names), notes)
    labels = canonical_order(dict.fromkeys(label_of.values()))
    position = dict(zip(labels, count()))
    return labels, np.fromiter(map(position.__getitem__, map(label_of.__getitem__, names)), np.int64, len(names))
