"""Save a run as it goes, without letting the saving outweigh the work."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf
from pathlib import Path

from ..report import Results
from ..report.storage import save

_WORK_PER_SAVE = 20
"""A small flow makes a step about as quickly as its file is written."""


@contextmanager
def checkpoints(path: Path) -> Iterator[Callable[[Results], None]]:
    """Stages and rings are saved at once. Quick steps of a flow are saved in batches, and when an error ends it."""
    waiting: list[Results] = []
    due, saved = -inf, None

    def checkpoint(results: Results) -> None:
        nonlocal due, saved
        waiting[:] = [results]
        if (
            reached := (results._done, results.complete, results.attempts, results._survey, results._liquid)
        ) != saved or time.monotonic() > due:
            start = time.monotonic()
            save(waiting.pop(), path, overwrite=True)
            due, saved = time.monotonic() + _WORK_PER_SAVE * (time.monotonic() - start), reached

    try:
        yield checkpoint
    finally:
        for results in waiting:
            save(results, path, overwrite=True)
