"""The memory that a factor may have, and the address space that BLAS must find."""

import ctypes
import mmap
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from math import inf
from pathlib import Path

if sys.platform != "win32":
    import resource

ASSUMED_MEMORY = 8e9  # where the system does not say


def allowed_bytes(memory_limit: float | None, linear_solver: str = "auto") -> float:
    """The user's limit; without one, half of the memory, unless a factor was asked for by name."""
    if memory_limit is not None:
        return memory_limit
    if linear_solver in ("cholmod", "embedded"):
        return inf
    return min(_machine_bytes(), _address_space()) / 2


def amount(size: float) -> str:
    for unit, scale in (("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if size >= scale:
            return f"{size / scale:,.1f} {unit}"
    return f"{size:.0f} bytes"


def is_rationed() -> bool:
    """Whether allocations can be refused, as under ``ulimit -v`` or ``ulimit -d``."""
    return _address_space() < inf


def require_address_space(size: int) -> None:
    """Raise `MemoryError` unless so many bytes can be mapped.

    OpenBLAS answers a refused allocation by trying again for ever, or by ending the process.
    """
    if sys.platform != "win32" and is_rationed():
        try:
            mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE).close()
        except OSError:
            raise MemoryError(f"BLAS needs {amount(size)} more address space") from None


def _address_space() -> float:
    if sys.platform == "win32":
        return inf
    limits = resource.getrlimit(resource.RLIMIT_AS)[0], resource.getrlimit(resource.RLIMIT_DATA)[0]
    return min([limit for limit in limits if limit != resource.RLIM_INFINITY], default=inf)


@cache
def _machine_bytes() -> float:
    return min([_physical_bytes(), *_cgroup_limits(Path("/"))])


def _physical_bytes() -> float:
    with suppress(AttributeError, ValueError, OSError):
        if sys.platform != "win32":
            return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX: its own size, then the total memory
        if ctypes.windll.kernel32.GlobalMemoryStatusEx(status):
            return status[1]
    return ASSUMED_MEMORY


def _cgroup_limits(root: Path) -> Iterator[int]:
    """The limits of this process's control groups and of all above them, in versions 2 and 1."""
    groups = {"": "/", "memory": "/"}
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            groups |= dict.fromkeys(controllers.split(","), group)
    for controller, name in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
        own = Path(groups[controller].lstrip("/"))
        for folder in (own, *own.parents):
            with suppress(OSError, ValueError):  # "max" stands for no limit
                yield int((root / "sys/fs/cgroup" / controller / folder / name).read_text())
