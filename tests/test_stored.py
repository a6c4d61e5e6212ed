"""The files in tests/stored were written by the version that their names give. They are never regenerated."""

import csv
import json
import shutil
import zipfile

import networkx as nx
import pytest
from truths import STORED

import graphbounds as gb
from graphbounds.checker import claims


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("parameter", ["clique", "chromatic"])
def test_stored_certificates_and_checkpoints_still_open(parameter, version, tmp_path):
    graph = gb.read_graph(STORED / "graph.col")
    proved = gb.verify(STORED / f"v{version}-{parameter}.cert", graph)
    checkpoint = shutil.copy(STORED / f"v{version}-{parameter}.ckpt", tmp_path)
    resumed = getattr(gb, parameter)(graph, checkpoint=checkpoint, max_iterations=0)
    assert (resumed.lower, resumed.upper, resumed.status) == (proved.lower, proved.upper, "converged")
    assert parameter == "chromatic" or proved.upper == max(map(len, nx.find_cliques(graph.to_networkx())))


@pytest.mark.parametrize(("parameter", "number"), [("stability", 501 + 4 + 5 + 3), ("chromatic", 4)])
def test_stored_files_of_a_large_sparse_graph_still_open(parameter, number, tmp_path):
    graph = gb.read_graph(STORED / "sparse.s6")
    proved = gb.verify(STORED / f"v1-sparse-{parameter}.cert", graph)
    checkpoint = shutil.copy(STORED / f"v1-sparse-{parameter}.ckpt", tmp_path)
    resumed = getattr(gb, parameter)(graph, checkpoint=checkpoint, max_iterations=0)
    assert proved.lower <= resumed.lower <= number <= resumed.upper <= proved.upper
    assert resumed.status == "converged"


@pytest.mark.parametrize("name", ["v1.table.csv", "v1.table.jsonl", "v2.table.csv", "v2.table.jsonl"])
def test_stored_tables_and_logs_still_open(name, tmp_path, cli):
    table = shutil.copy(STORED / name, tmp_path)
    assert "1 done before" in cli("clique", STORED / "graph.col", "--output", table).stderr
    assert (tmp_path / name).read_bytes() == (STORED / name).read_bytes()
    cli("plot", STORED / "v1.log.jsonl", "-o", tmp_path / "run.png")


@pytest.mark.parametrize(
    ("name", "parameter", "number"),
    [
        ("cones", "chromatic", 6),
        ("cycle", "chromatic", 3),
        ("fractional", "chromatic", 21),
        ("refutation", "chromatic", 6),
        ("low-rank", "stability", 30),
        ("paid", "stability", 624),
        ("peeled", "clique", 7),
    ],
)
def test_each_engines_stored_proof_opens_and_is_resumed_whole(name, parameter, number, tmp_path):
    graph, again = gb.read_graph(STORED / f"{name}.s6"), tmp_path / "again.cert"
    options = {"checkpoint": shutil.copy(STORED / f"v2-{name}.ckpt", tmp_path), "max_iterations": 0}
    getattr(gb, parameter)(graph, method=name if name == "low-rank" else "fast", certificate=again, **options)
    for proved in (gb.verify(STORED / f"v2-{name}.cert", graph), gb.verify(again, graph)):
        assert proved.lower == proved.upper == number


@pytest.mark.parametrize(
    ("name", "parameter", "proved"),
    [
        ("orbital", "stability", 20),
        ("lp", "stability", 11),
        ("transversal", "stability", 49),
        ("quotient", "chromatic", 6),
        ("pricing", "chromatic", 4),
    ],
)
def test_each_rule_of_version_3_opens_and_is_resumed_whole(name, parameter, proved, tmp_path):
    graph, again = gb.read_graph(STORED / f"{name}.s6"), tmp_path / "again.cert"
    checkpoint = shutil.copy(STORED / f"v3-{name}.ckpt", tmp_path)
    getattr(gb, parameter)(graph, checkpoint=checkpoint, max_iterations=0, certificate=again)
    for verified in gb.verify(STORED / f"v3-{name}.cert", graph), gb.verify(again, graph):
        assert proved == (verified.lower if parameter == "chromatic" else verified.upper)


def test_every_rule_is_in_a_stored_certificate():
    manifests = (json.loads(zipfile.ZipFile(path).read("manifest.json")) for path in STORED.glob("*.cert"))
    stored = {step["rule"] for manifest in manifests for step in manifest.get("proof", ())}
    assert stored == set(claims.RULES)


def test_a_stored_refutation_of_allowed_colours_opens_and_is_resumed(tmp_path):
    graph, allowed = nx.cycle_graph(7), {v: [1, 2] if v else [1, 2, 3] for v in range(7)}
    assert gb.verify(STORED / "v3-allowed.cert", graph, allowed=allowed).lower == 3
    checkpoint = shutil.copy(STORED / "v3-allowed.ckpt", tmp_path)
    assert gb.chromatic(graph, allowed=allowed, colours=2, checkpoint=checkpoint, time_limit=0).colourable is False


def test_a_csv_table_of_version_1_gains_columns_and_keeps_its_rows(cli, tmp_path):
    table = shutil.copy(STORED / "v1.table.csv", tmp_path)
    for done in 1, 2:
        assert f"{done} done before" in cli("clique", STORED / "graph.col", STORED / "lp.s6", "-o", table).stderr
    with open(table) as new, open(STORED / "v1.table.csv") as old:
        (first, second), (before,) = csv.DictReader(new), csv.DictReader(old)
    assert first.items() > before.items() and second["left_out"] == "[]"
    assert len(cli("table", table, STORED / "v1.table.jsonl").stdout.splitlines()) == 6


@pytest.mark.parametrize(
    ("name", "graph", "parameter", "options"),
    [
        ("cuts", "torus.s6", "stability", {"pairs": 6}),
        ("colouring-cuts", "torus.s6", "chromatic", {"relaxation": "cuts"}),
        ("fraction", "torus.s6", "chromatic", {"relaxation": "fractional"}),
        ("renumbered", "graph.col", "clique", {}),
    ],
)
def test_each_rule_of_version_4_opens_and_is_resumed_whole(name, graph, parameter, options, tmp_path):
    graph, again = gb.read_graph(STORED / graph), tmp_path / "again.cert"
    checkpoint = shutil.copy(STORED / f"v4-{name}.ckpt", tmp_path)
    getattr(gb, parameter)(graph, checkpoint=checkpoint, max_iterations=0, certificate=again, **options)
    stored, resumed = gb.verify(STORED / f"v4-{name}.cert", graph), gb.verify(again, graph)
    assert (stored.lower, stored.upper) == (resumed.lower, resumed.upper)
    assert stored.relaxation_bound == pytest.approx(resumed.relaxation_bound, rel=1e-9)
