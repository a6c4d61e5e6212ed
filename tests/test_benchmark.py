import io
import json
import re
import shutil
import zipfile

import networkx as nx
import numpy as np
import pytest
from bench import (
    boards,
    cliques,
    downloads,
    engines,
    families,
    known,
    long_runs,
    models,
    paper,
    quick,
    race,
    scs_peer,
)
from bench.builders import BUILDERS
from bench.harness import Results
from bench.inputs import Inputs
from truths import SAMPLES, needs

from graphbounds import Graph, read_graph, sdp
from graphbounds.formats.catalogue import listings as catalog


@pytest.fixture
def inputs(tmp_path):
    return Inputs([SAMPLES], tmp_path / "graphs")


@pytest.fixture
def results(tmp_path):
    return Results(tmp_path / "results.jsonl")


def test_a_folder_may_hold_a_graph_under_the_name_of_its_download(write, tmp_path, monkeypatch):
    monkeypatch.setattr("bench.inputs._get", pytest.fail)
    files = {"Grids_18": "Grids_18.mwvc", "wiki-Vote": "vc-lite_013.gr", "email-Enron": "email-Enron.txt.gz"}
    paths = {name: str(write(f"given/{file}", "").resolve()) for name, file in files.items()}
    assert dict(Inputs([tmp_path / "given"], tmp_path / "graphs").each(files)) == paths


def test_every_graph_has_a_source():
    racers = [name for names in race.GRAPHS.values() for name in names.split()]
    tables = [
        *known.PAPER.values(),
        known.LARGEST_CLIQUES,
        known.FEWEST_COLOURS,
        known.FRACTIONAL,
        long_runs.AIMS,
        quick.CLIQUES,
    ]
    for name in set(racers).union(*tables):
        assert catalog.find(name) or name in downloads.GRAPHS or name in models.NAMED, name


def test_the_code_graphs_have_sloanes_counts():
    assert (len(models.one_deletion(7).edges), len(models.z_channel(7).edges)) == (1471, 1120)


def test_a_download_is_checked_and_a_missing_graph_left_out(inputs, write, monkeypatch, capsys):
    url = write("remote.txt", "3 2\n1 2 1\n2 3 -1\n").as_uri()
    path, triangle = (downloads.checksum(as_read(graph)) for graph in (nx.path_graph(3), nx.cycle_graph(3)))
    listed = {"good": (url, path), "other": (url, triangle), "gone": (url + ".gz", path)}
    entries = {name: downloads.Download("", url, "plain", checksum) for name, (url, checksum) in listed.items()}
    monkeypatch.setattr(downloads, "GRAPHS", entries)
    found = dict(inputs.each(listed))
    assert list(found) == ["good"] and nx.is_isomorphic(read_graph(found["good"]).to_networkx(), nx.path_graph(3))
    assert re.findall(r"(\w+) is left out", capsys.readouterr().err) == ["other", "gone"]


def as_read(graph, weights=None):
    return Graph(range(len(graph)), np.array(graph.edges), weights)


def test_a_checksum_ignores_the_numbering_and_nothing_else():
    ladder = nx.circular_ladder_graph(5)
    shuffled = nx.relabel_nodes(ladder, dict(enumerate(np.random.default_rng(0).permutation(10).tolist())))
    others = [as_read(ladder), as_read(nx.petersen_graph()), as_read(ladder, [2] + [1] * 9)]
    assert [downloads.checksum(graph) for graph in others].count(downloads.checksum(as_read(shuffled))) == 1


def zipped(**files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return stream.getvalue()


# A square's diagonals cross. Its base shares an end with each, and a point with the segment that stands on it.
SEGMENTS = {"x": [0, 8, 8, 0, 4, 4], "y": [0, 0, 8, 8, 0, 1], "edge_i": [0, 1, 0, 4], "edge_j": [2, 3, 1, 5]}
TERMS = b"II\n(1+0j)\nXX\n(2+0j)\nYY\n(1+0j)\nXI\n(3+0j)\n"


@pytest.mark.parametrize(
    ("builder", "content", "edges"),
    [
        ("timetable", b"0001 0002 0004\n0003\n\n0004 0002\n", [(0, 1), (0, 3), (1, 3)]),
        ("crossings", json.dumps(SEGMENTS).encode(), [(0, 1), (2, 3)]),
        ("commuting", TERMS, [(1, 2)]),
        ("qubitwise", TERMS, [(0, 1), (1, 2)]),
        ("line-graphs", nx.to_graph6_bytes(nx.star_graph(3), header=False), [(0, 1), (0, 2), (1, 2)]),
        ("drawing", b"# a path\n3\n0.5 -1.0 2\n1.5 0.0 2\n1.0 1.0 0 1\n", [(0, 2), (1, 2)]),
        ("archive", zipped(notes="p edge many", graph="p edge 3 1\ne 1 3\n"), [(0, 2)]),
    ],
)
def test_a_graph_is_built_from_what_a_download_describes(builder, content, edges):
    (graph,) = BUILDERS[builder](content, "name")
    assert sorted(map(tuple, graph.edges.tolist())) == edges


@pytest.mark.parametrize("form", [scs_peer.primal_form, scs_peer.dual_form])
@pytest.mark.slow
def test_scs_reaches_the_optimum_and_no_other_value(form):
    problem, optimum = sdp.random_problem(8, 20)
    assert scs_peer.seconds(form(problem), optimum - 1e-4, optimum + 1e-4, 60) > 0
    assert scs_peer.seconds(form(problem), optimum + 1, optimum + 1.001, 0.1) is None


@pytest.mark.slow
def test_the_race_runs_every_solver_and_resumes(tmp_path, inputs, monkeypatch, capsys):
    monkeypatch.setattr(race, "GRAPHS", {"clq": "johnson8-2-4", "col": "myciel3"})
    runs = []
    for _ in range(2):
        race.run(Results(tmp_path / "race.jsonl"), inputs, 60, tmp_path / "profiles.png", bool(shutil.which("csdp")))
        runs.append(capsys.readouterr())
    assert "capped" not in runs[0].out and "measuring SCS myciel3" in runs[0].err
    assert runs[1] == (runs[0].out, "") and (tmp_path / "profiles.png").exists()


def test_adal_must_reach_a_bound_that_a_clique_gives_for_free(monkeypatch):
    task = "chromatic", str(SAMPLES / "queen5_5.col"), 4.999, 5.001
    assert race.adal(*task, cap=60)["seconds"]
    monkeypatch.setattr(race.PublishedIteration, "step", lambda _: None)
    assert race.adal(*task, cap=0.001)["seconds"] is None


@pytest.mark.slow
def test_published_values_are_compared(results, inputs, monkeypatch, capsys):
    monkeypatch.setattr(known, "PAPER", {"col": {"myciel3": "2.40/1/"}, "clq": {"johnson8-2-4": "4.10//"}})
    paper.run(results, inputs)
    assert "| 2.40 | 1 | – |" in (printed := capsys.readouterr().out) and "4.10 (excluded)" in printed


def test_a_shuffled_board_is_counted(results, inputs, monkeypatch, capsys):
    monkeypatch.setattr(known, "FEWEST_COLOURS", {"myciel4": "5", "queen5_5": "4"})
    boards.score(results, inputs, "colour", 120, seed=1)
    assert "Of 2: 2 settled, and 1 with the best known witness" in capsys.readouterr().out


@pytest.mark.slow
def test_the_quick_benchmark(results, inputs, monkeypatch, capsys):
    monkeypatch.setattr(quick, "RELAXATIONS", {"col": "myciel3"})
    monkeypatch.setattr(quick, "CLIQUES", [])
    monkeypatch.setattr(quick, "SDPS", [(10, 20, 0.5)])
    quick.run(results, inputs)
    assert "| 10 | 20 | 50% |" in (printed := capsys.readouterr().out) and "capped" not in printed
    assert "| myciel3 | 11 |" in printed


def test_a_long_run_is_verified_and_not_repeated(inputs, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(long_runs, "AIMS", {"johnson8-4-4": ("clique", 14)})
    long_runs.run(inputs, [], 120, tmp_path)
    assert "| johnson8-4-4 | 14 | 14 |" in (printed := capsys.readouterr().out)
    monkeypatch.setattr(long_runs, "graphbounds", None)
    long_runs.run(inputs, ["johnson8-4-4"], 120, tmp_path)
    assert capsys.readouterr().out == printed


@needs("cliquer")
def test_the_comparison_with_cliquer(results, inputs, capsys):
    cliques.beside_cliquer(results, inputs, ["johnson8-4-4"], 120)
    assert "| johnson8-4-4 | 14 |" in (printed := capsys.readouterr().out) and "Of 1: Cliquer settles 1" in printed


def test_the_tables_of_engines(write, tmp_path, capsys):
    board = write("board.csv", f"file,command\n{SAMPLES / 'myciel7.col'},chromatic\n")
    engines.costs(results := Results(tmp_path / "results"), [board], 1)
    engines.leave_out(results, [board], 1, ["mycielski"], exact=True)
    assert capsys.readouterr().out.count("| mycielski | 1 |") == 2


def test_the_generated_families(results, inputs, monkeypatch, capsys):
    for matrix, twin in [
        (families.codes(4, 2), nx.hypercube_graph(4)),
        (families.codes(5, 3, 2), nx.complement(nx.petersen_graph())),
        (families.cycle_power(5, 2), nx.strong_product(nx.cycle_graph(5), nx.cycle_graph(5))),
        (families.paley(13), nx.Graph(nx.paley_graph(13))),
    ]:
        assert nx.is_isomorphic(nx.from_graph6_bytes(families.graph6(matrix).strip()), twin)
    assert families.keller(3).sum() == 64 * 34 and len(families.pauli(12)) == 1818
    monkeypatch.setattr(families, "AUCTIONS", [(30, 12)])
    monkeypatch.setitem(families.BOARDS, "symmetric", {"keller-4": families.BOARDS["symmetric"]["keller-4"]})
    for board in "auctions", "symmetric":
        boards.score(results, inputs, board, 120, seed=0)
    assert capsys.readouterr().out.count("Of 1: 1 settled") == 2
