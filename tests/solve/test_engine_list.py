"""What holds for every engine on the list."""

import grimp
import networkx as nx
import pytest
from truths import paley

import graphbounds as gb
from graphbounds.solve import engines
from graphbounds.solve.run import Run

LISTED = {"stability": engines.FOR_CLIQUES, "chromatic": engines.FOR_COLOURINGS}
# Each graph has its α and χ beside it. The square of a cycle of 3k + 1 vertices has α = k and χ = 4, and in general
# the p-th power of a cycle has α = ⌊n / (p + 1)⌋ and χ = ⌈n / α⌉. The others are from Cliquer and a SAT solver.
RING = nx.circulant_graph(47, [1, 5]), 21, 3


def cycle_power(order, power, complement=False):
    graph, stable = nx.circulant_graph(order, range(1, power + 1)), order // (power + 1)
    return (
        (nx.complement(graph), power + 1, -(-order // (power + 1)))
        if complement
        else (graph, stable, -(-order // stable))
    )


GRAPHS = {
    ("stability", "sat"): cycle_power(61, 2),
    ("stability", "min-conflicts"): cycle_power(301, 9),
    ("stability", "numvc"): cycle_power(121, 2),
    ("stability", "neighbourhoods"): cycle_power(401, 35, complement=True),
    ("chromatic", "neighbourhoods"): cycle_power(401, 35),
    ("chromatic", "saturation"): cycle_power(301, 3),
    ("chromatic", "odd-cycle"): (nx.cycle_graph(47), 23, 3),
    ("chromatic", "swap-search"): (nx.complement(RING[0]), 2, 24),
    ("chromatic", "branch-and-price"): (paley(61), 5, 13),
    ("chromatic", "extraction"): cycle_power(751, 49),
}


@pytest.mark.parametrize(("parameter", "name"), sorted({(p, each.name) for p in LISTED for each in LISTED[p]}))
def test_each_engine_works_alone(parameter, name, tmp_path, monkeypatch):
    # A kernel that reductions would take apart, or whose first witnesses meet, never reaches the engine.
    monkeypatch.setattr(Run, "take_apart", lambda *_: False)
    graph, *numbers = GRAPHS.get((parameter, name), RING)
    aim = {"relaxation": "fractional"} if name == "fractional-lp" else {"exact": True}
    aim = {"relaxation": "cuts"} if name == "theta-cuts" else aim
    aim = {"gap": 1e-9} if name == "theta-finish" else aim
    options = {"time_limit": 0.3, "stats": True, "certificate": tmp_path / "c", **aim}
    result = getattr(gb, parameter)(graph, only=name, **options)
    assert [(line["name"], line["turns"] > 0) for line in result.engines] == [(name, True)]
    proved = gb.verify(tmp_path / "c", graph)
    assert proved.lower == result.lower <= numbers[parameter == "chromatic"] <= result.upper == proved.upper


def test_no_engine_imports_another():
    imports = grimp.build_graph("graphbounds", cache_dir=None)
    modules = {getattr(each.make, "func", each.make).__module__ for listed in LISTED.values() for each in listed}
    assert len(modules) > 30
    assert not {(one, other) for one in modules for other in modules & imports.find_upstream_modules(one)}
