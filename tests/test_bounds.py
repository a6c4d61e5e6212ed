import math
import signal
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from threadpoolctl import threadpool_info, threadpool_limits
from truths import (
    SAMPLES,
    SHARED,
    check_witness,
    composed_graph,
    needs_shared,
    paley,
    random_graph,
    random_weights,
    shared_rows,
    true_number,
)

import graphbounds as gb
from graphbounds.linalg.projection import Projector

PARAMETERS = ("stability", "clique", "chromatic")


def odd_cycle_theta(n):
    return n * math.cos(math.pi / n) / (1 + math.cos(math.pi / n))


CLOSED_FORMS = [
    *((nx.cycle_graph(n), odd_cycle_theta(n)) for n in (5, 7, 9, 15, 31)),
    *((nx.kneser_graph(n, k), math.comb(n - 1, k - 1)) for n, k in ((5, 2), (6, 2), (7, 3), (8, 3), (11, 2))),
    *((paley(q), math.sqrt(q)) for q in (13, 17, 29, 61)),
]


def encloses(result, value, gap=1e-4):
    enclosure = result.relaxation
    return enclosure.lower <= value * (1 + 1e-15) and value * (1 - 1e-15) <= enclosure.upper and enclosure.gap < gap


@pytest.mark.parametrize("gap", [1e-4, 1e-7])
@pytest.mark.parametrize(("graph", "theta"), CLOSED_FORMS)
def test_closed_forms_and_the_product_on_vertex_transitive_graphs(graph, theta, gap):
    assert encloses(gb.stability(graph, relaxation="theta", gap=gap), theta, gap)
    assert encloses(gb.clique(graph, relaxation="theta", gap=gap), len(graph) / theta, gap)
    assert encloses(gb.chromatic(graph, relaxation="theta", gap=gap), len(graph) / theta, gap)
    assert gb.stability(graph, gap=gap).status == gb.chromatic(graph, gap=gap).status == "converged"


def test_schrijver_is_stronger_than_lovasz_on_hamming6_4():
    graph = gb.read_graph(SAMPLES / "hamming6-4.clq")
    assert encloses(gb.stability(graph, complement=True, relaxation="theta"), 16 / 3)
    assert encloses(gb.stability(graph, complement=True), 4)


def test_a_whole_value_is_never_rounded_past():
    assert 10 <= gb.lovasz_theta(nx.kneser_graph(11, 2), gap=1e-9) < 10.000001
    # ϑ̄ of the Kneser graph K(n, k) is n / k.
    result = gb.chromatic(nx.kneser_graph(28, 2), relaxation="theta", gap=1e-7, without=["mycielski", "sat"])
    assert result.relaxation.lower <= 14 <= result.relaxation.upper
    assert result.lower == 14


@pytest.mark.parametrize("method", ["fast", "adal"])
@pytest.mark.parametrize(
    ("graph", "numbers"),
    [
        (nx.empty_graph(0), (0, 0, 0)),
        (nx.empty_graph(1), (1, 1, 1)),
        (nx.empty_graph(7), (7, 1, 1)),
        (nx.complete_graph(6), (1, 6, 6)),
        (nx.disjoint_union(nx.complete_graph(4), nx.path_graph(5)), (4, 4, 4)),
    ],
)
def test_degenerate_graphs(graph, numbers, method):
    for parameter, number in zip(PARAMETERS, numbers, strict=True):
        result = getattr(gb, parameter)(graph, method=method)
        assert (result.lower, result.upper, result.status) == (number, number, "converged")
        assert encloses(result, number)


def test_components_add_or_take_the_maximum():
    graph = nx.disjoint_union(nx.cycle_graph(5), nx.cycle_graph(7))
    assert encloses(gb.stability(graph), 5**0.5 + odd_cycle_theta(7))
    assert encloses(gb.chromatic(graph), 5**0.5)
    joined = gb.chromatic(nx.complement(graph))
    assert encloses(joined, 5**0.5 + odd_cycle_theta(7))
    assert joined.lower == 3 + 4


@pytest.mark.parametrize("iterations", [0, 1, 2, 5, None])
@pytest.mark.parametrize("parameter", PARAMETERS)
def test_bounds_hold_and_verify_wherever_a_run_is_cut_off(parameter, iterations, tmp_path):
    for seed in range(40):
        graph = composed_graph(seed) if seed % 4 == 0 else random_graph(seed, 9, 16)
        weights = random_weights(graph, seed) if seed % 2 and parameter != "chromatic" else None
        options = {"relaxation": "theta" if seed % 5 == 0 else "theta-plus", "weight": weights}
        result = getattr(gb, parameter)(graph, max_iterations=iterations, certificate=tmp_path / "c", **options)
        truth, enclosure = true_number(parameter, graph, weights), result.relaxation
        assert result.lower <= truth <= result.upper
        assert enclosure.lower <= truth if parameter == "chromatic" else truth <= enclosure.upper
        assert iterations is None or result.iterations <= iterations
        assert iterations is not None or (result.status == "converged" and enclosure.gap < 1e-4)
        check_witness(result, graph, weights)
        proved = gb.verify(tmp_path / "c", graph, weight=weights)
        assert (proved.lower, proved.upper) == pytest.approx((result.lower, result.upper), rel=1e-15)
        assert proved.relaxation_bound == (enclosure.lower if parameter == "chromatic" else enclosure.upper)


@pytest.mark.parametrize("parameter", PARAMETERS)
def test_reductions_keep_the_value_of_the_whole_graph(parameter):
    for seed in range(14):
        graph = composed_graph(seed)
        weights = {v: 1 + v * seed % 3 for v in graph} if seed % 3 and parameter != "chromatic" else None
        reduced = getattr(gb, parameter)(graph, weight=weights, gap=1e-6).relaxation
        whole = getattr(gb, parameter)(graph, weight=weights, method="adal").relaxation
        assert whole.gap < 1e-3
        assert max(reduced.lower, whole.lower) <= min(reduced.upper, whole.upper)


@pytest.mark.slow
def test_a_tight_gap_closes_on_nearly_all_small_random_graphs():
    statuses = [getattr(gb, PARAMETERS[seed % 3])(random_graph(seed, 10, 60), gap=1e-7).status for seed in range(30)]
    assert set(statuses) <= {"converged", "stalled"}
    assert statuses.count("stalled") <= 2


def test_a_gap_beyond_float64_stalls():
    result = gb.stability(nx.cycle_graph(7), gap=1e-16)
    assert result.status == "stalled"
    assert encloses(result, odd_cycle_theta(7), 1e-9)


def test_weights():
    cycle = nx.cycle_graph(5)
    assert encloses(gb.stability(cycle, weight=[3] * 5), 3 * 5**0.5)
    halves = gb.stability(cycle, weight=[0.5] * 5)
    assert (halves.lower, halves.upper) == (1.0, 1.0) and encloses(halves, 5**0.5 / 2)
    assert gb.stability(cycle, weight=[0] * 5).upper == 0
    assert gb.stability(cycle, weight=[10**30 + 1, 1, 1, 1, 1]).lower == 10**30 + 2
    assert encloses(gb.stability(cycle, weight=[1e-90] * 5), 1e-90 * 5**0.5)
    nx.set_node_attributes(cycle, {0: Fraction(7, 2)}, "mass")
    assert gb.stability(cycle, weight="mass").lower == 4.5
    assert gb.stability(cycle, weight="mass", unweighted=True).upper == 2


@pytest.mark.parametrize("weight", [[math.nan, 1, 1], [math.inf, 1, 1], ["x", 1, 1], [1], {7: 1}, "absent"])
def test_bad_weights_are_refused(weight):
    with pytest.raises(gb.InputError, match="weight"):
        gb.clique(nx.path_graph(3), weight=weight)


def test_witnesses_come_back_in_mixed_labels_and_the_graph_is_untouched():
    graph = nx.cycle_graph([0, (1, 2), "x", frozenset({3}), 4.5])
    before = nx.to_dict_of_dicts(graph), dict(graph.nodes(data=True))
    for parameter in PARAMETERS:
        check_witness(getattr(gb, parameter)(graph), graph)
    assert before == (nx.to_dict_of_dicts(graph), dict(graph.nodes(data=True)))


@pytest.mark.parametrize("convert", [np.asarray, np.ndarray.tolist, sparse.csr_array, sparse.coo_matrix, np.bool_])
def test_matrices(convert):
    assert gb.stability(convert(nx.to_numpy_array(nx.petersen_graph()))).upper == 4


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (nx.DiGraph([(0, 1)]), "directed .DiGraph."),
        (np.array([[0, 1], [0, 0]]), "not symmetric"),
        (np.ones((3, 4)), "square"),
        (np.full((2, 2), np.nan), "NaN"),
        ("graph.col", "read_graph"),
        (object(), "expected a NetworkX graph"),
    ],
)
def test_what_is_no_simple_graph_is_refused_by_name(source, cause):
    with pytest.raises(gb.InputError, match=cause):
        gb.stability(source)


def test_loops_and_parallel_edges_are_simplified_with_a_warning():
    with pytest.warns(UserWarning, match="parallel edge|self-loop") as caught:
        assert gb.stability(nx.MultiGraph([(0, 1), (0, 1), (2, 2)])).upper == 2
    assert [warning.filename for warning in caught] == [__file__] * 2


@pytest.mark.parametrize("option", [{"gap": 0}, {"gap": math.nan}, {"method": "slow"}, {"check_every": 0}, {"jobs": 0}])
def test_bad_options_are_refused(option):
    with pytest.raises(gb.InputError, match="must be"):
        gb.stability(nx.path_graph(2), **option)
    with pytest.raises(TypeError, match="gaap"):
        gb.stability(nx.path_graph(2), gaap=1)


def test_a_run_prints_nothing_and_restores_threads_and_signal_handlers(capfd, monkeypatch):
    handlers = signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)
    seen, exact = [], Projector.exact

    def watched(self, V):
        seen.append({pool["num_threads"] for pool in threadpool_info()})
        return exact(self, V)

    monkeypatch.setattr(Projector, "exact", watched)
    with threadpool_limits(2):
        before = threadpool_info()
        gb.stability(paley(13), threads=1)
        assert threadpool_info() == before
    assert any(1 in counts for counts in seen)
    assert handlers == (signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM))
    assert capfd.readouterr() == ("", "")


def test_ctrl_c_ends_with_the_best_bound():
    def interrupt(progress):
        if progress.iteration == 10:
            signal.raise_signal(signal.SIGINT)

    graph = nx.gnp_random_graph(70, 0.5, 1)
    result = gb.clique(graph, check_every=10, callback=interrupt)
    assert (result.status, result.iterations) == ("interrupted", 10)
    assert result.lower <= true_number("clique", graph) <= result.upper
    assert gb.clique(graph).status == "converged"


def test_progress_never_worsens_and_comes_as_often_as_asked():
    seen = []
    result = gb.chromatic(nx.gnp_random_graph(50, 0.5, 2), check_every=7, callback=seen.append)
    for earlier, later in zip(seen, seen[1:], strict=False):  # noqa: RUF007
        assert earlier.lower <= later.lower <= later.upper <= earlier.upper
        assert later.iteration - earlier.iteration <= 7
    assert (seen[-1].iteration, seen[-1].upper) == (result.iterations, result.relaxation.upper)
    assert result.bound_seconds <= result.seconds


@pytest.mark.parametrize("parameter", PARAMETERS)
def test_early_stops(parameter):
    bound, graph, lower = getattr(gb, parameter), nx.gnp_random_graph(130, 0.5, 3), parameter == "chromatic"
    full, early = bound(graph), bound(graph, stop_at_integer=True)
    assert early.status == "settled" and early.iterations < full.iterations
    best = full.lower if lower else full.upper
    assert (early.lower if lower else early.upper) == best
    easy, beyond = (best - 1, best + 1) if lower else (best + 1, best - 1)
    reached, missed = bound(graph, target=easy), bound(graph, target=beyond)
    assert reached.status == missed.status == "settled"
    assert max(reached.iterations, missed.iterations) < full.iterations
    assert reached.lower >= easy if lower else reached.upper <= easy
    assert missed.relaxation.upper <= best if lower else missed.relaxation.lower >= best


def test_a_seed_repeats_a_run():
    graph = nx.gnp_random_graph(90, 0.5, 4)
    assert gb.chromatic(graph, seed=5).witness == gb.chromatic(graph, seed=5).witness
    assert len({str(gb.chromatic(graph, seed=seed).witness) for seed in range(4)}) > 1


def test_results_read_well_and_keep_text_as_text():
    result = gb.stability(nx.Graph([("<b>", "a"), ("a", "c")], name="<script>\n"))
    assert str(result).endswith("α(<script>\\n) = 2, exact")
    assert "<script>" not in result._repr_html_() and "&lt;b&gt;" in result._repr_html_()


QUICK = ("keller4", "hamming8-4", "sanr400_0.5", "p_hat300-2", "brock800_1", "myciel7", "DSJC125.1", "mug100_1")
NO_SDP = ("mulsol.i.1", "inithx.i.3", "school1")
WITNESSES = {"keller4": 11, "hamming8-4": 16, "p_hat300-2": 25, "brock800_1": 20, "myciel7": 8, "DSJC125.1": 6}


@needs_shared
@pytest.mark.parametrize("name", [*QUICK, *NO_SDP, "2-FullIns_5", "5-FullIns_4"])
@pytest.mark.slow
def test_published_values(name, cli):
    row = next(row for row in shared_rows("published.csv") if row["graph"] == name)
    (result,) = cli(row["command"], SHARED / row["file"], "--json").rows
    assert result["status"] == "converged"
    assert result["relaxation"]["lower"] - 0.005 <= float(row["value"]) <= result["relaxation"]["upper"] + 0.005
    assert (result["iterations"] == 0) == (name in NO_SDP)
    if name in WITNESSES:
        assert (
            result["lower"] >= WITNESSES[name] if row["command"] == "stability" else result["upper"] <= WITNESSES[name]
        )


@needs_shared
def test_published_witnesses():
    assert gb.clique(gb.read_graph(SHARED / "graphs/C125.9.clq")).lower == 34
    assert gb.clique(gb.read_graph(SHARED / "quirks/keller4-weighted.clq")).lower == 1153
    assert gb.stability(gb.read_graph(SHARED / "quirks/frb30-15-1.mis"), stop_at_integer=True).upper == 30
    for name in ("wap03a", "wap07a"):
        result = gb.chromatic(gb.read_graph(SHARED / f"graphs/{name}.col"), target=40)
        assert (result.lower, result.iterations) == (40, 0)
    kidney = gb.read_graph(SHARED / "quirks/kidney-002.wclq.gz")
    result, weights = gb.clique(kidney), dict(zip(kidney.labels, kidney.weights, strict=True))
    assert result.lower <= true_number("clique", kidney.to_networkx(), weights) <= result.upper
