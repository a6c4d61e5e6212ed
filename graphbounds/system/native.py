"""Compiled kernels: plain Python functions that Numba turns into machine code, once, in a process of its own.

A run loads the cached code with llvmlite alone. That takes 30 ms, where Numba would take half a second and 200 MB,
which is more than most graphs need for everything else. Compiled code releases the GIL and sees no signals, so each
call does a bounded amount of work and keeps its state in arrays.

A kernel's entry takes a NamedTuple of arrays and one integer, and returns an integer. Within it, the arrays are bare
pointers: they have no length, and nothing can be allocated. An array from `bit_sets` holds values that behave like
Python's integers under & | ^ ~ and truth, so a kernel also runs as it is, on lists of those or on views of its arrays.
An array from `lanes` holds short rows of floats, which behave like NumPy's under + − and ×.
No integer may overflow: the compiler assumes that none does, and folds code in which one would.
"""

import contextlib
import ctypes
import hashlib
import json
import math
import os
import sys
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from graphbounds.errors import InputError
from graphbounds.graph import Array
from graphbounds.system.files import replacing, require_writable
from graphbounds.system.patience import Abandoned, Patience
from graphbounds.system.workers import Note, unheard

Function = TypeVar("Function", bound=Callable[..., Any])
Entry = Callable[[Any, int], int]

ENTRY_NAME = "entry"
KERNEL_FUNCTIONS: list[Callable[..., Any]] = []
_POLL_SECONDS = 0.05
# Narrower sets would save about a sixth of the time, and wider ones take too long to compile.
_FEWEST_WORDS, MOST_MEMBERS = 8, 8192
# Four vectors of AVX2, whose sums then do not wait for one another.
LANES = 32
_DIGEST_BYTES = 32
# Passes over this many vertices and arcs in all are interpreted sooner than their code is loaded, or compiled.
_SOONER_THAN_LOADED, _SOONER_THAN_COMPILED = 2_000, 500_000
# The effort of a pass for each vertex and arc, compiled and interpreted.
PASS_EFFORT, _INTERPRETED_EFFORT = 0.05, 2.0

_loaded: dict[tuple[Any, ...], tuple[Any, Any]] = {}
_compiling: dict[str, Any] = {}
_asked: defaultdict[Entry, float] = defaultdict(float)
_lock = threading.Lock()


class CompilerError(InputError):
    """Numba is missing or failed, or there is no interpreter to run it in."""


def compiled(function: Function) -> Function:
    """Mark a function as part of a kernel."""
    KERNEL_FUNCTIONS.append(function)
    return function


def lowest(bits: int) -> int:
    """The least member of a set that is not empty."""
    return (bits & -bits).bit_length() - 1


def highest(bits: int) -> int:
    return bits.bit_length() - 1


def size(bits: int) -> int:
    return bits.bit_count()


def several(bits: int) -> bool:
    return bool(bits & bits - 1)


def total(row: Any) -> float:
    """The sum of a row of lanes."""
    return row.sum()


def root(number: float) -> float:
    """The square root. `math.sqrt` would call the C library."""
    return math.sqrt(number)


@compiled
def draw(seed: Any, count: int) -> int:
    """A random number from 0 to count − 1, by Marsaglia's multiply-with-carry, which stays below 2⁶³."""
    seed[0] = (seed[0] & 0xFFFFFFFF) * 2083801278 + (seed[0] >> 32)
    return (seed[0] & 0xFFFFFFFF) * count >> 32


@compiled
def linked(starts: Any, heads: Any, u: int, v: int) -> bool:
    """Whether v is among heads[starts[u] : starts[u + 1]], which ascend."""
    low, high = starts[u], starts[u + 1]
    while low < high:
        middle = (low + high) >> 1
        if heads[middle] < v:
            low = middle + 1
        else:
            high = middle
    return low < starts[u + 1] and heads[low] == v


def words_for(bits: int) -> int:
    """The width of sets with this many members. Each width is compiled anew, so there are few."""
    return max(1 << ((bits - 1) // 64).bit_length(), _FEWEST_WORDS)


def bit_sets(count: int, words: int) -> Array:
    return _aligned_zeros(count, words, np.uint64)


def lanes(count: int) -> Array:
    return _aligned_zeros(count, LANES, np.float32)


def _aligned_zeros(count: int, width: int, dtype: type) -> Array:
    """As the machine's vectors of this width must be."""
    spare: Array = np.zeros((count + 1) * width, dtype)
    start = -spare.ctypes.data % (spare.itemsize * width) // spare.itemsize
    return spare[start : start + count * width].reshape(count, width)


def singletons(count: int, words: int) -> Array:
    sets, members = bit_sets(count, words), np.arange(count, dtype=np.uint64)
    sets[members, members // 64] = np.uint64(1) << members % 64
    return sets


def matrix_sets(matrix: Array, words: int) -> Array:
    """The rows of a Boolean matrix."""
    sets, packed = bit_sets(len(matrix), words), np.packbits(matrix, axis=1, bitorder="little")
    sets.view(np.uint8)[:, : packed.shape[1]] = packed
    return sets


def bind(entry: Entry, state: Any) -> Callable[[int], int]:
    """The compiled entry, on these arrays."""
    kinds = _kinds(state)
    load(entry, state)
    function, _ = _loaded[entry, kinds]
    table = (ctypes.c_void_p * len(state))(*(array.ctypes.data for array in state))

    def call(argument: int, _alive: Any = state) -> int:
        return function(table, argument)

    return call


def patient(entry: Entry, state: Any, size: int, patience: Patience) -> Callable[[int], int]:
    """The entry, for a pass over this many vertices and arcs that a run cannot do without. A call may be Abandoned.

    It is interpreted where that ends sooner, where the compiler fails, and where an array holds Python's integers.
    """
    if _has_code(entry, state, size, patience):
        call, effort = bind(entry, state), PASS_EFFORT * size
    else:
        call, effort = partial(entry, viewed(state)), _INTERPRETED_EFFORT * size
    return lambda argument: patience.wait_for(partial(call, argument), effort)


def viewed(state: Any) -> Any:
    """The same arrays, as an interpreted kernel wants them."""
    return type(state)(*(array if array.dtype == object else array.data for array in state))


def _has_code(entry: Entry, state: Any, size: int, patience: Patience) -> bool:
    if is_loaded(entry, state):
        return True
    if any(array.dtype == object for array in state):
        return False
    _asked[entry] += size
    if _asked[entry] <= _SOONER_THAN_LOADED:
        return False
    waits = _asked[entry] > _SOONER_THAN_COMPILED
    try:
        loaded = load(entry, state, patience.stop if waits else lambda: True, patience.note)
        if not loaded and size > _SOONER_THAN_COMPILED:
            raise Abandoned
    except CompilerError as error:
        patience.note(f"{error}. The run goes on without machine code")
        _asked[entry] = -math.inf
        return False
    return loaded


def load(entry: Entry, state: Any, stop: Callable[[], object] = bool, note: Note = unheard) -> bool:
    """Get the code for arrays of these types ready. False if `stop` came first; the compilation then goes on."""
    kinds = _kinds(state)
    if (entry, kinds) in _loaded:
        return True
    with _lock:
        if (entry, kinds) not in _loaded:
            names = [kind if isinstance(kind, int) else kind.name for kind in kinds]
            request = json.dumps([entry.__module__, entry.__name__, type(state).__name__, names])
            name = f"{entry.__name__}-{_fingerprint(entry, request)}.o"
            if not (code := _cached(name) or _compiled(request, name, stop, note)):
                return False
            _loaded[entry, kinds] = _linked(code)
    return True


def is_loaded(entry: Entry, state: Any) -> bool:
    return (entry, _kinds(state)) in _loaded


def _kinds(state: Any) -> tuple[Any, ...]:
    """For each array, its type or, for bit sets, their number of words. Lanes are 0."""
    return tuple([array.shape[1] * (array.itemsize == 8) if array.ndim == 2 else array.dtype for array in state])


def target_machine() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    cpu, features = _processor()
    return target.create_target_machine(cpu, features, opt=3, codemodel="jitdefault", jit=True)


def _processor() -> tuple[str, str]:
    import llvmlite.binding as llvm

    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        return llvm.get_host_cpu_name(), ""


@cache
def _fingerprint(entry: Entry, request: str) -> str:
    """Of all that the code depends on: the kernel's files, the compiler and the processor."""
    import llvmlite

    digest = hashlib.sha256(repr((request, llvmlite.__version__, _processor(), sys.platform)).encode())
    named = [value for value in entry.__globals__.values() if any(value is known for known in KERNEL_FUNCTIONS)]
    sources = {function.__code__.co_filename for function in (entry, *named)} | {__file__}
    for source in (*sorted(sources), Path(__file__).with_name("compiler.py")):
        digest.update(Path(source).read_bytes())
    return digest.hexdigest()[:20]


def _folders() -> Iterator[Path]:
    """Beside the package or, where that is read-only, in the user's own cache."""
    if chosen := os.environ.get("GRAPHBOUNDS_CACHE"):
        yield Path(chosen)
        return
    yield Path(__file__).with_name("__pycache__")
    import platformdirs

    yield platformdirs.user_cache_path("graphbounds")


def _cached(name: str) -> bytes | None:
    for folder in _folders():
        with contextlib.suppress(OSError):
            data = (folder / name).read_bytes()
            # Damaged machine code must never run.
            if hashlib.sha256(data[_DIGEST_BYTES:]).digest() == data[:_DIGEST_BYTES]:
                return data[_DIGEST_BYTES:]
    return None


def _can_store(name: str) -> bool:
    for folder in _folders():
        with contextlib.suppress(OSError, InputError):
            folder.mkdir(parents=True, exist_ok=True)
            require_writable(folder / name)
            return True
    return False


def store(name: str, code: bytes) -> None:
    for folder in _folders():
        with contextlib.suppress(OSError, InputError):
            folder.mkdir(parents=True, exist_ok=True)
            with replacing(folder / name) as stream:
                stream.write(hashlib.sha256(code).digest() + code)
            return


def _compiled(request: str, name: str, stop: Callable[[], object], note: Note) -> bytes | None:
    import subprocess

    if name not in _compiling:
        if all(process.poll() is not None for process in _compiling.values()):
            advice = "cannot be kept until GRAPHBOUNDS_CACHE names a writable folder"
            later = "is kept for later runs" if _can_store(name) else advice
            note(f"compiling for this processor; it takes a few seconds, and {later}")
        command = [sys.executable, "-P", "-m", "graphbounds.system.compiler", request, name]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(Path(__file__).parents[2]), *sys.path])}
        # Numba would optimise each function again with each caller. The compiler does it once, on the whole.
        environment["NUMBA_OPT"] = "0"
        # One that nobody waits for gives way to the run.
        command += ["aside"] * bool(stop())
        pipes: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        try:
            _compiling[name] = subprocess.Popen(command, env=environment, start_new_session=True, **pipes)
        except OSError as error:
            raise CompilerError(f"the compiler could not be started: {error.strerror}") from None
    while _compiling[name].poll() is not None or not stop():
        with contextlib.suppress(subprocess.TimeoutExpired):
            code, errors = _compiling[name].communicate(timeout=_POLL_SECONDS)
            if _compiling[name].returncode:
                lines = errors.decode(errors="replace").strip().splitlines() or ["it was killed"]
                raise CompilerError(f"the compiler failed ({lines[-1]}); reinstall numba") from RuntimeError(errors)
            return code
    return None


def _linked(code: bytes) -> tuple[Any, Any]:
    """The entry, and the owner of the memory that it lies in."""
    import llvmlite.binding as llvm

    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    prototype = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_int64)
    return prototype(engine.get_function_address(ENTRY_NAME)), engine
