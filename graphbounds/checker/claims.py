"""Decide a certificate: run its steps, and compare what they prove with what it claims."""

import math
from dataclasses import dataclass
from typing import Any

from graphbounds.checker.adjacency import Arcs, Bits
from graphbounds.checker.goals import Goal, Subject, Value
from graphbounds.checker.lists import PaletteGraph
from graphbounds.checker.progress import Progress
from graphbounds.checker.rules import (
    backtracking,
    cases,
    cones,
    duals,
    listings,
    matrices,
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

_UPPER_RULES = {
    "cover": sets.cover,
    "matrix": matrices.matrix,
    "sparse": sparse.sparse,
    "fold": reductions.fold,
    "max": reductions.separate,
    "sum": reductions.added,
    "both": cases.both,
    "branch": cases.branch,
    "grid": matrices.grid,
    "search": searches.search,
    "peel": reductions.peel,
    "pay": sets.pay,
    "reduce": traces.reduce,
    "orbits": symmetry.orbits,
    "transversal": refutations.transversal,
    "table": duals.table,
    "dual": duals.dual,
    "quotient": symmetry.quotient,
}
_LOWER_RULES = {
    "clique": sets.clique,
    "matrix": matrices.matrix,
    "sparse": sparse.sparse,
    "subgraph": reductions.subgraph,
    "sum": reductions.added,
    "both": cases.both,
    "ratio": cases.ratio,
    "fractional": cases.fractional,
    "cycle": sets.odd_cycle,
    "cone": cones.cone,
    "refutation": refutations.refutation,
    "backtrack": backtracking.backtrack,
    "listing": listings.listing,
    "zykov": listings.zykov,
    "quotient": symmetry.quotient,
}
_VERSION_1_RULES = ("cover", "matrix", "fold", "max", "sum", "both", "branch", "clique", "subgraph", "ratio")
_VERSION_3_RULES = ("backtrack", "orbits", "quotient", "table", "dual", "transversal", "listing", "zykov")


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


def check_certificate(path: StrPath, graph: Graph, progress: Progress, allowed: Allowed | None) -> Claims:
    with read_archive(path, "certificate", VERSION, len(graph)) as archive:
        return _check(archive, graph, progress, allowed)


def _check(archive: Archive, graph: Graph, progress: Progress, allowed: Allowed | None) -> Claims:
    manifest, relaxation = archive.manifest, archive.manifest["relaxation"]
    stated, wanted = manifest["graph"], fingerprint(graph, manifest["weighted"])
    same = all(type(stated[key]) is type(value) and stated[key] == value for key, value in wanted.items())
    require(same, "it is for another graph")
    for step in array(manifest["proof"]):
        since = 1 if step["rule"] in _VERSION_1_RULES else 3 if step["rule"] in _VERSION_3_RULES else 2
        require(since <= manifest["version"], f"rule {step['rule']!r:.40} is not in version {manifest['version']}")
    lists = manifest.get("allowed") if manifest["version"] >= 3 else None
    if lists is not None and allowed is None:
        raise ListsNeeded("it is for allowed colours; give the same ones, with --allowed or allowed=")
    require(lists is not None or allowed is None, "it says nothing of allowed colours")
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
    )
    require(claims.parameter in ("stability", "clique", "chromatic"), "the parameter is unknown")
    known = "theta-plus", "theta", *["fractional"] * (manifest["version"] >= 3)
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
    require(claims.lower <= least, f"it claims the lower bound {claims.lower}, but proves only {least}")
    require(claims.upper >= most, f"it claims the upper bound {claims.upper}, but proves only {most}")
    return claims


def _adjacency(graph: Graph) -> Arcs | Bits:
    if (bits := bits_of(graph)) is not None:
        return Bits(bits)
    return Arcs(graph.edges.ravel(), graph.edges[:, ::-1].ravel(), len(graph))


def _evaluate(subject: Subject, root: Goal, steps: list[Any]) -> Value:
    """The steps are a tree in preorder. Goals pass down it, and values come back up."""
    goals, combiners = [root], []
    subject.progress.expect(steps)
    for step in steps:
        subject.progress.begin(step)
        require(goals, "the proof has more steps than cases")
        goal = goals.pop()
        rules = _UPPER_RULES if goal.upper else _LOWER_RULES
        require(step["rule"] in rules, f"rule {step['rule']!r:.40} does not apply here")
        require(not goal.strict or step["rule"] in cones.STRICT_RULES, "a deep cone must stand on cones over a clique")
        children, combine = rules[step["rule"]](goal.subject, goal, step)
        goals += reversed(children)
        combiners.append((len(children), combine))
    require(not goals, "the proof leaves a case open: a branch is missing")
    values: list[Value] = []
    for count, combine in reversed(combiners):
        values.append(combine([values.pop() for _ in range(count)]))
    return values[0]
