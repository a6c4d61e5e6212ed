"""Large sparse graphs: ω beside NetworkX, growth with size, and reading."""

import statistics
import tempfile
import time
from pathlib import Path

import graphbounds as gb
from bench.downloads import on_board
from bench.harness import Results, Row, figure, graphbounds, isolated, least_seconds, print_table
from bench.inputs import Inputs
from bench.models import geometric, power_law
from graphbounds.formats.readers.dimacs import dimacs_text

_ORDERS = 10**5, 10**6
_READ_ORDER = 400_000


_MODELS = {"power law": power_law, "geometric": geometric}


def write_model(model: str, order: int, path: str) -> Row:
    Path(path).write_bytes(dimacs_text(_MODELS[model](order)))
    return {}


def cliques_of(path: str) -> Row:
    import networkx as nx

    graph = gb.read_graph(path)
    source, started = graph.to_networkx(), time.perf_counter()
    number, theirs = max(map(len, nx.find_cliques(source))), time.perf_counter() - started
    result = gb.clique(graph, exact=True, unweighted=True, threads=1)
    if (result.lower, result.upper) != (number, number):
        raise SystemExit(f"{path}: NetworkX finds {number}, and graphbounds {result!r}")
    ours = [least_seconds(lambda g=g: gb.clique(g, exact=True, unweighted=True, threads=1), 3) for g in (graph, source)]  # type: ignore[misc]
    return {"vertices": len(graph), "edges": len(graph.edges), "number": number, "theirs": theirs, "ours": ours}


def beside_networkx(results: Results, inputs: Inputs) -> None:
    rows, ratios = [], []
    for name, path in inputs.each(on_board("networks")):
        row = results.measure(f"networkx {name}", isolated, cliques_of, path)
        ratios.append([row["theirs"] / seconds for seconds in row["ours"]])
        sizes = f"{row['vertices']:,}", f"{row['edges']:,}", row["number"]
        rows.append([name, *sizes, *map(figure, (row["theirs"], *ratios[-1]))])
    rows.append(
        ["geometric mean", *[""] * 4, *(figure(statistics.geometric_mean(r)) for r in zip(*ratios, strict=True))]
    )
    print_table(["graph", "n", "edges", "ω", "NetworkX, s", "ratio, from a `Graph`", "from NetworkX's"], rows)


def first_bounds(command: str, path: str) -> Row:
    """The time from a graph in memory to its first progress event."""
    graph, started = gb.read_graph(path), time.perf_counter()

    def leave(progress: gb.Progress) -> None:
        raise StopIteration(progress)

    try:
        getattr(gb, command)(graph, callback=leave)
    except StopIteration:
        return {"seconds": time.perf_counter() - started}
    raise SystemExit("there was no progress event")


def _grown(model: str, order: int) -> Row:
    with tempfile.TemporaryDirectory() as scratch:
        isolated(write_model, model, order, path := f"{scratch}/graph.col")
        runs = {f"first {command}": isolated(first_bounds, command, path) for command in ("stability", "chromatic")}
        runs["clique --exact"] = graphbounds("clique", path, "--exact")
        return runs | {command: isolated(plain_run, command, path) for command in ("stability", "chromatic")}


def plain_run(command: str, path: str) -> Row:
    result = getattr(gb, command)(gb.read_graph(path))
    return {"lower": result.lower, "upper": result.upper, "seconds": result.seconds}


def growth(results: Results) -> None:
    rows = []
    for model in _MODELS:
        small, large = (results.measure(f"{model} {order}", _grown, model, order) for order in _ORDERS)
        for name, run in large.items():
            times = small[name]["seconds"], run["seconds"], run["seconds"] / small[name]["seconds"]
            bounds = f"{run['lower']:,}–{run['upper']:,}" if "lower" in run else ""
            rows.append([model, name, *map(figure, (*times, run["peak_bytes"] / 1e6)), bounds])
    print_table(["graph", "run", "10⁵, s", "10⁶, s", "ratio", "peak MB", "bounds at 10⁶"], rows)


def reading_speeds(scratch: str) -> Row:
    graph = geometric(_READ_ORDER)
    pairs, sizes = (graph.edges + 1).tolist(), f"{len(graph)} {len(graph.edges)}"
    lists: list[list[str]] = [[] for _ in graph.labels]
    for u, v in pairs:
        lists[u - 1].append(str(v))
        lists[v - 1].append(str(u))
    banner = f"%%MatrixMarket matrix coordinate pattern symmetric\n{len(graph)} {sizes}\n"
    texts = {
        "DIMACS": dimacs_text(graph).decode(),
        "edge list": "".join(f"{u} {v}\n" for u, v in pairs),
        "CSV with values": "".join(f"{u},{v},{1 + u / v:.4f}\n" for u, v in pairs),
        "edge list of names": "".join(f"v{u}\tv{v}\n" for u, v in pairs),
        "METIS": "".join(f"{line}\n" for line in [sizes, *map(" ".join, lists)]),
        "Matrix Market": banner + "".join(f"{v} {u}\n" for u, v in pairs),
    }
    speeds, path = {}, Path(scratch, "graph.txt")
    for name, text in texts.items():
        path.write_text(text)
        speeds[name] = len(graph.edges) / least_seconds(lambda: gb.read_graph(path), 3)
    return {"speeds": speeds}


def reading(results: Results) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        speeds = results.measure("reading", isolated, reading_speeds, scratch)["speeds"]
    print_table(["format", "million edges a second"], ([name, figure(speed / 1e6)] for name, speed in speeds.items()))
