"""Undo what a fit has done to the model's temperature.

Of all that a fit changes, only the relevant part grows along the flow, and it shows in the gap of a cylinder.
Raising a loop's entries to a power changes its temperature and keeps its signs, zeros and symmetries. So a
power near one restores the gap, and a critical flow stays critical for longer.
"""

from dataclasses import replace

import numpy as np

from ...core import Array
from ..fit import LoopFit, Target
from ._levels import Rows

_PROBE = 1e-5
"""Small enough for a linear answer, and far above the eigensolver's tolerance."""
_LARGEST_CHANGE = 1e-2
"""Beyond this the power is no longer a small, linear correction."""
_GAPS = (1e-2, 7.0)
"""Outside these the block is deep in a gapped phase, where there is no criticality to keep."""
_ALLOWED_ERROR = 1.5
"""A power that raises the fit error by more has done other harm."""
_RELEVANT_SLOPE = 2.0
"""The log of the gap moves 5 to 10 times as much as the power if a coupling is relevant, and less if marginal."""
_RESOLVED = 1e-9
"""A smaller miss is the eigensolver's noise."""


def _mean_log_gap(levels: Array) -> float:
    """The mean over both directions ignores the aspect ratio. It is NaN deep in a gapped phase."""
    with np.errstate(all="ignore"):
        gaps = np.log(levels[:, 0] / levels[:, 1])
    return float(np.log(gaps).mean()) if np.all((gaps > _GAPS[0]) & (gaps < _GAPS[1])) else np.nan


def restore_gap(fit: LoopFit, target: Target, wanted: Array, rows: Rows) -> LoopFit:
    """`wanted` are the two largest eigenvalues of the block's cylinders, by direction, and `rows` has the loop's.

    The fit stays as it is if the gap hardly answers to the power, or if the power would spoil it.
    """
    present = _mean_log_gap(rows.own)
    miss = _mean_log_gap(wanted) - present
    if not abs(miss) > _RESOLVED:
        return fit
    slope = (_mean_log_gap(rows.of_ring(fit.ring.powered(_PROBE))) - present) / _PROBE
    if not (abs(slope) > _RELEVANT_SLOPE and abs(miss) < _LARGEST_CHANGE * abs(slope)):
        return fit
    ring = fit.ring.powered(miss / slope)
    error, scale = target.compare(ring.distinct)
    return replace(fit, ring=ring.scaled(scale), error=error) if error < _ALLOWED_ERROR * fit.error else fit
