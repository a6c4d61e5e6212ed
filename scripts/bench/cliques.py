"""What --exact settles, and how fast."""

import shutil
import statistics
import tempfile
from collections.abc import Iterable

from bench.harness import Results, Row, execute, figure, graphbounds, interval, isolated, print_table
from bench.inputs import Inputs
from bench.models import write_random_graph
from graphbounds import read_graph
from graphbounds.formats.readers.dimacs import dimacs_text

# On graphs that Cliquer settles sooner, the comparison is mostly of start-up.
_EASY_SECONDS = 1
# One core searches this random graph for about a minute.
_MINUTE = (500, 0.7)


def _exact(path: object, cap: float, *options: object) -> Row:
    return graphbounds("clique", path, "--exact", "--unweighted", "--time-limit", cap, *options)


def _cliquer(path: str, cap: float) -> Row:
    with tempfile.NamedTemporaryFile(suffix=".clq") as plain:
        plain.write(dimacs_text(read_graph(path)))
        plain.flush()
        finished = execute(["cliquer", "-u", "-q", "-q", plain.name], kill_after=cap)
    return {"exact": finished.succeeded, "wall_seconds": finished.seconds}


def beside_cliquer(results: Results, inputs: Inputs, names: Iterable[str], cap: float) -> None:
    """Whole processes on one core. Only the graphs that both settle within the cap are compared."""
    if not shutil.which("cliquer"):
        raise SystemExit("Cliquer is not installed")
    rows, times, paths = [], [], dict(inputs.each(names, "clq"))
    for name, path in paths.items():
        if not (theirs := results.measure(f"cliquer {name} {cap}", _cliquer, path, cap))["exact"]:
            continue
        ours = results.measure(f"exact {name} {cap}", _exact, path, cap, "--threads", 1)
        rows.append([name, interval(ours), figure(ours["wall_seconds"]), figure(theirs["wall_seconds"])])
        if ours["exact"]:
            times.append((ours["wall_seconds"], theirs["wall_seconds"]))
    print_table(["graph", "ω", "s", "Cliquer, s"], rows)
    print(f"Of {len(paths)}: Cliquer settles {len(rows)}, and graphbounds {len(times)} of those")
    for is_easy, kind in (True, "under"), (False, "at least"):
        if ratios := [theirs / ours for ours, theirs in times if (theirs < _EASY_SECONDS) == is_easy]:
            mean = figure(statistics.geometric_mean(ratios))
            print(f"On the {len(ratios)} that take it {kind} {_EASY_SECONDS} s, it takes {mean} times as long")


def two_cores(results: Results) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        isolated(write_random_graph, *_MINUTE, path := f"{scratch}/random.clq")
        ways = [("--threads", 1), ("--threads", 2), ("--jobs", 2)]
        seconds = [results.measure(f"cores {flag} {n}", _exact, path, 3600, flag, n)["seconds"] for flag, n in ways]
    rows = [
        [f"`{flag} {n}`", figure(time), figure(seconds[0] / time)]
        for (flag, n), time in zip(ways, seconds, strict=True)
    ]
    print_table(["option", "s", "speed"], rows)
