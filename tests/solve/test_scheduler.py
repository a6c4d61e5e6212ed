from dataclasses import replace

import networkx as nx
import pytest
from truths import SETTING, engine_on, paley, turn

import graphbounds as gb
from graphbounds.kernel import portfolio as portfolio
from graphbounds.kernel.engine import Aim, Engine
from graphbounds.kernel.portfolio import Listing
from graphbounds.solve import engines
from graphbounds.solve.engines import any_kernel, helps, leads
from graphbounds.system import costs


def idle_engine(turns, name, total):
    """An engine that gains nothing, and has had enough after `total` effort."""

    class Idle(Engine):
        spent = 0

        def can_gain(self, aim, cutoff):
            return self.spent < total

        def work(self, turn):
            turns.append((name, turn.effort))
            self.spent += turn.effort
            return turn.effort

    return Idle


def test_leaders_double_their_turns_and_share_by_weight_and_helpers_end_with_them(monkeypatch):
    turns = []
    listed = [
        (idle_engine(turns, "helper", float("inf")), {Aim.RELAXATION: helps(1)}),
        (idle_engine(turns, "light", 1e7), {Aim.RELAXATION: leads(1)}),
        (idle_engine(turns, "heavy", 3e7), {Aim.RELAXATION: leads(3)}),
        (idle_engine(turns, "never", 1e7), {Aim.NUMBER: leads(1)}),
    ]
    monkeypatch.setattr(
        engines, "FOR_CLIQUES", [Listing(str(i), make, any_kernel, roles) for i, (make, roles) in enumerate(listed)]
    )
    monkeypatch.setattr(portfolio, "_PATIENCE", float("inf"))
    gb.clique(nx.cycle_graph(5))

    def spent(name, among):
        return sum(effort for who, effort in among if who == name)

    assert turns[0][0] == "helper" and not spent("never", turns)
    assert [effort for who, effort in turns if who == "light"][:3] == [2000, 4000, 8000]
    half = turns[: len(turns) // 2]
    assert spent("heavy", half) == pytest.approx(3 * spent("light", half), rel=0.15)
    assert spent("helper", turns) == pytest.approx(0.025 * 4e7, rel=0.05)


def test_a_limit_that_falls_on_the_last_iteration_is_not_reported():
    whole = gb.chromatic(paley(29))
    assert gb.chromatic(paley(29), max_iterations=whole.iterations).status == "converged"
    assert gb.chromatic(paley(29), max_iterations=1).status == "iteration_limit"


@pytest.mark.parametrize(
    ("listings", "graph"),
    [
        ("FOR_CLIQUES", nx.complement(nx.gnm_random_graph(250, 1400, seed=1))),
        ("FOR_CLIQUES", nx.gnp_random_graph(250, 0.85, seed=1)),
        ("FOR_COLOURINGS", nx.gnp_random_graph(250, 0.85, seed=1)),
        ("FOR_COLOURINGS", nx.gnm_random_graph(250, 1400, seed=1)),
    ],
)
@pytest.mark.slow
def test_every_engine_ends_its_turns_by_itself_however_far_a_short_search_went(listings, graph):
    def watched(aim, effort, horizon):
        looks = iter(range(1, 5000))

        def stop():
            assert next(looks, 0), "an endless turn"

        return replace(turn(effort), aim=aim, stop=stop, horizon=horizon)

    worked = 0
    for listing in getattr(engines, listings):
        for searches in (1, 4, 12) if Aim.SHORT_SEARCH in listing.roles else (0,):
            kernel = engine_on(lambda kernel, _: kernel, graph, colouring=listings == "FOR_COLOURINGS")
            if not listing.suits(kernel):
                continue
            engine = listing.make(kernel, SETTING)
            for aim, effort, horizon in [(Aim.SHORT_SEARCH, 2000, 25_000)] * searches + [(Aim.NUMBER, 20_000, 6e8)] * 3:
                if engine.can_gain(aim, 0):
                    worked += engine.work(watched(aim, effort, horizon))
    assert worked > 100_000


def test_an_unknown_engine_is_refused_with_the_names_that_there_are():
    with pytest.raises(gb.InputError, match=r"no engine is called 'stat'.*sat"):
        gb.clique(paley(5), without="stat")


def test_statistics_name_the_engines_that_worked(cli, graph_file):
    path = graph_file(nx.mycielski_graph(5))
    assert "engines" not in cli("chromatic", path, "--json").rows[0]
    (row,) = cli("chromatic", path, "--json", "--stats", "--exact", "--without", "mycielski,fractional,dsatur").rows
    lines = {line["name"]: line for line in row["engines"]}
    assert lines["sat"]["gains"] and lines["sat"]["effort"] and not {"mycielski", "fractional"} & {*lines}
    assert sum(line["seconds"] for line in lines.values()) <= row["seconds"]
    assert "theta-dense" in cli("chromatic", path, "--stats").stdout
    assert "theta-dense" in cli("chromatic", path, path, "--stats").stdout


def test_a_relaxation_that_no_engine_may_close_is_not_called_converged():
    assert gb.clique(paley(37), without="theta-dense").status == "settled"


def test_a_checkpoint_keeps_the_proofs_of_an_engine_that_is_switched_off(tmp_path):
    assert gb.chromatic(nx.mycielski_graph(7), checkpoint=tmp_path / "k").lower == 7
    for _ in range(2):
        assert gb.chromatic(nx.mycielski_graph(7), checkpoint=tmp_path / "k", only="pls").lower == 7


def test_only_the_measured_pace_refuses_work(monkeypatch):
    monkeypatch.setattr(costs, "dense_iteration", lambda order: 1e7)
    for pace, status in (1.0, "time_limit"), (1e-3, "converged"):
        monkeypatch.setattr(costs, "dense_pace", lambda pace=pace: pace)
        assert gb.clique(paley(13), time_limit=20, only="theta-dense").status == status
