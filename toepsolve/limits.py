"""The largest problems that toepsolve takes, and the refusals past them."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

from toepsolve.errors import InputError

MAX_TOEPLITZ = 2**25
MAX_RATIONAL = 250_000_000
# Such a matrix takes 3.2 GB, and its factors minutes.
MAX_DENSE = 20_000
# Past this size an O(n^2) fallback runs for hours, so it must be asked for by name.
MAX_QUADRATIC_FALLBACK = 500_000
# Sequences that need more digits than double: the orders that a Toeplitz matrix past that size
# gets, the most for a band and for a dense matrix, and the most K^3 n^2 for blocks.
LEADING_ORDERS = 2**15
MAX_BAND_ORDERS = 2**25
MAX_DENSE_ORDERS = 4096
MAX_BLOCK_SEQUENCE_WORK = 2 * 10**10

# Smaller requests are not worth the system calls.
_ALWAYS_AVAILABLE = 64 * 2**20
# For cgroup v1 and v2: the files with limits, and the line of memory.stat with what is used. Past
# memory.high a process is not killed, but slowed to a crawl. Only anonymous memory counts as used:
# the page cache gives way.
_MEMORY_FILES = {
    "cgroup": (("memory.limit_in_bytes",), "total_rss "),
    "cgroup2": (("memory.max", "memory.high"), "anon "),
}


def require_size(size: int, limit: int, what: str, remedy: str = "Use a smaller problem.") -> None:
    if size > limit:
        raise InputError(f"{what} of size {size:,} is past the limit of {limit:,}. {remedy}")


def require_memory(needed: int, what: str, remedy: str = "Use a smaller problem.") -> None:
    """Refuse work that needs more bytes than are available, before any is allocated."""
    if needed <= _ALWAYS_AVAILABLE:
        return
    available = available_memory()
    if available is not None and needed > available:
        raise InputError(
            f"{what} needs about {needed / 1e9:,.2f} GB of memory, and "
            f"{available / 1e9:,.2f} GB is available. {remedy}"
        )


def require_dense(size: int, itemsize: int, what: str, copies: int = 1) -> None:
    """Refuse a size-by-size array that is past the limit or the memory."""
    require_size(size, MAX_DENSE, what)
    require_memory(copies * size * size * itemsize, what)


def available_memory() -> int | None:
    """Bytes that this process may still take, or None where the system does not say."""
    if sys.platform == "win32":
        return _windows_memory()
    known = [_machine_memory(), _container_memory(), _address_space()]
    return min((amount for amount in known if amount is not None), default=None)


@cache
def processor_quota(process: str = "/proc/self") -> int | None:
    """How many processors' time the control groups allow, rounded up; None if there is no limit."""
    shares = []
    for kind, folder in _control_groups(process, "cpu"):
        files = ("cpu.max",) if kind == "cgroup2" else ("cpu.cfs_quota_us", "cpu.cfs_period_us")
        words = [
            word for name in files for line in _lines(f"{folder}/{name}") for word in line.split()
        ]
        # No limit is written as max, or as -1.
        if len(words) == 2 and all(word.isdecimal() and int(word) > 0 for word in words):
            quota, period = map(int, words)
            shares.append(-(-quota // period))
    return min(shares, default=None)


def confine(memory: int | None, seconds: int) -> None:
    """Hold this process to so many more bytes and so much processor time, with no core dump.

    Windows has no such limits, and there this does nothing.
    """
    if sys.platform == "win32":
        return
    import resource

    limits = {resource.RLIMIT_CPU: seconds, resource.RLIMIT_CORE: 0}
    if memory is not None and (kilobytes := _number_in("/proc/self/status", "VmSize:")):
        limits[resource.RLIMIT_AS] = 1024 * kilobytes + max(memory, _ALWAYS_AVAILABLE)
    for kind, limit in limits.items():
        # A lower limit is in force already.
        with suppress(ValueError, OSError):
            resource.setrlimit(kind, (limit, limit))


def _number_in(path: str, key: str = "") -> int | None:
    """The first number on the line of a system file that starts with the key."""
    try:
        with open(path) as lines:
            return next(int(line[len(key) :].split()[0]) for line in lines if line.startswith(key))
    except (OSError, ValueError, IndexError, StopIteration):
        return None


def _windows_memory() -> int | None:
    """The least of the free memory, what may still be committed, and the free address space."""
    import ctypes

    class MemoryStatus(ctypes.Structure):
        """Windows' MEMORYSTATUSEX."""

        _fields_ = (
            ("length", ctypes.c_uint32),
            ("load", ctypes.c_uint32),
            ("physical", ctypes.c_uint64),
            ("free_physical", ctypes.c_uint64),
            ("commit", ctypes.c_uint64),
            ("free_commit", ctypes.c_uint64),
            ("virtual", ctypes.c_uint64),
            ("free_virtual", ctypes.c_uint64),
            ("reserved", ctypes.c_uint64),
        )

    status = MemoryStatus(length=ctypes.sizeof(MemoryStatus))
    kernel = ctypes.windll.kernel32  # type: ignore[attr-defined, unused-ignore]
    if not kernel.GlobalMemoryStatusEx(ctypes.pointer(status)):
        return None
    return min(status.free_physical, status.free_commit, status.free_virtual)


def _machine_memory() -> int | None:
    kilobytes = _number_in("/proc/meminfo", "MemAvailable:")
    if kilobytes is not None:
        return kilobytes * 1024
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        return None


def _lines(path: str) -> list[str]:
    try:
        with open(path, errors="surrogateescape") as file:
            return file.read().splitlines()
    except OSError:
        return []


def _control_groups(process: str, controller: str) -> Iterator[tuple[str, str]]:
    """The file system and folder of the process's group, and of each group above it."""
    groups = {}
    for line in _lines(f"{process}/cgroup"):
        controllers, _, group = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = group
    for line in _lines(f"{process}/mountinfo"):
        mount, _, system = (part.split() for part in line.partition(" - "))
        kind = system[0] if system else ""
        if kind not in groups or (kind == "cgroup" and controller not in system[-1].split(",")):
            continue
        # A container is shown only its own part of the tree.
        steps = os.path.relpath(groups[kind], mount[3]).split("/")
        steps = [] if steps[0] in (".", "..") else steps
        for depth in range(len(steps) + 1):
            yield kind, os.path.join(mount[4], *steps[:depth])


def _container_memory(process: str = "/proc/self") -> int | None:
    """The least room in any group: Slurm and systemd set the limit above the process's own."""
    room = []
    for kind, folder in _control_groups(process, "memory"):
        limit_files, used_key = _MEMORY_FILES[kind]
        statistics = f"{folder}/memory.stat"
        limits = [_number_in(f"{folder}/{name}") for name in limit_files]
        limits.append(_number_in(statistics, "hierarchical_memory_limit "))
        used = _number_in(statistics, used_key) or 0
        room += [max(0, limit - used) for limit in limits if limit is not None]
    return min(room, default=None)


def _address_space() -> int | None:
    limit = _number_in("/proc/self/limits", "Max address space")
    if limit is None:
        return None
    return limit - 1024 * (_number_in("/proc/self/status", "VmSize:") or 0)
