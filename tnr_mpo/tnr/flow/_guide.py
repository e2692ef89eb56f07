"""What tells the solver which fixed point to seek: a flow's plateau, or the levels that another method has measured."""

from dataclasses import dataclass

import numpy as np

from ...core import Array, FixedPointError, NoShapeError
from ...core.evidence import KnownLevels
from ..network import Block, measure_geometry
from ._flow import Flow, known_levels
from ._plateau import ALLOWED_MISMATCH, LARGEST_MISMATCH, LEVELS, MARGINAL_FROM, Plateau, diagonal_dimensions
from ._step import Step

_FIRST_STEP = 2
"""Its block of sixteen tensors has most of a fixed point's states, and few fits have changed it."""
_ERRORS = 3


@dataclass(frozen=True, eq=False)
class FirstSteps:
    """Of a flow that never stands still, with the levels that its fixed point must have. That is sought as a square."""

    early_step: Step
    known: KnownLevels

    @property
    def is_marginal(self) -> bool:
        return self.known.central_charge.value > MARGINAL_FROM

    @property
    def distinct_levels(self) -> list[int]:
        logs = np.log([level.value for level in self.known.dimensions[:LEVELS]])
        return [0, *(np.flatnonzero(np.diff(logs) > ALLOWED_MISMATCH) + 1).tolist()]

    def coupling(self, level: int = 0) -> tuple[float, float]:
        value, error = self.known.dimensions[level]
        return value, error / value

    def pin_targets(self, marginal: bool, level: int = 0, square: bool = True) -> Array:
        return np.log([[2 * np.pi * self.known.dimensions[level].value]])

    def disagreement(self, block: Block, roughly: bool = False) -> str | None:
        """The equations are solved by simpler theories too, with a residual that is just as small."""
        try:
            found, charge = diagonal_dimensions(block), measure_geometry(block).central_charge
        except NoShapeError as error:
            return str(error)
        values, errors = np.array([*self.known.dimensions[:LEVELS], self.known.central_charge]).T
        misses = np.abs(np.r_[found[: len(values) - 1], charge] / values - 1)
        least = LARGEST_MISMATCH if roughly else ALLOWED_MISMATCH
        is_off = misses > np.clip(_ERRORS * errors / values, least, LARGEST_MISMATCH)
        if is_off[:-1].any():
            own, measured = found.round(4).tolist(), values[:-1].round(4).tolist()
            return f"its lowest dimensions are {own}, but {measured} were measured"
        return f"its central charge is {charge:.3f}, but {values[-1]:.3f} was measured" if is_off[-1] else None


Guide = Plateau | FirstSteps


def has_guide(flow: Flow) -> bool:
    may_be_critical = flow.phase.kind == "undecided" and len(flow.steps) > _FIRST_STEP
    return flow.phase.kind == "critical" or bool(may_be_critical and known_levels(flow))


def guide_of(flow: Flow) -> Guide:
    if not has_guide(flow):
        raise FixedPointError(f"there is no critical fixed point, because the model is {flow.phase}")
    known = known_levels(flow)
    return FirstSteps(flow.steps[_FIRST_STEP], known) if known and flow.phase.kind != "critical" else Plateau.of(flow)
