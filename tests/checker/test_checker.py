import hashlib
import random
import zipfile
import zlib
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from truths import composed_graph, edited, heaviest_clique, paley, random_graph, random_weights, true_number

import graphbounds as gb
from graphbounds.system import costs

GRAPH = paley(37)


@pytest.fixture
def saved(tmp_path):
    def save(parameter="clique", graph=GRAPH, **options):
        if not options.get("exact"):
            options["without"] = "branch-and-bound,dsatur"
        getattr(gb, parameter)(graph, certificate=tmp_path / "proof.cert", **options)
        return tmp_path / "proof.cert"

    return save


def set_entry(index, value):
    def edit(manifest, members):
        entries = np.frombuffer(members["arrays/0"], manifest["proof"][0]["matrix"]["dtype"]).copy()
        entries[index] = value
        members["arrays/0"] = entries.tobytes()

    return edit


def full_matrix(manifest, members):
    manifest["proof"][0]["matrix"]["length"] = 37 * 37
    members["arrays/0"] = np.triu(np.ones((37, 37), np.float32)).tobytes()


@pytest.mark.parametrize(
    ("parameter", "edit", "reason"),
    [
        ("clique", lambda m, _: m.update(upper="5"), "proves only 6"),
        ("clique", lambda m, _: m.update(lower="5"), "proves only 4"),
        ("chromatic", lambda m, _: m.update(lower="8"), "proves only 7"),
        ("chromatic", lambda m, _: m.update(upper="7"), "proves only"),
        ("clique", lambda m, _: m["relaxation"].update(bound="6"), "better relaxation bound"),
        ("clique", lambda m, _: m["proof"][0].update(value="6"), "not proved semidefinite"),
        ("chromatic", lambda m, _: m["proof"][0].update(value="7"), "does not reach"),
        ("clique", lambda m, _: m.update(witness=[0, 1, 2, 3]), "witness"),
        ("clique", lambda m, _: m["witness"].append(m["witness"][0]), "twice"),
        ("chromatic", lambda m, _: m["witness"].pop(), "no colour"),
        ("chromatic", lambda m, _: m["witness"][0].extend(m["witness"].pop()), "within a colour"),
        ("clique", set_entry(1, 0.5), "forbids"),
        ("clique", set_entry(2, 50), "not proved semidefinite"),
        ("chromatic", set_entry(2, 0.001), "forbids"),
        ("clique", set_entry(2, np.nan), "NaN"),
        ("clique", lambda m, _: m.update(upper=float("nan")), "NaN"),
        ("clique", lambda m, _: m.update(upper="1e999999999"), "not a number"),
        ("clique", full_matrix, "unsymmetric"),
        ("clique", lambda m, _: m["proof"][0]["matrix"].update(length=10**15), "claims 1000000000000000 entries"),
        ("clique", lambda _, members: members.update({"arrays/0": bytes(10**7)}), "claims 10,000,000 bytes"),
        ("clique", lambda m, _: m["proof"][0]["matrix"].update(dtype="object"), "malformed"),
        ("clique", lambda m, _: m.update(version=5), "upgrade"),
        ("clique", lambda m, _: m.update(proof=[{"rule": "clique", "vertices": []}]), "does not apply"),
    ],
)
def test_a_changed_certificate_is_rejected_with_the_reason(parameter, edit, reason, saved):
    path = saved(parameter)
    assert gb.verify(edited(path, lambda *_: None), GRAPH).parameter == parameter
    with pytest.raises(gb.CertificateError, match=reason):
        gb.verify(edited(path, edit), GRAPH)


def test_a_certificate_belongs_to_the_content_of_the_graph(saved, write):
    path, edges = saved(), list(GRAPH.edges)
    random.Random(0).shuffle(edges)
    assert gb.verify(path, gb.read_graph(write("g.csv", "".join(f"{v},{u}\n" for u, v in edges)))).upper == 6
    with pytest.raises(gb.CertificateError, match="another graph"):
        gb.verify(path, nx.Graph(edges[1:]))
    with pytest.raises(gb.CertificateError, match="another graph"):
        gb.verify(saved(weight=[2] * 37), GRAPH, weight=[3] * 37)


def test_a_graph_without_weights_is_hashed_with_weights_of_one(saved):
    edges = np.array(sorted(map(sorted, GRAPH.edges)), "<u4")
    content = f"37 {len(edges)}\n".encode() + edges.tobytes()

    def claim_weights(text):
        return lambda manifest, _: manifest.update(
            weighted=True, graph=manifest["graph"] | {"sha256": hashlib.sha256(text).hexdigest()}
        )

    assert gb.verify(edited(saved(), claim_weights(content + b"1\n" * 37)), GRAPH).upper == 6
    with pytest.raises(gb.CertificateError, match="another graph"):
        gb.verify(edited(saved(), claim_weights(content)), GRAPH)


def test_lists_are_refused_for_a_certificate_without_them(saved):
    with pytest.raises(gb.CertificateError, match="says nothing of allowed colours"):
        gb.verify(saved("chromatic"), GRAPH, allowed={next(iter(GRAPH)): [1]})


def test_cut_or_damaged_files_are_rejected(saved, write):
    data, rng = saved().read_bytes(), random.Random(0)
    for length in range(0, len(data), 97):
        with pytest.raises(gb.CertificateError, match="cut off"):
            gb.verify(write("cut", data[:length]), GRAPH)
    rejected = 0
    for _ in range(300):
        at = rng.randrange(len(data))
        try:
            assert gb.verify(write("flipped", data[:at] + rng.randbytes(1) + data[at + 1 :]), GRAPH).upper == 6
        except gb.CertificateError:
            rejected += 1
    assert rejected > 200


def test_a_tree_with_a_branch_missing_is_rejected(saved, monkeypatch):
    monkeypatch.setattr(costs, "search_step", lambda _: 1000)
    path = saved(tighten=60)
    assert gb.verify(path, GRAPH).upper == 4

    def drop_a_pivot(manifest, _):
        next(step for step in manifest["proof"] if step["rule"] == "branch")["vertices"].pop()

    with pytest.raises(gb.CertificateError, match="a branch is missing"):
        gb.verify(edited(path, lambda manifest, _: manifest["proof"].pop()), GRAPH)
    with pytest.raises(gb.CertificateError):
        gb.verify(edited(path, drop_a_pivot), GRAPH)


def mutate(node, rng):
    """Change one place in a JSON tree."""
    key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
    child = node[key]
    if isinstance(child, dict | list) and child and rng.random() < 0.85:
        mutate(child, rng)
    elif isinstance(node, list) and rng.random() < 0.5:
        del node[key]
    elif isinstance(child, str) and child[0].isdigit():
        node[key] = str(Fraction(child) * Fraction(rng.choice([1, 3]), 2))
    else:
        node[key] = rng.choice(
            ["max", "sum", "both", "ratio"] if key == "rule" else [rng.randint(-1, 20), None, [], True]
        )


@pytest.mark.parametrize("parameter", ["stability", "clique", "chromatic"])
@pytest.mark.slow
def test_no_mutation_of_a_proof_makes_a_false_claim_verify(parameter, saved):
    rng = random.Random(0)
    for seed in range(8):
        graph = composed_graph(seed) if seed else paley(17)
        path, truth = saved(parameter, graph, tighten=0.3), true_number(parameter, graph)

        def lie(manifest, _, truth=truth):
            manifest.update({"lower": str(truth + 1)} if parameter == "chromatic" else {"upper": str(truth - 1)})
            manifest["relaxation"]["bound"] = "0" if parameter == "chromatic" else "1000"
            mutate(manifest["proof"], rng)

        for _ in range(60):
            with pytest.raises(gb.CertificateError):
                gb.verify(edited(path, lie), graph)


def rewritten(path, change, extra=()):
    """A copy of the certificate with its manifest's text changed, and with more members."""
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(path.with_suffix(".new"), "w", zipfile.ZIP_DEFLATED) as new:
        for name in [*old.namelist(), *extra]:
            new.writestr(name, change(old.read(name)) if name == "manifest.json" else old.read(name))
    return path.with_suffix(".new")


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda text: text[:-1] + b',"x":[' + b"[]," * 10**7 + b"[]]}", "where at most"),
        (lambda text: text[:-1] + b',"upper":"6"}', "repeats a key"),
        (lambda text: text.replace(b'"upper":"', b'"upper":"' + b"0" * 5000), "more than 4,300 digits"),
        (lambda text: text.replace(b'"witness":[', b'"witness":[' + b"1" * 5000), "more than 4,300 digits"),
        (lambda text: text.replace(b'"upper":"6"', b'"upper":"6/0"'), "not a number"),
        (lambda text: text[:-1] + b',"x":' + b"[" * 10**5 + b"]" * 10**5 + b"}", "damaged"),
    ],
)
def test_limits_on_the_manifest(change, reason, saved):
    with pytest.raises(gb.CertificateError, match=reason):
        gb.verify(rewritten(saved(), change), GRAPH)


@pytest.mark.filterwarnings("ignore:Duplicate name")
def test_what_the_format_allows_and_forbids_at_its_edges(saved):
    def loosen(text):
        return text.replace(b'"upper":"6"', b'"remark":1,"upper":"12/2"')

    assert gb.verify(rewritten(saved(), loosen), GRAPH).upper == 6
    with pytest.raises(gb.CertificateError, match="two members"):
        gb.verify(rewritten(saved(), bytes, ["arrays/0"]), GRAPH)
    empty = nx.empty_graph(0)
    for step in ({"rule": "cover", "sets": []}, {"rule": "max", "parts": []}):
        assert gb.verify(edited(saved(graph=empty), lambda m, _, s=step: m.update(proof=[s])), empty).upper == 0
    with pytest.raises(gb.CertificateError, match="no vertices"):
        gb.verify(edited(saved("chromatic", empty), lambda m, _: m.update(proof=[{"rule": "ratio"}])), empty)


def step_of(manifest, rule):
    return next(step for step in manifest["proof"] if step["rule"] == rule)


@pytest.mark.parametrize(
    ("edit", "reason"),
    [
        (lambda step: step.update(value="3"), "finds a clique of weight 4"),
        (lambda step: step.update(value="399/100"), "finds a clique of weight 4"),
        (lambda step: step["order"].pop(), "misses a vertex"),
        (lambda step: step["order"].append(step["order"][0]), "twice"),
        (lambda step: step["order"].append(37), "not in its subgraph"),
        (lambda step: step.update(nodes=5), "does not end within its 5 nodes"),
        (lambda step: step.update(nodes=-1), "budget"),
        (lambda step: step.update(nodes=1e9), "budget"),
    ],
)
def test_an_altered_search_is_rejected(edit, reason, saved):
    path = saved(exact=True)
    assert gb.verify(edited(path, lambda manifest, _: step_of(manifest, "search")["order"].reverse()), GRAPH).upper == 4
    with pytest.raises(gb.CertificateError, match=reason):
        gb.verify(edited(path, lambda manifest, _: edit(step_of(manifest, "search"))), GRAPH)


@pytest.mark.parametrize("seed", range(60))
def test_a_search_in_any_order_is_accepted_exactly_when_it_is_true(seed, saved):
    rng, graph = random.Random(seed), random_graph(seed, 5, 48)
    weights = {v: weight or 1 for v, weight in random_weights(graph, seed).items()} if seed % 4 else None
    truth, path = heaviest_clique(graph, weights), saved(graph=graph, weight=weights, max_iterations=0)

    def claim(value):
        def edit(manifest, _):
            step = {"rule": "search", "value": str(value), "order": rng.sample(list(graph), len(graph)), "nodes": 10**7}
            manifest.update(upper=str(value), proof=[{"rule": "both"}, step, *manifest["proof"]])

        return gb.verify(edited(path, edit), graph, weight=weights)

    assert claim(truth).upper == pytest.approx(truth, rel=1e-15)
    with pytest.raises(gb.CertificateError, match="finds a clique"):
        claim(truth - Fraction(1, 10**30))


def test_a_vertex_of_no_weight_cannot_hide_a_clique_from_a_search(saved):
    graph, weights = nx.path_graph(2), {0: 0, 1: 5}
    path = saved(graph=graph, weight=weights)

    def claim(order):
        def edit(manifest, _):
            step = {"rule": "search", "value": "1", "order": order, "nodes": 100}
            manifest.update(upper="1", proof=[{"rule": "both"}, step, *manifest["proof"]])

        return gb.verify(edited(path, edit), graph, weight=weights)

    with pytest.raises(gb.CertificateError, match="not in its subgraph"):
        claim([0, 1])
    with pytest.raises(gb.CertificateError, match="finds a clique"):
        claim([1])


def test_an_altered_grid_is_rejected(saved, monkeypatch):
    monkeypatch.setattr(costs, "search_step", lambda _: 1000)
    path = saved(graph=(graph := paley(101)), tighten=600, target=8, only="theta-dense,theta-tree,clique-tabu")

    def refill(change):
        def edit(manifest, members):
            step = step_of(manifest, "grid")
            start, length = step["entries"]
            data = zlib.compress(change(zlib.decompress(members["streams"][start : start + length])))
            step["entries"], members["streams"] = [len(members["streams"]), len(data)], members["streams"] + data

        return edit

    assert gb.verify(edited(path, refill(bytes)), graph).upper <= 8
    for edit, reason in [
        (refill(lambda data: data[:-1] + b"\xff"), "forbids"),
        (refill(lambda data: bytes(len(data))), "not proved semidefinite"),
        (refill(lambda data: data + bytes(10**7)), "wrong number of entries"),
        (lambda manifest, _: step_of(manifest, "grid").update(value="2"), "not proved semidefinite"),
        (lambda manifest, _: step_of(manifest, "grid").update(step="1/3"), "not allowed"),
        (lambda manifest, _: step_of(manifest, "grid").update(entries=[0, 10**9]), "cut off"),
    ]:
        with pytest.raises(gb.CertificateError, match=reason):
            gb.verify(edited(path, edit), graph)
