"""Time and memory on G(n, ½)."""

import tempfile

from bench.harness import Results, Row, enclosure, figure, isolated, print_table
from bench.models import write_random_graph
from bench.paper import default_run


def _measure(order: int) -> Row:
    with tempfile.TemporaryDirectory() as scratch:
        isolated(write_random_graph, order, 0.5, path := f"{scratch}/random.col")
        return default_run("stability", path)


def run(results: Results, orders: list[int]) -> None:
    rows = []
    for n in orders:
        row = results.measure(str(n), _measure, n)
        timing = row["seconds"], row["seconds"] / n**3 * 1e9, row["seconds"] / row["eigh_seconds"]
        memory = row["peak_bytes"] / 1e6, 120 * n**2 / 1e6 + 200
        rows.append([f"{n:,}", enclosure(row["relaxation"]), row["iterations"], *map(figure, (*timing, *memory))])
    print_table(["n", "ϑ₊", "iterations", "s", "ns / n³", "eigh", "peak MB", "120n² + 200 MB"], rows)
