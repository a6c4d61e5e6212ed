"""Where the iteration begins."""

import math

import numpy as np

from graphbounds.graph import Array
from graphbounds.kernel.iterate import Iterate
from graphbounds.linalg import packed
from graphbounds.linalg.dense import add_multiple, dot, norm, symmetric_product
from graphbounds.proof.enclosure import Proof
from graphbounds.proof.form import Relaxation, Rule
from graphbounds.theta.dense.early import rough_lower, rough_upper
from graphbounds.theta.dense.penalty import Penalty, scale_for

# On a random graph of density p the value is near √(np/(1−p)). Starting a little above that was best.
_VALUE_FACTOR = 1.1
# σ starts below ‖X‖/‖Z‖, because Z has further to go than X.
_SIGMA_FACTOR = 0.9
# X_ii is guessed as this power of a vertex's merit, which counts up to the second. A spread under the third is ignored.
_MERIT_POWER, _LARGEST_MERIT, _UNEVEN = 3, 2.5, 0.1


def _first_guess(relaxation: Relaxation) -> tuple[Array, Array]:
    """X and Z as they would be if all edges were alike, and all non-edges.

    X is constant on the edges and M on the non-edges, each such that its rows add up to the guessed value.
    """
    n, dtype = relaxation.order, np.dtype(np.float32)
    degree = 2 * int(np.count_nonzero(relaxation.edge)) / n
    others = max(n - 1 - degree, 1 / n)
    t = 1 + min(_VALUE_FACTOR * math.sqrt(n * degree / others), degree)
    X = relaxation.edge * np.float32((t - 1) / max(degree, 1 / n) / n)
    X[relaxation.diagonal] = 1 / n
    Z = np.where(relaxation.edge, np.float32(-1), np.float32((degree + 1 - t) / others))
    Z[relaxation.diagonal] = t - 1
    if relaxation.weighted:
        Z *= packed.outer(relaxation.roots, dtype)
        Z[relaxation.diagonal] = np.maximum(t * np.mean(relaxation.roots**2) - relaxation.roots**2, 0)
    return X, Z


def _likely_diagonal(relaxation: Relaxation) -> Array:
    """Of X, with mean 1. A heavy vertex with light non-neighbours is the likeliest to be in a heavy clique."""
    weights = relaxation.roots**2
    merit = weights / (symmetric_product(relaxation.non_edge.astype(np.float32), weights.astype(np.float32)) + weights)
    merit = np.minimum(merit / np.median(merit), _LARGEST_MERIT) ** _MERIT_POWER
    return merit / merit.mean()


def cold_start(relaxation: Relaxation) -> Iterate:
    (X, Z), scale = _first_guess(relaxation), np.ones(relaxation.order)
    if relaxation.rule is Rule.SCHRIJVER and (diagonal := _likely_diagonal(relaxation)).std() > _UNEVEN:
        scale = scale_for(diagonal, colouring=False)
        X *= packed.outer(np.sqrt(diagonal) / scale, X.dtype)
        Z *= packed.outer(scale, X.dtype)
    sigma = _SIGMA_FACTOR * norm(X) / (norm(Z) or 1.0)
    return Iterate(X - sigma * Z, sigma, scale)


def first_bound(relaxation: Relaxation, lower: bool, to_beat: float) -> Proof | None:
    """From that guess itself: a bound of Hoffman's kind."""
    X, Z = _first_guess(relaxation)
    if lower:
        return rough_lower(relaxation, X, to_beat)
    return rough_upper(relaxation, -Z / packed.outer(relaxation.roots, Z.dtype), _likely_diagonal(relaxation), to_beat)


def recentred(relaxation: Relaxation, start: Iterate, penalty: Penalty) -> Iterate:
    """A larger graph's iterate, cut down to this one, with the values of X and Z moved to a guess of its own.

    Z still has the old value, and X a value that has fallen with the order. The true one falls with its root, as on a
    random graph. Left alone, that difference lies along one vector, and swings for twenty iterations.
    """
    if (X := start.X) is None:
        return start
    Z, scale = (X - start.V) / start.sigma, start.scale
    diagonal, roots = relaxation.diagonal, scale * relaxation.roots
    x, trace = symmetric_product(X, roots.astype(X.dtype)), dot(X[diagonal], scale**2)
    along, mass = packed.outer(x, X.dtype), dot(x, roots)
    edges, non_edges = along * relaxation.edge, packed.outer(roots, X.dtype) * relaxation.non_edge
    old, pull = dot(X[diagonal], Z[diagonal] + roots**2), 2 * dot(non_edges, along)
    push = 2 * dot(edges, packed.outer(roots, X.dtype))
    if not (min(trace, pull, push, mass) > 0 and mass < old):
        return start
    value = math.sqrt(old * mass) / trace
    Z[diagonal] -= (old / trace - value) * scale**2
    Z = add_multiple(Z, -dot(x, symmetric_product(Z, x)) / pull, non_edges)
    X = add_multiple(X / trace, (value - mass / trace) / push, edges)
    sigma = penalty.aim(norm(X), norm(Z), Z[diagonal]) if norm(Z) else start.sigma
    return Iterate(add_multiple(X, -sigma, Z), sigma, scale)


def adapted_start(relaxation: Relaxation, earlier: Iterate, origin: Array) -> Iterate:
    """An earlier iterate on this graph's vertices. `origin` is each one's old position, or −1 if it is new."""
    known = origin >= 0
    if known.all():
        return earlier.restricted(origin)
    old, cold = earlier.restricted(origin[known]), cold_start(relaxation)
    V = packed.symmetric(cold.V).astype(old.V.dtype)
    V[np.ix_(known, known)] = packed.symmetric(old.V)
    scale = np.ones(relaxation.order)
    scale[known] = old.scale
    return Iterate(packed.pack(V), old.sigma, scale)
