"""Why the colours do not fit, the best that does, and the least change: against brute force."""

import itertools
import json
import random
from fractions import Fraction

import networkx as nx
import pytest
from truths import SAMPLES, STORED, edited

import graphbounds as gb


def instance(seed):
    """A graph, a number of colours, lists for some seeds, and weights for others."""
    rng = random.Random(seed)
    graph, colours = nx.gnp_random_graph(rng.randint(4, 8), rng.uniform(0.3, 0.9), seed), rng.randint(2, 3)
    graph = nx.relabel_nodes(graph, lambda v: f"v{v}")
    allowed = {v: rng.sample(range(1, 5), rng.randint(1, 3)) for v in graph if rng.random() < 0.5} if seed % 2 else None
    kind = [lambda: 1, lambda: rng.randint(0, 9), rng.random][seed % 3]
    return graph, colours, allowed or None, {v: kind() for v in graph}


def colourings(graph, colours, allowed, none=()):
    """Every proper one, in which the colour 0 stands for none if that may be."""
    lists = ([*none, *(c for c in (allowed or {}).get(v, range(1, colours + 1)) if c <= colours)] for v in graph)
    for values in itertools.product(*lists):
        colour = dict(zip(graph, values, strict=True))
        if not any(colour[u] == colour[v] != 0 for u, v in graph.edges):
            yield colour


def fits(graph, colours, allowed):
    return next(colourings(graph, colours, allowed), None) is not None


@pytest.mark.parametrize("seed", range(30))
def test_an_explanation_is_uncolourable_and_minimal(seed, tmp_path):
    graph, colours, allowed, _ = instance(seed)
    why = gb.explain(graph, colours=colours, allowed=allowed, certificate=tmp_path / "c")
    assert why.colourable == fits(graph, colours, allowed)
    assert gb.verify(tmp_path / "c", graph, allowed=allowed).vertices == why.vertices
    if why.colourable:
        assert why.colouring in colourings(graph, colours, allowed)
    else:
        assert why.minimal and not fits(graph.subgraph(why.vertices), colours, allowed)
        assert all(fits(graph.subgraph(set(why.vertices) - {v}), colours, allowed) for v in why.vertices)


@pytest.mark.parametrize("seed", range(30))
def test_a_partial_colouring_is_the_heaviest(seed, tmp_path):
    graph, colours, allowed, weights = instance(seed)
    every = list(colourings(graph, colours, allowed, none=[0]))
    most = max(sum(Fraction(weights[v]) for v in graph if each[v]) for each in every)
    for limit in 0, None:
        best = gb.partial_colouring(graph, colours, weights, allowed, certificate=tmp_path / "c", time_limit=limit)
        proved = gb.verify(tmp_path / "c", graph, weight=weights, allowed=allowed)
        assert proved.lower == best.lower <= most <= best.upper == proved.upper
        assert dict.fromkeys(best.uncoloured, 0) | best.colouring in every
    assert best.exact


@pytest.mark.parametrize("seed", range(30))
def test_a_repair_changes_the_least(seed, tmp_path):
    graph, colours, allowed, weights = instance(seed)
    rng, colours = random.Random(seed), colours + 1
    old = {v: rng.randint(1, colours) for v in [*graph, "gone"] if rng.random() < 0.9} | {"also gone": 1}
    options = {"colours": range(1, colours + 1), "allowed": allowed, "weight": weights, "certificate": tmp_path / "c"}
    if not (every := list(colourings(graph, colours, allowed))):
        with pytest.raises(gb.InputError, match="no colouring"):
            gb.recolour(graph, old, **options)
        return
    least = min(sum(Fraction(weights[v]) for v in graph if old.get(v, each[v]) != each[v]) for each in every)
    mended = gb.recolour(graph, old, **options)
    proved = gb.verify(tmp_path / "c", graph, weight=weights, allowed=allowed)
    assert mended.exact and proved.lower == mended.lower <= least <= mended.upper == proved.upper
    assert mended.colouring in every and mended.changed == [
        v for v in sorted(graph) if old.get(v, 0) not in (0, mended.colouring[v])
    ]


def test_a_repair_adds_a_colour_only_if_it_must():
    old = {0: "Mon", 1: "Tue", 2: "Mon", 3: "Tue", 4: "Tue", 5: "Mon"}
    assert (even := gb.recolour(nx.cycle_graph(6), old)).colours == ["Mon", "Tue"] and even.upper == 2
    assert (odd := gb.recolour(nx.cycle_graph(5), old)).colours == ["Mon", "Tue", 1] and odd.upper == 1
    assert gb.recolour(nx.path_graph(3), {0: 0, 1: 1, 2: 7}, colours=2).colouring == {0: 0, 1: 1, 2: 0}
    with pytest.raises(gb.InputError, match="none is a vertex"):
        gb.recolour(nx.path_graph(3), {"0": 1})
    with pytest.raises(gb.InputError, match="recolour"):
        gb.chromatic(nx.cycle_graph(5), warm_start={v: old[v] for v in range(5)})


def test_each_kind_of_reason_is_named():
    assert gb.explain(nx.complete_graph(6), colours=3).kind == "clique"
    assert "are an odd cycle" in str(gb.explain(nx.cycle_graph(9), colours=2))
    assert gb.explain(nx.path_graph(5), allowed={0: [1], 1: [1, 2], 2: [2]}).vertices == [0, 1, 2]
    assert (why := gb.explain(nx.mycielski_graph(6), colours=5)).minimal and len(why.vertices) == 47


def without_a_node(manifest, _):
    manifest["trees"][0]["nodes"].pop()


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda manifest, _: manifest.update(upper="6"), "proves only 7"),
        (lambda manifest, _: manifest.update(colours=3), "proves too little"),
        (lambda manifest, _: manifest.update(witness=[1] * 10), "within a colour"),
        (lambda manifest, _: manifest["trees"].append(manifest["trees"][0]), "share a vertex"),
        (lambda manifest, _: manifest["trees"][0]["cores"][0].pop("refutation"), "no clique"),
        (lambda manifest, _: manifest["trees"][0]["cores"][0]["vertices"].pop(), "another graph"),
        (without_a_node, "case open"),
    ],
)
def test_altered_certificates_are_rejected(edit, cause, tmp_path):
    (path := tmp_path / "c").write_bytes((STORED / "v4-partial.cert").read_bytes())
    assert gb.verify(path, nx.petersen_graph()).upper == 7
    with pytest.raises(gb.CertificateError, match=cause):
        gb.verify(edited(path, edit), nx.petersen_graph())


def test_the_stored_explanation_and_repair_open():
    assert len(gb.verify(STORED / "v4-explain.cert", nx.petersen_graph()).vertices) == 5
    assert gb.verify(STORED / "v4-repair.cert", nx.cycle_graph(6)).lower == 2


@pytest.mark.parametrize("suffix", [".txt", ".csv", ".json"])
def test_the_commands_go_from_no_fit_to_a_repair(suffix, cli, tmp_path):
    path, plan, proof = SAMPLES / "myciel4.col", tmp_path / f"plan{suffix}", tmp_path / "proof.cert"
    assert "23 vertices, of which each is needed" in cli("chromatic", path, "--colours", 4, "--explain").stdout
    (best,) = cli("chromatic", path, "--colours", 4, "--partial", "--json", "--solution", plan).rows
    assert (best["lower"], best["upper"], len(best["colouring"])) == (22, 22, 22)
    if suffix != ".json":
        plan.write_text(plan.read_text() + ("99,2\n" if suffix == ".csv" else "99\t2\n"))
    assert "--repair" in cli("chromatic", path, "--start", plan, status=2).stderr or suffix != ".json"
    for _ in range(2):
        arguments = (
            "--start",
            plan,
            "--repair",
            "--json",
            "--certificate",
            proof,
            "--solution",
            tmp_path / f"new{suffix}",
        )
        (mended,) = cli("chromatic", path, *arguments).rows
    assert mended["changed"] == [] and mended["colours"] == [1, 2, 3, 4, 5]
    assert json.loads(cli("verify", proof, path, "--json").stdout)["question"] == "repair"
    for wrong, cause in (["--repair"], "--start"), (["--partial"], "colours"), (["--partial", "--explain"], "one at"):
        assert cause in cli("chromatic", path, *wrong, status=2).stderr
