"""Go on from the results in a folder."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import dropwhile
from pathlib import Path

from ..report import Results
from ..report.storage import load
from ..rings.survey import ACCURACY
from ..tnr.fit import FlowSettings
from ._records import log_of, with_log
from ._start import TIME_LIMIT
from .methods import CUT_SHORT

_REMEDY = "pass --overwrite (overwrite=True) to replace them, or choose another folder"


def _differences(found: Results, fresh: Results) -> list[str]:
    """In what two runs were asked."""
    old, new = (vars(r.flow.settings) | vars(r.settings) | {"bond_dim choice": r.chosen} for r in (found, fresh))
    ignored = set(fresh.chosen)
    if fresh.chosen:
        ignored |= {"fixed_point_dims", "accuracy", "time_limit", "fixed_point_accuracy", "by_sector"}
    if fresh.model.obstacle:
        ignored.add("steps")
    if found.preparation or fresh.preparation:
        ignored.add("precision")
    is_unsteered = fresh.chosen and (new["accuracy"], new["time_limit"]) == (ACCURACY, TIME_LIMIT)
    if is_unsteered and not found.chosen and old["bond_dim"] == FlowSettings.bond_dim:
        # In the first release, a command without -D ran at this size. Its folder can still be resumed.
        ignored |= {"prepare", "bond_dim choice"}
    names = [name for name in new if name not in ignored and (old[name] or 0) != (new[name] or 0)]
    if "precision" not in (*ignored, *names) and (old["precision"] is None) != (new["precision"] is None):
        names.append("precision")
    return names if found.model.is_same(fresh.model) else [*names, "model"]


def _reopened(results: Results, stages_by_method: Iterable[Sequence[str]]) -> Results:
    """With more time or another accuracy. What the time limit cut is done again, with what was built on it."""
    undone = set(results.cut)
    for stages in stages_by_method:
        undone |= set(dropwhile(lambda stage: stage not in results.cut, stages))
    if not results.chain:
        # It is that of the best fixed point, which may change.
        undone.add("boundary")
    attempts = tuple(attempt for attempt in results.attempts if attempt.outcome != CUT_SHORT)
    done = tuple(stage for stage in results._done if stage not in undone)
    results = replace(results, finished=(), attempts=() if "radial" in undone else attempts, ended="")
    return with_log(results, replace(log_of(results), done=done, cut=()))


def resumed(path: Path, fresh: Results, stages_by_method: Iterable[Sequence[str]]) -> Results:
    """The same run as `fresh`, as far as it got in this file."""
    try:
        found = load(path)
    except ValueError as error:
        raise ValueError(f"{path.parent} holds results that cannot be resumed ({error}); {_REMEDY}") from None
    if not isinstance(found, Results):
        raise ValueError(f"{path.parent} holds other results; {_REMEDY}")
    if differences := _differences(found, fresh):
        raise ValueError(f"{path.parent} holds results for another {', '.join(differences)}; {_REMEDY}")
    limits = {name: getattr(fresh.settings, name) for name in ("accuracy", "time_limit", "fixed_point_accuracy")}
    # Runs of older releases asked nothing of their fixed point, and stay finished.
    asked = replace(
        found.settings, fixed_point_accuracy=found.settings.fixed_point_accuracy or limits["fixed_point_accuracy"]
    )
    if not found.chosen or asked == replace(asked, **limits):
        return found
    if "preparation" in found.cut and fresh.preparation:
        return fresh
    return _reopened(replace(found, settings=replace(found.settings, **limits)), stages_by_method)


def require_unfinished(results: Results, folder: Path) -> None:
    if results.complete and (folder / "results.json").exists():
        raise ValueError(f"{folder} holds the finished results of this run; {_REMEDY}")
