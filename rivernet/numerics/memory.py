"""Refuse work that would not fit in memory, before any of it is done."""

import os
from contextlib import suppress
from pathlib import Path

from rivernet.errors import RivernetError

_ASSUMED = 8e9
"""Bytes, where the system does not say."""
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_ALWAYS_FITS = 1e8


def memory_limit() -> float:
    """The bytes that one job may take: RIVERNET_MEMORY_GB, or 80% of the machine's."""
    if stated := os.environ.get("RIVERNET_MEMORY_GB"):
        try:
            if float(stated) > 0:
                return float(stated) * 1e9
        except ValueError:
            pass
        raise RivernetError(f"RIVERNET_MEMORY_GB is {stated!r}. Change it to a number above 0.")
    try:
        limits = [float(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))]
    except (AttributeError, ValueError, OSError):
        limits = [_ASSUMED]
    for file in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(float(Path(file).read_text()))
    return 0.8 * min(limits)


def require_memory(needed: float, work: str, remedy: str) -> None:
    """Refuse ``work`` that needs more bytes than there are, with the estimate and the way round."""
    if needed > _ALWAYS_FITS or "RIVERNET_MEMORY_GB" in os.environ:
        limit = memory_limit()
        if needed > limit:
            raise RivernetError(
                f"{work} would take about {_size(needed)} of memory, and the limit is "
                f"{_size(limit)} (RIVERNET_MEMORY_GB sets it). {remedy}"
            )


def _size(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.3g} MB"
