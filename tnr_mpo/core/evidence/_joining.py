"""The evidence of two methods that read the same states, as the levels and the sound modes of rings do.

They share their errors, so neither checks the other.
"""

from dataclasses import replace

import numpy as np

from .._conformal_data import ConformalData
from .._findings import Estimate
from ._evidence import Evidence
from ._liquid_data import LiquidData
from ._matching import SAME_LEVEL

_SURE = 3
"""Error estimates by which two numbers must differ."""


def sound_modes_answer(levels: ConformalData | None, liquid: LiquidData) -> bool:
    """Whether the rings' own `levels` and one velocity fail to describe this liquid."""
    if not levels:
        # The levels suit a plain liquid, so if they show no critical point there is none.
        return not liquid.is_plain
    has_two_velocities = np.ptp(liquid.cft.velocities) > _SURE * sum(liquid.cft.velocity_errors)
    return bool(liquid.gaps or has_two_velocities or (levels.drifting and not liquid.is_plain))


def _with_sound_modes(levels: ConformalData, liquid: LiquidData) -> ConformalData:
    own = liquid.cft
    agrees = abs(own.central_charge - levels.central_charge) < _SURE * levels.central_charge_error
    if agrees and own.central_charge_error < levels.central_charge_error:
        levels = replace(levels, central_charge=own.central_charge, central_charge_error=own.central_charge_error)
    value, error = own.luttinger_parameter, own.luttinger_parameter_error
    if value and error and liquid.vertex and len(levels.dimensions):
        # The lowest charged level is in proportion to 1/K, and may give K more precisely.
        n = np.abs(levels.dimensions - liquid.vertex).argmin()
        ratio, share = liquid.vertex / levels.dimensions[n], levels.errors[n] / levels.dimensions[n]
        if abs(ratio - 1) < SAME_LEVEL + _SURE * error / value and share * value < error:
            value, error = float(value * ratio), float(share * value)
    levels = replace(levels, velocities=own.velocities, velocity_errors=own.velocity_errors)
    return replace(levels, luttinger_parameter=value, luttinger_parameter_error=error)


def joined(first: Evidence, second: Evidence) -> Evidence:
    """Sound modes come `second`."""
    if not (liquid := second.liquid):
        phase = second.phase if second.phase and second.phase.kind != "undecided" else first.phase
        offers = [data for data in (first.cft, second.cft) if data]
        data = max(offers, key=lambda each: (len(each.dimensions), -each.central_charge_error), default=None)
        found = replace(first, phase=phase, cft=data)
    elif sound_modes_answer(first.cft, liquid):
        return second
    elif first.cft:
        found = replace(first, phase=second.phase or first.phase, cft=_with_sound_modes(first.cft, liquid))
    else:
        return first
    for quantity, value, error, _ in second.measurements:
        found = found.measured(quantity, Estimate(value, error))
    return found
