"""Write a file whole or not at all, and keep a second job out of a folder that one is writing to."""

import csv
import io
import os
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from filelock import FileLock, Timeout

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path beside `path`, which takes its place once the block has ended without an error."""
    temporary = path.with_name(f".{path.stem[:100]}.{uuid.uuid4().hex[:8]}.partial{path.suffix}")
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def remove_partial(path: Path) -> None:
    """Delete what a killed process left of its attempts to write `path`."""
    for leftover in path.parent.glob(f".{path.stem}.????????.partial{path.suffix}"):
        leftover.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r\n")) else value


def write_table(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    text = io.StringIO()
    csv.writer(text).writerows([map(_cell, rows[0]), *(map(_cell, row.values()) for row in rows)])
    write_text(path, text.getvalue())


def write_figure(stem: Path, figure: "Figure", figure_format: str) -> None:
    """As PNG, and in this format."""
    for suffix in dict.fromkeys(["png", figure_format]):
        with replacing(stem.with_suffix(f".{suffix}")) as temporary:
            figure.savefig(temporary)


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ValueError(f"cannot make the folder {path}: {error.strerror}") from None
    if not os.access(path, os.W_OK):
        raise ValueError(f"cannot write to the folder {path}")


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
