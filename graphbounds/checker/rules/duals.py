"""The rules for a tree of LP bounds: a table of stable sets and cuts, and duals that name their rows from it."""

import math
import operator
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from graphbounds.checker.adjacency import ranges
from graphbounds.checker.goals import Expansion, Goal, Subject, Table
from graphbounds.container.fields import array, number, require, subset

# Up to this sum, numbers stay in 64 bits. From version 4 on they may be larger, up to the second.
_SMALL_SUM, _LARGEST_NUMBER = 2**62, 2**1000
_LARGEST_RIGHT, _MOST_ENTRIES = 2**24, 10**8


def table(subject: Subject, goal: Goal, step: Any) -> Expansion:
    given = array(step["sets"])
    is_cut = [type(row) is dict and subject.version >= 4 for row in given]
    sets = [sorted(subset(row, goal.vertices)) for row, cut in zip(given, is_cut, strict=True) if not cut]
    require(subject.all_stable(sets, goal), "a set of a table is not stable")
    rows: list[_Row] = []
    waiting, work = iter(sets), 0
    for row, cut in zip(given, is_cut, strict=True):
        if cut:
            require(
                all(type(i) is int and 0 <= i < len(rows) for i in array(row["rows"])), "a cut cites no earlier row"
            )
            work += sum(len(rows[i].members) for i in row["rows"])
            require(work <= _MOST_ENTRIES, "a table's cuts are too long")
            rows.append(_derived([rows[i] for i in row["rows"]], subset(row["vertices"], goal.vertices), row["bound"]))
        else:
            rows.append(_Row(stable := next(waiting), [1] * len(stable), 1))
    sizes = np.array([len(row.members) for row in rows], np.int64)
    members = np.fromiter(chain.from_iterable(row.members for row in rows), np.int64)
    coefficients = np.fromiter(chain.from_iterable(row.coefficients for row in rows), np.int64)
    rights = np.array([row.right for row in rows], np.int64)
    listed = Table(goal.vertices, sizes.cumsum() - sizes, sizes, members, coefficients, rights, {})
    return [replace(goal, table=listed)], lambda values: values[0]


class _Row(NamedTuple):
    members: list[int]
    coefficients: list[int]
    right: int


def _derived(cited: list[_Row], vertices: set[int], bound: Any) -> _Row:
    """Half the sum holds, and so does its left side rounded down, which is a whole number."""
    sums = dict.fromkeys(vertices, 1)
    for row in cited:
        for v, coefficient in zip(row.members, row.coefficients, strict=True):
            sums[v] = sums.get(v, 0) + coefficient
    least = (sum(row.right for row in cited) + len(vertices)) // 2
    require(type(bound) is int and least <= bound <= _LARGEST_RIGHT, "a cut's bound does not follow from its rows")
    members = [v for v, total in sums.items() if total > 1]
    return _Row(members, [sums[v] // 2 for v in members], bound)


def dual(subject: Subject, goal: Goal, step: Any) -> Expansion:
    value, unit, parts, listed = number(step["value"]), number(step["unit"]), step["parts"], goal.table
    sets, amounts = array(step["sets"]), array(step["amounts"])
    require(listed or not sets, "a dual has no table")
    require(
        all(type(i) is int and listed and 0 <= i < len(listed.sizes) for i in sets),
        "a dual names a set that is not in the table",
    )
    is_whole = all(type(amount) is int and 0 <= amount < _LARGEST_NUMBER for amount in [parts, *amounts])
    require(is_whole and unit and parts and len(sets) == len(amounts), "a dual is malformed")
    known = listed.weights if listed else {}
    if (unit, parts) not in known:
        whole = [-(-weight // unit) * parts for weight in subject.weights]
        if len(known) > 1:
            known.clear()
        known[unit, parts] = np.array(whole, np.int64 if sum(whole) <= _SMALL_SUM else object)
    # No coefficient is above its row's right side, so this bounds what any vertex is paid.
    total = sum(map(operator.mul, amounts, listed.rights[sets].tolist())) if listed else 0
    is_small = max(total, sum(amounts)) <= _SMALL_SUM and known[unit, parts].dtype != object
    require(is_small or subject.version >= 4, "a dual's numbers are too large")
    paid, vertices = (
        np.zeros(len(subject.weights), np.int64 if is_small else object),
        np.fromiter(goal.vertices, np.int64),
    )
    if listed and sets:
        entries, repeated = (
            ranges(listed.starts[sets], listed.sizes[sets]),
            np.array(amounts, paid.dtype).repeat(listed.sizes[sets]),
        )
        np.add.at(paid, listed.members[entries], repeated * listed.coefficients[entries])
    if subject.version >= 4 and "taken" in step:
        total -= sum(paid[_taken(subject, goal, step["taken"])].tolist())
    unpaid = known[unit, parts][vertices] - paid[vertices]
    room = total + int(np.maximum(unpaid, 0).sum()) - (value // unit + 1) * parts
    kept = vertices[-unpaid <= (min(room, _SMALL_SUM) if is_small else room)].tolist() if room >= 0 else []
    children = [goal.on(set(kept))] if kept else []
    return children, lambda values: (math.inf, max([subject.floor(value), *(z for _, z in values)]))


def _taken(subject: Subject, goal: Goal, taken: Any) -> list[int]:
    """With any clique of the goal they must make a clique, which then obeys the table's rows."""
    chosen = subset(taken, goal.table.vertices if goal.table else set())
    require(chosen.isdisjoint(goal.vertices), "a taken vertex is still in the subgraph")
    both = goal.vertices | chosen
    for v in chosen:
        linked = len(both.intersection(subject.graph.neighbours(v).tolist()))
        require(linked == (0 if goal.flipped else len(both) - 1), "a taken vertex lacks an edge")
    return taken
