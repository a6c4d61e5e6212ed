"""SciPy's BLAS and LAPACK, by precision."""

from functools import cache
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy.linalg import blas, lapack

_BLAS = ("axpy", "dot", "gemm", "gemv", "spr", "spmv", "symm", "syrk")
_LAPACK = ("posv", "potrf", "potrs", "stebz", "syevd", "syevr", "tpttr", "trtri", "trttp")
# From this order on, one call of cubic cost can take long enough to keep a signal waiting.
_LONG_ORDER = 1000


@cache
def routines(dtype: np.dtype) -> SimpleNamespace:
    prefix = "s" if dtype == np.float32 else "d"
    found = {name: getattr(blas, prefix + name) for name in _BLAS}
    return SimpleNamespace(**found, **{name: getattr(lapack, prefix + name) for name in _LAPACK})


def cubic_routines(dtype: np.dtype, order: int) -> Any:
    """Products and factorisations of matrices of this order."""
    if order < _LONG_ORDER:
        return routines(dtype)
    from graphbounds.linalg.unlocked import Unlocked

    return Unlocked(dtype)
