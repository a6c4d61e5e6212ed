"""Checkpoints of versions 2 and 3. Pieces are tagged lists, and all engines' keys lie in one object for each kernel."""

import math
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from graphbounds.cliques.lp.duals import Dual
from graphbounds.cliques.search.engine import SavedRounds
from graphbounds.cliques.search.spans import SavedSearch, Searched
from graphbounds.cliques.tree.driver import SavedTree
from graphbounds.cliques.tree.nodes import SavedNode
from graphbounds.colouring.fractional.branch_and_price import SavedPricing
from graphbounds.colouring.fractional.engine import SavedColumns, SavedFractional
from graphbounds.colouring.fractional.ratio import SavedRatio
from graphbounds.colouring.mycielski.engine import Levels, SavedLevels
from graphbounds.container.fields import number
from graphbounds.container.reading import Archive
from graphbounds.exact import Exact
from graphbounds.graph import Array
from graphbounds.kernel.best import Side
from graphbounds.kernel.iterate import Iterate, Vectors
from graphbounds.kernel.saved import EngineState, SavedKernel
from graphbounds.linalg.sparse_cholesky import Triangle
from graphbounds.options.relaxations import Place
from graphbounds.primitives.bits import members
from graphbounds.primitives.greedy import Sets
from graphbounds.primitives.sparse import SparseGraph, starts_of
from graphbounds.primitives.units import as_whole
from graphbounds.primitives.weighted_cover import WeightedCover
from graphbounds.proof.enclosure import Proof
from graphbounds.proof.evidence import Evidence, Recorded
from graphbounds.proof.grid import GridProof
from graphbounds.proof.sparse import Part, SparseProof
from graphbounds.proof.steps import cover_step
from graphbounds.reduce.kinds import Dominated, Split, Started
from graphbounds.reduce.pieces import Open, Piece, Settled
from graphbounds.reduce.remainders import Peeled, Reduced
from graphbounds.reduce.shrinking import Crowned, Shrunk, Traced
from graphbounds.solve.question import Question
from graphbounds.solve.run import SavedRun
from graphbounds.stable_sets.parts import SavedParts, SavedStage
from graphbounds.stable_sets.solver import Solved
from graphbounds.symmetry.quotient import QuotientProof


def upgraded(archive: Archive, question: Question) -> SavedRun:
    stored, reader = archive.manifest, Reader(archive, question.side)
    remainders = [(index, reader.piece(saved)) for index, saved in stored.get("remainders", ())]
    root, weights, kernels = reader.piece(stored["pieces"]), dict[int, Sequence[Exact]](), []
    _note_weights(root, question.weights, weights)
    for index, remainder in remainders:
        _note_weights(remainder, weights[index], weights)
    for index, saved in enumerate(stored["kernels"]):
        reader.weights = weights[index]
        kernels.append(reader.kernel(saved))
    return SavedRun(root, remainders, kernels)


def _note_weights(piece: Piece, weights: Sequence[Exact], by_kernel: dict[int, Sequence[Exact]]) -> None:
    """Of the kernels below this piece, given those of the graph that its vertices are in."""
    match piece:
        case Open() if piece.kernel not in by_kernel:
            by_kernel[piece.kernel] = [weights[v] for v in piece.vertices]
        case Split():
            for part in piece.parts:
                _note_weights(part, weights, by_kernel)
        case Reduced():
            _note_weights(piece.rest, piece.shrunk.rest.weights, by_kernel)
        case Dominated() | Started() | Peeled():
            _note_weights(piece.rest, weights, by_kernel)


class Reader:
    weights: Sequence[Exact] = ()
    """Of the kernel that is being read. The bounds in an LP's tree counted the weight of the chosen vertices."""

    def __init__(self, archive: Archive, side: Side) -> None:
        self._archive, self._side, self._place = archive, side, side.rule.place

    def _floats(self, reference: Any) -> Array:
        return self._archive.array(reference, reference["length"])

    def _cover(self, saved: Any) -> WeightedCover:
        sizes, members = map(self._archive.indices, saved[:2])
        return WeightedCover(starts_of(sizes), members, as_whole(saved[2]), number(saved[3]))

    # Pieces

    def piece(self, saved: Any) -> Piece:
        match saved:
            case ["settled", vertices, clique, cover]:
                return Settled(vertices, clique, sets := _sets(cover), sum(weight for weight, _ in sets))
            case ["open", vertices, kernel]:
                return Open(vertices, kernel)
            case ["folded", vertices, dominations, rest]:
                return Dominated(vertices, dominations, self.piece(rest))
            case ["split", vertices, joined, parts]:
                return Split(vertices, joined, list(map(self.piece, parts)))
            case ["started", classes, value, rest]:
                return Started(classes, number(value), self.piece(rest))
            case ["peeled", vertices, value, rest]:
                return Peeled(self._archive.indices(vertices), number(value), self.piece(rest))
            case ["reduced", graph, gain, stages, rest]:
                lists = self._cover(graph)
                left = SparseGraph(lists.starts, lists.members, lists.amounts, lists.unit, complemented=True)
                return Reduced(Shrunk(left, number(gain), list(map(self._stage, stages))), self.piece(rest))
        raise ValueError("a piece is of no known kind")

    def _stage(self, saved: Any) -> Traced | Crowned:
        kept, listed = map(self._archive.indices, saved[1:3])
        return Traced(saved[3], kept, listed) if saved[0] == "traced" else Crowned(kept, listed, self._cover(saved[3]))

    # Kernels

    def kernel(self, saved: Any) -> SavedKernel:
        """An inner kernel has no witnesses."""
        return SavedKernel(
            saved.get("bits", True),
            saved.get("clique", []),
            _sets(saved.get("cover", ())),
            self._cover(saved["family"]) if saved.get("family") else None,
            list(self._ends(saved, "above")),
            list(self._ends(saved, "below")),
            list(self._certified(saved)),
            self._iterate(saved),
            dict(self._engines(saved)),
        )

    def _ends(self, saved: Any, end: str) -> Iterator[Evidence]:
        upper = end == "above"
        if dense := saved.get(end):
            yield self.matrix(dense) if upper else Proof(0.0, self._floats(dense), self._place)
        if sparse := (saved.get("low_rank") or {}).get(end):
            yield SparseProof(float(sparse[0]), self._place, tuple(map(self._part, sparse[1])))
        if quotient := saved.get("quotient", (None, None))[not upper]:
            yield self._quotient(quotient) if upper else replace(self._quotient(quotient), scale=0)
        if value := (saved.get("fractional_lp", {}).get("above") if upper else saved.get("packing")):
            # It has no steps, so it must not tie with an exact value.
            yield Recorded(math.nextafter(value, math.inf if upper else 0), "fractional", place=Place.FRACTIONAL)

    def matrix(self, saved: Any) -> Proof:
        return Proof(float(saved["value"]), self._floats(saved["matrix"]), self._place)

    def _part(self, saved: Any) -> Part:
        vertices, rows, columns = map(self._archive.indices, saved[1:4])
        return Part(float(saved[0]), vertices, Triangle(len(vertices), rows, columns, self._floats(saved[4])))

    def _quotient(self, step: Any) -> QuotientProof:
        value, scale = float(Fraction(step["value"])), float(Fraction(step["scale"]))
        stabilisers = list(map(_permutations, step["stabilisers"]))
        return QuotientProof(value, self._place, _permutations(step["generators"]), stabilisers, step["vectors"], scale)

    def _iterate(self, saved: Any) -> Iterate | Vectors | None:
        if dense := saved.get("iterate"):
            V = self._floats(dense["V"])
            scale = self._floats(dense["scale"]).astype(float)
            return Iterate(V.astype(np.result_type(V, np.float32)), float(dense["sigma"]), scale)
        if vectors := (saved.get("low_rank") or {}).get("vectors"):
            rows = self._floats(vectors["rows"]).astype(np.float32).reshape(-1, vectors["rank"])
            tails, heads = map(self._archive.indices, vectors["ends"])
            return Vectors(rows, tails, heads, self._floats(vectors["multipliers"]), *vectors["numbers"])
        return None

    def _certified(self, saved: Any) -> Iterator[Evidence]:
        if (rounds := saved.get("ladder")) and rounds["best"] and not self._side.colouring:
            yield _searched(rounds["best"])
        if cycle := saved.get("cycle"):
            yield Recorded(3, "cycle", [{"rule": "cycle", "vertices": cycle}])
        if found := saved.get("dsatur"):
            colours, first, nodes = found[0], found[1], 2 * found[2] + 100
            yield Recorded(
                colours + 1, "search", [{"rule": "backtrack", "colours": colours, "first": first, "nodes": nodes}]
            )
        if found := saved.get("refutation"):
            yield Recorded(found["colours"] + 1, "refutation", [self._with_clauses(found, "refutation")])
        if found := saved.get("transversal"):
            sets = self._cover(found[0]).sets()
            amounts = [amount for amount, _ in sets]
            step = self._with_clauses(found[1] | cover_step(sets), "transversal")
            yield Recorded(self._side.rounded(sum(amounts) - min(amounts)), "refutation", [step])
        if found := (saved.get("pricing") or {}).get("best"):
            yield Recorded(found[0], "search", found[1])
        if found := (saved.get("parts") or {}).get("best"):
            yield _solved(found)

    def _with_clauses(self, saved: Any, rule: str) -> Any:
        return saved | {"rule": rule, "entries": self._archive.stream(saved["entries"])}

    # Engines

    def _engines(self, saved: Any) -> Iterator[tuple[str, EngineState]]:
        if found := saved.get("ladder"):
            orders = [(each["order"], list(map(_search, each["searches"]))) for each in found["orders"]]
            rounds = SavedRounds(found["spent"], (number(found["rung"][0]), found["rung"][1], found["rung"][2]), orders)
            if self._side.colouring:
                best: list[Evidence] = [_searched(found["best"])] if found["best"] else []
                yield "clique-bound", SavedKernel(certified=best, engines={"search": rounds})
            else:
                yield "branch-and-bound", rounds
        for key, name in ("branching", "theta-tree"), ("orbital", "orbital"), ("lp", "lp-tree"):
            if found := saved.get(key):
                yield name, self._tree(found)
        if found := saved.get("parts"):
            yield "branch-and-reduce", self._parts(found)
        if found := saved.get("pricing"):
            yield "branch-and-price", SavedPricing(found["colours"], found["done"])
        if found := saved.get("tower"):
            base = found["base"]
            inner = (_levels(base["cones"]), self.kernel(base)) if base else ([], None)
            yield "mycielski", SavedLevels(_levels(found["cones"]), found["clique"], *inner)
        if "equal_weights" in saved:
            yield "ratio", self.inner.kernel(saved["equal_weights"])
        if found := saved.get("fractional_lp", {}).get("below"):
            yield "fractional-lp", self._ratio(found)
        if (
            proofs := [self._ratio(saved[key]) for key in ("ratio", "proving") if saved.get(key)]
        ) or "columns" in saved:
            yield "fractional", SavedFractional(proofs, self._columns(saved["columns"]) if "columns" in saved else None)

    @property
    def inner(self) -> "Reader":
        return Reader(self._archive, self._side.of_stable_sets)

    def _ratio(self, saved: Any) -> SavedRatio:
        """The first release's weights were all 1."""
        vertices = sorted(saved["vertices"])
        return SavedRatio(vertices, saved.get("weights", [1] * len(vertices)), self.inner.kernel(saved))

    def _columns(self, saved: Any) -> SavedColumns:
        columns = np.frombuffer(zlib.decompress(self._archive.stream(saved[0])), np.uint8)
        return SavedColumns(columns, np.array(saved[1], np.int64), *saved[2:])

    def _parts(self, saved: Any) -> SavedParts:
        finished = {key: _solved(each) for key, each in saved["finished"].items()}
        state = SavedParts(saved["index"], saved["size"], saved["limit"] and number(saved["limit"]), None, finished)
        if stage := saved["stage"]:
            solved = [(label, _solved(each)) for label, each in stage["solved"]]
            state.stage = SavedStage(self._cover(stage["cover"]), stage["tried"], solved)
        return state

    def _tree(self, saved: Any) -> SavedTree:
        searches = [(i, allowed, names, _search(each)) for i, allowed, names, each in saved.get("searches", ())]
        target = number(saved["target"]) if saved.get("target") else None
        nodes = list(map(self._node, saved["nodes"]))
        return SavedTree(nodes, saved.get("table", []), searches, target, saved.get("correction", 1.0))

    def _node(self, saved: Any) -> SavedNode:
        chosen, mask, dominations, taken, own, pivots, proof, *generators = saved
        node = SavedNode(chosen, mask, dominations, taken, number(own), pivots, None, _permutations(generators), None)
        if proof and "amounts" in proof:
            listed = np.array(proof["sets"], np.int32), np.array(proof["amounts"], np.int64)
            offset = sum(self.weights[v] for v in members(int(chosen, 16)))
            node.proof = dual = Dual(node.own - offset, number(proof["unit"]), proof["parts"], *listed)
            node.narrowing = replace(dual, value=number(proof["dropped"]) - offset) if "dropped" in proof else None
        elif proof:
            node.proof = self._leaf_proof(proof)
        return node

    def _leaf_proof(self, saved: Any) -> Evidence:
        if "search" in saved:
            return _searched(saved["search"])
        if "vectors" in saved:
            return self._quotient(saved)
        if "step" in saved:
            data = self._archive.stream(saved["entries"])
            return GridProof(float(saved["value"]), Fraction(number(saved["step"])), data, self._place)
        return self.matrix(saved)


def _sets(saved: Any) -> Sets:
    return [(number(weight), stable) for weight, stable in saved]


def _permutations(listed: Any) -> list[Array]:
    return [np.array(each, np.intp) for each in listed]


def _levels(saved: Any) -> Levels:
    return [(apex, np.array(layers, np.int64)) for apex, layers in saved]


def _searched(saved: Any) -> Searched:
    return Searched(number(saved[0]), saved[1], saved[2])


def _search(saved: Any) -> SavedSearch:
    return SavedSearch(number(saved["limit"]), saved["sample"][0], saved["sample"][1], saved["nodes"], saved["spans"])


def _solved(saved: Any) -> Solved:
    return Solved(number(saved[0]), saved[1], saved[2])
