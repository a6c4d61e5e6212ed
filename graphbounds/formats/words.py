"""Where the words of some lines lie, and their whole numbers, found at NumPy's speed."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from graphbounds.graph import Array

_MOST_DIGITS = 18
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_FIRST_BYTES = np.array([2 ** (8 * count) - 1 for count in range(9)], np.uint64)
_SPACES = b" \t\n\r\v\f"


class Words(NamedTuple):
    text: bytes
    starts: Array
    ends: Array
    counts: Array
    """Of the words on each line. What follows the last newline is a line too."""

    @staticmethod
    def of(text: bytes, separators: bytes = _SPACES) -> "Words":
        marks = text.translate(bytes(byte not in separators for byte in range(256)))
        inside = np.frombuffer(b"\0" + marks + b"\0", bool)
        starts, ends = np.flatnonzero(inside[1:] != inside[:-1]).reshape(-1, 2).T
        newlines = np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n"))
        return Words(text, starts, ends, np.diff(starts.searchsorted(newlines), prepend=0, append=len(starts)))

    def word(self, index: int) -> bytes:
        return self.text[self.starts[index] : self.ends[index]]

    def integers(self, chosen: Array | slice) -> Array:
        """Each chosen word's number, or −1 unless it is written the shortest way, in digits alone."""
        data, starts, ends = np.frombuffer(self.text, np.uint8) - ord("0"), self.starts[chosen], self.ends[chosen]
        lengths, values = ends - starts, np.zeros(len(starts), np.int64)
        plain = (lengths <= _MOST_DIGITS) & ((data[starts] > 0) | (lengths == 1))
        for place in range(min(lengths.max(initial=0), _MOST_DIGITS), 0, -1):
            digits = data.take(ends - place, mode="clip") * (lengths >= place)
            plain &= digits < 10
            values *= 10
            values += digits
        return np.where(plain, values, -1)


def distinct(text: bytes, starts: Array, ends: Array) -> tuple[list[bytes], Array] | None:
    """The different words, and the position of each among them. None if two of them share a hash."""
    lengths = ends - starts
    hashes, eights = lengths.astype(np.uint64), list(_eights(text, starts, lengths))
    for reaching, eight in eights:
        mixed = (hashes[reaching] * _MIXER ^ eight) * _MIXER
        hashes[reaching] = mixed ^ mixed >> np.uint64(32)
    order = hashes.argsort()
    is_new = np.r_[True, np.diff(hashes[order]) != 0]
    # Nearly sorted, since Python is much quicker with them so.
    ranking = eights[0][1][order[is_new]].byteswap().argsort()
    positions, examples = np.empty(len(order), np.int32), order[is_new][ranking]
    positions[order] = ranking.argsort()[is_new.cumsum() - 1]
    for reaching, values in [(slice(None), lengths), *eights]:
        common = np.zeros(len(examples), values.dtype)
        common[positions[reaching]] = values
        if (common[positions[reaching]] != values).any():
            return None
    return [text[a:b] for a, b in zip(starts[examples].tolist(), ends[examples].tolist(), strict=True)], positions


def _eights(text: bytes, starts: Array, lengths: Array) -> Iterator[tuple[Array | slice, Array]]:
    """The words eight bytes at a time, with those of them that reach so far."""
    numbers: Array = np.ndarray(len(text), "<u8", text + bytes(8), strides=(1,))
    reaching: Array | slice = slice(None)
    while len(starts):
        yield reaching, numbers[starts] & _FIRST_BYTES.take(lengths, mode="clip")
        longer = np.flatnonzero(lengths > 8)
        reaching = longer if isinstance(reaching, slice) else reaching[longer]
        starts, lengths = starts[longer] + 8, lengths[longer] - 8
