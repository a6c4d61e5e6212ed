import json
import zipfile
import zlib
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import graphbounds as gb
from graphbounds.container.writing import write_archive
from graphbounds.linalg import sparse_cholesky
from graphbounds.system import costs

GRAPH = nx.circulant_graph(60, [1, 6])


class Forgery:
    """A certificate whose last step is `sparse`, with that step's parts to alter."""

    def __init__(self, bound, relaxation, path):
        graph = GRAPH if bound is gb.stability else nx.cycle_graph(21)
        self.graph, self.path = graph, path
        bound(graph, method="low-rank", relaxation=relaxation, certificate=path)
        with zipfile.ZipFile(path) as archive:
            self.manifest = json.loads(archive.read("manifest.json"))
            self.step = next(step for step in self.manifest["proof"] if step["rule"] == "sparse")
            start, length = self.step["places"]
            places = np.frombuffer(zlib.decompress(archive.read("streams")[start : start + length]), "<i4")
            entries = np.frombuffer(archive.read(self.step["entries"]["member"]))
        self.entries = dict(zip(map(tuple, places.reshape(2, -1).T.tolist()), entries, strict=True))
        self.manifest["proof"], self.sort = [self.step], True
        self.manifest |= {"upper": "60"} if bound is gb.stability else {"lower": "0"}

    def free_place(self):
        order = self.step["order"]
        pairs = ((i, j) for i in range(len(order)) for j in range(i))
        return next(
            (i, j) for i, j in pairs if (i, j) not in self.entries and not self.graph.has_edge(order[i], order[j])
        )

    def claim(self, factor):
        self.step["value"] = self.manifest["relaxation"]["bound"] = str(Fraction(self.step["value"]) * Fraction(factor))

    def verify(self):
        places = sorted(self.entries) if self.sort else list(self.entries)
        self.step["places"] = zlib.compress(np.array(places, "<i4").T.tobytes())
        self.step["entries"] = np.array([self.entries[place] for place in places])
        with open(self.path, "wb") as stream:
            write_archive(stream, self.manifest, compress=True)
        return gb.verify(self.path, self.graph)


def unsorted(forgery):
    forgery.entries, forgery.sort = dict(reversed(forgery.entries.items())), False


def scaled(forgery, diagonal, factor):
    forgery.entries = {(i, j): x * (factor if (i == j) == diagonal else 1) for (i, j), x in forgery.entries.items()}


BOTH = [
    (lambda f: f.entries.update({f.free_place(): 1e-12}), "relaxation forbids"),
    (lambda f: f.entries.pop((3, 3)), "lacks a diagonal entry"),
    (lambda f: f.entries.update({(2, 5): 0.0}), "outside its triangle"),
    (lambda f: f.entries.update({(60, 5): 0.0}), "outside its triangle"),
    (lambda f: f.entries.update({(5, -1): 0.0}), "outside its triangle"),
    (lambda f: f.entries.update({(0, 0): np.nan}), "NaN"),
    (lambda f: f.step["order"].pop(), "misses a vertex"),
    (lambda f: f.step["order"].append(0), "twice"),
    (lambda f: f.step["order"].reverse() or f.step["order"].insert(7, f.step["order"].pop()), "forbids"),
    (lambda f: scaled(f, False, 1.01), "not proved semidefinite"),
    (unsorted, "do not ascend"),
]
CASES = [(bound, *case) for bound in (gb.stability, gb.chromatic) for case in BOTH] + [
    (gb.stability, lambda f: f.claim("9999/10000"), "not proved semidefinite"),
    (gb.stability, lambda f: f.claim(0), "not proved semidefinite"),
    (gb.stability, lambda f: scaled(f, True, 1 + 1e-9), "relaxation forbids"),
    (gb.chromatic, lambda f: f.claim("1000001/1000000"), "does not reach"),
    (gb.chromatic, lambda f: scaled(f, True, 0.99), "not proved semidefinite"),
]


@pytest.mark.parametrize("dense_order", [2, 800])
@pytest.mark.parametrize(("bound", "alter", "reason"), CASES)
@pytest.mark.slow
def test_an_altered_sparse_proof_is_rejected(bound, alter, reason, dense_order, tmp_path, monkeypatch):
    monkeypatch.setattr(sparse_cholesky, "_DENSE_ORDER", dense_order)
    monkeypatch.setattr(costs, "DENSE_FACTOR", 0.01)
    forgery = Forgery(bound, "theta-plus", tmp_path / "c")
    assert forgery.verify().relaxation_bound > 2
    alter(forgery)
    with pytest.raises(gb.CertificateError, match=reason):
        forgery.verify()


@pytest.mark.parametrize("bound", [gb.stability, gb.chromatic])
def test_a_signed_entry_proves_only_the_strengthened_relaxation(bound, tmp_path):
    forgery = Forgery(bound, "theta", tmp_path / "c")
    forgery.entries[forgery.free_place()] = -1e-300
    with pytest.raises(gb.CertificateError, match="relaxation forbids"):
        forgery.verify()
    forgery.manifest["relaxation"]["name"] = "theta-plus"
    assert forgery.verify().relaxation == "theta-plus"
