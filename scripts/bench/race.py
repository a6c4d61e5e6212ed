"""The relaxation beside published ADAL, SCS and CSDP. Each peer only has to come within the gap of our enclosure."""

import math
import shutil
import statistics
import tempfile
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import graphbounds as gb
from bench import scs_peer
from bench.harness import Results, Row, execute, figure, isolated, print_table
from bench.inputs import Inputs
from bench.paper import COMMANDS, default_run
from graphbounds.batch import profiles
from graphbounds.display import pictures
from graphbounds.graph import adjacency_matrix
from graphbounds.linalg.threads import blas_threads
from graphbounds.options import GAP
from graphbounds.proof.enclosure import prove_lower, prove_upper
from graphbounds.proof.form import Relaxation, Rule
from graphbounds.sdp.sdpa import write_sdpa
from graphbounds.theta.formulation import table_form
from graphbounds.theta.published import PublishedIteration

# Over half are small enough for CSDP.
GRAPHS = {
    "clq": "MANN_a9 johnson16-2-4 C125.9 keller4 hamming8-4 p_hat300-2 sanr400_0.5 C500.9 brock800_1",
    "col": "queen8_8 1-FullIns_4 myciel6 mug100_1 DSJC125.1 DSJC125.5 DSJC125.9 anna myciel7 3-Insertions_4 school1",
}
# These have no symmetry and no large clique, so they measure the iteration alone.
_RANDOM = "C125.9 p_hat300-2 sanr400_0.5 C500.9 brock800_1 DSJC125.1 DSJC125.5 DSJC125.9"
# CSDP factorises a dense matrix of this order at every step. It is not started on more.
_CSDP_CONSTRAINTS = 20_000
_CSDP_SETTINGS = f"axtol=1e-5\natytol=1e-5\nobjtol={GAP}\n"
_ADAL_CHECKS = 20


def _relaxation(command: str, path: str) -> Relaxation:
    graph = gb.read_graph(path)
    rule = Rule.SZEGEDY if command == "chromatic" else Rule.SCHRIJVER
    return Relaxation(rule, adjacency_matrix(len(graph), graph.edges, False), [1] * len(graph))


def adal(command: str, path: str, low: float, high: float, cap: float) -> Row:
    """The iteration alone, with no clique to help it. Only its useful end has to arrive, and checks are not timed."""
    relaxation = _relaxation(command, path)
    with blas_threads(None, relaxation.order):
        started = time.perf_counter()
        method = PublishedIteration(relaxation, tolerance=0)
        while True:
            for _ in range(_ADAL_CHECKS):
                method.step()
            if (seconds := time.perf_counter() - started) > cap:
                return {"seconds": None}
            is_upper = command == "stability"
            _, proof = prove_upper(relaxation, method.dual()) if is_upper else prove_lower(relaxation, method.primal())
            if proof and low <= proof.value <= high:
                return {"seconds": seconds}
            started = time.perf_counter() - seconds


def scs(command: str, path: str, low: float, high: float, cap: float) -> Row:
    """The best of two forms, each with a trace of n and of 1. SCS is ten times as fast with some as with others."""
    problem = table_form(_relaxation(command, path))
    trials = (
        (form(replace(problem, b=trace * problem.b)), -trace * high, -trace * low)
        for trace in (int(problem.layout.sizes[0]), 1)
        for form in (scs_peer.dual_form, scs_peer.primal_form)
    )
    return {"seconds": scs_peer.fastest(trials, cap)}


def csdp(command: str, path: str, low: float, high: float, cap: float) -> Row:
    """It stops by its own test, at the same gap."""
    problem = table_form(_relaxation(command, path))
    if len(problem.b) > _CSDP_CONSTRAINTS:
        return {"too_large": True}
    with tempfile.NamedTemporaryFile(suffix=".dat-s") as file:
        write_sdpa(problem, file.file, "benchmark")  # type: ignore[arg-type]
        file.flush()
        finished = execute(["csdp", file.name], kill_after=cap, files={"param.csdp": _CSDP_SETTINGS})
    return {"seconds": finished.seconds if finished.succeeded else None}


PEERS = {"ADAL": adal, "SCS": scs, "CSDP": csdp}


def compare(
    results: Results, inputs: Inputs, graphs: dict[str, str], peers: Sequence[str], cap: float
) -> list[dict[str, float]]:
    """Prints the table and the ratios. Returns each graph's seconds by solver, infinite if it did not finish."""
    rows, times = [], []
    ratios: dict[str, dict[str, float]] = {peer: {} for peer in peers}
    for kind, names in graphs.items():
        for name, path in inputs.each(names.split(), kind):
            ours = results.measure(name, default_run, COMMANDS[kind], path)
            if ours["status"] != "converged":
                raise SystemExit(f"{name}: the relaxation was not closed")
            band = ours["relaxation"]["lower"] * (1 - GAP), ours["relaxation"]["upper"] * (1 + GAP)
            rows.append([name, ours["vertices"], figure(ours["seconds"])])
            times.append({"graphbounds": ours["seconds"]})
            for peer in peers:
                row = results.measure(f"{peer} {name} {cap}", isolated, PEERS[peer], COMMANDS[kind], path, *band, cap)
                if "too_large" not in row:
                    ratios[peer][name] = (row.get("seconds") or cap) / ours["seconds"]
                times[-1][peer] = row.get("seconds") or math.inf
                rows[-1].append(figure(row["seconds"]) if row.get("seconds") else _why_not(row))
    print_table(["graph", "n", "graphbounds, s", *(f"{peer}, s" for peer in peers)], rows)
    for peer, own in ratios.items():
        random = [ratio for name, ratio in own.items() if name in _RANDOM.split()]
        for kind, some in ("graphs", [*own.values()]), ("random graphs", random):
            if some:
                mean, least = figure(statistics.geometric_mean(some)), figure(min(some))
                print(f"{peer}: {mean} times as long on {len(some)} {kind}, and at least {least} times")
    return times


def run(results: Results, inputs: Inputs, cap: float, picture: Path, with_csdp: bool = False) -> None:
    if with_csdp and not shutil.which("csdp"):
        raise SystemExit("CSDP is not installed")
    peers = [peer for peer in PEERS if peer != "CSDP" or with_csdp]
    if times := compare(results, inputs, GRAPHS, peers, cap):
        curves = {solver: {str(i): row[solver] for i, row in enumerate(times)} for solver in times[0]}
        pictures.save(profiles.draw(profiles.ratios(curves)), picture)


def _why_not(row: Row) -> str:
    return "too large" if "too_large" in row else "capped"
