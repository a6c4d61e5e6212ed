import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import networkx as nx
import numpy as np
import pytest
from truths import (
    SHARED,
    check_witness,
    engine_on,
    needs_shared,
    paley,
    random_graph,
    random_weights,
    rules_of,
    true_number,
    turn,
)

import graphbounds as gb
from graphbounds.cliques.tree import driver, forecast, sdp_bounder, starts
from graphbounds.cliques.tree import theta as branching
from graphbounds.cliques.tree.nodes import Node
from graphbounds.kernel import tasks
from graphbounds.kernel.best import Kernel, Side
from graphbounds.kernel.iterate import Iterate
from graphbounds.options.relaxations import Place
from graphbounds.primitives.bits import BitGraph
from graphbounds.proof.form import Relaxation
from graphbounds.system import costs
from graphbounds.system.cancellation import Cancellation
from graphbounds.theta.dense.iteration import FastIteration
from graphbounds.theta.dense.node import NodeIteration
from graphbounds.theta.dense.threshold import decide

GRAPH = nx.gnp_random_graph(100, 0.6, 2)
TREE = {
    "without": ["branch-and-bound", "pls", "numvc", "orbital", "orbit-unions", "lp-tree", "sat", "branch-and-reduce"]
}
TREE["without"] += "theta-cuts", "cut-tree"


@pytest.fixture(autouse=True)
def tree_alone(monkeypatch):
    """On graphs this small a search always wins, so here it is made to seem dear, and the SDP has to split."""
    monkeypatch.setattr(costs, "search_step", lambda _: 2)


def test_the_dearer_the_search_the_more_the_sdp_splits_and_closes(tmp_path, monkeypatch):
    used, truth = [], true_number("clique", GRAPH)
    monkeypatch.setattr(forecast, "splitting_cost", lambda *_: 1.0)
    for cost in (0.007, 0.3, 100):
        monkeypatch.setattr(costs, "search_step", lambda _, cost=cost: cost)
        assert gb.clique(GRAPH, tighten=600, **TREE, certificate=tmp_path / "c").exact
        assert gb.verify(tmp_path / "c", GRAPH).upper == truth
        used.append(rules_of(tmp_path / "c") & {"branch", "grid", "search"})
    assert used[0] == {"search"} and used[1] >= {"branch", "search"} and used[2] == {"branch", "grid"}


@pytest.mark.parametrize("parameter", ["stability", "clique"])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.slow
def test_with_enough_time_the_number_is_exact_and_any_cut_is_valid(parameter, weighted, tmp_path):
    bound, branched = getattr(gb, parameter), 0
    for seed in range(8):
        graph = nx.gnp_random_graph(85 + seed, 0.5, seed) if seed % 3 else random_graph(seed, 10, 40)
        graph = nx.disjoint_union(graph, paley(17)) if seed % 4 == 0 else graph
        weights = random_weights(graph, seed) if weighted else None
        truth, plain = true_number(parameter, graph, weights), bound(graph, weight=weights, **TREE)
        branched += not plain.exact
        for iterations in (plain.iterations + 1 + 9 * seed, None):
            result = bound(
                graph, weight=weights, tighten=600, **TREE, max_iterations=iterations, certificate=tmp_path / "c"
            )
            assert plain.lower <= result.lower <= truth <= result.upper <= plain.upper
            assert gb.verify(tmp_path / "c", graph, weight=weights).upper == pytest.approx(result.upper, rel=1e-15)
            check_witness(result, graph, weights)
        assert result.exact and result.relaxation.gap < 1e-4
    assert branched >= 2


def test_a_checkpoint_resumes_the_search(tmp_path):
    whole, uppers = gb.clique(GRAPH, tighten=600, **TREE), []
    step = whole.iterations // 2
    options = {"tighten": 600, "max_iterations": step, "checkpoint": tmp_path / "k", "certificate": tmp_path / "c"}
    for _ in range(12):
        uppers.append(gb.clique(GRAPH, **options, **TREE).upper)
        assert gb.verify(tmp_path / "c", GRAPH).upper == uppers[-1]
    assert uppers == sorted(uppers, reverse=True)
    assert uppers[0] > uppers[-1] == whole.upper == true_number("clique", GRAPH)


def test_the_root_enclosure_stays_and_each_improvement_is_reported():
    seen, plain = [], gb.clique(paley(101))
    result = gb.clique(paley(101), tighten=600, **TREE, callback=lambda progress: seen.append(progress.number_upper))
    assert result.relaxation == plain.relaxation
    assert (plain.upper, result.upper) == (10, 5) and {10, 5} < set(seen)
    assert gb.clique(paley(101), tighten=600, **TREE, target=8).upper in (6, 7, 8)


def test_executors_and_a_small_memory_give_the_same_number(monkeypatch):
    truth = true_number("clique", GRAPH)
    assert gb.clique(GRAPH, tighten=600, **TREE, jobs=2).upper == truth
    monkeypatch.setattr(starts, "WARM_BYTES", 1)
    with ThreadPoolExecutor(2) as executor:
        assert gb.clique(GRAPH, tighten=600, **TREE, executor=executor).upper == truth


def test_a_full_tree_ends_the_search_with_a_valid_bound(monkeypatch, tmp_path):
    monkeypatch.setattr(driver, "MOST_NODES", 2)
    result = gb.clique(paley(101), tighten=600, **TREE, certificate=tmp_path / "c")
    assert 5 < result.upper == gb.verify(tmp_path / "c", paley(101)).upper


@needs_shared
def test_c125_9_is_solved_exactly(tmp_path):
    graph = gb.read_graph(SHARED / "graphs/C125.9.clq")
    assert gb.clique(graph, tighten=600, **TREE, certificate=tmp_path / "c").exact
    assert gb.verify(tmp_path / "c", graph).upper == 34


@pytest.mark.parametrize("fails", [False, True])
def test_leaves_are_solved_side_by_side_and_a_thread_may_fail(fails, tmp_path, monkeypatch):
    step, threads = FastIteration.step, set()

    def watched(method):
        threads.add(thread := threading.current_thread())
        if fails and thread is not threading.main_thread() and method.steps == 2:
            raise MemoryError
        step(method)

    monkeypatch.setattr(FastIteration, "step", watched)
    monkeypatch.setattr(sdp_bounder, "_THREADED_ORDER", 0)
    monkeypatch.setattr(sdp_bounder, "_STRETCH", 3000)
    monkeypatch.setattr(costs, "search_step", lambda _: 100)
    monkeypatch.setattr(tasks, "_LEAST_JOURNEY", 0)
    result = gb.clique(GRAPH, tighten=600, **TREE, threads=2, certificate=tmp_path / "c")
    assert len(threads) > 1 and gb.verify(tmp_path / "c", GRAPH).upper == result.lower == true_number("clique", GRAPH)


def test_the_pivot_with_the_easiest_child_comes_first():
    """The solution uses all alike. Vertex 7 has the most non-neighbours, and once it is gone, 3 has."""
    apart = nx.Graph([*((7, v) for v in range(20, 28)), *((3, v) for v in range(30, 35)), *((5, v) for v in (7, 8, 9))])
    apart.add_nodes_from(range(200))
    adjacent = nx.to_numpy_array(nx.complement(apart), range(200), bool)
    chosen = forecast.pivots(60, 4, np.full(200, 1 / 200), np.ones(200), adjacent)
    assert chosen[:3] == [7, 3, 5] and len(set(chosen)) == len(chosen)


def test_a_lower_target_gets_a_new_tree_and_the_old_bound_stays(tmp_path):
    engine = engine_on(partial(branching.ThetaTree, decide=decide), paley(101))
    uppers, trees = [], []
    while not engine.kernel.bounds().exact:
        engine.work(turn(1))
        uppers.append(engine.kernel.bounds().upper)
        trees += [engine.tree] * (engine.tree not in trees)
    assert len(trees) > 1 and uppers == sorted(uppers, reverse=True) and uppers[-1] == 5


def test_a_leaf_that_starts_from_the_kernels_iterate_is_judged_rightly():
    """From the first iteration on, the dual's level is within a few times its noise of the value."""
    matrix = nx.to_numpy_array(nx.gnp_random_graph(300, 0.9, 0), dtype=bool)
    graph, side = BitGraph.from_matrix(matrix, (1,) * 300), Side(Place.SCHRIJVER, colouring=False, integral=True)
    method, kernel = FastIteration(Relaxation(side.rule, matrix, graph.weights), 1e-4), Kernel.of(graph, side)
    for _ in range(40):
        method.step()
    kernel.iterate, kept, child = method.iterate(), starts.Starts(kernel), Node(1, 1, graph.rows[0], [], [], 99, 99)
    kept.prepare(child, Cancellation())
    leaf = Relaxation(side.rule, matrix[np.ix_(matrix[0], matrix[0])], [1] * matrix[0].sum())
    below, whole = NodeIteration(leaf, kept.take(child)), FastIteration(leaf, 1e-4)
    for _ in range(60):
        whole.step()
    for _ in range(20):
        below.step()
        level = below.dual_level()
        assert level.t - 3 * level.noise < whole.objective() < level.t + level.noise
    assert level.noise < 0.004 * level.t


def test_siblings_share_their_parents_iterate_and_a_closed_leaf_gives_way(monkeypatch):
    monkeypatch.setattr(starts, "WARM_BYTES", 3000)
    kept, nodes = starts.Starts(None), [Node(0, 0, 1, [], [], 1, 1) for _ in range(12)]
    parent, *own = (Iterate(np.zeros(40), 1, np.ones(2)) for _ in range(3))
    for node in nodes[:10]:
        kept.remember(node, 3, parent)
    for node, iterate in zip(nodes[10:], own, strict=True):
        kept.remember(node, node.mask, iterate)
    assert [bool(kept.forget(node)) for node in nodes] == [True] * 11 + [False]


def test_a_resumed_tree_keeps_its_target():
    first, second = (engine_on(partial(branching.ThetaTree, decide=decide), GRAPH) for _ in range(2))
    first.work(turn(1))
    second.restore(first.saved())
    assert second.targets.target == first.targets.target < first.kernel.bounds().upper
    first.targets.target = -8
    second.restore(first.saved())
    assert second.targets.target == first.kernel.clique_weight
