"""The relaxation's solution for the whole graph, in its own vertex order. docs/results.md describes it."""

from fractions import Fraction
from typing import Any

import numpy as np

from graphbounds.exact import float_above
from graphbounds.graph import Array
from graphbounds.kernel.best import Kernel
from graphbounds.kernel.solution import sparse_solution
from graphbounds.linalg import packed
from graphbounds.linalg.dense import cholesky, eigendecomposition
from graphbounds.linalg.threads import blas_threads
from graphbounds.proof.moments import NO_CUTS, NO_PAIRS
from graphbounds.result import Matrices
from graphbounds.solve.run import FACTORED_ORDER, Run

# An eigenvalue under this share of the largest is rounding.
_NOISE = 1e-13
# Up to this order the vectors lie along their principal axes. Past it, Cholesky's factor is twenty times as quick.
_PRINCIPAL_ORDER, _SHIFT = 1000, 1e-10


def seconds_needed(order: int) -> float:
    """About, on one core."""
    return 0.0 if order > FACTORED_ORDER else 1.3e-7 * order**2 + 2e-11 * order**3


def matrices(run: Run) -> Matrices:
    with blas_threads(run.options.threads, len(run.question.graph)):
        if not run.options.meaning.is_semidefinite:
            return _fractional(run)
        return _matrices(run) if run.options.meaning.is_enclosed else _moments(run)


def _moments(run: Run) -> Matrices:
    """Of a run with cuts, which is one kernel. Where no cut was needed, they are the witness's."""
    labels, colouring = list(run.question.graph.labels), run.question.side.colouring
    kernel, names = next(iter(run.kernels.items()), (None, None))
    moments, cuts, pairs = np.zeros((1 + len(labels),) * 2), NO_CUTS, NO_PAIRS
    vertices, iterate = np.array(names or [], int), kernel and kernel.moment_iterate
    if iterate:
        rows, cuts, pairs = np.r_[0, 1 + vertices], iterate.cuts, vertices[iterate.pairs]
        moments[np.ix_(rows, rows)] = packed.symmetric(iterate.X)[: len(rows), : len(rows)]
        moments /= iterate.demand if colouring else moments[0, 0]
    for chosen in () if iterate else run.root.witness(run.leaves):
        moments[np.ix_(rows := np.array([-1, *chosen]) + 1, rows)] += 1
    a = np.zeros((len(cuts.b), len(labels)), np.int8)
    a[:, vertices] = cuts.coefficients(len(vertices))
    unit = 1 if colouring else float(max(run.question.weights, default=1))
    listed = {"cuts_a": a, "cuts_b": cuts.b, "cuts_multipliers": unit * cuts.multipliers.astype(float)}
    return Matrices(labels=labels, moments=moments, pairs=pairs, **listed)


def _matrices(run: Run) -> Matrices:
    graph, weights = run.question.graph, np.array([float(weight) for weight in run.question.weights])
    kernel, names = next(iter(run.kernels.items()), (None, None))
    is_large = len(graph) > FACTORED_ORDER and kernel and not kernel.has_bits
    if kernel and is_large and (factors := _factors(kernel, np.array(names), weights)):
        return Matrices(labels=list(graph.labels), **factors)
    t, X, M = float_above(run.bounds.relaxed_upper), np.zeros((len(graph),) * 2), np.ones((len(graph),) * 2)
    if weights.any():
        vertices, primal = run.root.solution(run.leaves, weights, upper=False)
        X[np.ix_(vertices, vertices)] = primal
        vertices, B = run.root.solution(run.leaves, weights, upper=True)
        M[np.ix_(vertices, vertices)] -= t * B
    np.fill_diagonal(M, 1)
    found = Matrices(labels=list(graph.labels), X=X, M=M, vectors=_vectors(M, t, weights, run.question.side.colouring))
    if not run.question.side.colouring:
        found["representation"], found["state"] = _realisation(X, weights)
    return found


def _realisation(X: Array, weights: Array) -> tuple[Array, Array]:
    """The directions of X's Gram vectors u, and that of Σ √w·u. A vertex whose u is 0 gets an axis of its own."""
    lengths = np.sqrt(X.diagonal().clip(0))
    scales = np.divide(1, lengths, out=np.zeros(len(X)), where=lengths > 0)
    cosines = X * scales * scales[:, None]
    np.fill_diagonal(cosines, 1)
    rows = _factor(cosines) if len(X) else np.ones((0, 1))
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    state = (np.sqrt(weights) * lengths) @ rows
    return rows, state / np.linalg.norm(state) if state.any() else np.eye(rows.shape[1])[0]


def _fractional(run: Run) -> Matrices:
    """Of a run that is one kernel, from the first step of each end's proof."""
    labels, weights = list(run.question.graph.labels), np.array([float(weight) for weight in run.question.weights])
    x, sets = np.zeros(len(labels)), list[tuple[float, list[Any]]]()
    for kernel, names in run.kernels.items():
        vertices, cover = np.array(names), dict[str, Any](next(kernel.relaxation_steps(upper=True)))
        sets = [(float(Fraction(amount)), [labels[v] for v in vertices[members]]) for amount, members in cover["sets"]]
        if not (below := kernel.deciding_evidence(upper=False)):
            x[vertices[kernel.clique]] = 1
        elif step := dict[str, Any](next(below.steps(), {})):
            x[vertices[step["vertices"]]] = step["weights"]
        else:
            x[vertices] = kernel.x_diagonal
        x *= float(kernel.bounds().relaxed_lower) / (weights @ x)
    return Matrices(labels=labels, x=x, sets=sets)


def _vectors(M: Array, t: float, weights: Array, colouring: bool) -> Array:
    if not len(M) or not t or (colouring and t <= 1):
        return np.ones((len(M), 1))
    roots = np.sqrt(weights)
    gram = (t * np.eye(len(M)) - roots[:, None] * M * roots) / (t - colouring)
    rows = _factor(gram)
    return rows if colouring else np.c_[roots / np.sqrt(t), rows]


def _factor(gram: Array) -> Array:
    """F with FFᵀ equal to this semidefinite matrix."""
    if len(gram) > _PRINCIPAL_ORDER:
        shifted = gram.copy().T
        shifted[np.diag_indices(len(gram))] += _SHIFT
        if (factor := cholesky(shifted)) is not None:
            return np.tril(factor)
    values, basis = eigendecomposition(np.asfortranarray(gram))
    kept = np.flatnonzero(values > _NOISE * max(values[-1], 1))[::-1]
    return basis[:, kept] * np.sqrt(values[kept])


def _factors(kernel: Kernel, names: Array, weights: Array) -> Matrices | None:
    """Of a large sparse graph, which is one kernel. Its vertex v is the graph's names[v]."""
    from scipy import sparse

    order, found = kernel.order, Matrices()
    spread = sparse.csr_array((np.ones(order), (names, np.arange(order))), (len(weights), order))
    for upper in False, True:
        if not (named := sparse_solution(kernel, weights[names], upper)):
            return None
        name, matrix = named
        found[name] = spread @ matrix @ spread.T if name in ("X", "B") else spread @ matrix
    return found
