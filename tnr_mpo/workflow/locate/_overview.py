"""A first look at the whole interval on narrow rings: where a transition could be, and of which sort."""

from dataclasses import dataclass

import numpy as np

from ...core import TINY, Array
from ...rings.survey import QUICK
from ._crossings import COLLAPSED
from ._family import Family

_POINTS, _LEVELS = 13, 5
_ORDERED = -0.5
"""A level whose d log / d log L is below this throughout belongs to a ground state."""
_NEARLY_STILL = 0.12
"""What narrow rings leave of that slope at a critical point."""
_MARGINAL = 0.5
"""A coupling's effect grows with this power of the width at least, if it is relevant."""


@dataclass(frozen=True, eq=False)
class Overview:
    """``gaps[point, width]`` belong to `level`, the lowest that is not a ground state throughout."""

    points: Array
    widths: list[int]
    level: int
    gaps: Array

    @classmethod
    def of(cls, family: Family, low: float, high: float) -> "Overview":
        # Round numbers are often special, as the points of higher symmetry.
        points = low + (high - low) * np.linspace(0, 1, _POINTS) ** 1.01
        family.adapt([(x,) for x in points[:: _POINTS // 2]])
        if len(widths := list(family.widths((points[_POINTS // 2],), QUICK))[-3:]) < 2:
            raise ValueError("this model has too many states on a bond for the two exact rings that a search needs")
        for level in range(_LEVELS):
            gaps = np.zeros((_POINTS, len(widths)))
            for n, x in enumerate(points):
                family.progress("overview", n, _POINTS)
                gaps[n] = [family.gaps((x,), width, level + 1)[level] for width in widths]
            if (found := cls(points, widths, level, gaps)).slopes.max() > _ORDERED:
                break
        return found

    @property
    def slopes(self) -> Array:
        """d log gap / d log width: one if disordered, zero if critical, and far below that if ordered."""
        slopes = np.diff(np.log(self.gaps[:, -2:] + TINY))[:, 0] / np.log(self.widths[-1] / self.widths[-2])
        return np.where(self.gaps[:, -1] > COLLAPSED, slopes, -np.inf)

    def _growth(self, n: int) -> float:
        """The power of the width with which the level answers the parameter, between points n and n+1."""
        changes = np.abs(np.diff(np.log(self.gaps[n : n + 2, -2:] + TINY), axis=0))[0] + TINY
        return float(np.log(changes[1] / changes[0]) / np.log(self.widths[-1] / self.widths[-2]))

    @property
    def _still(self) -> list[int]:
        """The intervals between two points at which the level nearly stands still."""
        still = np.abs(self.slopes) < _NEARLY_STILL
        return np.flatnonzero(still[1:] & still[:-1]).tolist()

    @property
    def has_critical_phase(self) -> bool:
        return any(self._growth(n) < _MARGINAL for n in self._still)

    @property
    def crossing(self) -> float | None:
        """Where the level turns from rising to falling, or nearly does at an end. Of several, where it is highest."""
        slopes = self.slopes
        turns = np.flatnonzero((slopes[1:] > 0) != (slopes[:-1] > 0)).tolist()
        turns = turns or [n - 1 if n else 0 for n in (0, _POINTS - 1) if n == np.abs(slopes).argmin()]
        turns = [n for n in turns if np.abs(slopes[n : n + 2]).min() < _NEARLY_STILL or slopes[n] * slopes[n + 1] < 0]
        if not turns:
            return None
        n = max(turns, key=lambda n: self.gaps[n : n + 2, -1].min())
        return float(self.points[n : n + 2].mean())

    @property
    def dip(self) -> tuple[float, float] | None:
        """An interval round the level's least value, if that is not at an end."""
        n = int(np.argmin(self.gaps[:, -1]))
        return (self.points[max(n - 2, 0)], self.points[min(n + 2, _POINTS - 1)]) if 0 < n < _POINTS - 1 else None

    @property
    def curves(self) -> dict[str, Array]:
        return {
            f"ring of {w}": np.column_stack([self.points, x]) for w, x in zip(self.widths, self.gaps.T, strict=True)
        }
