"""Threads and memory."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from contextvars import ContextVar, copy_context
from functools import cache, reduce
from operator import iadd
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import scipy.linalg  # noqa: F401  SciPy's own BLAS must be loaded before the controller looks for it.
from threadpoolctl import ThreadpoolController

from ._types import Array

MEMORY_VARIABLE = "TNR_MPO_MEMORY_GB"
_FLOPS_WORTH_THREADS = 5e7
_FLOPS_WORTH_WAKING = 3e10
_FLOPS_WORTH_PARALLEL = 5e6
_MOST_WORKERS = 4

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_is_worker = ContextVar("is_worker", default=False)


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def _blas_threads() -> int:
    return max((library["num_threads"] for library in _controller().select(user_api="blas").info()), default=1)


class _OneBlasThread:
    """BLAS has one setting for the whole process, so the first thread in lowers it and the last one out restores it."""

    def __init__(self) -> None:
        self._lock, self._holders, self._allowed, self._restore = threading.Lock(), 0, 1, ExitStack()

    def allowed(self) -> int:
        """The threads that the user allows BLAS, even while it is held to one."""
        with self._lock:
            return self._allowed if self._holders else _blas_threads()

    def __enter__(self) -> None:
        with self._lock:
            if not self._holders:
                self._allowed = _blas_threads()
                self._restore.enter_context(_controller().limit(limits=1, user_api="blas"))
            self._holders += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                self._restore.close()


_one_blas_thread = _OneBlasThread()


def blas_threads_for(flops_per_product: float) -> AbstractContextManager[None]:
    """Use one BLAS thread for small products, which more threads slow down."""
    return nullcontext() if flops_per_product >= _FLOPS_WORTH_THREADS else _one_blas_thread


def one_blas_thread() -> AbstractContextManager[None]:
    """For work that `in_parallel` shares out. BLAS's threads spin while they wait, and would take its cores."""
    return _one_blas_thread


def all_blas_threads_for(flops: float) -> AbstractContextManager[Any]:
    """Within `one_blas_thread`, for one long piece of dense algebra."""
    if flops < _FLOPS_WORTH_WAKING or _is_worker.get():
        return nullcontext()
    return _controller().limit(limits=_one_blas_thread.allowed(), user_api="blas")  # type: ignore[no-any-return]


def in_parallel(work: Callable[[_Item], _Result], items: Iterable[_Item], flops_per_product: float) -> list[_Result]:
    """Map over as many threads as BLAS may use, each with one BLAS thread. Small products would only wait on Python."""
    if flops_per_product < _FLOPS_WORTH_PARALLEL or _is_worker.get():
        return list(map(work, items))
    workers, context = _one_blas_thread.allowed(), copy_context()
    if workers == 1:
        return list(map(work, items))
    context.run(_is_worker.set, True)
    with _one_blas_thread, ThreadPoolExecutor(min(workers, _MOST_WORKERS)) as pool:
        return list(pool.map(lambda item: context.copy().run(work, item), items))


def sum_in_parallel(work: Callable[[_Item], Array], items: Sequence[_Item], flops_per_product: float) -> Array:
    """Each thread keeps a running sum. The terms are grouped alike for any number of threads."""
    shares = [items[k::_MOST_WORKERS] for k in range(min(_MOST_WORKERS, len(items)))]
    sums = in_parallel(lambda share: reduce(iadd, map(work, share)), shares, flops_per_product * (len(shares) > 1))
    return np.asarray(reduce(iadd, sums))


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


def memory_limit() -> float:
    """Bytes that one computation may use: the user's limit, or else the machine's, container's or job's."""
    if setting := os.environ.get(MEMORY_VARIABLE):
        with suppress(ValueError):
            if float(setting) > 0:
                return float(setting) * 1e9
        raise ValueError(f"{MEMORY_VARIABLE} must be a positive number of gigabytes, got {setting!r}")
    limits = list(_cgroup_limits())
    with suppress(AttributeError, ValueError, OSError):
        limits.append(float(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")))
    return min(limits, default=16e9)


def memory_share() -> float:
    """The part of the limit that is this thread's."""
    return memory_limit() / (_MOST_WORKERS if _is_worker.get() else 1)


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
    """A fit without symmetry and the steps so far, or else the early check of the bias on a wider cylinder."""
    return 8.0 * max(900 * bond_dim**4, 24 * min(bond_dim, 12) ** 6)


def boundary_bytes(chi: int, legs: int) -> float:
    """`legs` is the horizontal times the vertical bond dimension. The excitations' slow modes are included."""
    return 8.0 * (chi**2 * (60 * legs + 900 * legs**0.5) + 4 * legs**2)
