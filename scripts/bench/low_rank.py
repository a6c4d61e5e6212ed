"""The relaxation of sparse graphs, and what a warm start saves."""

import statistics
import tempfile
from pathlib import Path

import numpy as np

import graphbounds as gb
from bench.graphs import eigh_seconds
from bench.harness import COMMAND, Results, Row, enclosure, execute, figure, graphbounds, isolated, print_table
from graphbounds.formats.dimacs import dimacs_text
from graphbounds.formats.generators import random_graph
from graphbounds.graph import Graph, build_graph

_CAP = 900
_CHANGES = 7


def uniform(order: int, edges: int) -> Graph:
    return build_graph(range(order), np.random.default_rng(1).integers(order, size=(edges, 2)))


def delaunay(order: int) -> Graph:
    from scipy.spatial import Delaunay

    triangles = Delaunay(np.random.default_rng(1).random((order, 2))).simplices
    return build_graph(range(order), np.r_[triangles[:, :2], triangles[:, 1:], triangles[:, ::2]])


_GENERATED = {"random": lambda: uniform(20_000, 60_000), "Delaunay": lambda: delaunay(10**5)}
_RUNS = [
    ("G55", "theta", 1e-4),
    ("random", "theta", 1e-4),
    ("G43", "theta-plus", 1e-4),
    ("G51", "theta-plus", 1e-4),
    ("G55", "theta-plus", 1e-4),
    ("Delaunay", "theta", 1e-3),
]


def write_generated(name: str, path: str) -> Row:
    Path(path).write_bytes(dimacs_text(_GENERATED[name]()))
    return {}


def _closed(name: str, folder: Path, relaxation: str, gap: float) -> Row:
    with tempfile.TemporaryDirectory() as scratch:
        path, certificate = next(folder.glob(f"{name}.*"), Path(scratch, "graph.col")), Path(scratch, "proof.cert")
        if name in _GENERATED:
            isolated(write_generated, name, str(path))
        elif not path.exists():
            raise SystemExit(f"{name}, of Ye's Gset, is not in {folder}")
        options = "--relaxation", relaxation, "--gap", gap, "--time-limit", _CAP, "--certificate", certificate
        row = graphbounds("stability", path, *options)
        if not (check := execute([*COMMAND, "verify", certificate, path, "--quiet"])).succeeded:
            raise SystemExit(f"{name}: the certificate was rejected")
    del row["witness"]
    return row | {"eigh_seconds": eigh_seconds(row["vertices"]), "verify_seconds": check.seconds}


def sparse(results: Results, folder: Path) -> None:
    rows = []
    for name, relaxation, gap in _RUNS:
        row = results.measure(f"{name} {relaxation}", _closed, name, folder, relaxation, gap)
        costs = row["seconds"], row["seconds"] / row["eigh_seconds"], row["peak_bytes"] / 1e6, row["verify_seconds"]
        value = enclosure(row["relaxation"]) + ("" if row["status"] == "converged" else f" ({row['status']})")
        sizes = f"{row['vertices']:,}", f"{row['edges']:,}"
        rows.append([name, *sizes, "ϑ" if relaxation == "theta" else "ϑ₊", value, *map(figure, costs)])
    print_table(["graph", "n", "edges", "value", "proved enclosure", "s", "eigh", "peak MB", "verify, s"], rows)


def warm_shares(order: int, density: float, change: str) -> Row:
    """The median time of a warm start over that of a cold one."""
    graph, rng, shares = random_graph(order, density, seed=1).to_networkx(), np.random.default_rng(0), []
    earlier = gb.stability(graph)
    for _ in range(_CHANGES):
        changed, (u, v) = graph.copy(), rng.choice(list(graph), 2, replace=False).tolist()
        if change == "a vertex removed":
            changed.remove_node(u)
        elif change == "an edge added":
            changed.add_edge(u, v if v not in graph[u] else min(set(graph) - {u, *graph[u]}))
        else:
            changed.remove_edge(u, min(graph[u]))
        shares.append(gb.stability(changed, warm_start=earlier).seconds / gb.stability(changed).seconds)
    return {"share": statistics.median(shares)}


def warm(results: Results) -> None:
    changes, rows = ["an edge added", "an edge removed", "a vertex removed"], []
    for model in (400, 0.3), (1000, 0.02):
        runs = (results.measure(f"warm {model} {change}", isolated, warm_shares, *model, change) for change in changes)
        rows.append([f"G{model}", *(f"{run['share']:.2f}" for run in runs)])
    print_table(["graph", *changes], rows)
