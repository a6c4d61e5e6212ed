"""Random problems with a known optimum, in the manner of Malick, Povh, Rendl and Wiegele (2009)."""

import numpy as np
from scipy import linalg, sparse

from graphbounds.errors import InputError
from graphbounds.graph import Array
from graphbounds.linalg import dense, packed
from graphbounds.sdp.problem import Layout, Problem

# Each constraint lives on a principal submatrix of this order.
_SUPPORT = 3


def random_problem(n: int, m: int, inequalities: float = 0.5, *, seed: int = 0) -> tuple[Problem, float]:
    """A problem of order n with m sparse constraints, that share of them inequalities, and its optimal value.

    The data is built around a complementary pair (X, Z) with trace X = n, so n is a valid `trace_bound`.
    docs/sdp.md lists what is assumed.

    >>> problem, optimum = random_problem(20, 60, 0.25, seed=1)
    >>> problem
    <Problem random-20-60: 1 blocks, 60 constraints>
    """
    if n < _SUPPORT or m < 1 or not 0 <= inequalities <= 1:
        raise InputError(f"a random problem needs n ≥ {_SUPPORT}, m ≥ 1 and a share of inequalities from 0 to 1")
    layout, random, count = Layout([n]), np.random.default_rng(seed), round(m * inequalities)

    support = np.sort(random.integers(n - _SUPPORT + 1, size=(m, _SUPPORT)), axis=1) + np.arange(_SUPPORT)
    first, second = np.triu_indices(_SUPPORT)
    columns = packed.position(n, support[:, first], support[:, second]).ravel()
    rows = np.repeat(np.arange(m), len(first))
    A = sparse.csr_array((random.standard_normal(len(rows)), (rows, columns)), (m, layout.length))

    basis, rank = linalg.qr(random.standard_normal((n, n)))[0], n // 2
    X, Z = _semidefinite(basis[:, :rank], random), _semidefinite(basis[:, rank:], random)
    # Just under n, so that rounding cannot push the trace over it.
    X *= n * (1 - 1e-12) / X[packed.diagonal(n)].sum()

    y, slack = random.standard_normal(m), np.zeros(m)
    active = np.arange(count) % 2 == 0
    slack[:count] = np.where(active, 0, np.abs(y[:count]))
    y[:count] = np.where(active, -np.abs(y[:count]), 0)
    b = A @ (X * (2 - layout.identity)) + slack
    return Problem(layout, Z + A.T @ y, A, b, count, name=f"random-{n}-{m}"), dense.dot(b, y)


def _semidefinite(basis: Array, random: np.random.Generator) -> Array:
    return packed.pack(dense.gram(basis * np.sqrt(random.uniform(0.5, 1.5, basis.shape[1]))))
