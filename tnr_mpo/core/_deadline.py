"""A time limit that the inner loops check, so that a long stage can be given up."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from math import inf
from typing import Any

_end = ContextVar("end", default=inf)


class OutOfTimeError(Exception):
    """A solver that can go on from where it was cut leaves that as `reached`."""

    reached: Any = None


@contextmanager
def deadline(seconds: float) -> Iterator[None]:
    token = _end.set(time.monotonic() + seconds)
    try:
        yield
    finally:
        _end.reset(token)


def check_deadline() -> None:
    if time.monotonic() > _end.get():
        raise OutOfTimeError


def seconds_left() -> float:
    return _end.get() - time.monotonic()
