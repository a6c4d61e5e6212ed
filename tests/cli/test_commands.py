import json
import os
import pty
import subprocess

import networkx as nx
import pytest
from truths import SAMPLES

from graphbounds.display import panel as display

MYCIEL, HAMMING = SAMPLES / "myciel4.col", SAMPLES / "hamming6-4.clq"
KEYS = "graph vertices edges complemented parameter weighted relaxation lower upper witness status iterations seconds bound_seconds"  # noqa: E501


def test_results_go_to_standard_output_and_progress_to_standard_error(cli):
    run = cli("chromatic", SAMPLES / "myciel7.col")
    heading, enclosure, sources, interval = run.stdout.splitlines()
    assert sources == "lower end by Mycielski's construction, upper end by a colouring"
    assert (heading, interval) == ("myciel7: 191 vertices, 2,360 edges (dimacs)", "χ(myciel7) = 8, exact")
    assert enclosure.startswith("ϑ̄₊ in [2.819") and "proved" in enclosure
    assert len(run.stderr.splitlines()) > 1 and "\x1b" not in run.stderr
    assert cli("chromatic", MYCIEL, "--quiet").stderr == ""


@pytest.mark.parametrize(
    ("arguments", "complemented", "number"),
    [
        (["stability"], True, 4),
        (["stability", "--no-complement"], False, 12),
        (["clique"], False, 4),
        (["clique", "--complement"], True, 12),
    ],
)
def test_only_stability_complements_a_clique_instance_unasked(arguments, complemented, number, cli):
    (row,) = cli(*arguments, HAMMING, "--json").rows
    assert set(KEYS.split()) <= set(row)
    assert (row["complemented"], row["lower"], row["edges"]) == (complemented, number, 704)
    assert ("complement of hamming6-4" in cli(*arguments, HAMMING).stdout) == complemented


def test_weights_from_standard_input(cli):
    text = "p edge 3 2\ne 1 2\ne 2 3\nn 1 0.1\nn 2 0.25\nn 3 0.2\n"
    assert cli("stability", "-", stdin=text).stdout.endswith("weighted α(stdin) = 0.3, exact\n")
    assert cli("stability", "-", "--unweighted", stdin=text).stdout.endswith("\nα(stdin) = 2, exact\n")
    assert "weights ignored" in cli("chromatic", "-", stdin=text).stderr


@pytest.mark.parametrize(
    ("option", "status"), [("--time-limit=0", "time_limit"), ("--max-iterations=2", "iteration_limit")]
)
def test_a_limit_still_gives_a_bound(option, status, cli):
    (row,) = cli("chromatic", MYCIEL, option, "--json").rows
    assert row["status"] == status and row["lower"] <= 5 <= row["upper"]


@pytest.mark.parametrize("command", ["stability", "info", "export"])
def test_bad_input_is_one_line_and_status_2(command, cli, write):
    run = cli(command, path := write("bad.col", "p edge 2 1\ne 1 3\n"), status=2)
    assert (run.stdout, run.stderr) == ("", f"error: {path}, line 2: vertex 3 is out of range 1 to 2\n")
    assert "graphbounds fetch brock800_1" in cli(command, path.parent / "brock800_1.clq", status=2).stderr


@pytest.mark.parametrize("option", ["--log", "--certificate", "--checkpoint", "--output"])
def test_an_output_never_overwrites_the_input(option, cli, write):
    path = write("g.csv", "1,2\n")
    assert "named twice" in cli("clique", path, option, path, status=2).stderr
    assert path.read_text() == "1,2\n"


def test_verify(cli, tmp_path):
    cli("stability", HAMMING, "--certificate", tmp_path / "c")
    assert "ω(hamming6-4) = 4, exact" in cli("verify", tmp_path / "c", HAMMING).stdout
    assert cli("verify", tmp_path / "c", HAMMING, "--json").rows[0]["upper"] == 4
    assert "another graph" in cli("verify", tmp_path / "c", MYCIEL, status=1).stderr
    cli("verify", tmp_path / "absent", MYCIEL, status=2)


def test_the_log_and_the_plain_lines_can_be_followed_during_a_run(spawn, graph_file, tmp_path, wait_for, cli):
    log = tmp_path / "run.jsonl"
    process = spawn("clique", graph_file(nx.gnp_random_graph(200, 0.9, 1)), "--tighten", 600, "--log", log)
    assert "proved bounds" in process.stderr.readline() and "≤ ω ≤" in process.stderr.readline()
    wait_for(lambda: log.read_text().count("\n") > 2)
    cli("plot", log, "-o", tmp_path / "run.png")
    assert process.poll() is None
    assert {"iteration", "seconds", "lower", "upper", "version"} <= set(json.loads(log.read_text().splitlines()[0]))


@pytest.mark.parametrize(("suffix", "magic"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("PDF", b"%PDF")])
def test_plot(suffix, magic, cli, graph_file, tmp_path):
    log, picture = tmp_path / "run.jsonl", tmp_path / f"run.{suffix}"
    cli("stability", graph_file(nx.cycle_graph(7), r"$\bad{$.col"), "--log", log)
    log.write_text(log.read_text() + '{"iteration": 9')
    cli("plot", log, "-o", picture)
    assert picture.read_bytes().startswith(magic)
    cli("export", MYCIEL, "-o", tmp_path / "p.dat-s")
    cli("sdp", tmp_path / "p.dat-s", "--log", log)
    cli("plot", log, "-o", picture)
    assert "line 1" in cli("plot", MYCIEL, "-o", picture, status=2).stderr


def on_a_terminal(spawn, *arguments, **environment):
    ours, theirs = pty.openpty()
    settings = {**os.environ, "TERM": "xterm", "COLUMNS": "80", **environment}
    process = spawn(*arguments, stdout=theirs, stderr=theirs, stdin=subprocess.DEVNULL, env=settings)
    os.close(theirs)
    shown = b""
    try:
        while chunk := os.read(ours, 4096):
            shown += chunk
    except OSError:
        pass
    os.close(ours)
    assert process.wait() == 0
    return shown.decode()


@pytest.mark.slow
def test_the_live_display(spawn, graph_file):
    path = graph_file(nx.cycle_graph(7), "[bold]\x1b[31m.col")
    shown = on_a_terminal(spawn, "stability", path)
    assert "━" in shown and "gap" in shown and "α([bold]\\x1b[31m) = 3" in shown
    assert "\x1b[32m" in shown and "\x1b[32m" not in on_a_terminal(spawn, "stability", path, NO_COLOR="1")
    for setting in ({"PYTHONIOENCODING": "ascii"}, {"LC_ALL": "C"}):
        plain = on_a_terminal(spawn, "stability", path, **setting)
        assert plain.isascii() and "theta+ in [3.317" in plain
    summary = on_a_terminal(spawn, "stability", path, MYCIEL)
    assert "relaxation" in summary and "2 graphs: 2 converged" in summary


def test_help_version_and_completion(cli, spawn):
    assert cli("--version").stdout.startswith("graphbounds 0.")
    for command in ("stability", "clique", "chromatic", "verify", "info", "fetch", "sdp", "export", "plot"):
        assert f"graphbounds {command}" in cli(command, "--help").stdout.partition("Example:")[2]
    words = {"_GRAPHBOUNDS_COMPLETE": "complete_bash", "COMP_WORDS": "graphbounds sta", "COMP_CWORD": "1"}
    assert spawn(env={**os.environ, **words}).communicate()[0].split() == ["stability"]


@pytest.mark.parametrize("width", [40, 80])
def test_help_is_in_order_and_tables_fit_the_terminal(width, cli, spawn, write, monkeypatch):
    page = cli("clique", "--help").stdout
    assert page.index("--time-limit") < page.index("--json") < page.index("--allow-truncated") < page.index("--lp")
    assert max(map(len, cli("fetch", "--list").stdout.splitlines())) <= 40
    heavy = write("a-graph-with-a-very-long-name.col", "p edge 2 0\nn 1 12345678\nn 2 1\n")
    summary = on_a_terminal(spawn, "stability", heavy, MYCIEL, COLUMNS=str(width)).rpartition("upper")[2]
    assert summary.count("12345679") >= 2 and "…" not in summary


def test_a_long_check_says_how_long_it_will_take(cli, graph_file, tmp_path, monkeypatch):
    path = graph_file(nx.gnp_random_graph(260, 0.7, 1))
    assert "(by search)" in cli("clique", path, "--exact", "--certificate", tmp_path / "c").stderr
    monkeypatch.setattr(display, "_FIRST_FORECAST", 0)
    monkeypatch.setattr(display, "_LONG", 0)
    assert "this will take about" in cli("verify", tmp_path / "c", path).stderr
