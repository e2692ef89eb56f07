"""A first-order point as the kink of log Z, where the tangents of the two phases' boundaries meet."""

from typing import Any

import numpy as np

from ...boundary import Boundary, boundary_vumps
from ...boundary.export import to_mpo
from ...core import Estimate, collected_warnings
from ...models import Chain
from ._family import Family

_CHIS = (16, 24)
_ROUNDS, _SHRINK = 4, 4
_SETTINGS: dict[str, Any] = {"max_split_err": 1e-6, "max_sweeps": 300}
"""log Z is then good to twelve digits."""
_LASTING = 0.8
"""Of the jump in the slope, when the distance shrinks or χ grows. Without one, two thirds remain at most."""
_LARGEST_CELL_BOND = 36


class _Phase:
    """One side's boundary. Each starts from the last, so it stays in its phase a little beyond the transition."""

    def __init__(self, family: Family, side: int) -> None:
        self.family, self.side = family, side
        self._last: Boundary | None = None

    def _log_z(self, x: float, chi: int) -> float:
        model, cell = self.family.model(x), self.family.period
        rows = [to_mpo(model, length=cell)] * (1 if isinstance(model, Chain) else cell)
        fitting = self._last and self._last.psi.dim[0] == model.tensor.shape[1]
        with collected_warnings():
            self._last = boundary_vumps(rows, chi, start=self._last if fitting else None, **_SETTINGS)
        return -self._last.energy_per_site if self._last.converged else np.nan

    def tangent(self, centre: float, distance: float, chi: int) -> tuple[float, float]:
        """Its value at `centre`, and its slope."""
        offsets = self.side * distance * np.array([1.1, 1.0])
        far, near = (self._log_z(centre + x, chi) for x in offsets)
        slope = (far - near) / (offsets[0] - offsets[1])
        return near - slope * offsets[1], slope


def kink(family: Family, start: float, distance: float, share: float) -> Estimate | None:
    """None unless the jump in the slope lasts. The search ends within this share of the time limit."""
    if not isinstance(model := family.model(start), Chain) and len(model.tensor) ** family.period > _LARGEST_CELL_BOND:
        return None
    phases, places, jumps = [_Phase(family, side) for side in (-1, 1)], [start], []
    for n, chi in enumerate([_CHIS[0]] * _ROUNDS + [_CHIS[1]]):
        family.progress("boundaries", n, _ROUNDS + 1)
        reach = distance / _SHRINK ** min(n, _ROUNDS - 1)
        (low, low_slope), (high, high_slope) = (phase.tangent(places[-1], reach, chi) for phase in phases)
        jumps.append(high_slope - low_slope)
        if not abs(jumps[-1]) > 0 or family.time_left(share) < 0:
            return None
        places.append(places[-1] + (low - high) / jumps[-1])
    if not (np.array(jumps[-2:]) / jumps[-3:-1] > _LASTING).all():
        return None
    return Estimate(float(places[-1]), float(np.abs(np.diff(places[-3:])).sum()))
