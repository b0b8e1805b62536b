"""The limits that Linux's control groups put on this process, as in a container or a batch job.

A limit may stand in the process's own group or in any group above it, in version 1 or version 2 of the interface.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

MEMBERSHIP, MOUNT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def memory_limit() -> float:
    """In bytes; infinite if there is none."""
    limits = [math.inf]
    for folder in _folders("memory"):
        for name in ("memory.max", "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):
                limits.append(int((folder / name).read_text()))
    return min(limits)


def cpu_quota() -> float:
    """In cores; infinite if there is none."""
    quotas = [math.inf]
    for folder in _folders("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):
                quota, period = (int(word) for name in names for word in (folder / name).read_text().split())
                if quota > 0:
                    quotas.append(quota / period)
    return min(quotas)


def _folders(controller: str) -> Iterator[Path]:
    """The process's groups and those above them. A container may show only the last, as its root."""
    try:
        lines = MEMBERSHIP.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            root = MOUNT / controller if controllers else MOUNT
            group = PurePosixPath(path.lstrip("/"))
            yield from (root / level for level in (group, *group.parents))
