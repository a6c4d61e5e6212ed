"""Decide a certificate: run its steps, and compare what they prove with what it claims."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

from graphbounds.checker.adjacency import Arcs, Bits
from graphbounds.checker.fitting import Fitted, Fitting
from graphbounds.checker.goals import Expansion, Goal, Subject, Value
from graphbounds.checker.lists import PaletteGraph
from graphbounds.checker.progress import Progress
from graphbounds.checker.rules import (
    backtracking,
    cases,
    cones,
    duals,
    listings,
    matrices,
    moments,
    reductions,
    refutations,
    searches,
    sets,
    sparse,
    symmetry,
    traces,
)
from graphbounds.container.fields import array, number, require, subset
from graphbounds.container.reading import Archive, read_archive
from graphbounds.errors import CertificateError
from graphbounds.exact import Exact
from graphbounds.formats.allowed import Allowed
from graphbounds.graph import Graph, bits_of, fingerprint
from graphbounds.system.files import StrPath

VERSION = 4

Direction = Literal["upper", "lower", "both"]


class Rule(NamedTuple):
    check: Callable[[Subject, Goal, Any], Expansion]
    goals: Direction
    since: int
    """The first version that has it."""


RULES = {
    "backtrack": Rule(backtracking.backtrack, "lower", 3),
    "both": Rule(cases.both, "both", 1),
    "branch": Rule(cases.branch, "upper", 1),
    "clique": Rule(sets.clique, "lower", 1),
    "cone": Rule(cones.cone, "lower", 2),
    "cover": Rule(sets.cover, "upper", 1),
    "cycle": Rule(sets.odd_cycle, "lower", 2),
    "dual": Rule(duals.dual, "upper", 3),
    "fold": Rule(reductions.fold, "upper", 1),
    "fractional": Rule(cases.fractional, "lower", 2),
    "grid": Rule(matrices.grid, "upper", 2),
    "listing": Rule(listings.listing, "lower", 3),
    "matrix": Rule(matrices.matrix, "both", 1),
    "max": Rule(reductions.separate, "upper", 1),
    "moments": Rule(moments.moments, "upper", 4),
    "orbits": Rule(symmetry.orbits, "upper", 3),
    "pay": Rule(sets.pay, "upper", 2),
    "peel": Rule(reductions.peel, "upper", 2),
    "quotient": Rule(symmetry.quotient, "both", 3),
    "ratio": Rule(cases.ratio, "lower", 1),
    "reduce": Rule(traces.reduce, "upper", 2),
    "refutation": Rule(refutations.refutation, "lower", 2),
    "renumber": Rule(reductions.renumber, "both", 4),
    "search": Rule(searches.search, "upper", 2),
    "sparse": Rule(sparse.sparse, "both", 2),
    "subgraph": Rule(reductions.subgraph, "lower", 1),
    "sum": Rule(reductions.added, "both", 1),
    "table": Rule(duals.table, "upper", 3),
    "transversal": Rule(refutations.transversal, "upper", 3),
    "zykov": Rule(listings.zykov, "lower", 3),
}
_WEIGHTED_LOWER_RULES = ("clique", "fractional", "renumber", "subgraph", "sum")


class ListsNeeded(CertificateError):
    pass


@dataclass(frozen=True)
class Claims:
    parameter: str
    complemented: bool
    weighted: bool
    lower: Exact | float
    upper: Exact | float
    relaxation: str
    relaxation_bound: Exact
    allowed: bool = False
    relaxation_is_exact: bool = False


def check_certificate(path: StrPath, graph: Graph, progress: Progress, allowed: Allowed | None) -> Claims | Fitted:
    def refutes(nested: Archive, part: Graph, lists: Allowed | None) -> Exact | float:
        return _check(nested, part, progress, lists).lower

    with read_archive(path, "certificate", VERSION, len(graph)) as archive:
        if archive.manifest["version"] < 4 or "question" not in archive.manifest:
            return _check(archive, graph, progress, allowed)
        _require_subject(archive.manifest, graph, allowed)
        return Fitting(archive, graph, allowed, refutes).check()


def _require_subject(manifest: Any, graph: Graph, allowed: Allowed | None) -> Any:
    """Returns what it says of the allowed colours."""
    stated, wanted = manifest["graph"], fingerprint(graph, manifest["weighted"])
    same = all(type(stated[key]) is type(value) and stated[key] == value for key, value in wanted.items())
    require(same, "it is for another graph")
    lists = manifest.get("allowed") if manifest["version"] >= 3 else None
    if lists is not None and allowed is None:
        raise ListsNeeded("it is for allowed colours; give the same ones, with --allowed or allowed=")
    require(lists is not None or allowed is None, "it says nothing of allowed colours")
    return lists


def _check(archive: Archive, graph: Graph, progress: Progress, allowed: Allowed | None) -> Claims:
    manifest, relaxation = archive.manifest, archive.manifest["relaxation"]
    lists = _require_subject(manifest, graph, allowed)
    for step in array(manifest["proof"]):
        since = RULES[step["rule"]].since if step["rule"] in RULES else 1
        require(since <= manifest["version"], f"rule {step['rule']!r:.40} is not in version {manifest['version']}")
    ends = (math.inf if lists and manifest[end] is None else number(manifest[end]) for end in ("lower", "upper"))
    claims = Claims(
        manifest["parameter"],
        manifest["complemented"],
        manifest["weighted"],
        next(ends),
        next(ends),
        relaxation["name"],
        number(relaxation["bound"]),
        allowed is not None,
        manifest["version"] >= 4 and manifest.get("opposite") is not None,
    )
    require(claims.parameter in ("stability", "clique", "chromatic"), "the parameter is unknown")
    known = "theta-plus", "theta", *["fractional"] * (manifest["version"] >= 3), *["cuts"] * (manifest["version"] >= 4)
    require(claims.relaxation in known, "the relaxation is unknown")
    require(type(claims.complemented) is type(claims.weighted) is bool, "a flag is neither true nor false")
    upper, witness = claims.parameter != "chromatic", manifest["witness"]
    require(upper or not claims.weighted, "a colouring has no weights")
    weights = [max(weight, 0) for weight in graph.weights] if claims.weighted and graph.weights else [1] * len(graph)
    subject = Subject(_adjacency(graph), weights, claims.relaxation, archive, progress)
    vertices = {v for v, weight in enumerate(subject.weights) if weight}
    goal = Goal(subject, vertices, upper, claims.complemented != (claims.parameter == "stability"))
    if allowed is None:
        relaxed, proved = _evaluate(subject, goal, array(manifest["proof"]))
    else:
        require(not upper, "only a colouring has allowed colours")
        require(
            manifest["version"] >= 4 or "shortened" not in manifest["allowed"], "no list is shortened before version 4"
        )
        palette = PaletteGraph(len(graph), subject.arcs(sorted(vertices), goal), allowed, lists)
        other = Subject(Arcs(*palette.arcs, palette.order), [1] * palette.order, subject.relaxation, archive, progress)
        relaxed, proved = _evaluate(
            other, Goal(other, set(range(palette.order)), False, False), array(manifest["proof"])
        )
        proved = palette.least_colours(proved)
        palette.require_allowed(array(witness))
    if upper:
        require(subject.non_edges(subset(witness, vertices), goal) == 0, "the witness breaks the graph's edges")
        least, most = sum(subject.weights[v] for v in witness), proved
        require(relaxed <= claims.relaxation_bound, "it claims a better relaxation bound than it proves")
    else:
        coloured = subset([v for colour in array(witness) for v in array(colour)], vertices)
        require(coloured == vertices or claims.upper == math.inf, "a vertex has no colour")
        require(subject.all_stable(witness, goal), "an edge lies within a colour")
        least, most = proved, len(witness)
        require(relaxed >= claims.relaxation_bound, "it claims a better relaxation bound than it proves")
    if claims.relaxation_is_exact:
        require(claims.relaxation == "fractional" and not claims.allowed, "only an LP has an opposite proof")
        other_end = _evaluate(subject, replace(goal, upper=not upper), array(manifest["opposite"]), is_opposite=True)[0]
        is_met = other_end >= claims.relaxation_bound if upper else other_end <= claims.relaxation_bound
        require(is_met, "the relaxation's other end does not meet its bound")
    require(claims.lower <= least, f"it claims the lower bound {claims.lower}, but proves only {least}")
    require(claims.upper >= most, f"it claims the upper bound {claims.upper}, but proves only {most}")
    return claims


def _adjacency(graph: Graph) -> Arcs | Bits:
    if (bits := bits_of(graph)) is not None:
        return Bits(bits)
    return Arcs(graph.edges.ravel(), graph.edges[:, ::-1].ravel(), len(graph))


def _evaluate(subject: Subject, root: Goal, steps: list[Any], is_opposite: bool = False) -> Value:
    """The steps are a tree in preorder. Goals pass down it, and values come back up."""
    goals, combiners = [root], []
    subject.progress.expect(steps)
    for step in steps:
        subject.progress.begin(step)
        require(goals, "the proof has more steps than cases")
        goal = goals.pop()
        applies = step["rule"] in RULES and RULES[step["rule"]].goals != ("lower" if goal.upper else "upper")
        require(applies, f"rule {step['rule']!r:.40} does not apply here")
        require(not goal.strict or step["rule"] in cones.STRICT_RULES, "a deep cone must stand on cones over a clique")
        require(
            goal.upper or step["rule"] in _WEIGHTED_LOWER_RULES or not is_opposite,
            "that rule takes no account of weights",
        )
        children, combine = RULES[step["rule"]].check(goal.subject, goal, step)
        goals += reversed(children)
        combiners.append((len(children), combine))
    require(not goals, "the proof leaves a case open: a branch is missing")
    values: list[Value] = []
    for count, combine in reversed(combiners):
        values.append(combine([values.pop() for _ in range(count)]))
    return values[0]
