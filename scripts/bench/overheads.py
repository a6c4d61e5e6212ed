"""What a run costs apart from the SDP: start-up, and the work for each graph of a stream."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from bench.harness import COMMAND, Results, Row, execute, figure, isolated, least_seconds, print_table
from graphbounds.formats.readers.graph6 import parse_line

_SAMPLE = Path(__file__).parents[2] / "dimacs/myciel3.col"
_REPEATS = 5


def _best(command: Sequence[object], repeats: int = _REPEATS) -> Row:
    fastest = min((execute(command) for _ in range(repeats)), key=lambda finished: finished.seconds)
    return {"seconds": fastest.seconds, "peak_bytes": fastest.peak_bytes}


def csdp_theta(stream: str) -> Row:
    """One call for each graph. Writing its files is not timed."""
    paths = []
    for number, line in enumerate(Path(stream).read_bytes().split()):
        graph = parse_line(line, number)
        paths.append(Path(stream).with_name(f"{number}.theta"))
        paths[-1].write_text(f"{len(graph)}\n{len(graph.edges)}\n" + "".join(f"{u} {v}\n" for u, v in graph.edges + 1))
    return {
        "seconds": least_seconds(
            lambda: [subprocess.run(["csdp-theta", p], stdout=subprocess.DEVNULL) for p in paths], 1
        )
    }


def _stream_row(results: Results, scratch: str) -> tuple[str, float, str, float]:
    stream = Path(scratch, "seven.g6")
    stream.write_bytes(subprocess.check_output(["nauty-geng", "-q", "7"]))
    ours = results.measure("stream", _best, [*COMMAND, "stability", stream, "--json", "--quiet", "--gap", 1e-6], 3)
    csdp = results.measure("csdp-theta on seven", isolated, csdp_theta, str(stream))
    return "the 1,044 graphs on 7 vertices, s", ours["seconds"], "csdp-theta on each", csdp["seconds"]


def run(results: Results) -> None:
    rows, scipy = [], results.measure("scipy", _best, [sys.executable, "-c", "import scipy.linalg"])["seconds"]
    for name, arguments in (("`--help`", ["--help"]), ("myciel3", ["chromatic", _SAMPLE, "--quiet"])):
        seconds = results.measure(name, _best, [*COMMAND, *arguments])["seconds"]
        rows.append((f"{name}, s", seconds, "`import scipy.linalg`", scipy))
    if shutil.which("nauty-geng") and shutil.which("csdp-theta"):
        with tempfile.TemporaryDirectory() as scratch:
            rows.append(_stream_row(results, scratch))
    table = ([name, figure(own), other, figure(value), figure(own / value)] for name, own, other, value in rows)
    print_table(["what", "measured", "against", "measured", "ratio"], table)
