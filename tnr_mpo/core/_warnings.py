"""Warnings that a run can collect for itself. ``warnings.catch_warnings`` cannot: all threads share its state."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ._errors import ConvergenceWarning

_collected: ContextVar[list[Warning] | None] = ContextVar("collected", default=None)


def warn(warning: Warning | str) -> None:
    """Text is a `ConvergenceWarning`. Unless it is collected, it points at the caller outside this package."""
    warning = ConvergenceWarning(warning) if isinstance(warning, str) else warning
    if (collected := _collected.get()) is not None:
        collected.append(warning)
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(("tnr_mpo.", "functools")):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)


@contextmanager
def collected_warnings() -> Iterator[list[Warning]]:
    """What `warn` is given in this thread, and in those that `in_parallel` starts from it."""
    collected: list[Warning] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)
