"""Truths from outside the code: brute force, closed forms, and the optional folder of public data."""

import csv
import itertools
import json
import random
import shutil
import zipfile
from fractions import Fraction
from pathlib import Path

import networkx as nx
import pytest

from graphbounds.kernel.best import Kernel, Side
from graphbounds.kernel.engine import Aim, Setting, TimeSlice
from graphbounds.options import Options
from graphbounds.options.relaxations import Place
from graphbounds.primitives.bits import BitGraph
from graphbounds.primitives.greedy import greedy_pair
from graphbounds.system.workers import IN_PROCESS

ROOT = Path(__file__).parent.parent
STORED = ROOT / "tests/stored"
SAMPLES = ROOT / "dimacs"
SHARED = ROOT.parent / "shared"

SETTING = Setting(Options(), IN_PROCESS, True)

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the public data in ../shared is absent")


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


def shared_rows(name):
    path = SHARED / name
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


def heaviest_clique(graph, weights=None):
    return max((sum(weights[v] if weights else 1 for v in c) for c in nx.find_cliques(graph)), default=0)


def chromatic_number(graph):
    order = sorted(graph, key=graph.degree, reverse=True)

    def extends(colour, k):
        if len(colour) == len(order):
            return True
        v = order[len(colour)]
        usable = set(range(min(k, max(colour.values(), default=-1) + 2))) - {colour.get(u) for u in graph[v]}
        return any(extends({**colour, v: c}, k) for c in usable)

    return next(k for k in itertools.count() if extends({}, k))


def true_number(parameter, graph, weights=None):
    if parameter == "chromatic":
        return chromatic_number(graph)
    return heaviest_clique(graph if parameter == "clique" else nx.complement(graph), weights)


def check_witness(result, graph, weights=None):
    if result.parameter == "chromatic":
        assert sorted(map(repr, itertools.chain(*result.witness))) == sorted(map(repr, graph))
        assert not any(graph.subgraph(colour).number_of_edges() for colour in result.witness)
        assert len(result.witness) == result.upper
    else:
        pairs = itertools.combinations(result.witness, 2)
        assert all(graph.has_edge(u, v) == (result.parameter == "clique") for u, v in pairs)
        assert float(sum(weights[v] if weights else 1 for v in set(result.witness))) == pytest.approx(result.lower)


def random_graph(seed, least=4, most=14):
    rng = random.Random(seed)
    return nx.gnp_random_graph(rng.randint(least, most), rng.uniform(0.15, 0.85), seed)


def composed_graph(seed):
    """Unions and joins of odd cycles and random graphs, with dominated vertices added: work for every reduction."""
    rng = random.Random(seed)
    graph = nx.cycle_graph(5)
    for _ in range(2):
        part = rng.choice([nx.cycle_graph(5), nx.complement(nx.cycle_graph(7)), random_graph(seed, 1, 6)])
        whole = nx.disjoint_union(graph, part)
        if rng.random() < 0.5:
            whole.add_edges_from(itertools.product(range(len(graph)), range(len(graph), len(whole))))
        graph, v = whole, len(whole)
        graph.add_node(v)
        graph.add_edges_from((v, u) for u in list(graph[rng.randrange(v)]) if rng.random() < 0.7)
    return graph if seed % 2 else nx.complement(graph)


def random_weights(graph, seed):
    rng = random.Random(seed)
    draw = [
        lambda: rng.randint(0, 9),
        lambda: Fraction(rng.randint(1, 50), 10),
        lambda: rng.choice([1, 2**36, 2**70]) + rng.randint(0, 3),
    ][seed % 3]
    return {v: draw() for v in graph}


def sparse_graph(seed, most):
    """Random, regular, geometric or with twins: each is what some rule is for."""
    rng = random.Random(seed)
    order = rng.randint(most // 2, most)
    graph = rng.choice(
        [
            lambda: nx.gnm_random_graph(order, rng.randint(order, 3 * order), seed),
            lambda: nx.random_regular_graph(rng.choice([3, 4, 5]), order // 2 * 2, seed),
            lambda: nx.Graph(nx.random_geometric_graph(order, 1.4 / order**0.5, seed=seed).edges),
        ]
    )()
    graph = nx.convert_node_labels_to_integers(graph)
    for v in rng.sample(list(graph), rng.choice([0, 0, 2])):
        graph.add_edges_from([(len(graph), u) for u in graph[v]])
    return graph


def sparse_weights(graph, seed):
    """None, or positive weights: small, fractions, beyond 64 bits, or floats."""
    rng = random.Random(seed)
    draw = [
        None,
        lambda: rng.randint(1, 9),
        None,
        lambda: Fraction(rng.randint(1, 50), 10),
        lambda: rng.choice([2**69, 2**70]) + rng.randint(0, 3),
        lambda: Fraction(10 ** rng.uniform(-3, 1)),
    ][seed % 6]
    return draw and {v: draw() for v in graph}


def cone_over(base, layers):
    """The generalised Mycielskian. Vertex v of layer i is i·n + v, and the apex comes last."""
    order, graph = len(base), nx.Graph(base.edges)
    for layer, (u, v) in itertools.product(range(layers - 1), base.to_directed().edges):
        graph.add_edge(layer * order + u, (layer + 1) * order + v)
    graph.add_edges_from((layers * order, (layers - 1) * order + v) for v in base)
    return graph


def shuffled(graph, seed):
    names = random.Random(seed).sample(range(len(graph)), len(graph))
    result = nx.empty_graph(len(graph))
    result.add_edges_from(nx.relabel_nodes(graph, dict(zip(graph, names, strict=True))).edges)
    return result


def paley(q):
    return nx.Graph(nx.paley_graph(q))


def is_semidefinite(matrix):
    """By elimination in exact rational arithmetic."""
    rows = [[Fraction(x) for x in row] for row in matrix.tolist()]
    for k, pivot_row in enumerate(rows):
        pivot = pivot_row[k]
        if pivot < 0 or (pivot == 0 and any(pivot_row[k:])):
            return False
        for row in rows[k + 1 :] if pivot else ():
            factor = row[k] / pivot
            row[k:] = [x - factor * y for x, y in zip(row[k:], pivot_row[k:], strict=True)]
    return True


def engine_on(make, graph, weights=None, colouring=False):
    """An engine by itself, on the cliques or the colourings of a graph whose vertices are 0 to n − 1."""
    listed = [weights[v] if weights else 1 for v in range(len(graph))]
    bits = BitGraph.from_edges(list(graph.edges), listed, complement=False)
    side = Side(Place.SZEGEDY if colouring else Place.SCHRIJVER, colouring, all(isinstance(w, int) for w in listed))
    return make(Kernel(bits, side, *greedy_pair(bits, bits.everything)), SETTING)


def turn(effort):
    return TimeSlice(effort, Aim.NUMBER, 0, bool, int, lambda: (600, None))


def symmetric_graph(seed):
    """A shuffled circulant, product, or lift with several orbits, and weights that a subgroup keeps, or None."""
    rng = random.Random(seed)

    def circulant(least, most):
        order = rng.randint(least, most)
        return nx.circulant_graph(order, rng.sample(range(1, order // 2 + 1), rng.randint(1, max(order // 3, 1))))

    if seed % 3 == 0:
        graph = circulant(12, 36)
        classes = dict.fromkeys(graph, 0)
    elif seed % 3 == 1:
        product = rng.choice([nx.strong_product, nx.cartesian_product, nx.tensor_product, nx.lexicographic_product])
        graph = product(circulant(5, 7), random_graph(seed, 3, 5))
        classes = {v: v[1] for v in graph}
    else:
        turns, orbits, graph = rng.randint(3, 9), rng.randint(2, 4), nx.Graph()
        graph.add_nodes_from(itertools.product(range(turns), range(orbits)))
        for a, b, shift in itertools.product(range(orbits), range(orbits), range(turns)):
            if rng.random() < 0.25 and (shift or a != b):
                graph.add_edges_from(((i, a), ((i + shift) % turns, b)) for i in range(turns))
        classes = {v: v[1] for v in graph}
    names = dict(zip(graph, rng.sample(range(len(graph)), len(graph)), strict=True))
    result, by_class = nx.empty_graph(len(graph)), sparse_weights(set(classes.values()), seed // 3)
    result.add_edges_from((names[u], names[v]) for u, v in graph.edges)
    return result, by_class and {names[v]: by_class[classes[v]] for v in graph}


def code_graph(length, distance):
    """Its stable sets are the binary codes."""
    return nx.Graph((u, v) for u, v in itertools.combinations(range(2**length), 2) if (u ^ v).bit_count() < distance)


def edited(path, edit):
    """A well-formed copy of the certificate, after edit(manifest, members)."""
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    manifest = json.loads(members["manifest.json"])
    edit(manifest, members)
    with zipfile.ZipFile(path.with_suffix(".edited"), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in {**members, "manifest.json": json.dumps(manifest)}.items():
            archive.writestr(name, data)
    return path.with_suffix(".edited")


def steps_of(path):
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read("manifest.json"))["proof"]


def rules_of(path):
    return {step["rule"] for step in steps_of(path)}
