"""What the names in a header say of their columns."""

import re
from collections.abc import Sequence
from itertools import combinations

from graphbounds.errors import LineError, excerpt

# fmt: off
_OPPOSITES = (
    ("source", "target"), ("from", "to"), ("src", "dst"), ("src", "dest"), ("src", "tgt"), ("source", "destination"),
    ("origin", "destination"), ("start", "end"), ("head", "tail"), ("first", "second"), ("left", "right"),
)
# fmt: on
_END = re.compile(
    rf"({'|'.join({word for pair in _OPPOSITES for word in pair})})"
    r"([ _.-]?(node|vertex))?([ _.-]?(id|name|label))?|(node|vertex|id|name|person|user|endpoint|end)[ _.-]?[12abuv]",
    re.IGNORECASE,
)
NO_NAME = re.compile(r"|unnamed: ?[\d.]+|\.\.\.\d+|x(\.\d+)?", re.IGNORECASE)
INDEX = re.compile(r"(row|edge|line)?[ _.-]?(index|idx|id|ids|no\.?|nr\.?|num|number|names?|)|level_0", re.IGNORECASE)
VALUE = re.compile(r".*(weight|cost|length|dist|value|score|capacity|count|time|sign|rating).*|w|x", re.IGNORECASE)


def usual_ends(header: Sequence[str]) -> list[int]:
    """The columns that have the usual names of an edge's ends."""
    return [column for column, name in enumerate(header) if _END.fullmatch(name)]


def are_alike(first: str, second: str) -> bool:
    """Whether two headings differ only as those of an edge's ends do: gene1 and gene2, or u and v."""
    if len(first) == len(second) == 1:
        return ord(second) == ord(first) + 1
    return first != second and first[:-1] == second[:-1] and bool(first and second)


def are_paired(first: str, second: str) -> bool:
    """Whether they name the two ends of an edge: from_id and to_id, exam1 and exam2, or u and v."""
    first, second = first.lower(), second.lower()
    if any(
        first.startswith(one) and second == other + first[len(one) :] and _END.fullmatch(first)
        for pair in _OPPOSITES
        for one, other in (pair, pair[::-1])
    ):
        return True
    if (first, second) in (("u", "v"), ("i", "j"), ("a", "b")):
        return True
    marked = re.fullmatch(r"(.*[^\W\d][ _.-]?)1|(.+[ _.-])([au])", first)
    if not marked:
        return False
    return second == (marked[1] + "2" if marked[1] else marked[2] + chr(ord(marked[3]) + 1))


def end_columns(header: Sequence[str], line: int | None) -> list[int] | None:
    """The two columns that the header gives to the vertices, if it names any. A doubt between two pairs is refused."""
    pairs = [[i, j] for i, j in combinations(range(min(len(header), 50)), 2) if are_paired(header[i], header[j])]
    pairs = pairs or ([usual] if len(usual := usual_ends(header)) == 2 else [])
    if not pairs:
        return None
    if len(plain := [pair for pair in pairs if header[pair[0]].lower() in ("source", "target")]) == 1:
        return plain[0]
    first = pairs[0]
    before = [i for i in range(first[0]) if not any(kind.fullmatch(header[i]) for kind in (NO_NAME, INDEX, VALUE))]
    is_period = header[first[0]].lower() in ("start", "end")
    if len(before) < 2 and (len(pairs) == 1 or (first[1] == first[0] + 1 and not is_period)):
        return first
    rivals = [before[:2], first] if len(before) > 1 else pairs[:2]
    named = " or ".join(" and ".join(excerpt(header[column]) for column in pair) for pair in rivals)
    raise LineError(f"ambiguous: the vertices could be {named}; name their columns, with --columns U,V", line)


def chosen_columns(wanted: Sequence[str | int], header: Sequence[object], width: int, line: int | None) -> list[int]:
    """The columns that the user has named, or has numbered from 1."""
    names, found = [str(name).strip().casefold() for name in header], []
    for each in wanted:
        if isinstance(each, int) and not 1 <= each <= width:
            raise LineError(f"there is no column {each}: they count from 1 to {width}", line)
        if not isinstance(each, int) and (count := names.count(each.casefold())) != 1:
            how_many = "several columns are" if count else "no column is"
            raise LineError(f"{how_many} called {excerpt(each)} in {excerpt(','.join(map(str, header)))}", line)
        found.append(each - 1 if isinstance(each, int) else names.index(each.casefold()))
    if len(set(found)) < len(found):
        raise LineError("--columns names one column twice")
    return found
