"""What --tighten buys."""

import re
import shutil
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from bench.graphs import default_run
from bench.harness import COMMAND, Results, Row, execute, figure, graphbounds, print_table

# A bound to reach, and the time allowed as a multiple of the graph's plain run.
_TARGETS = (("C125.9", 34, 200), ("brock200_1", 22, 100), ("C250.9", 52, 60), ("C500.9", 80, 20))
_LONG = ("C500.9", "brock800_1")


def _certified(path: Path, *options: object) -> Row:
    with tempfile.TemporaryDirectory() as scratch:
        certificate = Path(scratch, "proof.cert")
        row = graphbounds("clique", path, "--certificate", certificate, *options)
        check = execute([*COMMAND, "verify", certificate, path])
        if not check.succeeded:
            raise SystemExit(f"{path}: the certificate was rejected")
        return row | {"certificate_bytes": certificate.stat().st_size, "verify_seconds": check.seconds}


def _cliquer(path: Path, cap: float) -> Row:
    """Cliquer adds a vertex at a time. If k are left, the best clique so far plus k is all the upper bound it has."""
    if not shutil.which("cliquer"):
        return {}
    output = execute(["cliquer", "-u", path], kill_after=cap, with_errors=True).output
    done, order, best = map(int, re.findall(r"(\d+)/\s*(\d+) \(max\s*(\d+)\)", output)[-1])
    return {"lower": best, "upper": best + order - done}


def _searched(path: Path, cap: float) -> Row:
    return _certified(path, "--tighten", cap, "--threads", 1)


def _one_core_each(solver: Callable[[Path, float], Row], paths: list[Path], cap: float) -> Row:
    """Cliquer uses one core, so graphbounds gets one too, and the graphs run side by side."""
    with ThreadPoolExecutor(len(paths)) as pool:
        return dict(zip(_LONG, pool.map(solver, paths, [cap] * len(paths)), strict=True))


def _cells(row: Row) -> list[str]:
    sizes = row["seconds"], row["certificate_bytes"] / 1e6, row["verify_seconds"], row["peak_bytes"] / 1e6
    return [f"{row['lower']}–{row['upper']}", *map(figure, sizes)]


def run(results: Results, folder: Path, cap: float) -> None:
    def find(name: str) -> Path:
        found = sorted(folder.glob(f"{name}.clq*"))
        if not found:
            raise SystemExit(f"{name} is not in {folder}; get it with 'graphbounds fetch {name} -d {folder}'")
        return found[0]

    rows, columns = [], ["ω", "s", "certificate, MB", "verify, s", "peak MB"]
    for name, target, multiple in _TARGETS:
        plain = results.measure(f"plain {name}", default_run, "clique", find(name))
        options = ("--tighten", multiple * plain["seconds"], "--target", target)
        row = results.measure(f"target {name}", _certified, find(name), *options)
        spent = f"{figure(row['seconds'] / plain['seconds'])} of {multiple}"
        rows.append([name, plain["upper"], figure(plain["seconds"]), *_cells(row), spent])
    print_table(["graph", "⌊ϑ₊⌋", "plain, s", *columns, "plain runs spent"], rows)
    rows = []
    for name in _LONG if cap else ():
        row, other = (
            results.measure(f"{solver.__name__} {cap}", _one_core_each, solver, [*map(find, _LONG)], cap)[name]
            for solver in (_searched, _cliquer)
        )
        rows.append([name, *_cells(row), f"{other['lower']}–{other['upper']}" if other else "not installed"])
    print_table(["graph", *columns, "Cliquer's ω"], rows)
