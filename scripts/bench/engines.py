"""What each engine costs and earns, on boards given as CSV files with the columns `file` and `command`."""

import csv
from collections import defaultdict
from pathlib import Path

from bench.harness import Results, Row, figure, graphbounds, interval, print_table

# An engine is left out on the rows where it gained most often, and on settled ones where it spent most: so many each.
_ROWS = 2
# A run counts as slower from this factor and these seconds on.
_SLOWER, _NOTICEABLE = 1.5, 0.2


def _run(results: Results, question: tuple[str, Path], cap: float, exact: bool, *without: str) -> Row:
    flags = [*["--exact"] * exact, *(f"--without={name}" for name in without)]
    name = " ".join([question[0], question[1].name, str(cap), *flags])
    run = results.measure(name, graphbounds, *question, "--stats", "--threads", 1, "--time-limit", cap, *flags)
    return run | {"question": question}


def _by_engine(
    results: Results, boards: list[Path], cap: float, exact: bool = True
) -> dict[str, list[tuple[Row, Row]]]:
    """Each engine's runs, and its own line of their statistics."""
    found = defaultdict(list)
    for board in boards:
        for row in csv.DictReader(board.read_text().splitlines()):
            run = _run(results, (row["command"], (board.parent / row["file"]).resolve()), cap, exact)
            for line in run["engines"]:
                found[line["name"]].append((run, line))
    return dict(sorted(found.items()))


def costs(results: Results, boards: list[Path], cap: float) -> None:
    rows = []
    for name, runs in _by_engine(results, boards, cap).items():
        effort, seconds = (sum(line[key] for _, line in runs) for key in ("effort", "seconds"))
        rows.append([name, len(runs), figure(effort / 1e6), figure(seconds), figure(1e6 * seconds / max(effort, 1))])
    print_table(["engine", "rows", "modelled effort, s", "measured, s", "ratio"], rows)


def _is_worse(run: Row, other: Row) -> bool:
    widths = [each["upper"] - each["lower"] for each in (run, other)]
    slower = run["seconds"] > max(_SLOWER * other["seconds"], other["seconds"] + _NOTICEABLE)
    is_open = run["status"] != "converged" == other["status"] and not other["exact"]
    return bool(widths[0] > widths[1] or is_open or (other["status"] != "time_limit" and slower))


def _text(run: Row) -> str:
    return f"{figure(run['seconds'])} s" if run["exact"] else f"{interval(run)} in {figure(run['seconds'])} s"


def _comparison(run: Row, without: Row) -> str:
    return f"{run['graph']}: {_text(without)} for {_text(run)}"


def leave_out(results: Results, boards: list[Path], cap: float, names: list[str], exact: bool) -> None:
    rows = []
    for name, runs in _by_engine(results, boards, cap, exact).items():
        if names and name not in names:
            continue
        gained = sorted(runs, key=lambda item: (not item[0]["exact"], -item[1]["seconds"] * bool(item[1]["gains"])))
        often = sorted(runs, key=lambda item: (-item[1]["gains"], -item[1]["seconds"]))
        chosen = {run["question"]: run for run, _ in (*gained[:_ROWS], *often[:_ROWS])}
        pairs = [(run, _run(results, question, cap, exact, name)) for question, run in chosen.items()]
        lost = [_comparison(run, other) for run, other in pairs if _is_worse(other, run)]
        won = [_comparison(run, other) for run, other in pairs if _is_worse(run, other)]
        rows.append([name, len(pairs), len(lost), "".join(lost[:1]), len(won), "".join(won[:1])])
    print_table(["left out", "rows", "worse", "for example", "better", "for example"], rows)
