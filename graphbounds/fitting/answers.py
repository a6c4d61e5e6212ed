"""The answers, in the graph's own labels. Their attributes are the keys of `--json`."""

from collections.abc import Hashable
from dataclasses import dataclass, field, fields
from typing import Any, Literal

from graphbounds.errors import printable
from graphbounds.graph.notes import counted
from graphbounds.result import Ends, Status
from graphbounds.statements import interval_text

_SHOWN = 40
_ENDINGS = {"time_limit": "; stopped at the time limit", "interrupted": "; interrupted"}


@dataclass(frozen=True, kw_only=True, eq=False)
class Answer:
    graph: str
    status: Status
    seconds: float

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints. A colouring's keys are text."""
        row = {each.name: getattr(self, each.name) for each in fields(self) if not each.name.startswith("_")}
        colouring = row["colouring"]
        return row | {"colouring": colouring and {str(label): colour for label, colour in colouring.items()}}

    @property
    def _ending(self) -> str:
        return f"{self.seconds:.2f} s{_ENDINGS.get(self.status, '')}"


def _counted_and_listed(vertices: list[Hashable], what: str) -> str:
    count = f"{counted(len(vertices), 'vertex', 'vertices')} {what}"
    return f"{count}: {_listed(vertices)}" if vertices else count


def _listed(labels: list[Hashable]) -> str:
    return " ".join([*(printable(str(label)) for label in labels[:_SHOWN]), *["..."] * (len(labels) > _SHOWN)])


@dataclass(frozen=True, kw_only=True, eq=False)
class Explanation(Answer):
    """`vertices` cannot be coloured by themselves. They are `minimal` if each was shown to be needed for that.

    If `colourable` is true there is a `colouring` instead, and if it is None a limit came before either.
    """

    colours: int | None
    colourable: bool | None
    vertices: list[Hashable]
    minimal: bool
    kind: Literal["clique", "odd cycle", "clashing lists", "subgraph"] | None
    colouring: dict[Hashable, int] | None

    def __str__(self) -> str:
        palette = "the allowed colours" if self.colours is None else counted(self.colours, "colour")
        if self.colourable is not False:
            verdict = "can be coloured" if self.colourable else "is not known to fit or not"
            return f"{printable(self.graph)} {verdict} with {palette}; {self._ending}"
        what = {"clique": "are a clique", "odd cycle": "are an odd cycle", "clashing lists": "have clashing lists"}
        why = f"they {what[self.kind]}" if self.kind in what else "they cannot be coloured by themselves"
        needed = "each is needed" if self.minimal else "not all are shown to be needed"
        first = f"{printable(self.graph)} cannot be coloured with {palette}, proved; {self._ending}"
        count = counted(len(self.vertices), "vertex", "vertices")
        return f"{first}\n{count}, of which {needed}: {why}\n{_listed(self.vertices)}"


@dataclass(frozen=True, kw_only=True, eq=False)
class PartialColouring(Answer):
    """`colouring` leaves out the `uncoloured`. `lower` and `upper` enclose the most weight that can be coloured."""

    colours: int | None
    lower: int | float
    upper: int | float
    exact: bool
    uncoloured: list[Hashable]
    colouring: dict[Hashable, int]
    _ends: Ends = field(repr=False)

    def __str__(self) -> str:
        left = _counted_and_listed(self.uncoloured, "left out")
        return f"{left}\n{interval_text('the most that can be coloured', *self._ends)}; {self._ending}"


@dataclass(frozen=True, kw_only=True, eq=False)
class Recolouring(Answer):
    """`colouring` is proper, and differs from the old one on `changed`.

    `lower` and `upper` enclose the least number, or weight, that must change if only the `colours` are used.
    """

    colours: list[Hashable]
    lower: int | float
    upper: int | float
    exact: bool
    changed: list[Hashable]
    colouring: dict[Hashable, Hashable]
    _ends: Ends = field(repr=False)

    def __str__(self) -> str:
        changed = _counted_and_listed(self.changed, "changed")
        least = interval_text(f"the least change with {counted(len(self.colours), 'colour')}", *self._ends)
        return f"{changed}\n{least}; {self._ending}"
