"""How far a check has come, by a rough cost for each step."""

from collections.abc import Callable
from typing import Any

from graphbounds.system.cancellation import Cancellation
from graphbounds.system.workers import Note, unheard

Watcher = Callable[[float], None]
"""Hears the share that is done."""

# In microseconds: any step, a node of a budget, an entry of a matrix, and a root for each pair of vertices.
_STEP, _NODE, _ENTRY, _ROOT_ENTRY = 300, 1.0, 0.1, 0.0003
# A root at most, an item of a list, an entry of a sparse matrix with its fill, and a clause.
_ROOT, _ITEM, _SPARSE_ENTRY, _CLAUSE = 300, 3, 20, 50
# A pair of vertices, for each generator.
_PAIR = 0.001
# A grid takes about this many bytes for each entry of its matrix.
_GRID_BYTES = 0.05


class Progress:
    def __init__(self, watch: Watcher | None = None, note: Note = unheard) -> None:
        self._watch, self.cancellation = watch, Cancellation(note=note)
        self._total = self._done = self._present = 0.0

    def expect(self, steps: list[Any]) -> None:
        self._total = self._done + self._present + sum(map(_cost, steps)) if self._watch else 0

    def begin(self, step: Any) -> None:
        if self._watch:
            self._done, self._present = self._done + self._present, _cost(step)
            self._watch(self._done / self._total)

    def within_step(self, share: float) -> None:
        if self._watch:
            self._watch((self._done + self._present * share) / self._total)


def _cost(step: Any) -> float:
    if step["rule"] == "search":
        roots = len(step["order"])
        return _STEP + _NODE * abs(step["nodes"]) + roots * min(_ROOT_ENTRY * roots**2, _ROOT)
    if step["rule"] in ("orbits", "quotient"):
        generators = [*step["generators"], *(each for fixing in step.get("stabilisers", ()) for each in fixing)]
        return _STEP + sum(_ITEM * len(each) + _PAIR * len(each) ** 2 for each in generators)
    if step["rule"] in ("backtrack", "listing"):
        return _STEP + _NODE * abs(step["nodes"])
    if step["rule"] in ("refutation", "transversal"):
        return _STEP + _CLAUSE * abs(step["clauses"])
    if isinstance(listed := step.get("trace") or step.get("sets") or step.get("vertices") or step.get("pairs"), list):
        return _STEP + _ITEM * len(listed)
    if step["rule"] == "sparse":
        return _STEP + _SPARSE_ENTRY * abs(step["entries"]["length"])
    if step["rule"] == "moments":
        return _STEP + _CLAUSE * len(step["cuts"]) + _ENTRY * abs(step["entries"][1])
    if step["rule"] == "grid":
        return _STEP + _ENTRY * abs(step["entries"][1]) / _GRID_BYTES
    return _STEP + (_ENTRY * abs(step["matrix"]["length"]) if step["rule"] == "matrix" else 0)
