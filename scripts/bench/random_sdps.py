"""The random SDPs of Battista and De Santis: extended ADAL beside SCS."""

from bench import peers
from bench.harness import Results, Row, figure, isolated, print_table
from graphbounds import sdp

SIZES = ((250, 25_000), (500, 50_000), (1000, 10_000), (1000, 50_000), (1000, 100_000))
SHARES = (0.25, 0.5, 0.75)
TOLERANCE = 1e-5
# For starting Python and generating the problem.
_GRACE = 6


def solve_one(solver: str, n: int, m: int, share: float, cap: float) -> Row:
    problem, optimum = sdp.random_problem(n, m, share)
    if solver == "scs":
        row = peers.scs(problem, TOLERANCE, cap)
    else:
        solution = sdp.solve(problem, tolerance=TOLERANCE, time_limit=cap, trace_bound=n)
        row = {key: getattr(solution, key) for key in ("status", "objective", "bound", "seconds")}
    return {**row, "optimum": optimum}


def run(results: Results, cap: float) -> None:
    rows = []
    for n, m in SIZES:
        for share in SHARES:
            cells = [f"{n:,}", f"{m:,}", f"{share:.0%}"]
            for solver in ("adal", "scs"):
                name = f"{solver} {n} {m} {share} {cap}"
                row = results.measure(name, isolated, solve_one, solver, n, m, share, cap, kill_after=cap + _GRACE)
                solved = row.get("status") == "converged" and row["seconds"] <= cap
                error = f"{abs(row['objective'] / row['optimum'] - 1):.0e}" if "objective" in row else ""
                cells += [figure(row["seconds"]) if solved else "capped", error, figure(row["peak_bytes"] / 1e6)]
            rows.append(cells)
    print_table(["n", "m", "inequalities", "ADAL, s", "error", "MB", "SCS, s", "error", "MB"], rows)
