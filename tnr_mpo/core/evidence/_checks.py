"""What the levels of a truncated method must pass before they count.

Its own errors come from how well its levels fit each other. They cannot show that it has become another theory.
"""

from dataclasses import replace

import numpy as np

from .._conformal_data import ConformalData, source_text
from ._matching import SAME_LEVEL, matches


def _may_slide(data: ConformalData) -> bool:
    """Below c = 1 a unitary theory has no marginal coupling. Above it, one cannot be ruled out from the low levels."""
    return data.central_charge + 3 * data.central_charge_error > 0.99


def _no_better_than(data: ConformalData, exact: ConformalData | None) -> ConformalData:
    """A level that has no partner among the `exact` ones shares the relative error of the lowest that has."""
    pairs = matches(data, exact) if exact else {}
    if not (exact and pairs):
        return replace(data, dimensions=np.zeros(0), errors=np.zeros(0))
    lowest = min(pairs)
    miss = abs(data.dimensions[lowest] - exact.dimensions[pairs[lowest]]) + exact.errors[pairs[lowest]]
    floors = data.dimensions * miss / exact.dimensions[pairs[lowest]]
    floors[list(pairs)] = exact.errors[list(pairs.values())]
    return replace(data, errors=np.hypot(data.errors, floors))


def checked(data: ConformalData, exact: ConformalData | None, conflicts: list[str]) -> ConformalData:
    """The `data` of a flow or a fixed point, given those of `exact` rings. What fails is added to the `conflicts`."""
    method = source_text(data.source)
    # In a unitary theory no dimension is less than the size of its spin.
    deficits = np.zeros(len(data.spins)) if data.effective else np.nan_to_num(np.abs(data.spins) - data.dimensions)
    is_forbidden = (deficits > data.errors) & (deficits > SAME_LEVEL * np.abs(data.spins))
    if is_forbidden.any():
        level = data.dimensions[is_forbidden][0]
        conflicts.append(f"{method} has a level at {level:.2f}, below its spin, which unitarity forbids")
    data = replace(data, errors=np.maximum(data.errors, deficits))
    if not (is_forbidden.any() or _may_slide(data)):
        return data
    found = _no_better_than(data, exact)
    if len(found.dimensions) < len(data.dimensions):
        conflicts.append(f"the levels of {method} may have drifted, and no exact ring checks them; they are left out")
    return found
