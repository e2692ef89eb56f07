"""What a gapped flow says of the critical point that it passed, and of its distance from it."""

from functools import cached_property

import numpy as np

from ...core import TINY, Phase
from ..network import staircase
from ._flow import Flow
from ._phase import judge, steady_steps
from ._plateau import Plateau

_GAPS = (0.3, 3.0)
"""Of a row of corners. Below, the cylinder is too narrow for the mass; above, the level drowns in the fits' errors."""
_DRIFT = 0.12
"""Per doubling. The fixed-point solver finds its way back from so far."""


class _FirstSteps(Flow):
    """These are judged by themselves, since the model is known to be gapped."""

    @cached_property
    def phase(self) -> Phase:
        return judge(self.steps, self._rings, _DRIFT)


class _SteadySteps(Flow):
    @cached_property
    def phase(self) -> Phase:
        return judge(self.steps, self._rings)


def critical_part(flow: Flow) -> Flow | None:
    """The first steps of a gapped flow as a critical one, if their levels move slowly and agree with exact rings."""
    if flow.phase.kind != "gapped" or not (steady := steady_steps(flow.steps, flow._rings, _DRIFT)):
        return None
    part = _FirstSteps(flow.model, flow.settings, flow.steps[: steady[-1] + 1], flow._rings)
    if part.phase.kind != "critical":
        return None
    # A marginal coupling is read from these steps, so they must be steady by the usual measure.
    strict = _SteadySteps(flow.model, flow.settings, part.steps, flow._rings)
    return (strict if strict.phase.kind == "critical" else None) if Plateau.of(part).is_marginal else part


def correlation_length(flow: Flow) -> tuple[float, float] | None:
    """Along the row, in tensors, and its error: from the lowest level above the ground states on growing cylinders."""
    count = max((flow.phase.ground_states or 1) // flow.copies, 1)
    lengths: list[float] = []
    for step in flow.steps[::2]:
        moduli = staircase(step.block.turned(), 4).moduli(count + 1) + TINY
        if (gap := np.log(moduli[0] / moduli[count])) > _GAPS[1] and len(lengths) > 1:
            break
        # One product advances by a corner.
        if gap > _GAPS[0]:
            lengths.append(2 ** (step.index / 2) / gap)
    return (float(lengths[-1]), float(abs(lengths[-1] - lengths[-2]))) if len(lengths) > 1 else None
