"""The clique LP with {0, ½}-cuts, on geometric graphs and on odd cycles."""

import random
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint, milp
from scipy.spatial import cKDTree
from truths import STORED, check_witness, edited, shuffled, steps_of, true_number

import graphbounds as gb
from graphbounds.cliques.lp import root, tree
from graphbounds.graph.weights import FloatWeights
from graphbounds.primitives.units import in_units
from graphbounds.solve.run import Run
from graphbounds.system.cancellation import Cancellation

ALONE = {"exact": True, "only": "lp-tree"}
# Two odd cycles and an edge between them. The LP of the edges has 23, and α is 22.
CYCLES = nx.disjoint_union(nx.cycle_graph(21), nx.cycle_graph(25))
CYCLES.add_edge(0, 21)
WEIGHTS = {
    "ones": lambda rng: 1,
    "whole": lambda rng: rng.randint(1, 30),
    "long": lambda rng: 10**25 + rng.randint(0, 9),
    "thirds": lambda rng: Fraction(rng.randint(1, 20), 3),
    "floats": lambda rng: rng.uniform(0.1, 1),
    "tenths": lambda rng: rng.randint(1, 6) / 10,
    "spread": lambda rng: 10 ** rng.uniform(-9, 9),
}


def disks(count, degree, seed):
    rng = np.random.default_rng(seed)
    pairs = cKDTree(rng.random((count, 2)) * (count * np.pi / degree) ** 0.5).query_pairs(1, output_type="ndarray")
    half = sparse.coo_array((np.ones(len(pairs)), pairs.T), (count, count))
    return half + half.T, rng.uniform(0.1, 1, count)


def cuts_of(path):
    return [row for step in steps_of(path) if step["rule"] == "table" for row in step["sets"] if isinstance(row, dict)]


@pytest.fixture
def unreduced(monkeypatch):
    monkeypatch.setattr(Run, "take_apart", lambda *_: False)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", WEIGHTS)
def test_every_kind_of_weight_is_settled_exactly(kind, seed, tmp_path, monkeypatch, unreduced):
    """With few rounds at the root, the tree needs its cuts too."""
    monkeypatch.setattr(tree, "_SEARCH_ORDER", 5)
    monkeypatch.setattr(root, "_WORTH_KEEPING", 0)
    monkeypatch.setattr(root, "_CUTS_TAIL", (1 + seed, 9))
    graph, rng = nx.gnp_random_graph(44, 0.2, seed), random.Random(seed)
    weights = {v: WEIGHTS[kind](rng) for v in graph}
    truth = true_number("stability", graph, {v: Fraction(weight) for v, weight in weights.items()})
    for limit in 0.02, None:
        files = {"certificate": tmp_path / "c", "checkpoint": tmp_path / "k"}
        result = gb.stability(graph, weight=weights, time_limit=limit, **ALONE, **files)
        assert result.lower <= truth <= gb.verify(tmp_path / "c", graph, weight=weights).upper
    assert result.exact and sum(Fraction(weights[v]) for v in result.witness) == truth


def test_float_weights_need_no_branch_and_agree_with_a_mip_solver(tmp_path):
    matrix, weights = disks(1200, 17, 0)
    cliques = list(nx.find_cliques(nx.from_scipy_sparse_array(matrix)))
    rows = sparse.csr_array(np.array([np.isin(range(1200), clique) for clique in cliques]))
    best = -milp(-weights, constraints=LinearConstraint(rows, ub=1), integrality=1, options={"mip_rel_gap": 0}).fun
    result = gb.stability(matrix, weight=weights, **ALONE, certificate=tmp_path / "c")
    assert result.exact and gb.verify(tmp_path / "c", matrix, weight=weights).upper == pytest.approx(best, rel=1e-9)
    assert cuts_of(tmp_path / "c") and all(step["rule"] != "branch" for step in steps_of(tmp_path / "c"))


def changed_cut(change):
    def edit(manifest, _):
        (rows,) = (step["sets"] for step in manifest["proof"] if step["rule"] == "table")
        index, cut = next((index, row) for index, row in enumerate(rows) if isinstance(row, dict))
        cut.update(change(cut, index))

    return edit


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (changed_cut(lambda cut, _: {"bound": cut["bound"] - 1}), "does not follow"),
        (changed_cut(lambda cut, _: {"bound": cut["bound"] + 1}), "case open"),
        (changed_cut(lambda cut, _: {"bound": cut["bound"] + 0.5}), "does not follow"),
        (changed_cut(lambda cut, index: {"rows": [*cut["rows"][1:], index]}), "no earlier row"),
        (changed_cut(lambda cut, _: {"rows": [*cut["rows"][1:], -1]}), "no earlier row"),
        (changed_cut(lambda cut, _: {"rows": cut["rows"][2:]}), "case open"),
        (lambda manifest, _: [s.update(taken=[0]) for s in manifest["proof"] if s["rule"] == "dual"], "taken vertex"),
    ],
)
def test_altered_cuts_are_rejected(edit, cause, tmp_path, unreduced):
    gb.stability(CYCLES, **ALONE, certificate=tmp_path / "c")
    assert gb.verify(edited(tmp_path / "c", lambda *_: None), CYCLES).upper == 22
    with pytest.raises(gb.CertificateError, match=cause):
        gb.verify(edited(tmp_path / "c", edit), CYCLES)


def test_a_stored_proof_with_cuts_opens():
    assert cuts_of(STORED / "v4-half-cuts.cert") and gb.verify(STORED / "v4-half-cuts.cert", CYCLES).upper == 22


def test_a_warm_start_keeps_the_cuts_and_the_basis():
    """About one run in eight, warm or cold, meets a hard spot and takes several times as long."""
    shares = []
    for seed in range(5):
        matrix, weights = disks(2500, 17, seed)
        first = gb.stability(matrix, weight=weights, **ALONE)
        weights[::100] *= 1.1
        cold, warm = (gb.stability(matrix, weight=weights, **ALONE, stats=True, warm_start=s) for s in (None, first))
        assert warm.exact and warm.lower == cold.lower
        shares.append(warm.engines[0]["effort"] / cold.engines[0]["effort"])
    assert np.median(shares) < 0.85


def test_a_gap_on_the_number_or_a_callback_ends_the_run():
    graph = nx.gnp_random_graph(300, 0.04, 0)
    result = gb.stability(graph, number_gap=0.3)
    assert result.status == "settled" and 0 < result.upper - result.lower < 0.3 * result.upper

    def stop(progress):
        if progress.number_upper < 130:
            raise StopIteration

    result = gb.stability(graph, exact=True, callback=stop)
    assert result.status == "settled" and result.lower < result.upper < 130
    check_witness(result, graph)


@pytest.mark.parametrize("spread", [0, 3, 90])
def test_an_array_of_floats_is_the_numbers_that_it_holds(spread):
    rng = np.random.default_rng(0)
    floats = rng.integers(0, 99, 200) * 3 / 8 if not spread else 10 ** rng.uniform(-spread, spread, 200)
    (whole, unit), exact = in_units(FloatWeights.of(floats)), [Fraction(each) for each in floats]
    assert (whole.tolist(), unit) == (in_units(exact)[0].tolist(), in_units(exact)[1]) and FloatWeights.of(
        floats
    ) == exact
    assert FloatWeights.of(floats - 1) is FloatWeights.of(floats * np.nan) is FloatWeights.of(np.ones(200)) is None


def test_the_first_set_is_good_whatever_the_limit(monkeypatch):
    matrix, weights = disks(80_000, 8, 0)
    best = gb.stability(matrix, weight=weights, number_gap=0.01).upper
    monkeypatch.setattr(Cancellation, "expired", lambda _: True)
    assert gb.stability(matrix, weight=weights, time_limit=0).lower > 0.9 * best


@pytest.mark.parametrize("seed", range(2))
def test_the_square_of_a_grid_needs_five_colours(seed):
    graph = shuffled(nx.power(nx.grid_2d_graph(60, 60), 2), seed)
    result = gb.chromatic(graph, exact=True, only="saturation")
    assert result.upper == 5
    check_witness(result, graph)
