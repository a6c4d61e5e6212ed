"""Certificates about colourings that do not fit: a set that cannot be coloured, or the least weight that is lost."""

import copy
import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from graphbounds.checker.adjacency import Arcs
from graphbounds.container.fields import array, number, require, subset
from graphbounds.container.reading import Archive
from graphbounds.exact import Exact
from graphbounds.formats.allowed import Allowed, digest
from graphbounds.graph import Graph, build_graph

Refutes = Callable[[Archive, Graph, Allowed | None], Exact | float]
"""Checks a plain certificate, and returns its lower bound on the colours."""


@dataclass(frozen=True)
class Fitted:
    question: str
    colours: int
    weighted: bool
    lower: Exact
    upper: Exact
    """For `explain`, both are the size of the set, which is 0 if there is a colouring."""
    vertices: list[int]
    old: list[int] | None = None


class Fitting:
    def __init__(self, archive: Archive, graph: Graph, allowed: Allowed | None, refutes: Refutes) -> None:
        self._archive, self._manifest, self._order, self._refutes = archive, archive.manifest, len(graph), refutes
        manifest, self._edges = archive.manifest, graph.edges
        self._question, self._colours, weighted = manifest["question"], manifest["colours"], manifest["weighted"]
        require(self._question in ("explain", "partial", "repair"), "the question is unknown")
        require(type(self._colours) is int and 0 <= self._colours < 2**40, "the number of colours is malformed")
        require(type(weighted) is bool, "a flag is neither true nor false")
        require(allowed is None or manifest["allowed"]["sha256"] == digest(allowed), "it is for other allowed colours")
        self._weights = [max(weight, 0) for weight in graph.weights] if weighted and graph.weights else [1] * len(graph)
        self._arcs = Arcs(graph.edges.ravel(), graph.edges[:, ::-1].ravel(), len(graph))
        self._lists = {v: tuple(c for c in listed if c <= self._colours) for v, listed in (allowed or {}).items()}
        self._old: list[int] | None = None
        if self._question == "repair":
            self._old, names = self._by_vertex(manifest["old"], least=-1), array(manifest["names"])
            places = {name: place for place, name in enumerate(names, 1) if type(name) is int}
            is_distinct = len(places) + names.count(None) == len(names) == self._colours
            require(is_distinct, "the colours' names are malformed")
            self._lists = {
                v: tuple(sorted(places[c] for c in listed if c in places)) for v, listed in (allowed or {}).items()
            }

    def check(self) -> Fitted:
        manifest, weights = self._manifest, self._weights
        if self._question == "explain":
            core = manifest["core"]
            require(self._excess(core) > 0 if core else all(self._witness()), "it shows neither a core nor a colouring")
            vertices = core["vertices"] if core else []
            return Fitted("explain", self._colours, False, len(vertices), len(vertices), vertices)
        colours, lower, upper = self._witness(), number(manifest["lower"]), number(manifest["upper"])
        if self._old is None:
            least, most = (
                sum(w for w, colour in zip(weights, colours, strict=True) if colour),
                sum(weights) - self._loss(),
            )
        else:
            require(all(colours), "a vertex has no colour")
            least = self._loss()
            most = sum(w for w, old, new in zip(weights, self._old, colours, strict=True) if old not in (0, new))
        require(lower <= least, f"it claims the lower bound {lower}, but proves only {least}")
        require(upper >= most, f"it claims the upper bound {upper}, but proves only {most}")
        return Fitted(self._question, self._colours, manifest["weighted"], lower, upper, [], self._old)

    def _by_vertex(self, listed: Any, least: int) -> list[int]:
        are_colours = all(type(colour) is int and least <= colour <= self._colours for colour in array(listed))
        require(are_colours and len(listed) == self._order, "a list of colours is malformed")
        return listed

    def _witness(self) -> list[int]:
        colours = self._by_vertex(self._manifest["witness"], least=0)
        ends = np.array(colours, np.int64)[self._edges]
        require(not ((ends[:, 0] == ends[:, 1]) & (ends[:, 0] > 0)).any(), "an edge lies within a colour")
        require(all(colours[v] in (0, *listed) for v, listed in self._lists.items()), "a colour is not allowed")
        return colours

    def _if_kept(self, v: int) -> Collection[int] | None:
        """The colours that v may have if it is not lost. None for all."""
        listed = self._lists.get(v)
        if self._old is None or not self._old[v]:
            return listed
        return (self._old[v],) if self._old[v] > 0 and (listed is None or self._old[v] in listed) else ()

    def _excess(self, core: Any) -> int:
        """How many of its vertices every answer loses."""
        vertices = sorted(subset(core["vertices"], set(range(self._order))))
        kept = {v: self._if_kept(v) for v in vertices}
        require(self._old is None or all(self._old[v] for v in vertices), "a core has a vertex with no old colour")
        if "refutation" not in core:
            require(self._arcs.all_cliques([vertices]), "a core is no clique, and has no refutation")
            named = {colour for listed in kept.values() for colour in listed or ()}
            return len(vertices) - (self._colours if None in kept.values() else len(named))
        inside = vertices if self._old is None else list(range(self._order))
        found = (kept[v] if v in kept else self._lists.get(v) for v in inside)
        lists = {place: tuple(listed) for place, listed in enumerate(found) if listed is not None}
        nested = copy.copy(self._archive)
        nested.manifest = core["refutation"]
        is_plain = nested.manifest["parameter"] == "chromatic" and nested.manifest["complemented"] is False
        require(is_plain and nested.manifest["version"] == self._manifest["version"], "a refutation is malformed")
        graph = build_graph(range(len(inside)), np.c_[self._arcs.links(inside)])
        require(self._refutes(nested, graph, lists or None) > self._colours, "a core's refutation proves too little")
        return 1

    def _loss(self) -> Exact:
        """The trees share no vertex, so their bounds add up."""
        unit, parts, seen, total = number(self._manifest["unit"]), self._manifest["parts"], set[int](), 0
        require(type(parts) is int and parts > 0 and unit, "a unit is malformed")
        require(not any(weight % unit for weight in self._weights), "a weight is no multiple of the unit")
        for tree in array(self._manifest["trees"]):
            cores = [(core["vertices"], self._excess(core)) for core in array(tree["cores"])]
            pivots = {node for node in array(tree["nodes"]) if type(node) is not list}
            own = subset(list(pivots), set(range(self._order))).union(*(vertices for vertices, _ in cores))
            require(seen.isdisjoint(own), "two trees share a vertex")
            require(self._old is None or all(self._old[v] for v in own), "a tree has a vertex with no old colour")
            seen |= own
            total += math.ceil(self._least_leaf(tree["nodes"], cores, Fraction(unit, parts)) / unit)
        return total * unit

    def _least_leaf(self, nodes: list[Any], cores: list[tuple[list[int], int]], part: Fraction) -> Fraction:
        cases, values = [dict[int, bool]()], []
        for node in nodes:
            require(cases, "the proof has more steps than cases")
            is_lost = cases.pop()
            if type(node) is not list:
                require(node not in is_lost, "a tree branches twice on a vertex")
                cases += [is_lost | {node: False}, is_lost | {node: True}]
                continue
            value, paid = Fraction(0), dict.fromkeys(is_lost, Fraction(0))
            for place, amount in node:
                require(type(place) is type(amount) is int and min(place, amount) >= 0, "a leaf is malformed")
                value += amount * part * cores[place][1]
                for v in cores[place][0]:
                    paid[v] = paid.get(v, 0) + amount * part
            for v, amount in paid.items():
                left = self._weights[v] - amount
                value += left * is_lost[v] if v in is_lost else min(left, Fraction(0))
            values.append(value)
        require(not cases, "the proof leaves a case open: a branch is missing")
        return min(values)
