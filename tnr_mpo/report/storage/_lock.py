"""Keep a second job out of a folder that one is writing to."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from ._atomic import make_folder


@contextmanager
def claimed(folder: str | os.PathLike[str] | None) -> Iterator[None]:
    """Make the folder, if there is one, and hold it. The system ends the claim of a process that is killed."""
    if folder is None:
        yield
        return
    make_folder(Path(folder))
    lock = FileLock(Path(folder) / ".lock", timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise ValueError(f"another job is writing to {folder}; wait for it, or choose another folder") from None
    except NotImplementedError:
        # Some network file systems have no locks, and that is no reason to refuse the job.
        pass
    try:
        yield
    finally:
        lock.release()
