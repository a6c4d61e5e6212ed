"""The certificate checker. It trusts nothing in the file, and shares no code with the solver or the reductions.

docs/certificates.md gives each rule and why it is sound. H is the graph whose cliques are counted.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from graphbounds.errors import CertificateError
from graphbounds.exact import Exact, float_below, simplest
from graphbounds.files import StrPath
from graphbounds.graph import Array, Graph, fingerprint
from graphbounds.linalg import packed
from graphbounds.proof.archive import Archive, read_archive
from graphbounds.proof.residual import dominates_its_residual

VERSION = 1

Value = tuple[Any, Any]
"""What a step proves: a bound on the relaxation, and one on the number itself."""


@dataclass(frozen=True)
class Claims:
    parameter: str
    complemented: bool
    weighted: bool
    lower: Exact
    upper: Exact
    relaxation: str
    relaxation_bound: Exact


@dataclass(frozen=True)
class Goal:
    """To bound ω(H[vertices]) from above, or χ from below. H is the graph or, if `flipped`, its complement."""

    vertices: set[int]
    upper: bool
    flipped: bool

    def on(self, vertices: set[int]) -> "Goal":
        return Goal(vertices, self.upper, self.flipped)


Expansion = tuple[list[Goal], Callable[[list[Value]], Value]]
"""The goals that a step leaves, and how their values give its own."""


def require(condition: object, reason: str) -> None:
    if not condition:
        raise CertificateError(reason)


def number(text: Any) -> Exact:
    require(isinstance(text, str) and re.fullmatch(r"[0-9]+(/[0-9]+)?", text), f"{text!r:.40} is not a number")
    require(Fraction(text) < 10**200, "a number is out of range")
    return simplest(Fraction(text))


def subset(listed: Any, of: set[int]) -> set[int]:
    require(all(type(v) is int and v in of for v in listed), "a step names a vertex that is not in its subgraph")
    require(len(set(listed)) == len(listed), "a step names a vertex twice")
    return set(listed)


def check_certificate(path: StrPath, graph: Graph) -> Claims:
    with read_archive(path, "certificate", VERSION) as archive:
        return Checker(archive, graph).check()


class Checker:
    def __init__(self, archive: Archive, graph: Graph) -> None:
        self.archive, self.manifest = archive, archive.manifest
        weighted = self.manifest["weighted"]
        require(self.manifest["graph"] == fingerprint(graph, weighted), "it is for another graph")
        self.weights = graph.weights if weighted and graph.weights else [1] * len(graph)
        self.integral = all(isinstance(weight, int) for weight in self.weights)
        arcs = np.concatenate([graph.edges[:, ::-1], graph.edges])
        arcs = arcs[np.argsort(arcs[:, 0], kind="stable")]
        self.heads, self.starts = arcs[:, 1], np.searchsorted(arcs[:, 0], np.arange(len(graph) + 1)).tolist()
        self.position = np.full(len(graph), -1, np.int32)
        self.checked: set[tuple[Any, ...]] = set()

    def check(self) -> Claims:
        manifest, relaxation = self.manifest, self.manifest["relaxation"]
        claims = Claims(
            manifest["parameter"],
            manifest["complemented"],
            manifest["weighted"],
            number(manifest["lower"]),
            number(manifest["upper"]),
            relaxation["name"],
            number(relaxation["bound"]),
        )
        require(claims.parameter in ("stability", "clique", "chromatic"), "the parameter is unknown")
        require(claims.relaxation in ("theta-plus", "theta"), "the relaxation is unknown")
        require(type(claims.complemented) is type(claims.weighted) is bool, "a flag is neither true nor false")
        upper, witness = claims.parameter != "chromatic", manifest["witness"]
        require(upper or not claims.weighted, "a colouring has no weights")
        vertices = {v for v, weight in enumerate(self.weights) if weight}
        goal = Goal(vertices, upper, claims.complemented != (claims.parameter == "stability"))
        relaxed, proved = self.evaluate(goal, manifest["proof"])
        if upper:
            require(self.non_edges(subset(witness, vertices), goal) == 0, "the witness breaks the graph's edges")
            least, most = sum(self.weights[v] for v in witness), proved
            require(relaxed <= claims.relaxation_bound, "it claims a better relaxation bound than it proves")
        else:
            require(subset([v for colour in witness for v in colour], vertices) == vertices, "a vertex has no colour")
            require(not any(self.edges(set(colour), goal) for colour in witness), "an edge lies within a colour")
            least, most = proved, len(witness)
            require(relaxed >= claims.relaxation_bound, "it claims a better relaxation bound than it proves")
        require(claims.lower <= least, f"it claims the lower bound {claims.lower}, but proves only {least}")
        require(claims.upper >= most, f"it claims the upper bound {claims.upper}, but proves only {most}")
        return claims

    def evaluate(self, root: Goal, steps: list[Any]) -> Value:
        """The steps are a tree in preorder. Goals pass down it, and values come back up."""
        goals, combiners = [root], []
        for step in steps:
            require(goals, "the proof has more steps than cases")
            goal = goals.pop()
            require(step["rule"] in RULES[goal.upper], f"rule {step['rule']!r:.40} does not apply here")
            children, combine = getattr(self, "rule_" + step["rule"])(goal, step)
            goals += reversed(children)
            combiners.append((len(children), combine))
        require(not goals, "the proof leaves a case open: a branch is missing")
        values: list[Value] = []
        for count, combine in reversed(combiners):
            values.append(combine([values.pop() for _ in range(count)]))
        return values[0]

    # The graph

    def neighbours(self, v: int) -> Array:
        return self.heads[self.starts[v] : self.starts[v + 1]]

    def links(self, vertices: list[int]) -> tuple[Array, Array]:
        """The graph's edges within these vertices, both ways, as positions in the list."""
        rows = [self.neighbours(v) for v in vertices]
        self.position[vertices] = np.arange(len(vertices))
        heads = self.position[np.concatenate([self.heads[:0], *rows])]
        self.position[vertices] = -1
        tails = np.repeat(np.arange(len(rows), dtype=np.int32), [len(row) for row in rows])
        return tails[heads >= 0], heads[heads >= 0]

    def edges(self, vertices: set[int], goal: Goal) -> int:
        count = len(self.links(list(vertices))[0]) // 2 if len(vertices) > 1 else 0
        return math.comb(len(vertices), 2) - count if goal.flipped else count

    def non_edges(self, vertices: set[int], goal: Goal) -> int:
        return math.comb(len(vertices), 2) - self.edges(vertices, goal)

    # The rules

    def rule_cover(self, goal: Goal, step: Any) -> Expansion:
        covered, total = dict.fromkeys(goal.vertices, 0), 0
        for text, stable in step["sets"]:
            require(self.edges(subset(stable, goal.vertices), goal) == 0, "a set of a cover is not stable")
            weight: Any = number(text)
            total += weight
            for v in stable:
                covered[v] += weight
        require(all(covered[v] >= self.weights[v] for v in covered), "a cover misses a vertex")
        return [], lambda _: (total, self.floor(total))

    def rule_clique(self, goal: Goal, step: Any) -> Expansion:
        require(self.non_edges(subset(step["vertices"], goal.vertices), goal) == 0, "a clique lacks an edge")
        return [], lambda _: (len(step["vertices"]), len(step["vertices"]))

    def rule_matrix(self, goal: Goal, step: Any) -> Expansion:
        vertices, value, strengthened = sorted(goal.vertices), number(step["value"]), self.strengthened
        require(vertices, "a matrix stands for no vertices")
        edge = np.full((len(vertices),) * 2, goal.flipped)
        edge[self.links(vertices)] = not goal.flipped
        np.fill_diagonal(edge, False)
        weights = tuple(self.weights[v] for v in vertices)
        # A graph of many equal components uses one matrix many times.
        case = (repr(step), goal.upper, weights, np.packbits(edge).tobytes())
        if case not in self.checked:
            entries = self.archive.array(step["matrix"], packed.triangle_size(len(vertices))).astype(float)
            edge, diagonal = packed.pack_mask(edge), packed.diagonal(len(vertices))
            if goal.upper:
                obeys = (entries[edge] >= 1 if strengthened else entries[edge] == 1).all()
                obeys &= (entries[diagonal] == 1).all()
                room = {weight: float_below(Fraction(value) / weight - 1) for weight in set(weights)}
                entries = -entries
                entries[diagonal] = [room[weight] for weight in weights]
            else:
                edge[diagonal] = True
                obeys = (entries[~edge] <= 0 if strengthened else entries[~edge] == 0).all()
                # fsum is correctly rounded, so the true sums lie within one step of it.
                total = Fraction(math.nextafter(math.fsum(entries.data), -math.inf))
                trace = Fraction(math.nextafter(math.fsum(entries[diagonal]), math.inf))
                require(2 * total >= (value + 1) * trace, "a matrix does not reach the value claimed for it")
            require(obeys, "a matrix has an entry that the relaxation forbids")
            require(dominates_its_residual(entries), "a matrix is not proved semidefinite at the value claimed")
            self.checked.add(case)
        return [], lambda _: (value, self.floor(value) if goal.upper else math.ceil(value))

    def rule_fold(self, goal: Goal, step: Any) -> Expansion:
        rest = set(goal.vertices)
        for u, v in step["pairs"]:
            subset([u, v], rest)
            of_u, of_v = (rest.intersection(self.neighbours(x).tolist()) for x in (u, v))
            dominated = v in of_u and of_v - {u} <= of_u if goal.flipped else v not in of_u and of_u <= of_v
            require(dominated and self.weights[u] <= self.weights[v], "a folded vertex is not dominated")
            rest.remove(u)
        return [goal.on(rest)], lambda values: values[0]

    def rule_max(self, goal: Goal, step: Any) -> Expansion:
        parts = self.parts(goal, step)
        inside = sum(self.edges(part, goal) for part in parts)
        require(inside == self.edges(goal.vertices, goal), "an edge joins two parts that are taken as separate")
        return [goal.on(part) for part in parts], lambda values: each(max, values)

    def rule_sum(self, goal: Goal, step: Any) -> Expansion:
        parts = self.parts(goal, step)
        if not goal.upper:
            inside = sum(self.non_edges(part, goal) for part in parts)
            require(inside == self.non_edges(goal.vertices, goal), "an edge between two joined parts is missing")
        return [goal.on(part) for part in parts], lambda values: each(sum, values)

    def rule_subgraph(self, goal: Goal, step: Any) -> Expansion:
        return [goal.on(subset(step["vertices"], goal.vertices))], lambda values: values[0]

    def rule_both(self, goal: Goal, step: Any) -> Expansion:
        return [goal, goal], lambda values: each(min if goal.upper else max, values)

    def rule_branch(self, goal: Goal, step: Any) -> Expansion:
        subset(step["vertices"], goal.vertices)
        rest, children = set(goal.vertices), []
        for v in step["vertices"]:
            rest.remove(v)
            linked = self.neighbours(v).tolist()
            children.append(goal.on(rest.difference(linked) if goal.flipped else rest.intersection(linked)))
        gains = [*(self.weights[v] for v in step["vertices"]), 0]
        return [*children, goal.on(rest)], lambda values: (
            math.inf,
            max(gain + value for gain, (_, value) in zip(gains, values, strict=True)),
        )

    def rule_ratio(self, goal: Goal, step: Any) -> Expansion:
        count = len(goal.vertices)
        return [Goal(goal.vertices, True, not goal.flipped)], lambda values: (0, -(-count // values[0][1]))

    def parts(self, goal: Goal, step: Any) -> list[set[int]]:
        listed = [v for part in step["parts"] for v in part]
        require(subset(listed, goal.vertices) == goal.vertices, "the parts of a split miss a vertex")
        return [set(part) for part in step["parts"]]

    def floor(self, value: Exact) -> Exact:
        return math.floor(value) if self.integral else value

    @property
    def strengthened(self) -> bool:
        return self.manifest["relaxation"]["name"] == "theta-plus"


RULES = {
    True: ("cover", "matrix", "fold", "max", "sum", "both", "branch"),
    False: ("clique", "matrix", "subgraph", "sum", "both", "ratio"),
}


def each(combine: Callable[[Any], Any], values: list[Value]) -> Value:
    return combine(value[0] for value in values), combine(value[1] for value in values)
