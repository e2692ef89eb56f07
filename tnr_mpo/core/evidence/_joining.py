"""The evidence of two methods of one kind, which counts as one source.

The levels and the sound modes of rings read the same states, so neither checks the other. Rings along two cuts do.
"""

from dataclasses import replace

import numpy as np

from .._conformal_data import ConformalData
from .._findings import Estimate
from .._numbers import TINY
from ._evidence import Evidence
from ._liquid_data import LiquidData
from ._matching import CONFLICT, SAME_LEVEL, matches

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


def is_finer(data: ConformalData | None, other: ConformalData | None, factor: float = 1.0) -> bool:
    """By this factor, on average over c and the levels that both have.

    A list with no level is never finer than one with some.
    """
    if not (data and other):
        return bool(data)
    count = min(len(data.errors), len(other.errors))
    if not count and len(data.errors) != len(other.errors):
        return bool(len(data.errors))
    own, others = (np.r_[each.central_charge_error, each.errors[:count]] for each in (data, other))
    return bool(np.mean(np.log((others + TINY) / (own + TINY))) > np.log(factor))


def _checked_by_each_other(first: ConformalData, second: ConformalData) -> ConformalData:
    """The finer of two sequences, with errors that cover what the other's cannot explain."""
    best, other = (second, first) if is_finer(second, first) else (first, second)

    def widened(own: tuple[float, float], others: tuple[float, float]) -> float:
        return max(own[1], abs(own[0] - others[0]) - CONFLICT * others[1])

    errors = best.errors.copy()
    for n, m in matches(best, other).items():
        errors[n] = widened((best.dimensions[n], errors[n]), (other.dimensions[m], other.errors[m]))
    charges = ((each.central_charge, each.central_charge_error) for each in (best, other))
    return replace(best, errors=errors, central_charge_error=widened(*charges))


def joined(first: Evidence, second: Evidence) -> Evidence:
    """Sound modes come `second`."""
    if not (liquid := second.liquid):
        phase = second.phase if second.phase and second.phase.kind != "undecided" else first.phase
        data = _checked_by_each_other(first.cft, second.cft) if first.cft and second.cft else first.cft or second.cft
        # Rings that drift on the finer cut leave the other's verdict without ground.
        found = replace(first, phase=None if data and data.drifting else phase, cft=data)
    elif sound_modes_answer(first.cft, liquid):
        return second
    elif first.cft:
        found = replace(first, phase=second.phase or first.phase, cft=_with_sound_modes(first.cft, liquid))
    else:
        return first
    for quantity, value, error, _ in second.measurements:
        found = found.measured(quantity, Estimate(value, error))
    return found
