"""How often --exact finds the number itself. Every bound is verified."""

import tempfile
from collections import Counter
from pathlib import Path
from typing import Literal

import numpy as np

from bench import downloads, families, known
from bench.harness import Results, Row, figure, interval, print_table, verified
from bench.inputs import Inputs
from graphbounds import read_graph
from graphbounds.formats.readers.dimacs import dimacs_text
from graphbounds.graph import build_graph

BoardName = Literal["clique", "colour", "networks", "applications", "symmetric", "auctions", "pauli", "random"]
_COMMANDS = "stability", "clique", "chromatic"


def _play(command: str, path: str, cap: float, seed: int) -> Row:
    """A seed other than 0 shuffles the vertices and hides the file's name, unless the graph is weighted."""
    with tempfile.TemporaryDirectory() as scratch:
        if seed and (graph := read_graph(path)).weights is None:
            shuffled = build_graph(range(len(graph)), np.random.default_rng(seed).permutation(len(graph))[graph.edges])
            Path(path := f"{scratch}/graph.col").write_bytes(dimacs_text(shuffled))
        return verified(command, path, "--exact", "--threads", 1, "--time-limit", cap)


def _questions(board: BoardName, inputs: Inputs) -> list[tuple[str, str, str, str]]:
    """Each one's graph, path and command, and the size of the best known witness."""
    if board in (*families.BOARDS, "auctions"):
        return list(families.questions(board, inputs.store))
    if board == "applications":
        return [
            (name, path, command, "")
            for command in _COMMANDS
            for name, path in inputs.each(downloads.on_board(command), "any")
        ]
    if board == "networks":
        commands = {"Grids_18": ("stability",)}
        return [
            (name, path, command, "")
            for name, path in inputs.each(downloads.on_board(board))
            for command in commands.get(name, _COMMANDS)
        ]
    best, kind, command = (
        (known.LARGEST_CLIQUES, "clq", "clique") if board == "clique" else (known.FEWEST_COLOURS, "col", "chromatic")
    )
    return [(name, path, command, best[name]) for name, path in inputs.each(best, kind)]


def score(results: Results, inputs: Inputs, board: BoardName, cap: float, seed: int) -> None:
    rows, counts = [], Counter[str]()
    for name, path, command, best in _questions(board, inputs):
        row = results.measure(f"{command} {name} {cap} {seed}", _play, command, path, cap, seed)
        matched = best and (row["upper"] <= int(best) if command == "chromatic" else row["lower"] >= int(best))
        counts.update(exact=int(row["exact"]), matched=int(bool(matched)))
        rows.append([name, command, interval(row), best, figure(row["wall_seconds"]), figure(row["verify_seconds"])])
    print_table(["graph", "command", "proved", "best known witness", "s", "verify, s"], rows)
    witnesses = "" if not counts["matched"] else f", and {counts['matched']} with the best known witness"
    print(f"Of {len(rows)}: {counts['exact']} settled{witnesses}")


def fractional(results: Results, inputs: Inputs, cap: float) -> None:
    rows = []
    for name, path in inputs.each(known.FRACTIONAL):
        options = "--exact", "--threads", 1, "--time-limit", cap, "--target", known.FRACTIONAL[name]
        row = results.measure(f"fractional {name} {cap}", verified, "chromatic", path, *options)
        rows.append([name, row["lower"], figure(row["seconds"]), figure(row["verify_seconds"])])
    print_table(["graph", "χ at least", "s", "verify, s"], rows)
