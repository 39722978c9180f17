"""The memory and the cores that this process may use, as containers and batch systems limit them.

Linux states such limits in control groups: see cgroups(7), and proc(5) for `mountinfo`.
"""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from math import ceil
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")
_MOST_MEMORY = 2.0**37  # bytes. A run that needs more would not end in useful time.


@cache
def available_memory(process: Path = _PROCESS) -> float:
    """In bytes, the least of the machine's memory and the limits on the process."""
    limits = [_MOST_MEMORY]
    with suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    for group in _control_groups(process, "memory"):
        limits += _numbers(group / "memory.max") + _numbers(group / "memory.limit_in_bytes")
    return min(limit for limit in limits if limit > 0)


def cores(process: Path = _PROCESS) -> int:
    """The cores that the process may run on, or fewer if its quota of CPU time is smaller."""
    counts = [len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1]
    for group in _control_groups(process, "cpu"):
        version_1 = _numbers(group / "cpu.cfs_quota_us") + _numbers(group / "cpu.cfs_period_us")
        match _numbers(group / "cpu.max") or version_1:
            case [quota, period] if quota > 0 and period > 0:
                counts.append(ceil(quota / period))
    return min(counts)


def _control_groups(process: Path, controller: str) -> Iterator[Path]:
    """The folders of the process's groups and of their ancestors, whose limits bind it too."""
    paths = {}  # by the type of the file system
    for line in _lines(process / "cgroup"):
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers:
            paths["cgroup2"] = PurePosixPath(path)
        elif controller in controllers.split(","):
            paths["cgroup"] = PurePosixPath(path)
    for line in _lines(process / "mountinfo"):
        mount, _, system = line.partition(" - ")
        kind, *rest = system.split(" ")
        if kind in paths and (kind == "cgroup2" or controller in rest[-1].split(",")):
            root, folder = map(_unescaped, mount.split(" ")[3:5])
            # A container sees the hierarchy from its own group down.
            inside = paths[kind].relative_to(root) if paths[kind].is_relative_to(root) else Path()
            yield from (Path(folder, level) for level in (inside, *inside.parents))


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), path)


def _lines(file: Path) -> list[str]:
    try:
        return file.read_text(errors="surrogateescape").splitlines()
    except OSError:
        return []


def _numbers(file: Path) -> list[int]:
    """The integers that a file holds. Empty if it is missing, or says `max` for no limit."""
    try:
        return [int(word) for line in _lines(file) for word in line.split()]
    except ValueError:
        return []
