"""How the attempts of TNR+ at several sizes compare."""

from collections.abc import Sequence
from math import inf

from ...core import ConformalData
from ...report import Attempt
from ...tnr.flow import Flow, doubts
from .._method import HELPS

_DECIDED = ("gapped", "fixed_point", "critical")
CUT_SHORT = "out of time"
_JUDGED_STEP = 6
"""Two flows are compared by their errors up to here, where a plateau would have begun."""


def _rank(outcome: str) -> int:
    return _DECIDED.index(outcome) if outcome in _DECIDED else len(_DECIDED)


def grade(attempt: Attempt) -> tuple[int, float]:
    """Lower is better."""
    if attempt.outcome in _DECIDED:
        return _rank(attempt.outcome), attempt.error
    return len(_DECIDED), inf if attempt.outcome == CUT_SHORT else attempt.doubt


def present_series(attempts: Sequence[Attempt]) -> Sequence[Attempt]:
    return [attempt for attempt in attempts if attempt.fixed_point_dim] or attempts


def stopped_helping(attempts: Sequence[Attempt]) -> bool:
    """Whether the last two sizes gained nothing on those before."""
    sizes = sorted({attempt.size for attempt in attempts if attempt.size >= attempts[0].size})
    if len(sizes) < 3:
        return False
    (kind, now), (earlier, before) = (min(grade(a) for a in attempts if a.size <= d) for d in (sizes[-1], sizes[-3]))
    return kind == earlier and not now * HELPS < before


def attempt_of(flow: Flow, data: ConformalData | None, fixed_point_dim: int, outcome: str, seconds: float) -> Attempt:
    doubt = float(doubts(flow.steps)[: _JUDGED_STEP + 1][-1])
    settings, error = flow.settings, data.largest_error if data else inf
    values = (data.central_charge, *data.dimensions) if data else ()
    errors = (data.central_charge_error, *data.errors) if data else ()
    tried = settings.bond_dim, settings.metric_exponent, len(flow.steps), fixed_point_dim
    return Attempt(*tried, outcome, error, doubt, seconds, values, errors)
