"""The cost models. Their unit, *effort*, is a microsecond of one core of an AMD EPYC (Zen 3).

Each model's form counts operations, as its comment says. Its constants are fitted to that machine, and
`scripts/benchmark costs` sets them beside the clock. Effort orders the work, so that a seed repeats a run. It never
refuses work by itself: `takes_longer` first measures this machine's pace.
"""

import math
import time
from collections.abc import Callable
from functools import cache

# A linear pass, for each vertex and arc: compiled, and interpreted. An interpreted inner loop is slower by the third.
PASS, INTERPRETED_PASS, SLOWDOWN = 0.05, 2.0, 200
# One step as a routine counts it, which is about one access to an array. PLS pays for each word of a bit set.
NUMVC_STEP, SWAP_STEP, PLS_STEP, TABUCOL_STEP = 0.0016, 0.004, 0.0003, 0.0005
CLIQUE_LP_STEP, REWRITING_STEP, LANCZOS_STEP, PROPAGATION_STEP = 0.005, 0.01, 0.0012, 0.003
INTERPRETED_EVICTION_STEP, REFINEMENT_STEP = 0.12, 0.0005
COVER_STEP = 0.0008
# CaDiCaL, by its own counters: a clause added, a conflict, a propagation, a literal of proof, and a process.
SAT_CLAUSE, SAT_CONFLICT, SAT_PROPAGATION, SAT_LITERAL, SAT_PROCESS = 1.0, 12, 0.1, 0.1, 40_000
# Python's share of each set that is listed.
LISTED_SET = 3
# Python's share of a node of branch and reduce, and of each of its components.
REDUCING_NODE, REDUCING_COMPONENT = 200, 100
# A Cholesky factor and its residual: for each sparse column's length squared, for the dense order cubed, and for each
# arc of the ordering.
SPARSE_FACTOR, DENSE_FACTOR, ORDERING = 0.012, 2.5e-5, 0.5
# General SDPs count in nanoseconds: a call from Python, an entry picked, and a flop.
CALL, PICK, FLOP = 15_000, 2.0, 0.03


def dense_iteration(order: float) -> float:
    """Python's overhead, the passes over the triangle, and the products, with its share of the eigendecompositions."""
    return 70 + 0.009 * order**2 + 2.6e-5 * order**3


def cut_iteration(order: float, vertices: float, entries: float) -> float:
    """With a moment matrix of this order and cuts of so many entries, and with its share of the separation."""
    return 150 + 1.1 * dense_iteration(order) + 0.008 * vertices**2 + 0.008 * entries


def usual_cut_iteration(order: int) -> float:
    return cut_iteration(order, order, 500 * order)


def sweep(order: int, arcs: int, width: int) -> float:
    """Of the low-rank iteration: each arc is fetched, and then takes `width` rows of lanes."""
    return (arcs + 2 * order) * 0.005 * (1 + width)


def separation(order: int, rank: int) -> float:
    """The products of all pairs of vectors."""
    return order**2 * (0.002 + 3e-5 * rank)


def search_step(words: int) -> float:
    """Of branch and bound: a few operations on bit sets of this width."""
    return 0.007 * (0.5 + words / 16)


def random_cliques(order: int, density: float) -> float:
    """The expected number in a random graph, of the size that has most. An exact search visits far fewer."""
    count, size = float(order), 1
    while (growth := (order - size) / (size + 1) * density**size) > 1 and count < 1e100:
        count, size = count * growth, size + 1
    return count


def automorphisms(size: int) -> float:
    """Some ten generators, each with its refinements and its test, on so many vertices and arcs."""
    return 0.025 * size


def orbitals(order: int, orbits: int, count: float) -> float:
    """Some random elements for each orbit's stabiliser, and a row for each of `count` orbitals, which is sorted."""
    return 500 + orbits * (300 + order / 2) + count * (8 + order / 20)


def quotient_iteration(orbits: int, count: float) -> float:
    """A few calls for each quotient matrix, the passes over the Schur complement, and its factorisation."""
    return 300 + 150 * orbits + 0.03 * count**2 + 1e-5 * count**3


def tree_node(order: int) -> float:
    """Its dominations, its greedy cover, and the order of its search, in Python."""
    return 300 + 10 * order + order**2 / 40


def subgroup(order: int) -> float:
    """A few random elements, their powers, and the orbits of each."""
    return 600 + order / 2


def dsatur_node(order: int) -> float:
    """Three vectorised passes over the vertices."""
    return 0.04 + order / 1000


def order_by_classes(order: int) -> float:
    """Four greedy stable sets for each class, in NumPy."""
    return 4 * order * (10 + order / 25)


def tabu_walk(order: int, moves: int) -> float:
    """Each move is a few calls to NumPy on one row."""
    return 40 + order / 6 + moves * (4.5 + order / 600)


def first_fit(order: int, colours: int) -> float:
    """Each vertex meets each class, as Python's integers."""
    return order * (1.2 + colours * (0.03 + order / 1e5))


def greedy_by_rows(order: int) -> float:
    """DSATUR and its like, with a few calls to NumPy for each vertex."""
    return order * (4 + order / 700)


def subgraph(order: int) -> float:
    """Its bit sets, and a greedy clique and cover."""
    return 5 * order + order**2 / 20


def matrix_pass(entries: int) -> float:
    """A few calls to NumPy on a Boolean matrix."""
    return 40 + entries / 200


def eviction_step(size: int) -> float:
    """Past a million vertices and arcs, no cache holds the graph."""
    return 0.0006 if size <= 1_000_000 else 0.0015


def min_conflicts_move(order: int, classes: int) -> float:
    """A pass over the classes, and a vectorised one over the vertices."""
    return 0.05 + classes / 1000 + order / 30_000


def pricing_move(order: int) -> float:
    """A few vectorised passes over the vertices."""
    return 0.08 + order / 4000


def simplex_pivot(rows: int) -> float:
    """HiGHS, on a basis that is nearly dense."""
    return 20 + rows**2 / 1000


def interior_step(rows: int, pairs: float) -> float:
    """The normal equations of a covering LP, whose columns hold this many pairs of entries."""
    return 500 + pairs / 150 + rows**2 / 150 + rows**3 / 100_000


def packing_pivot(tight: int, entries: int, is_local: bool = False) -> float:
    """HiGHS's dual simplex on the clique LP, whose basis fills in on the rows that are tight, unless it is local."""
    return 20 + tight / 200 if is_local else 5 + entries / 300 + tight**2 / 700


def sat_search(conflicts: int, propagations: int) -> float:
    """Both grow dearer as learnt clauses pile up."""
    return (SAT_CONFLICT * conflicts + SAT_PROPAGATION * propagations) * (1 + conflicts / 100_000) ** 0.5


def takes_longer(effort: float, seconds: float, pace: Callable[[], float]) -> bool:
    """On this machine. What would fit at a tenth of the model's pace is not worth a measurement."""
    return 10 * effort > 1e6 * seconds and effort * pace() > 1e6 * seconds


@cache
def dense_pace() -> float:
    """This machine's microseconds for a unit of effort in the BLAS, with all its threads."""
    import numpy as np
    from scipy.linalg.blas import sgemm

    matrix = np.ones((512, 512), np.float32, order="F")
    return _least_microseconds(lambda: sgemm(1.0, matrix, matrix)) / 2500


@cache
def sparse_pace() -> float:
    """The same for scattered reads."""
    import numpy as np

    rows, places = np.ones((2**14, 32), np.float32), np.arange(2**16) * 7919 % 2**14
    return _least_microseconds(lambda: rows.take(places, axis=0)) / 500


def _least_microseconds(work: Callable[[], object]) -> float:
    least = math.inf
    for _ in range(4):
        started = time.perf_counter()
        work()
        least = min(least, time.perf_counter() - started)
    return 1e6 * least
