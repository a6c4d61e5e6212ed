"""The general solver: random SDPs beside published ADAL and SCS, and SDPLIB."""

import statistics
from collections.abc import Iterable

from bench import known, scs_peer
from bench.harness import Results, Row, figure, graphbounds, isolated, print_table
from bench.inputs import Inputs
from graphbounds import sdp
from graphbounds.options import TOLERANCE, SdpMethodName

SIZES = ((250, 25_000), (500, 50_000), (1000, 10_000), (1000, 50_000), (1000, 100_000))
PAPER_GROUPS = [(*size, share) for size in SIZES for share in (0.25, 0.5, 0.75)]
GROUPS = [(*size, share) for size in ((100, 4000), (150, 9000)) for share in (0.25, 0.75)]


def solved(method: SdpMethodName, group: tuple[int, int, float], cap: float) -> Row:
    problem, optimum = sdp.random_problem(*group)
    solution = sdp.solve(problem, method=method, time_limit=cap, trace_bound=group[0], lp="closed-form")
    seconds = solution.seconds if solution.status == "converged" else None
    return {"seconds": seconds, "error": abs((solution.objective or 0) / optimum - 1), "steps": solution.iterations}


def by_scs(group: tuple[int, int, float], error: float, cap: float) -> Row:
    """The better of conjugate gradients and its default factorisation, which is slow to set up on many rows."""
    problem, optimum = sdp.random_problem(*group)
    form, room = scs_peer.dual_form(problem), error * abs(optimum)
    trials = [(form._replace(linear_solver=way), optimum - room, optimum + room) for way in ("cpu_indirect", "auto")]
    return {"seconds": scs_peer.fastest(trials, cap)}


def random_groups(results: Results, groups: Iterable[tuple[int, int, float]], cap: float) -> None:
    """A run that reaches the cap counts as the cap."""
    rows, ratios = [], []
    for group in groups:
        fast, adal = (
            results.measure(f"{way} {group} {cap}", isolated, solved, way, group, cap) for way in ("fast", "adal")
        )
        scs = results.measure(f"scs {group} {cap}", isolated, by_scs, group, max(fast["error"], TOLERANCE), cap)
        times = [figure(run["seconds"]) if run["seconds"] else "capped" for run in (fast, adal, scs)]
        ratios.append([(run["seconds"] or cap) / (fast["seconds"] or cap) for run in (adal, scs)])
        sizes = f"{group[0]:,}", f"{group[1]:,}", f"{group[2]:.0%}"
        rows.append([*sizes, times[0], f"{fast['error']:.0e}", times[1], f"{adal['error']:.0e}", times[2]])
    print_table(["n", "m", "inequalities", "fast, s", "error", "adal, s", "error", "SCS, s"], rows)
    means = [figure(statistics.geometric_mean(column)) for column in zip(*ratios, strict=True)]
    print(f"Geometric means: adal takes {means[0]} times as long, and SCS {means[1]} times")


def sdplib(results: Results, inputs: Inputs) -> None:
    rows = []
    for name, path in inputs.each(known.SDPLIB, "dat-s"):
        row = results.measure(name, graphbounds, "sdp", path)
        error = abs(row["objective"] / float(known.SDPLIB[name]) - 1)
        rows.append([name, row["status"], figure(row["seconds"]), f"{error:.0e}", row["bound"] or "none"])
    print_table(["problem", "status", "s", "error", "proved bound"], rows)
