"""Which level is the identity. Its derivatives vanish, so it alone has no descendant of spin one."""

from collections.abc import Sequence

import numpy as np

from ._numbers import Array
from ._sector import Sector

_ERRORS, _SLACK = 5, 0.02
"""Two levels are one apart if they miss that by less than so many errors, or by less than the slack."""
_VAGUE = 0.2
"""With more room than this, another level could pass for the descendant."""


def identity_among(levels: Array, errors: Array, spins: Array, sectors: Sequence[Sector]) -> int | None:
    """Its place among levels that start with the ground state; None unless exactly one shows that sign.

    The `sectors` are those of the others, as seen from the ground state's. A level is judged only if the list reaches
    beyond the place of its descendants.
    """
    if np.isnan(spins).any():
        return None
    kinds = [Sector() if sector.is_invariant else sector for sector in (Sector(), *sectors)]
    found = []
    for n in np.flatnonzero(spins == 0).tolist():
        room = np.maximum(_ERRORS * (errors + errors[n]), _SLACK)
        is_alike = np.array([kind == kinds[n] for kind in kinds])
        descendants = is_alike & (np.abs(spins) == 1) & (np.abs(levels - levels[n] - 1) < room)
        is_reached = np.any((levels - levels[n]).real - 1 > room)
        if is_reached and not descendants.any() and room[n] < _VAGUE:
            found.append(n)
    return found[0] if len(found) == 1 else None
