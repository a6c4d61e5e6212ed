"""A certificate for allowed colours proves a bound on another graph, which the checker builds by its own code."""

import math
from typing import Any

import numpy as np

from graphbounds.container.fields import require
from graphbounds.exact import Exact
from graphbounds.formats.allowed import Allowed, digest
from graphbounds.graph import Array
from graphbounds.system.machine import require_memory

_BYTES_PER_PAIR = 60


class PaletteGraph:
    def __init__(self, order: int, arcs: tuple[Array, Array], allowed: Allowed, stated: Any) -> None:
        require(stated["sha256"] == digest(allowed), "it is for other allowed colours")
        most = stated["colours"]
        require(most is None or (type(most) is int and most >= 0), "its number of colours is malformed")
        self._allowed, self._beyond = allowed, math.inf if most is None else most + 1
        self._floor = max([min(order, 1)] + [min(colours) if colours else math.inf for colours in allowed.values()])
        cut = {v: {c for c in colours if c < self._beyond} for v, colours in allowed.items()}
        self._has_choices = any(len(colours) > 1 for colours in cut.values())
        require(type(shortened := stated.get("shortened", False)) is bool, "a flag is neither true nor false")
        if shortened:
            degrees = np.bincount(arcs[0], minlength=order)
            cut = {v: set(sorted(colours)[: degrees[v] + 1]) for v, colours in cut.items()}
        palette = set[int]().union(*cut.values())
        wanted, colour = min(most or 0, len(palette) + order - len(cut)) * self._has_choices, 0
        while len(palette) < wanted:
            palette.add(colour := colour + 1)
        self._palette, place = palette, {colour: i for i, colour in enumerate(sorted(palette))}
        require_memory(_BYTES_PER_PAIR * len(place) * (len(place) + len(cut)), f"a palette of {len(place):,} colours")
        pairs, image, self.order = [np.transpose(np.triu_indices(len(place), 1))], np.full(order, -1), len(place)
        for v in range(order):
            if len(cut.get(v, ())) == 1:
                image[v] = place[min(cut[v])]
            elif cut.get(v) or (v not in cut and not (self._has_choices and most is None)):
                image[v], self.order = self.order, self.order + 1
                if v in cut:
                    barred = np.delete(np.arange(len(place)), [place[colour] for colour in cut[v]])
                    pairs.append(np.c_[np.full_like(barred, image[v]), barred])
        tails, heads = (image[ends][(image[arcs[0]] >= 0) & (image[arcs[1]] >= 0)] for ends in arcs)
        self._impossible = not all(cut.values()) or bool((tails == heads).any())
        added = np.concatenate(pairs).astype(np.int64)
        keys = np.unique(np.r_[tails, added[:, 0], added[:, 1]] << 32 | np.r_[heads, added[:, 1], added[:, 0]])
        self.order, keys = (0, keys[:0]) if self._impossible else (self.order, keys)
        self.arcs = (keys >> 32).astype(np.int32), keys.astype(np.int32)

    def least_colours(self, proved: Exact) -> Exact | float:
        """What a lower bound on this graph's χ proves of the given one."""
        if self._impossible:
            found: Exact | float = math.inf
        elif self._has_choices:
            found = math.inf if proved > len(self._palette) else 0
        else:
            found = max(proved, max(self._palette, default=0))
        return max(self._floor, min(found, self._beyond))

    def require_allowed(self, classes: list[list[int]]) -> None:
        for colour, stable in enumerate(classes, 1):
            require(all(colour in self._allowed.get(v, (colour,)) for v in stable), "a colour is not allowed")
