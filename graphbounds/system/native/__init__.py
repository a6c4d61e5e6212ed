"""Compiled routines: plain Python functions that Numba turns into machine code, once, in a process of its own.

A run only loads the cached code. That takes llvmlite 30 ms the first time, where Numba would take half
a second. Compiled code releases the GIL and sees no signals, so each call does a bounded amount of work and
keeps its state in arrays. language.py says what a routine may do.

Where there can be no machine code, a routine is interpreted, and the user is told why. GRAPHBOUNDS_INTERPRETED=1
interprets them all, and checks every index.
"""

import contextlib
import ctypes
import json
import os
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from graphbounds.errors import InternalError
from graphbounds.system import costs
from graphbounds.system.cancellation import Abandoned, Cancellation
from graphbounds.system.native import cache, language, linker
from graphbounds.system.native.compilation import Compilation
from graphbounds.system.native.interpreter import viewed
from graphbounds.system.native.language import Entry
from graphbounds.system.native.linker import NoMachineCode
from graphbounds.system.workers import Notice

# Passes over this many vertices and arcs in all are interpreted sooner than their code is loaded, or compiled.
_SOONER_THAN_LOADED, _SOONER_THAN_COMPILED = 2_000, 500_000
# A long-lived process tries again after this many seconds for code that it failed to get.
_RETRY_SECONDS = 300
# With less time left, a run that can do without some code does not wait for the compiler.
_AMPLE_SECONDS = 120

_Key = tuple[Entry, tuple[Any, ...]]


class _Failure(NamedTuple):
    reason: str
    when: float


_loaded: dict[_Key, tuple[Any, Any]] = {}
_failed: dict[_Key, _Failure] = {}
_compiling: dict[str, Compilation] = {}
_asked: defaultdict[Entry, float] = defaultdict(float)
_lock = threading.Lock()
_interpreting = ContextVar("interpreting", default=False)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_compiling.clear)


@contextlib.contextmanager
def interpreting(wanted: bool = True) -> Iterator[None]:
    """In this context, no machine code of ours runs."""
    token = _interpreting.set(wanted or _interpreting.get())
    try:
        yield
    finally:
        _interpreting.reset(token)


def is_interpreting() -> bool:
    return _interpreting.get() or os.environ.get("GRAPHBOUNDS_INTERPRETED", "0") not in ("", "0")


def bind(entry: Entry, state: Any) -> Callable[[int], int]:
    """The entry on these arrays: compiled if it can be, which this waits for."""
    if not isinstance(state[0], list):
        _require_plain(entry, state)
        if not load(entry, state, Cancellation.current()):
            raise Abandoned
        if is_compiled(entry, state):
            function, owner = _loaded[entry, _kinds(state)]
            table = (ctypes.c_void_p * len(state))(*(array.ctypes.data for array in state))

            def call(argument: int, _alive: Any = (state, owner)) -> int:
                return function(table, argument)

            return call
    return interpreted(entry, state)


def interpreted(entry: Entry, state: Any) -> Callable[[int], int]:
    if (checked := is_interpreting()) and not any(isinstance(array, list) or array.dtype == object for array in state):
        _require_plain(entry, state)
        if entry in language.ENTRIES and _kind_names(state) not in language.variants(entry):
            raise InternalError(f"the arrays of the routine {entry.__name__!r} have other types than it declares")
    return partial(entry, viewed(state, checked))


def _require_plain(entry: Entry, state: Any) -> None:
    """Machine code sees only where an array begins."""
    for name, array in zip(state._fields, state, strict=True):
        if not (array.flags.c_contiguous and array.flags.aligned and array.dtype.isnative and array.dtype != object):
            raise InternalError(f"the array {name!r} of the routine {entry.__name__!r} is not contiguous and plain")


def spend(entry: Entry, state: Any, effort: float, step_effort: float) -> float:
    """Call an entry that takes a number of steps and returns how many it made. Returns the effort."""
    call = bind(entry, state)
    step_effort *= 1 if is_compiled(entry, state) else costs.SLOWDOWN
    return step_effort * call(int(effort / step_effort) + 1)


def cancellable(entry: Entry, state: Any, size: int, cancellation: Cancellation) -> Callable[[int], int]:
    """The entry, for a pass over this many vertices and arcs that a run cannot do without. A call may be Abandoned.

    It is interpreted where that ends sooner, and where an array holds Python's integers.
    """
    if has_code(entry, state, size, cancellation):
        call, effort = bind(entry, state), costs.PASS * size
    else:
        call, effort = interpreted(entry, state), costs.INTERPRETED_PASS * size
    return lambda argument: cancellation.wait_for(partial(call, argument), effort)


def has_code(entry: Entry, state: Any, size: int, cancellation: Cancellation) -> bool:
    """Whether machine code is at hand, which it comes to be once passes of this size have added up."""
    if is_compiled(entry, state):
        return True
    if any(array.dtype == object for array in state):
        return False
    _asked[entry] += size
    if _asked[entry] <= _SOONER_THAN_LOADED:
        return False
    if not load(entry, state, cancellation, _asked[entry] > _SOONER_THAN_COMPILED) and size > _SOONER_THAN_COMPILED:
        raise Abandoned
    return is_compiled(entry, state)


def are_at_hand(*entries: Entry) -> bool:
    """Whether these have machine code. They have one variant each, and only speed up what a library does too.

    Their results differ from the library's in the last digits. So the compiler is waited for, and a seed repeats a run,
    unless the time limit is near.
    """
    cancellation = Cancellation.current()
    for entry in entries:
        if not is_compiled(entry, _sample(entry)):
            load(entry, _sample(entry), cancellation, waits=cancellation.seconds_left() > _AMPLE_SECONDS)
    return all(is_compiled(entry, _sample(entry)) for entry in entries)


@lru_cache
def _sample(entry: Entry) -> Any:
    (kinds,) = language.variants(entry)
    return language.state_type(entry)._make(np.zeros(1, str(kind)) if kind else language.lanes(1) for kind in kinds)


def is_compiled(entry: Entry, state: Any) -> bool:
    return (entry, _kinds(state)) in _loaded and not is_interpreting()


def is_ready(entry: Entry, state: Any, cancellation: Cancellation) -> bool:
    """Whether `bind` has nothing to wait for."""
    key = entry, _kinds(state)
    if key in _loaded or is_interpreting():
        return True
    if (failure := _failed.get(key)) and time.monotonic() < failure.when + _RETRY_SECONDS:
        cancellation.note_once(f"{failure.reason}. The run goes on without machine code, which is much slower")
        return True
    return False


def load(entry: Entry, state: Any, cancellation: Cancellation, waits: bool = True) -> bool:
    """Get the entry ready for arrays of these types. False if a stop came first; the compilation then goes on."""
    if is_ready(entry, state, cancellation):
        return True
    kinds = _kinds(state)
    try:
        if code := machine_code(entry, type(state), _kind_names(state), cancellation, waits):
            _loaded.setdefault((entry, kinds), linker.linked(code))
    except NoMachineCode as error:
        _failed[entry, kinds] = _Failure(str(error), time.monotonic())
    return is_ready(entry, state, cancellation)


def _kinds(state: Any) -> tuple[Any, ...]:
    """For each array, its type or, for bit sets, their number of words. Lanes are 0."""
    return tuple([array.shape[1] * (array.itemsize == 8) if array.ndim == 2 else array.dtype for array in state])


def _kind_names(state: Any) -> list[str | int]:
    return [kind if isinstance(kind, int) else kind.name for kind in _kinds(state)]


def machine_code(
    entry: Entry, state: Any, kinds: list[str | int], cancellation: Cancellation, waits: bool
) -> bytes | None:
    """From the cache, or from the compiler. `state` is the type of the entry's arrays."""
    request = json.dumps([entry.__module__, entry.__name__, state.__name__, kinds])
    name = cache.name_for(entry, (request, state._fields))
    if code := cache.fetch(name):
        return code
    linker.require_llvm()
    with _lock:
        if name not in _compiling:
            _announce(cancellation)
            _compiling[name] = Compilation(request, name, aside=not waits)
        compilation, started = _compiling[name], time.perf_counter()
    try:
        while not code and (not compilation.running or (waits and not cancellation.stop())):
            code = compilation.code()
    except NoMachineCode:
        _compiling.pop(name, None)
        raise
    finally:
        cancellation.compile_seconds += time.perf_counter() - started
    return code


def _announce(cancellation: Cancellation) -> None:
    news = "compiling for this processor; it takes a few seconds, and"
    if cache.writable_folder():
        cancellation.note_once(Notice(f"{news} is kept for later runs"))
    else:
        cancellation.note_once(f"{news} cannot be kept until GRAPHBOUNDS_CACHE names a writable folder")
