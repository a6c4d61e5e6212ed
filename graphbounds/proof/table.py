"""The table from which the duals of an LP name their rows: stable sets of H, and cuts that follow from earlier rows."""

from collections.abc import Iterable
from dataclasses import dataclass

from graphbounds.container.records import record
from graphbounds.proof import steps


@record("half cut")
@dataclass(frozen=True, eq=False)
class HalfCut:
    """Half the sum of these rows and of x_v ≤ 1 for these vertices, with both sides rounded down."""

    rows: list[int]
    vertices: list[int]
    bound: int


Table = list[list[int] | HalfCut]


def table_step(table: Table) -> steps.Table:
    def written(row: list[int] | HalfCut) -> list[int] | steps.HalfCut:
        return row if isinstance(row, list) else {"rows": row.rows, "vertices": row.vertices, "bound": row.bound}

    return {"rule": "table", "sets": [written(row) for row in table]}


def needed(table: Table, used: Iterable[int]) -> tuple[Table, dict[int, int]]:
    """The table of these rows and of those that they follow from, and where each now stands."""
    kept, waiting = set[int](), list(used)
    while waiting:
        if (index := waiting.pop()) not in kept:
            kept.add(index)
            waiting += row.rows if isinstance(row := table[index], HalfCut) else ()
    places = {index: place for place, index in enumerate(sorted(kept))}
    rows = (table[index] for index in places)
    return [
        r if isinstance(r, list) else HalfCut([places[i] for i in r.rows], r.vertices, r.bound) for r in rows
    ], places


def is_within(table: Table, order: int) -> bool:
    """For one that comes from a file, since compiled code checks no index."""
    return all(
        all(0 <= v < order for v in (row if isinstance(row, list) else row.vertices))
        and (isinstance(row, list) or all(0 <= earlier < index for earlier in row.rows))
        for index, row in enumerate(table)
    )
