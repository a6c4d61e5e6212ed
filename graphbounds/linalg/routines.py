"""SciPy's BLAS and LAPACK, by precision."""

import ctypes
from functools import cache
from types import SimpleNamespace

import numpy as np
from scipy.linalg import blas, cython_blas, cython_lapack, lapack

from graphbounds.errors import InputError

_BLAS = ("axpy", "dot", "gemm", "gemv", "spr", "spmv", "symm", "syrk")
_EIGENVALUES = ("stebz", "syevd", "syevr", "sytrd")
_LAPACK = ("getrf", "getrs", "posv", "potrf", "potrs", "tpttr", "trtri", "trttp", *_EIGENVALUES)

_name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
_pointer_in = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def _capsule(name: str) -> object:
    return cython_blas.__pyx_capi__.get(name) or cython_lapack.__pyx_capi__[name]


def signature(name: str) -> str:
    return _name_of(_capsule(name)).decode()


def address(name: str) -> int:
    """Of a routine's machine code, from SciPy's Cython tables."""
    require_narrow_integers()
    return _pointer_in(_capsule(name), _name_of(_capsule(name)))


@cache
def require_narrow_integers() -> None:
    """An ILP64 build would read past the sizes that it is given, and its answers would prove nothing."""
    if not all(", int *, " in signature(name) for name in ("dgemm", "dpotrf")):
        raise InputError("this SciPy's BLAS takes 64-bit integers; install a usual build of SciPy, such as its wheel")


@cache
def routines(dtype: np.dtype) -> SimpleNamespace:
    require_narrow_integers()
    prefix = "s" if dtype == np.float32 else "d"
    found = {name: getattr(blas, prefix + name) for name in _BLAS}
    return SimpleNamespace(**found, **{name: getattr(lapack, prefix + name) for name in _LAPACK})
