"""Performance profiles (Dolan and Moré, 2002)."""

import math
from pathlib import Path


def ratios(times: list[dict[str, float]]) -> dict[str, list[float]]:
    """For each solver, its sorted times over the best of any solver, without the problems that it did not solve."""
    return {
        solver: sorted(row[solver] / min(row.values()) for row in times if row[solver] < math.inf)
        for solver in times[0]
    }


def draw(times: list[dict[str, float]], cap: float, picture: Path) -> None:
    from matplotlib.figure import Figure

    curves = ratios(times)
    widest = 2 * max((curve[-1] for curve in curves.values() if curve), default=1)
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for solver, curve in curves.items():
        shares = [count / len(times) for count in range(len(curve) + 1)]
        axes.step([1, *curve, widest], [*shares, shares[-1]], where="post", label=solver)
    axes.set(xscale="log", xlim=(1, widest), ylim=(0, 1.02), title=f"{len(times)} graphs, {cap:g} s for each solver")
    axes.set(xlabel="τ: time, as a multiple of the fastest", ylabel="share of graphs solved within τ")
    axes.grid(alpha=0.25)
    figure.legend(loc="outside lower center", ncols=len(curves), frameon=False, fontsize="small")
    figure.savefig(picture, dpi=130)
