"""The separation of {0, ½}-cuts (Caprara and Fischetti, 1996), by Gaussian elimination modulo 2 in compiled code.

Half a sum of rows, rounded down, cuts x off if its right side is odd and the slacks add up to less than 1. An odd
coefficient is made even by the vertex's nearer bound, which is a row too. So only fractional vertices need a column,
and a set of rows whose columns cancel is a candidate (Koster, Zymolka and Kutschka, 2009).
"""

from typing import NamedTuple

import numpy as np

from graphbounds.cliques.lp.rows import Rows
from graphbounds.graph import Array
from graphbounds.primitives.sparse import starts_of
from graphbounds.proof.table import HalfCut
from graphbounds.system import native
from graphbounds.system.cancellation import Cancellation
from graphbounds.system.native.language import Doubles, Int32s, Int64s, compiled, routine

WHOLE = 1e-6
# Rows with more slack are left out, and a cut must be violated by half of what the second lacks of 1.
_MOST_SLACK, _MOST_TOTAL = 0.7, 0.99
# The rows are taken in the order of their slacks, plus noise of these sizes, once for each.
_NOISES = 0.003, 0.05, 0.2
# Past this many fractional vertices, the others are rounded to their bounds.
_MOST_COLUMNS = 6000
# A cut is taken if at least this share of its rows is in fewer than so many of those taken before.
_FRESH, _USES = 0.7, 2
# A word holds this many bits, so that none is the sign.
_BITS = 62
_ROWS, _WORDS, _ROOM, _FOUND, _STEPS = range(5)


class Arrays(NamedTuple):
    registers: Int64s
    # By row, with the columns in which it is odd.
    order: Int32s
    starts: Int64s
    columns: Int32s
    odd: Int32s
    slacks: Doubles
    # By column: the row that became its pivot, that row as it was reduced, and then the pivots that it is the sum of.
    pivots: Int32s
    parities: Int32s
    words: Int64s
    current: Int64s
    # The candidates.
    firsts: Int64s
    cited: Int32s
    totals: Doubles


class Separated(NamedTuple):
    cuts: list[HalfCut]
    rows: Rows
    effort: float


def separate(table: Rows, x: Array, rng: np.random.Generator, cancellation: Cancellation) -> Separated:
    nearest = (x > 0.5).astype(np.int64)
    distances = np.abs(x - nearest)
    fractional = np.flatnonzero(distances > WHOLE)
    if len(fractional) > _MOST_COLUMNS:
        fractional = np.roll(fractional, rng.integers(len(fractional)))[:_MOST_COLUMNS]
    column = np.full(len(x), -1)
    column[fractional], distances[fractional] = np.arange(len(fractional)), 0
    slacks = table.rights - table.values(x)
    near = np.flatnonzero((slacks < _MOST_SLACK) & (table.values((column >= 0).astype(np.int64)) > 0))
    rows, count = table.at(near), len(fractional)
    is_odd = rows.coefficients % 2 == 1
    slacks = slacks[near].clip(0) + rows._replace(coefficients=is_odd).values(distances)
    listed = is_odd & (column[rows.members] >= 0)
    starts, words = starts_of(listed)[rows.starts], count // _BITS + 1
    by_row = (
        np.r_[starts, starts[-1] + 1 + np.arange(count)],
        np.r_[column[rows.members[listed]], np.arange(count)].astype(np.int32),
        np.r_[(rows.rights + rows.values(nearest)) % 2, np.zeros(count)].astype(np.int32),
        np.r_[slacks, np.abs(x - nearest)[fractional]],
    )
    total, room = len(near) + count, 100 * count + 1000
    by_column = *np.zeros((2, count), np.int32), np.empty(2 * words * count, np.int64), np.zeros(2 * words, np.int64)
    found = np.zeros(len(_NOISES) * total + 1, np.int64), np.empty(room, np.int32), np.zeros(len(_NOISES) * total)
    a = Arrays._make((np.array([total, words, room, 0, 0]), np.zeros(total, np.int32), *by_row, *by_column, *found))
    for noise in _NOISES if count else ():
        a.order[:], a.pivots[:] = (a.slacks + noise * rng.random(total)).argsort(), -1
        native.cancellable(eliminate, a, 20 * total * words, cancellation)(count)

    chosen = _chosen(a, len(near))
    sums = table.summed(Rows.of_sets(cited := [near[each].tolist() for each in chosen]))
    is_raised = (sums.coefficients % 2 == 1) & (nearest[sums.members] == 1)
    cut_rows, raised = (
        sums.halved(is_raised),
        np.split(sums.members[is_raised], starts_of(is_raised)[sums.starts[1:-1]]),
    )
    violations = cut_rows.values(x) - cut_rows.rights
    kept = np.unique(cut_rows.values(rng.integers(2**40, size=len(x))), return_index=True)[1]
    kept = kept[violations[kept] > (1 - _MOST_TOTAL) / 4]
    cuts = [HalfCut(cited[k], raised[k].tolist(), int(cut_rows.rights[k])) for k in kept.tolist()]
    effort = 500 + len(table.members) / 60 + int(a.registers[_STEPS]) / 1000 + 6 * int(a.registers[_FOUND])
    return Separated(cuts, cut_rows.at(kept), effort)


def _chosen(a: Arrays, rows: int) -> list[Array]:
    """The candidates' rows without the bounds, the most violation for the root of their count first, and spread out."""
    count, uses, chosen = a.registers[_FOUND], np.zeros(rows, np.int64), []
    firsts = a.firsts[: count + 1].tolist()
    merits = (1 - a.totals[:count]) / np.sqrt(np.diff(a.firsts[: count + 1]))
    for k in (-merits).argsort(kind="stable").tolist():
        cited = a.cited[firsts[k] : firsts[k + 1]]
        cited = cited[cited < rows]
        if np.count_nonzero(uses[cited] < _USES) > _FRESH * len(cited):
            uses[cited] += 1
            chosen.append(cited)
    return chosen


@routine
def eliminate(a: Arrays, columns: int) -> int:
    r, words = a.registers, a.registers[_WORDS]
    for place in range(r[_ROWS]):
        row, column = a.order[place], columns
        parity = a.odd[row]
        for k in range(2 * words):
            a.current[k] = 0
        for k in range(a.starts[row], a.starts[row + 1]):
            a.current[a.columns[k] // _BITS] |= 1 << a.columns[k] % _BITS
            column = min(column, a.columns[k])
        while column < columns and a.pivots[column] >= 0:
            parity ^= a.parities[column]
            for k in range(2 * words):
                a.current[k] ^= a.words[2 * words * column + k]
            column = min(_next(a, 0, column + 1), columns)
            r[_STEPS] += 2 * words + 20
        if column < columns:
            a.pivots[column], a.parities[column] = row, parity
            a.current[words + column // _BITS] |= 1 << column % _BITS
            for k in range(2 * words):
                a.words[2 * words * column + k] = a.current[k]
        elif parity:
            _list(a, row, columns)
    return 0


@compiled
def _next(a: Arrays, offset: int, column: int) -> int:
    """The first column from this one on that the current row has, or a number past them all."""
    word, words = column // _BITS, a.registers[_WORDS]
    if word >= words:
        return column
    bits = a.current[offset + word] >> column % _BITS
    while not bits:
        word += 1
        column = word * _BITS
        if word == words:
            return column
        bits = a.current[offset + word]
    while not bits & 1:
        bits >>= 1
        column += 1
    return column


@compiled
def _list(a: Arrays, row: int, columns: int) -> None:
    """With the pivots that reduced it to zero, unless their slacks are too much."""
    r, total = a.registers, a.slacks[row]
    end, column = a.firsts[r[_FOUND]], _next(a, r[_WORDS], 0)
    if end + columns >= r[_ROOM]:
        return
    a.cited[end] = row
    while column < columns and total < _MOST_TOTAL:
        end += 1
        a.cited[end], total = a.pivots[column], total + a.slacks[a.pivots[column]]
        column = _next(a, r[_WORDS], column + 1)
    if total < _MOST_TOTAL:
        a.totals[r[_FOUND]], a.firsts[r[_FOUND] + 1] = total, end + 1
        r[_FOUND] += 1
