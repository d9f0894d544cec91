"""The memory and cores that this process may use, inside a container or a batch job too."""

import math
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path


def available_memory(root: Path = Path("/")) -> int:
    """Bytes that can be taken without swapping, or passing a cgroup or ``ulimit -v`` limit."""
    import psutil

    room = [psutil.virtual_memory().available]
    for limit, usage, cache in (
        ("memory.max", "memory.current", "inactive_file"),
        ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
    ):
        for group in _cgroups(root, "memory"):
            if allowed := _numbers(group / limit):
                # The kernel drops idle file cache before it kills anything.
                idle = re.search(rf"^{cache} (\d+)", _text(group / "memory.stat"), re.MULTILINE)
                used = sum(_numbers(group / usage)) - (int(idle[1]) if idle else 0)
                room.append(allowed[0] - max(used, 0))
    if sys.platform == "linux":
        import resource

        address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
        if address_space != resource.RLIM_INFINITY:
            room.append(address_space - psutil.Process().memory_info().vms)
    return max(min(room), 0)


def usable_cores(root: Path = Path("/")) -> int:
    """The cores that affinity and a cgroup's quota leave to this process."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    counts = [cores or 1]
    for group in _cgroups(root, "cpu"):
        old = _numbers(group / "cpu.cfs_quota_us") + _numbers(group / "cpu.cfs_period_us")
        for quota in (_numbers(group / "cpu.max"), old):
            if len(quota) == 2 and all(quota):
                counts.append(math.ceil(quota[0] / quota[1]))
    return min(counts)


def _cgroups(root: Path, controller: str) -> Iterator[Path]:
    """This process's cgroup and those above it, of either version: any of them may set a limit."""
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            own = Path(path.lstrip("/"))
            for group in (own, *own.parents):
                yield root / "sys/fs/cgroup" / controllers / group


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""


def _numbers(path: Path) -> list[int]:
    """The numbers in a cgroup file; ``max`` and -1, which mean no limit, are left out."""
    return [int(word) for word in _text(path).split() if word.isdigit()]
