"""What other methods may know of a survey."""

from dataclasses import replace

import numpy as np

from ...core import Estimate
from ...core.evidence import RingHints
from ._series import Series
from ._survey import Survey

_LEVELS = 3
"""Theories whose lowest level is alike, as Ising and three-state Potts, differ in these."""
_DEGENERATE, _LARGEST_MULTIPLET = 1e-7, 8


def _multiplet(series: Series) -> int:
    """Levels that are degenerate on every ring owe that to a symmetry."""
    if 0 not in series.labelling.moduli:
        return 1
    gaps = series.gaps[-2:, :_LARGEST_MULTIPLET]
    return int(np.sum((np.abs(gaps - gaps[:, :1]) < _DEGENERATE).all(axis=0)))


def hints_of(survey: Survey) -> RingHints:
    if not (series := survey.best):
        return RingHints(survey.trend, periods=survey.periods)
    hints = RingHints(
        survey.trend,
        survey.copies,
        survey.periods,
        survey.is_inconsistent,
        int(series.widths[-1]),
        tuple(series.limits[:_LEVELS]),
        series.drifts,
        _multiplet(series),
    )
    if not (survey.has_shape and (found := survey.conformal)):
        return hints
    dimensions = tuple(map(Estimate, found.dimensions.tolist(), found.errors.tolist()))
    return replace(
        hints, central_charge=Estimate(found.central_charge, found.central_charge_error), dimensions=dimensions
    )
