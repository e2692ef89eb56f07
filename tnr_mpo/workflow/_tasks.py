"""Independent pieces of work. Tasks and answers are plain JSON values, so any executor can carry them."""

import hashlib
import json
import os
import subprocess
import sys
from collections.abc import Callable, Mapping
from concurrent.futures import Executor, Future, ThreadPoolExecutor, as_completed
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any

from ..core import as_json, require_integer
from ..report.storage import make_folder, write_text

Row = dict[str, Any]
Work = Callable[[Row], Row]
_REVISION = 2
"""Raised when a release corrects results, so that the points of earlier ones are computed again."""
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def failed(reason: str) -> Row:
    return {"status": "failed", "message": reason}


class Store:
    """Finished tasks, each in a file named by the hash of its tensor and settings."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder and folder / "points"
        if self._folder:
            make_folder(self._folder)

    def _path(self, task: Row) -> Path | None:
        digest = hashlib.sha256(as_json(task, sort_keys=True).encode()).hexdigest()
        return self._folder and self._folder / f"{digest[:24]}.json"

    def get(self, task: Row) -> Row | None:
        with suppress(OSError, ValueError, KeyError, TypeError):
            if (path := self._path(task)) and (kept := json.loads(path.read_text("utf-8")))["revision"] == _REVISION:
                return dict(kept["result"])
        return None

    def put(self, task: Row, label: Row, result: Row) -> None:
        """Work that failed, or that a time limit cut short, is not kept."""
        if (path := self._path(task)) and result["status"] in ("done", "partial"):
            kept = {"revision": _REVISION, "point": label, "options": task["options"], "result": result}
            write_text(path, as_json(kept, indent=1))


def _in_process(work: Work, task: Row) -> Row:
    """A process for each task: one that dies takes no other with it, and scripts need no main guard."""
    environment = (
        os.environ | dict.fromkeys(_THREAD_VARIABLES, "1") | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    )
    code = f"import json, sys, {work.__module__} as m; print(json.dumps(m.{work.__name__}(json.load(sys.stdin))))"
    command = [sys.executable, "-P", "-c", code]
    done = subprocess.run(command, input=json.dumps(task), capture_output=True, text=True, env=environment, check=False)
    if done.returncode:
        return failed(" ".join([f"the worker died with status {done.returncode}", *done.stderr.splitlines()[-1:]]))
    return dict(json.loads(done.stdout.splitlines()[-1]))


class Workers:
    """The user's executor, or else `count` local processes at a time, by default one for each core."""

    def __init__(self, executor: Executor | None, count: int | None) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self._executor, self.count = executor, require_integer("workers", cores if count is None else count, 1)

    def compute(self, work: Work, tasks: Mapping[int, Row], on_result: Callable[[int, Row], None]) -> None:
        with ExitStack() as stack:
            compute = work if self._executor else partial(_in_process, work)
            executor = self._executor or stack.enter_context(ThreadPoolExecutor(self.count))
            futures: dict[Future[Row], int] = {}
            stack.callback(lambda: [future.cancel() for future in futures])
            for index, task in tasks.items():
                try:
                    futures[executor.submit(compute, task)] = index
                except RuntimeError as error:
                    on_result(index, failed(f"the executor refused the point: {error}"))
            for future in as_completed(futures):
                try:
                    result = future.result()
                except Exception as error:
                    result = failed(f"the worker died: {type(error).__name__}: {error}")
                on_result(futures[future], result)
