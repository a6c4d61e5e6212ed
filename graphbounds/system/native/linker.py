"""Machine code into this process's memory, without Numba."""

import contextlib
import ctypes
import sys
import threading
from functools import cache
from itertools import takewhile
from typing import Any

import numpy as np

from graphbounds.errors import InputError
from graphbounds.system.machine import address_space_left, size_text

ENTRY_NAME = "entry"
# LLVM ends the process when it runs out of memory. Its library takes the first, and linking at most the second.
_LIBRARY_BYTES, _LINKING_BYTES = 200 * 2**20, 16 * 2**20
_PROCESSOR_FIELDS = ("vendor_id", "cpu family", "model", "flags")

_lock = threading.Lock()


class NoMachineCode(InputError):
    """It cannot be made, or cannot be run here."""


def require_llvm() -> None:
    needed = _LINKING_BYTES + _LIBRARY_BYTES * ("llvmlite.binding" not in sys.modules)
    if address_space_left() < needed:
        raise NoMachineCode(f"machine code needs {size_text(needed)} of address space, more than the limit leaves")
    try:
        import llvmlite.binding as llvm

        _host()
    except Exception as error:  # A library that cannot be loaded raises nearly anything.
        cause = error.__cause__ or error.__context__ or error
        raise NoMachineCode(f"llvmlite cannot be loaded ({' '.join(str(cause).split())[:160]})") from None
    try:
        llvm.check_jit_execution()
    except OSError as error:
        raise NoMachineCode(f"this system allows no executable memory ({str(error.strerror).split('.')[0]})") from None


def target_machine() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    cpu, features = _host()
    return target.create_target_machine(cpu, features, opt=3, codemodel="jitdefault", jit=True)


@cache
def processor() -> object:
    """What tells one kind from another. NumPy asks the processor itself, which under an emulator Linux does not."""
    with contextlib.suppress(OSError, KeyError), open("/proc/cpuinfo") as lines:
        fields = {line.partition(":")[0].strip(): line for line in takewhile(str.strip, lines)}
        return [fields[name] for name in _PROCESSOR_FIELDS], np.show_config("dicts")["SIMD Extensions"]
    require_llvm()
    return _host()


@cache
def _host() -> tuple[str, str]:
    import llvmlite.binding as llvm

    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        return llvm.get_host_cpu_name(), ""


def linked(code: bytes) -> tuple[Any, Any]:
    """The entry, and the owner of the memory that it lies in."""
    require_llvm()
    import llvmlite.binding as llvm

    with _lock:
        try:
            engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
            engine.add_object_file(llvm.ObjectFileRef.from_data(code))
            engine.finalize_object()
        except (RuntimeError, OSError) as error:
            raise NoMachineCode(f"machine code cannot be linked ({error})") from None
        if not (address := engine.get_function_address(ENTRY_NAME)):
            raise NoMachineCode("machine code cannot be linked (it has no entry)")
    return ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_int64)(address), engine
