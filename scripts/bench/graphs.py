"""Every solver on a folder of graphs."""

import csv
import math
import shutil
import statistics
import tempfile
from pathlib import Path

import numpy as np
from scipy import linalg

from bench import peers, profiles
from bench.harness import Results, Row, enclosure, execute, figure, graphbounds, isolated, least_seconds, print_table
from graphbounds import read_graph
from graphbounds.batch.inputs import expand, is_clique_instance
from graphbounds.formats.source import split_name
from graphbounds.graph import adjacency_matrix
from graphbounds.proof.form import Relaxation, Rule
from graphbounds.sdp import Problem
from graphbounds.sdp.sdpa import write_sdpa
from graphbounds.theta.formulation import table_form

# SCS's own stopping test. Looser ones end more than 1e-4 from the value on most graphs.
_SCS_TOLERANCE = 1e-5
# CSDP holds a dense matrix of this order squared, and factorises it at every step.
_CSDP_CONSTRAINTS = 12_000
# For starting Python and reading the graph.
_GRACE = 2
# Runs shorter than this are repeated, and the best is kept.
_SHORT, _REPEATS = 2.0, 3
# An eigendecomposition is timed up to this order, and scaled by the cube beyond it.
_TIMED_ORDER = 2500


def command_for(path: str) -> str:
    return "stability" if is_clique_instance(path) else "chromatic"


def eigendecomposition(order: int) -> Row:
    matrix = np.random.default_rng(0).standard_normal((order, order))
    matrix += matrix.T
    repeats = 5 if order < 2000 else 1
    return {"seconds": least_seconds(lambda: linalg.eigh(matrix, driver="evd", check_finite=False), repeats)}


def eigh_seconds(order: int) -> float:
    timed = min(order, _TIMED_ORDER)
    return isolated(eigendecomposition, timed)["seconds"] * (order / timed) ** 3


def default_run(command: str, path: object) -> Row:
    runs = [graphbounds(command, path)]
    if runs[0]["seconds"] < _SHORT:
        runs += [graphbounds(command, path) for _ in range(_REPEATS - 1)]
    best = min(runs, key=lambda run: run["seconds"])
    del best["witness"]
    return best | {"eigh_seconds": eigh_seconds(best["vertices"])}


def _problem(path: str) -> Problem:
    graph = read_graph(path)
    rule = Rule.of(command_for(path), "theta-plus")
    return table_form(Relaxation(rule, adjacency_matrix(len(graph), graph.edges, False), [1] * len(graph)))


def scs_run(path: str, cap: float) -> Row:
    return peers.scs(_problem(path), _SCS_TOLERANCE, cap)


def csdp_run(path: str, order: int, cap: float) -> Row:
    if not shutil.which("csdp") or math.comb(order, 2) > 20 * _CSDP_CONSTRAINTS:
        return {}
    if len((problem := _problem(path)).b) > _CSDP_CONSTRAINTS:
        return {}
    with tempfile.NamedTemporaryFile(suffix=".dat-s") as file:
        write_sdpa(problem, file.file, "benchmark")  # type: ignore[arg-type]
        file.flush()
        finished = execute(["csdp", file.name], kill_after=cap)
    return {"status": "converged" if finished.succeeded else "time_limit", "seconds": finished.seconds}


def _peer_times(results: Results, path: str, order: int, cap: float) -> dict[str, float]:
    name = f"{Path(path).name} {cap}"
    adal = ("--method", "adal", "--time-limit", cap, "--unweighted")
    rows = {
        "ADAL": results.measure(f"adal {name}", graphbounds, command_for(path), path, *adal, kill_after=cap + _GRACE),
        "SCS": results.measure(f"scs {name}", isolated, scs_run, path, cap, kill_after=cap + _GRACE),
        "CSDP": results.measure(f"csdp {name}", csdp_run, path, order, cap),
    }
    return {
        solver: row["seconds"] if row.get("status") == "converged" and row["seconds"] <= cap else math.inf
        for solver, row in rows.items()
    }


def _agrees(relaxation: Row, value: str) -> bool:
    return bool(relaxation["lower"] - 0.005 <= float(value) <= relaxation["upper"] + 0.005)


def run(results: Results, folder: Path, published: Path | None, cap: float, picture: Path) -> None:
    """`published` has the columns graph, value, adal_seconds and sdpnal_seconds."""
    paths = {split_name(path)[0]: path for path in expand([str(folder)], (), print)}
    known = {row["graph"]: row for row in csv.DictReader(published.read_text().splitlines())} if published else {}
    rows, costs, times = [], [], []
    for name in [name for name in known or paths if name in paths]:
        path = paths[name]
        fast = results.measure(f"fast {Path(path).name}", default_run, command_for(path), path)
        relaxation, closed = fast["relaxation"], fast["status"] == "converged"
        costs.append(fast["seconds"] / fast["eigh_seconds"])
        cells = [name, f"{fast['vertices']:,}", enclosure(relaxation), f"{fast['lower']}–{fast['upper']}"]
        cells += [figure(fast["seconds"]) + ("" if closed else f" ({fast['status']})"), figure(costs[-1])]
        if cap:
            others = _peer_times(results, path, fast["vertices"], cap)
            own = {"graphbounds": fast["seconds"], "graphbounds, best bound": fast["bound_seconds"]}
            times.append({k: v if closed and v <= cap else math.inf for k, v in own.items()} | others)
            cells += ["–" if seconds == math.inf else figure(seconds) for seconds in others.values()]
        if paper := known.get(name):
            cells.append(paper["value"] + ("" if _agrees(relaxation, paper["value"]) else " (excluded)"))
            cells += [figure(float(paper[key])) if paper[key] else "–" for key in ("adal_seconds", "sdpnal_seconds")]
        rows.append(cells)
    header = [
        "graph",
        "n",
        "proved enclosure",
        "number",
        "s",
        "eigh",
        *(["ADAL, s", "SCS, s", "CSDP, s"] if cap else []),
    ]
    print_table([*header, *(["published", "their ADAL, s", "their SDPNAL+, s"] if known else [])], rows)
    print(f"Median cost: {figure(statistics.median(costs))} float64 eigendecompositions")
    if cap:
        profiles.draw(times, cap, picture)
