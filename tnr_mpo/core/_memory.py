"""How much memory there is, and how much is needed."""

import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from ._errors import TooLargeError
from ._threads import most_sharers

MEMORY_VARIABLE = "TNR_MPO_MEMORY_GB"


def keep_freed_memory() -> None:
    """Stop glibc from handing each freed array of a few MB back to the system, only to fault it in again.

    Its thresholds rise to the largest block freed so far, up to 32 MB. This one is never touched, so it is free.
    """
    np.empty(30_000_000, np.uint8)


def _cgroup_limits(root: Path = Path("/")) -> Iterator[float]:
    """Those of this process's control group and of all above it. SLURM sets one on the job, several levels up."""
    groups = {"": "/", "memory": "/"}
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            groups |= dict.fromkeys(controllers.split(","), group)
    # Version 2 has one tree, and version 1 a tree for each controller.
    for controller, name in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
        own = Path(groups[controller].lstrip("/"))
        for level in (own, *own.parents):
            with suppress(OSError, ValueError):
                yield float((root / "sys/fs/cgroup" / controller / level / name).read_text())


@cache
def _address_space() -> tuple[float, ...]:
    """What ``ulimit -v`` leaves, if it is set. Libraries and threads have taken much of it before any work begins."""
    try:
        import resource

        limit = resource.getrlimit(resource.RLIMIT_AS)[0]
        used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    except (ImportError, OSError):
        return ()
    return () if limit == resource.RLIM_INFINITY else (float(limit - used),)


def memory_limit() -> float:
    """Bytes that one computation may use: the user's limit, or else the machine's, container's or job's."""
    if setting := os.environ.get(MEMORY_VARIABLE):
        with suppress(ValueError):
            if float(setting) > 0:
                return float(setting) * 1e9
        raise ValueError(f"{MEMORY_VARIABLE} must be a positive number of gigabytes, got {setting!r}")
    limits = [*_cgroup_limits(), *_address_space()]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(float(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")))
    return min(limits, default=16e9)


def memory_share() -> float:
    """The part of the limit that is this thread's."""
    return memory_limit() / most_sharers()


def require_memory(name: str, value: int, estimate: Callable[[int], float], other_remedy: str = "") -> None:
    """Refuse a size whose estimated bytes do not fit, and name the largest that does."""
    limit = memory_limit()
    if estimate(value) <= limit:
        return
    fits, too_large = 0, value
    while too_large - fits > 1:
        middle = (fits + too_large) // 2
        fits, too_large = (middle, too_large) if estimate(middle) <= limit else (fits, middle)
    remedy = f"{name}={fits} would fit" if fits else f"no value of {name} fits"
    if other_remedy:
        remedy += f", and {other_remedy}"
    raise TooLargeError(
        f"{name}={value} needs about {estimate(value) / 1e9:.3g} GB of memory, "
        f"but the limit is {limit / 1e9:.3g} GB; {remedy}"
    )


def flow_bytes(bond_dim: int) -> float:
    """A fit without symmetry and the steps so far, or else the early check of the bias on a wider cylinder."""
    return 8.0 * max(900 * bond_dim**4, 24 * min(bond_dim, 12) ** 6)


def boundary_bytes(chi: int, legs: int) -> float:
    """`legs` is the horizontal times the vertical bond dimension. The excitations' slow modes are included."""
    return 8.0 * (chi**2 * (60 * legs + 900 * legs**0.5) + 4 * legs**2)
