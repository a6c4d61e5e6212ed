"""SciPy's BLAS and LAPACK, by precision."""

from functools import cache
from types import SimpleNamespace

import numpy as np
from scipy.linalg import blas, lapack

_BLAS = ("axpy", "dot", "gemm", "gemv", "spr", "spmv", "symm", "syr2k", "syrk")
_LAPACK = ("posv", "potrf", "potrs", "syevd", "syevr", "tpttr", "trttp")


@cache
def routines(dtype: np.dtype) -> SimpleNamespace:
    prefix = "s" if dtype == np.float32 else "d"
    found = {name: getattr(blas, prefix + name) for name in _BLAS}
    return SimpleNamespace(**found, **{name: getattr(lapack, prefix + name) for name in _LAPACK})
