"""Which refinement to take next, or why none."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from ..core import ConformalData
from ._method import Forecast, Hints, Task

OUT_OF_TIME = "the time limit was reached"
_GAIN = 3
"""One more step of a method cuts its errors by about this factor at most."""


class Choice(NamedTuple):
    """The `position` of a forecast, or else the `reason` why the search ends."""

    position: int | None = None
    reason: str = ""


def _errors(data: ConformalData | None, count: int) -> list[float]:
    """Of c and of each level that was asked for."""
    known = [data.central_charge_error, *data.errors.tolist()] if data else []
    return known + [inf] * (count + 1 - len(known))


def _promises(source: str, task: Task, hints: Hints) -> bool:
    """Whether its next step could improve a value that falls short."""
    own = hints.evidence[source].cft if source in hints.evidence else None
    pairs = zip(_errors(hints.answer.cft, task.settings.count), _errors(own, task.settings.count), strict=True)
    return any(best > (task.settings.accuracy or 0) and error <= _GAIN * best for best, error in pairs)


def most_promising(forecasts: Sequence[Forecast], task: Task, hints: Hints, seconds_left: float) -> Choice:
    """The quickest of those that are needed or could improve the answer."""
    wanted = [n for n, forecast in enumerate(forecasts) if forecast.is_needed]
    wants_levels = task.wants("linear") and not hints.is_gapped
    if hints.is_gapped and not wanted:
        return Choice(reason="the stages asked for need no more")
    if seconds_left <= 0:
        return Choice(reason=OUT_OF_TIME)
    if wants_levels:
        wanted += [n for n, forecast in enumerate(forecasts) if _promises(forecast.source, task, hints)]
    if not (wanted or wants_levels):
        return Choice(reason="the stages asked for need no more")
    if not wanted:
        is_met = max(_errors(hints.answer.cft, task.settings.count)) <= (task.settings.accuracy or 0)
        return Choice(reason="the accuracy was met" if is_met else "no method promises more")
    if not (possible := [n for n in wanted if not forecasts[n].obstacle]):
        return Choice(reason=forecasts[wanted[0]].obstacle)
    quickest = min(possible, key=lambda n: forecasts[n].seconds)
    if forecasts[quickest].seconds < seconds_left:
        return Choice(quickest)
    return Choice(reason="the next step would not end within the time limit")
