"""Refusals that offer a way on. A way is tried before it is advised."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from graphbounds.errors import LineError


class Way(NamedTuple):
    flags: str
    condition: str
    """When it gives the right graph."""
    changes: dict[str, Any]
    """To the options of the reading."""

    def given(self, condition: str) -> "Way":
        return self._replace(condition=condition)


AS_EDGES = Way("--format edgelist", "each line is an edge", {"format": "edgelist"})
AS_LISTS = Way("--format adjacency-list", "each line is a vertex and its neighbours", {"format": "adjacency-list"})
UNDIRECTED = Way("--undirected", "each arc is an edge", {"undirected": True})


def as_columns(columns: Sequence[int], condition: str) -> Way:
    numbers = tuple(column + 1 for column in columns)
    return Way(f"--columns {','.join(map(str, numbers))}", condition, {"columns": numbers})


class Refusal(LineError):
    def __init__(self, seen: str, line: int | None, *ways: Way) -> None:
        advice = ", or ".join(f"{way.flags} if {way.condition}" for way in ways)
        super().__init__(f"{seen}; pass {advice}" if ways else seen, line)
        self.seen, self.ways = seen, ways

    def __reduce__(self) -> tuple[Any, ...]:
        return LineError, (str(self), self.line)


class UnevenRows(Refusal):
    """They may be edges with values, neighbours or cliques, so they speak for no other reading either."""
