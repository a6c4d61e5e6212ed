"""What this machine can give: memory and cores."""

import contextlib
import os
import sys
from pathlib import Path

from graphbounds.errors import LineError

# Anything smaller is granted without asking the system, which would cost more than solving a small graph.
_ALWAYS_FITS = 32 * 2**20
# What the reductions and the witness hold for each vertex, with or without edges.
_BYTES_PER_VERTEX = 600
_ASSUMED_MEMORY = 8 * 2**30
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_memory() -> int:
    """Bytes that can be allocated, within the limits of the container and of the process."""
    limits = [_system_memory()]
    for name in _CGROUP_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(name).read_text()))
    if sys.platform != "win32":
        import resource

        address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
        if address_space != resource.RLIM_INFINITY:
            limits.append(address_space)
    return min(limits)


def _system_memory() -> int:
    with contextlib.suppress(OSError, IndexError, ValueError):
        return 1024 * int(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0])
    with contextlib.suppress(AttributeError, OSError, ValueError):
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return _ASSUMED_MEMORY


def require_memory(needed: int, purpose: str, line: int | None = None) -> None:
    """Refuse, before anything is allocated, what would not fit."""
    if needed > _ALWAYS_FITS and needed > (available := available_memory()):
        raise LineError(f"{purpose} needs about {size_text(needed)} of memory; {size_text(available)} is free", line)


def require_order(order: int, line: int | None = None) -> None:
    require_memory(order * _BYTES_PER_VERTEX, f"a graph of {order:,} vertices", line)


def size_text(size: int) -> str:
    if size >= 10**10:
        return f"{size // 10**9:,} GB"
    return f"{size / 1e9:.1f} GB" if size >= 10**9 else f"{size / 1e6:.0f} MB"


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
