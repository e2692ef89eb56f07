"""Whether exact rings, which share no error with the flow, bear out what it shows."""

import numpy as np

from ..network import Block, brick_wall, measure_geometry
from ..support import SMALLEST_GAP, TINY, NoShapeError
from ..survey import Series, Survey

_LEVELS = 3
"""Theories whose lowest level is alike, as Ising and three-state Potts, differ in these."""
_SLACK = 0.15
"""Narrow rings and a flow's narrow cylinders each miss by up to half of this share."""
_ERRORS = 3
"""So many of the rings' error estimates are allowed on top."""
_DEGENERATE, _LARGEST_MULTIPLET = 1e-7, 8
_LEAST_CHANGE = 0.3
"""On its way to a trivial fixed point, some low level moves by more than this share."""


def _keeps_lowest_multiplet(block: Block, series: Series) -> bool:
    """Levels that are degenerate on every ring owe that to a symmetry. A flow keeps only an abelian part of a
    continuous one, and may lose the rest by sliding along a line of other theories."""
    gaps = series.gaps[-2:, :_LARGEST_MULTIPLET]
    members = int(np.sum((np.abs(gaps - gaps[:, :1]) < _DEGENERATE).all(axis=0)))
    if members < 2 or 0 not in series.labelling.moduli:
        return True
    logs = np.log(brick_wall(block).moduli(members + 1) + TINY)
    return bool(logs[0] - logs[-1] < np.exp(2 * _SLACK) * (logs[0] - logs[1]))


def levels_agree(block: Block, survey: Survey) -> bool:
    """In their ratios, which need no shape. Rings too few to say anything agree with everything."""
    if not (series := survey.best):
        return True
    if not _keeps_lowest_multiplet(block, series):
        return False
    values, errors = np.array(series.limits[:_LEVELS]).T
    if not np.all(values > errors):
        return True
    logs = np.log(brick_wall(block).moduli(_LEVELS + 1) + TINY)
    misses = np.log((logs[0] - logs[1:]).clip(SMALLEST_GAP) / values)
    shares = errors / values
    return bool(np.all(np.abs(misses - misses[0]) < _SLACK + _ERRORS * (shares + shares[0])))


def charge_agrees(block: Block, survey: Survey) -> bool:
    try:
        charge = measure_geometry(block).central_charge
    except NoShapeError:
        return False
    rings = survey.conformal
    if survey.is_inconsistent:
        return False
    return not rings or abs(charge - rings.central_charge) < _SLACK * abs(charge) + _ERRORS * rings.central_charge_error


def can_be_gapped_by(tensors: float, survey: Survey) -> bool:
    """Whether the rings drift enough for a flow to settle at this area. No perturbation outgrows the area."""
    if not (series := survey.best) or not len(drifts := series.drifts[:, :_LEVELS]):
        return True
    return not np.abs(drifts).max() * max(tensors / series.widths[-1] ** 2, 1) < _LEAST_CHANGE
