"""The shell examples of the README and the manual are run, and their links followed. The Python ones are doctests."""

import contextlib
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from truths import ROOT, SAMPLES, SHARED
from typer.main import get_command

from graphbounds.cli.app import app
from graphbounds.formats.catalogue import listings as catalog
from graphbounds.solve import engines

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCKS = {
    f"{page.name}-{number}": block
    for page in PAGES
    for number, block in enumerate(re.findall(r"(?ms)^```sh\n(.*?)^```", page.read_text()), 1)
}
DASK_PORT = "8786"


def offline(line, folder):
    """The same command in this environment. Downloads come from a folder, and benchmarks only parse their options."""
    line = line.partition("  #")[0].strip().replace("scripts/run", "graphbounds")
    if line.startswith("scripts/benchmark"):
        return line.replace("scripts/benchmark", "python -m bench") + " --help"
    if line.startswith("nauty-geng") and not shutil.which("nauty-geng"):
        pytest.skip("nauty is not installed")
    if not (fetched := re.fullmatch(r"graphbounds fetch (\w.*)", line)):
        return line
    for listing in (each for name in fetched[1].partition(" --")[0].split() for each in catalog.find(name)):
        if not (source := SHARED / "graphs" / Path(listing.path).name).exists():
            pytest.skip(f"there is no copy of {source.name}")
        (folder / listing.path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(source, folder / listing.path)
    return f"{line} --mirror {folder.as_uri()}"


def listens(port):
    with socket.socket() as probe:
        return not probe.connect_ex(("127.0.0.1", port))


@pytest.mark.parametrize("name", BLOCKS)
@pytest.mark.slow
def test_a_shell_example_runs(name, tmp_path, wait_for):
    shutil.copytree(SAMPLES, tmp_path / "dimacs")
    paths = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}", "PYTHONPATH": str(ROOT / "scripts")}
    settings = {"shell": True, "cwd": tmp_path, "env": os.environ | paths, "text": True}
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    with contextlib.ExitStack() as servers:
        for line in BLOCKS[name].replace(DASK_PORT, str(port)).splitlines():
            if line.endswith("&"):
                server = servers.enter_context(subprocess.Popen(line[:-1], start_new_session=True, **settings))
                servers.callback(os.killpg, server.pid, signal.SIGKILL)
                wait_for(lambda: listens(port))
            elif not line.startswith(("scripts/test", ". .venv")):
                done = subprocess.run(offline(line, tmp_path / "mirror"), capture_output=True, **settings)
                assert done.returncode == 0, f"{line}\n{done.stderr}"


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in anchors(target)), f"{path}#{anchor}"


@pytest.mark.parametrize("command", get_command(app).commands.values(), ids=lambda command: command.name)
def test_every_option_is_in_the_manual(command):
    documented = set(re.findall(r"--[a-z-]+", "".join(page.read_text() for page in PAGES)))
    flags = {flag for each in command.params for flag in (*each.opts, *each.secondary_opts) if flag.startswith("--")}
    assert flags and flags <= documented


def test_every_engine_has_one_row():
    assert sorted(re.findall(r"(?m)^\| `([a-z-]+)` \|", (ROOT / "docs/engines.md").read_text())) == engines.names()
