"""CaDiCaL, in this process or in one of its own.

python-sat holds the GIL during a call, and a call on a large formula can take seconds whatever its budget. Only a
process can be given up in the middle of one. This module is also the program that such a process runs.
"""

import contextlib
import ctypes
import os
import sys
import tempfile
import weakref
from collections.abc import Iterator
from typing import IO, Any

from graphbounds.system import children


class Cadical:
    """python-sat writes the proof to a C stream that it never closes. With `with_proof=True` it closes the descriptor
    under that stream, and at exit libc writes what is left into whichever file has that number by then. So the stream
    gets a descriptor of its own, is empty between calls, when the process may fork, and is closed with the solver.
    """

    def __init__(self, seed: int) -> None:
        import pysolvers
        from pysat.solvers import Cadical195

        self._solver = Cadical195()
        self._proof = tempfile.TemporaryFile()  # noqa: SIM115
        self._stream = pysolvers.cadical195_tracepr(self._solver.cadical, os.dup(self._proof.fileno()))
        # Not on `close`, nor at exit: a call that was abandoned may still be using the solver.
        weakref.finalize(self, _free, self._solver, self._stream, self._proof).atexit = False
        self._solver.configure({"seed": seed % 2**30})

    @contextlib.contextmanager
    def _flushed(self) -> Iterator[None]:
        import pysolvers

        try:
            yield
        finally:
            pysolvers.flushpr(self._stream)

    def add(self, clauses: list[list[int]]) -> None:
        with self._flushed():
            for clause in clauses:
                self._solver.add_clause(clause)

    def solve(self, conflicts: int) -> tuple[bool | None, dict[str, int]]:
        """Whether the formula is satisfiable, if so many more conflicts tell, and the counts of the work so far."""
        with self._flushed():
            self._solver.conf_budget(conflicts)
            return self._solver.solve_limited(), self._solver.accum_stats()

    def model(self) -> list[int]:
        return self._solver.get_model()

    def proof(self) -> bytes:
        """In binary DRUP."""
        self._proof.seek(0)
        return self._proof.read()

    def close(self) -> None:
        """The solver is freed with the last reference to this object."""


def _free(solver: Any, stream: Any, proof: IO[bytes]) -> None:
    solver.delete()
    pointer_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    address = pointer_of(("PyCapsule_GetPointer", ctypes.pythonapi))(stream, None)
    ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fclose(ctypes.c_void_p(address))
    proof.close()


class CadicalProcess(Cadical):
    """Each call waits for its answer. A process that has ended, or cannot begin, raises OSError."""

    def __init__(self, seed: int) -> None:
        self._child = children.Child(__name__, str(seed))
        self._child.await_start()

    def add(self, clauses: list[list[int]]) -> None:
        self._child.call("add", clauses)

    def solve(self, conflicts: int) -> tuple[bool | None, dict[str, int]]:
        return self._child.call("solve", conflicts)

    def model(self) -> list[int]:
        return self._child.call("model")

    def proof(self) -> bytes:
        return self._child.call("proof")

    def close(self) -> None:
        self._child.end()


if __name__ == "__main__":
    _served = Cadical(int(sys.argv[1]))
    children.serve(lambda method, *arguments: getattr(_served, method)(*arguments))
