"""The limits of Linux's control groups, versions 1 and 2, which psutil does not read. See cgroups(7).

A process is held by its own group and by each one above it.
"""

import contextlib
import math
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

PROCESS = Path("/proc/self")
# The files with a limit and with what is in use, and the line of memory.stat that counts cache that can be dropped.
_MEMORY = (
    ("memory.max", "memory.current", "inactive_file"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)


def memory_left() -> Iterator[int]:
    for group in _groups("memory"):
        for limit_file, usage_file, cache_key in _MEMORY:
            for limit in _numbers(group / limit_file):
                cache = re.search(rf"(?m)^{cache_key} (\d+)", _text(group / "memory.stat"))
                yield limit - max(sum(_numbers(group / usage_file)) - (int(cache[1]) if cache else 0), 0)


def core_quotas() -> Iterator[int]:
    """Each quota of processor time, as a number of cores, rounded up."""
    for group in _groups("cpu"):
        older = _numbers(group / "cpu.cfs_quota_us") + _numbers(group / "cpu.cfs_period_us")
        for pair in (_numbers(group / "cpu.max"), older):
            if len(pair) == 2 and all(pair):
                yield math.ceil(pair[0] / pair[1])


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's groups, from its own upward."""
    memberships = [line.split(":", 2) for line in _text(PROCESS / "cgroup").splitlines() if line.count(":") > 1]
    for line in _text(PROCESS / "mountinfo").splitlines():
        if not (mount := re.fullmatch(r"(?:\S+ ){3}(\S+) (\S+) .* - (cgroup2?) \S+ (\S+)", line)):
            continue
        root, folder, kind, options = mount.groups()
        for _, controllers, path in memberships:
            in_older = controller in controllers.split(",") and controller in options.split(",")
            if not controllers if kind == "cgroup2" else in_older:
                # In a container, the mount may show only a part of the tree, or start at our own group.
                own = PurePosixPath(path)
                parts = own.relative_to(root).parts if own.is_relative_to(root) else ()
                yield from (Path(folder.replace(r"\040", " "), *parts[:depth]) for depth in range(len(parts), -1, -1))


def _numbers(path: Path) -> list[int]:
    """No limit is written as "max" or -1, and gives no number."""
    return [int(word) for word in _text(path).split() if word.isdigit()]


def _text(path: Path) -> str:
    with contextlib.suppress(OSError):
        return path.read_text(errors="replace")
    return ""
