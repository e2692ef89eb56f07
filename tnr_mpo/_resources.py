"""Threads and memory."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import TypeVar

import numpy as np
import scipy.linalg  # noqa: F401  SciPy's own BLAS must be loaded before the controller looks for it.
from threadpoolctl import ThreadpoolController

MEMORY_VARIABLE = "TNR_MPO_MEMORY_GB"
_FLOPS_WORTH_THREADS = 5e7
_FLOPS_WORTH_PARALLEL = 5e6
MOST_WORKERS = 4

_allowed_threads = ContextVar("allowed_threads", default=0)

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def _thread_count() -> int:
    """The threads that the user allows BLAS, even while `blas_threads_for` holds it to one."""
    libraries = _controller().select(user_api="blas").info()
    return _allowed_threads.get() or max((library["num_threads"] for library in libraries), default=1)


@contextmanager
def blas_threads_for(flops_per_product: float) -> Iterator[None]:
    """Use one BLAS thread for small products, which more threads slow down."""
    if flops_per_product >= _FLOPS_WORTH_THREADS:
        yield
    else:
        token = _allowed_threads.set(_thread_count())
        try:
            with _controller().limit(limits=1, user_api="blas"):
                yield
        finally:
            _allowed_threads.reset(token)


def in_parallel(work: Callable[[_Item], _Result], items: Iterable[_Item], flops_per_product: float) -> list[_Result]:
    """Map over as many threads as BLAS may use, each with one BLAS thread. Small products would only wait on Python."""
    workers = _thread_count()
    with blas_threads_for(0):
        if workers == 1 or flops_per_product < _FLOPS_WORTH_PARALLEL:
            return list(map(work, items))
        with ThreadPoolExecutor(min(workers, MOST_WORKERS)) as pool:
            return list(pool.map(work, items))


def keep_freed_memory() -> None:
    """Stop glibc from handing each freed array of a few MB back to the system, only to fault it in again.

    Its thresholds rise to the largest block freed so far, up to 32 MB. This one is never touched, so it is free.
    """
    np.empty(30_000_000, np.uint8)


def memory_limit() -> float:
    """Bytes that one computation may use: the user's limit, or else the machine's or container's."""
    if setting := os.environ.get(MEMORY_VARIABLE):
        try:
            return float(setting) * 1e9
        except ValueError:
            raise ValueError(f"{MEMORY_VARIABLE} must be a number of gigabytes, got {setting!r}") from None
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(float(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")))
    for path in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(ValueError, OSError):
            limits.append(float(Path(path).read_text()))
    return min(limits, default=16e9)


def require_memory(name: str, value: int, estimate: Callable[[int], float]) -> None:
    """Refuse a size whose estimated bytes do not fit, and name the largest that does."""
    limit = memory_limit()
    if estimate(value) <= limit:
        return
    fits, too_large = 0, value
    while too_large - fits > 1:
        middle = (fits + too_large) // 2
        fits, too_large = (middle, too_large) if estimate(middle) <= limit else (fits, middle)
    remedy = f"{name}={fits} would fit" if fits else f"no value of {name} fits"
    raise ValueError(
        f"{name}={value} needs about {estimate(value) / 1e9:.3g} GB of memory, "
        f"but the limit is {limit / 1e9:.3g} GB; {remedy}"
    )


def flow_bytes(bond_dim: int) -> float:
    return 8.0 * (1500 * bond_dim**4 + 4 * bond_dim**5 + 4 * min(bond_dim, 12) ** 7)


def boundary_bytes(chi: int, legs: int) -> float:
    """`legs` is the horizontal times the vertical bond dimension. The excitations' slow modes are included."""
    return 8.0 * (chi**2 * (60 * legs + 900 * legs**0.5) + 4 * legs**2)
