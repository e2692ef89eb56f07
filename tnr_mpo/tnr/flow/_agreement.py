"""Whether exact rings, which share no error with the flow, bear out what it shows."""

import numpy as np

from ...core import SMALLEST_GAP, TINY, Array, NoShapeError
from ...core.evidence import RingHints
from ..network import Block, brick_wall, measure_geometry, once_per_block

_SLACK = 0.15
"""Narrow rings and a flow's narrow cylinders each miss by up to half of this share."""
_ERRORS = 3
"""So many of the rings' error estimates are allowed on top."""
_LEAST_CHANGE = 0.3
"""On its way to a trivial fixed point, some low level moves by more than this share."""


@once_per_block
def _leading_logs(block: Block, count: int) -> Array:
    """A flow's verdict is found anew after each step, from all of its blocks."""
    return np.asarray(np.log(brick_wall(block).moduli(count) + TINY))


def _keeps_lowest_multiplet(block: Block, members: int) -> bool:
    """A flow keeps only an abelian part of a continuous symmetry, and may lose the rest by sliding along a line of
    other theories."""
    if members < 2:
        return True
    logs = _leading_logs(block, members + 1)
    return bool(logs[0] - logs[-1] < np.exp(2 * _SLACK) * (logs[0] - logs[1]))


def levels_agree(block: Block, rings: RingHints) -> bool:
    """In their ratios, which need no shape. Rings too few to say anything agree with everything."""
    if not rings.gaps:
        return True
    if not _keeps_lowest_multiplet(block, rings.multiplet):
        return False
    values, errors = np.array(rings.gaps).T
    if not np.all(values > errors):
        return True
    logs = _leading_logs(block, len(values) + 1)
    misses = np.log((logs[0] - logs[1:]).clip(SMALLEST_GAP) / values)
    shares = errors / values
    return bool(np.all(np.abs(misses - misses[0]) < _SLACK + _ERRORS * (shares + shares[0])))


def charge_agrees(block: Block, rings: RingHints) -> bool:
    try:
        charge = measure_geometry(block).central_charge
    except NoShapeError:
        return False
    if rings.is_inconsistent:
        return False
    known = rings.central_charge
    return known is None or abs(charge - known.value) < _SLACK * abs(charge) + _ERRORS * known.error


def can_be_gapped_by(tensors: float, rings: RingHints) -> bool:
    """Whether the rings drift enough for a flow to settle at this area. No perturbation outgrows the area."""
    if not (drifts := rings.drifts[:, : len(rings.gaps)]).size:
        return True
    return not np.abs(drifts).max() * max(tensors / rings.width**2, 1) < _LEAST_CHANGE
