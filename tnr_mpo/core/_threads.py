"""Share work among threads."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, ExitStack, nullcontext
from contextvars import ContextVar, copy_context
from functools import cache, reduce
from operator import iadd
from typing import Any, TypeVar

import numpy as np
import scipy.linalg  # noqa: F401  SciPy's own BLAS must be loaded before the controller looks for it.
from threadpoolctl import ThreadpoolController

from ._numbers import Array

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


@cache
def _helpers(process: int) -> ThreadPoolExecutor:
    """Starting a thread takes as long as a fit's iteration, so they are kept. A forked process needs its own."""
    return ThreadPoolExecutor(_MOST_WORKERS - 1, "tnr_mpo")


def in_parallel(work: Callable[[_Item], _Result], items: Iterable[_Item], flops_per_product: float) -> list[_Result]:
    """Map over as many threads as BLAS may use, each with one BLAS thread. Small products would only wait on Python."""
    items = list(items)
    if flops_per_product < _FLOPS_WORTH_PARALLEL or _is_worker.get() or len(items) < 2:
        return list(map(work, items))
    workers, context = min(_one_blas_thread.allowed(), _MOST_WORKERS, len(items)), copy_context()
    if workers == 1:
        return list(map(work, items))
    context.run(_is_worker.set, True)
    waiting, results = deque(enumerate(items)), {}

    def take_turns() -> None:
        try:
            while waiting:
                try:
                    number, item = waiting.popleft()
                except IndexError:
                    return
                results[number] = context.copy().run(work, item)
        finally:
            waiting.clear()

    with _one_blas_thread:
        helpers = [_helpers(os.getpid()).submit(take_turns) for _ in range(workers - 1)]
        try:
            take_turns()
        finally:
            started = [helper for helper in helpers if not helper.cancel()]
            wait(started)
    for helper in started:
        helper.result()
    return [results[number] for number in range(len(items))]


def sum_in_parallel(work: Callable[[_Item], Array], items: Sequence[_Item], flops_per_product: float) -> Array:
    """Each thread keeps a running sum. The terms are grouped alike for any number of threads."""
    shares = [items[k::_MOST_WORKERS] for k in range(min(_MOST_WORKERS, len(items)))]
    sums = in_parallel(lambda share: reduce(iadd, map(work, share)), shares, flops_per_product)
    return np.asarray(reduce(iadd, sums))


def most_sharers() -> int:
    """Among how many threads the memory that this one sees may be shared."""
    return _MOST_WORKERS if _is_worker.get() else 1
