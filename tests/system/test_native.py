import os
import random
import subprocess
import sys
import types
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from truths import paley, sparse_graph

from graphbounds.errors import InternalError
from graphbounds.primitives.first import first_witnesses
from graphbounds.primitives.sparse import SparseGraph
from graphbounds.reduce.shrinking import shrink
from graphbounds.system import native
from graphbounds.system.cancellation import Cancellation
from graphbounds.system.native import cache, language, wide

PROBE = """
from typing import Any, NamedTuple
from graphbounds.system.native.language import compiled, draw, highest, lowest, several, size

class Arrays(NamedTuple):
    sets: Any
    facts: Any

@compiled
def describe(a, count):
    for i in range(count):
        x, y = a.sets[i], a.sets[i + 1]
        mixed = x & ~y | (x ^ y) & y
        a.facts[5 * i], a.facts[5 * i + 1], a.facts[5 * i + 2] = size(mixed), several(x), not x & y
        if x:
            a.facts[5 * i + 3], a.facts[5 * i + 4] = lowest(x), highest(x)
    return count

@compiled
def roll(a, count):
    for _ in range(count):
        a.facts[draw(a.sets, 4) + 4 * draw(a.sets, 3) + 12 * draw(a.sets, 1 + draw(a.sets, 1))] += 1
    return count

@compiled
def poke(a, index):
    a.facts[index] = 1
    return index
"""


@pytest.mark.parametrize("words", [8, 32])
def test_bit_sets_behave_like_integers(words, write, tmp_path, monkeypatch):
    write("probe.py", PROBE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("GRAPHBOUNDS_CACHE", str(tmp_path / "cache"))
    probe, rng = __import__("probe"), random.Random(0)
    members = [rng.sample(range(rng.choice([64, 64 * words])), rng.choice([0, 1, 1, 2, 3, 60])) for _ in range(2001)]
    matrix = np.zeros((len(members), 64 * words), bool)
    for row, chosen in zip(matrix, members, strict=True):
        row[chosen] = True
    plain = probe.Arrays([sum(1 << v for v in chosen) for chosen in members], [0] * 10_000)
    fast = probe.Arrays(language.matrix_sets(matrix, words), np.zeros(10_000, np.int64))
    assert probe.describe(plain, 2000) == native.bind(probe.describe, fast)(2000)
    assert fast.facts.tolist() == plain.facts


def test_draws_in_a_row_are_even_and_the_same_when_compiled(write, tmp_path, monkeypatch):
    write("probe.py", PROBE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("GRAPHBOUNDS_CACHE", str(tmp_path / "cache"))
    probe = __import__("probe")
    plain, fast = probe.Arrays([2**62 - 5], [0] * 12), probe.Arrays(np.array([2**62 - 5]), np.zeros(12, np.int64))
    assert probe.roll(plain, 120_000) == native.bind(probe.roll, fast)(120_000)
    assert fast.facts.tolist() == plain.facts and 9600 < min(plain.facts) <= max(plain.facts) < 10_400


@pytest.mark.slow
def test_a_first_compilation_says_so_is_kept_and_never_loads_numba_into_the_run(tmp_path):
    program = "import atexit, runpy, sys; atexit.register(lambda: print('numba' in sys.modules)); "
    program += "runpy.run_module('graphbounds', run_name='__main__')"
    (graph := tmp_path / "paley.g6").write_text(nx.to_graph6_bytes(paley(37)).decode())

    def run(*options):
        environment = {**os.environ, "GRAPHBOUNDS_CACHE": str(tmp_path / "cache")}
        command = [sys.executable, "-c", program, "clique", graph, *options]
        return subprocess.run(command, capture_output=True, text=True, env=environment, check=True)

    first, second = run(), run()
    assert "is kept" in first.stderr and "compiling" not in second.stderr
    assert first.stdout.endswith("= 4, exact\nFalse\n") and second.stdout.endswith("= 4, exact\nFalse\n")
    (cached,) = (tmp_path / "cache").iterdir()
    cached.write_bytes(cached.read_bytes()[:-9] + b"?" * 9)
    assert "compiling" in run().stderr


def test_a_folder_that_cannot_be_written_passes_the_code_on(tmp_path, monkeypatch, write):
    monkeypatch.setattr(cache, "_folders", lambda: [write("a file", "") / "cache", tmp_path / "user"])
    cache.store("kernel.o", b"code")
    assert cache.fetch("kernel.o") == b"code" and (tmp_path / "user/kernel.o").exists()


def test_machine_code_is_never_handed_an_array_with_gaps(write, tmp_path, monkeypatch):
    write("probe.py", PROBE)
    monkeypatch.syspath_prepend(tmp_path)
    probe = __import__("probe")
    with pytest.raises(InternalError, match="'facts'"):
        native.bind(probe.roll, probe.Arrays(np.ones(1, np.int64), np.zeros(24, np.int64)[::2]))


def test_the_name_of_cached_code_follows_all_that_it_depends_on(monkeypatch):
    def name(constant=1, sign="+", comment=""):
        exec(f"STEP = {constant}\ndef inner(x): return x {sign} STEP", vars(far := types.ModuleType("far")))
        near = {"far": far}
        exec(f"{comment}def middle(x): return far.inner(x)\ndef entry(a, x): return middle(x)", near)
        return cache.name_for(near["entry"], ())

    names = [name(), name(constant=2), name(sign="-")]
    assert name(comment="# moved\n") == names[0]
    monkeypatch.setattr(cache, "numba_version", lambda: "another")
    monkeypatch.setattr(cache, "_tools", cache._tools.__wrapped__)
    assert len({*names, name()}) == 4


def test_an_interpreted_routine_checks_its_indices(write, tmp_path, monkeypatch):
    write("probe.py", PROBE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("GRAPHBOUNDS_INTERPRETED", "1")
    probe = __import__("probe")
    arrays = probe.Arrays(np.ones(1, np.int64), np.zeros(12, np.int64))
    assert native.bind(probe.poke, arrays)(11) == 11
    for index in (-1, 12):
        with pytest.raises(IndexError):
            native.bind(probe.poke, arrays)(index)


@pytest.mark.parametrize("seed", range(12))
def test_weights_of_128_bits_reduce_as_pythons_integers_do(seed, monkeypatch):
    graph, rng = sparse_graph(seed, 300), random.Random(seed)
    weights = [Fraction(rng.random() * 10 ** rng.randint(-2, 2)) for _ in graph]
    lists = SparseGraph.from_edges(np.array(graph.edges), weights, complemented=True)
    monkeypatch.setattr(native, "_SOONER_THAN_COMPILED", 0)
    monkeypatch.setattr(native, "_SOONER_THAN_LOADED", 0)

    def outcome():
        shrunk, cover = shrink(lists, Cancellation()), first_witnesses(lists, Cancellation(), exactly=True)[1]
        return shrunk.gain, shrunk.rest.weights, list(shrunk.steps()), cover.sets()

    assert wide.packed(lists.whole).dtype == wide.WIDE
    compiled = outcome()
    with native.interpreting():
        assert outcome() == compiled
    monkeypatch.setattr(wide, "_HEAVIEST", 0)
    assert outcome() == compiled
