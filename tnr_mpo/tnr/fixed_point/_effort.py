"""How hard a run tries to solve for a fixed point."""

from contextlib import suppress
from typing import Any

from ...core import FixedPointError
from ..flow import Flow
from ._fixed_point import FixedPoint, find_fixed_point

_ROUGH = 1e-2
"""The solver's tolerance where iterations are dear."""


def fixed_point_of_size(source: Flow | FixedPoint, bond_dim: int, square: bool) -> FixedPoint:
    """Where a flow has no nonnegative fixed point of this size, it may have one with signs.

    With no plateau the start is far off, and the bounds would slow its long way tenfold.
    """
    if isinstance(source, Flow) and source.phase.kind != "critical":
        return find_fixed_point(source, bond_dim, signed=True, tolerance=_ROUGH)
    # Each start costs D⁸, and a larger D gains more than a further start or the last percent of the residual.
    starts = 2 if bond_dim <= 9 and isinstance(source, Flow) else 1
    effort: dict[str, Any] = {} if bond_dim <= 6 else {"starts": starts, "tolerance": _ROUGH}
    if isinstance(source, Flow) and not source.signed:
        with suppress(FixedPointError):
            return find_fixed_point(source, bond_dim, square=square, **effort)
    return find_fixed_point(source, bond_dim, square=square, signed=isinstance(source, Flow), **effort)
