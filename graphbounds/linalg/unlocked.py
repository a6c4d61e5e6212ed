"""The routines of cubic cost, called so that they release the GIL, which SciPy's own wrappers keep.

They are the same machine code, reached through SciPy's Cython tables. Each takes its wrapper's arguments, as far as
this package uses them. Matrices are symmetric in their lower triangle.
"""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

import numpy as np

from graphbounds.graph import Array
from graphbounds.linalg.routines import address, routines

# From this order on, one call of cubic cost can take long enough to keep a signal waiting.
_LONG_ORDER = 1000
_SHARED_ORDER = 100
_is_beside_others = ContextVar("is_beside_others", default=False)


@contextmanager
def beside_other_threads() -> Iterator[None]:
    """Here smaller calls release the GIL too, which costs each some microseconds."""
    token = _is_beside_others.set(True)
    try:
        yield
    finally:
        _is_beside_others.reset(token)


def cubic_routines(dtype: np.dtype, order: int) -> Any:
    """Products and factorisations of matrices of this order."""
    return routines(dtype) if order < (_SHARED_ORDER if _is_beside_others.get() else _LONG_ORDER) else Unlocked(dtype)


@cache
def _routine(name: str, count: int) -> Any:
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * count)(address(name))


class Unlocked:
    def __init__(self, dtype: np.dtype) -> None:
        self._dtype, self._prefix = dtype, "s" if dtype == np.float32 else "d"

    def gemm(self, alpha: float, a: Array, b: Array, trans_a: int = 0) -> Array:
        rows, inner = a.shape[::-1] if trans_a else a.shape
        c, a, b = self._new(rows, b.shape[1]), self._fortran(a), self._fortran(b)
        self._call("gemm", "T" if trans_a else "N", "N", *c.shape, inner, alpha, a, len(a), b, inner, 0.0, c, rows)
        return c

    def symm(self, alpha: float, a: Array, b: Array, lower: int) -> Array:
        c, n = self._new(*b.shape), len(b)
        self._call("symm", "L", "L", *b.shape, alpha, self._fortran(a), n, self._fortran(b), n, 0.0, c, n)
        return c

    def syrk(self, alpha: float, a: Array, lower: int, c: Array | None = None, overwrite_c: int = 1) -> Array:
        c, n = self._new(len(a), len(a)) if c is None else self._fortran(c), len(a)
        self._call("syrk", "L", "N", *a.shape, alpha, self._fortran(a), n, 0.0, c, n)
        return c

    def potrf(self, a: Array, lower: int, clean: int, overwrite_a: int) -> tuple[Array, int]:
        a, info = self._fortran(a), _integers(1)
        self._call("potrf", "L", len(a), a, len(a), info)
        return a, int(info[0])

    def syevd(self, a: Array, lower: int, overwrite_a: int) -> tuple[Array, Array, int]:
        a, n, info = self._fortran(a), len(a), _integers(1)
        values, work, whole_work = self._new(n), self._new(2 * n * n + 6 * n + 1), _integers(5 * n + 3)
        self._call("syevd", "V", "L", n, a, n, values, work, len(work), whole_work, len(whole_work), info)
        return values, a, int(info[0])

    def syevr(
        self, a: Array, lower: int, lwork: int, overwrite_a: int, compute_v: int = 1, range: str = "A", **ends: int
    ) -> tuple[Array, Array, int]:
        n, info, found = len(a), _integers(1), _integers(1)
        values, vectors = self._new(n), self._new(n, n if compute_v else 1)
        wanted = "V" if compute_v else "N", range, "L", n, self._fortran(a), n, 0.0, 0.0
        room = _integers(2 * n), self._new(lwork), lwork, _integers(10 * n), 10 * n
        self._call("syevr", *wanted, ends.get("il", 1), ends.get("iu", n), 0.0, found, values, vectors, n, *room, info)
        return values, vectors, int(info[0])

    def sytrd(self, a: Array, lower: int, lwork: int, overwrite_a: int) -> tuple[Array, Array, Array, Array, int]:
        a, n, info = self._fortran(a), len(a), _integers(1)
        diagonal, beside, taus = self._new(n), self._new(n - 1), self._new(n - 1)
        self._call("sytrd", "L", n, a, n, diagonal, beside, taus, self._new(lwork), lwork, info)
        return a, diagonal, beside, taus, int(info[0])

    def _new(self, *shape: int) -> Array:
        return np.zeros(shape, self._dtype, order="F")

    def _fortran(self, matrix: Array) -> Array:
        return np.asfortranarray(matrix, self._dtype)

    def _call(self, name: str, *arguments: Any) -> None:
        """Fortran takes every argument by its address."""
        kinds: dict[type, Any] = {str: "S1", int: np.intc, float: self._dtype}
        arrays = [np.asarray(argument, kinds.get(type(argument))) for argument in arguments]
        _routine(self._prefix + name, len(arrays))(*(array.ctypes.data for array in arrays))


def _integers(count: int) -> Array:
    return np.zeros(count, np.intc)
