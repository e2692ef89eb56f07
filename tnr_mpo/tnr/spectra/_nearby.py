"""What a flow's steady steps say beyond their spectrum: a chain's velocity, and the theory near a gapped model."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...core import ConformalData, Estimate, FixedPointError, collected_warnings
from ...models import Chain
from ...models.internal import velocity_of
from ..fixed_point import find_fixed_point
from ..flow import Flow, Plateau, correlation_length
from ..network import measure_geometry
from ._answer import from_spectra
from ._linear import linear_spectrum
from ._radial import radial_spectrum


def flow_velocity(flow: Flow) -> Estimate | None:
    """Of a critical chain, from the shape of its blocks."""
    if not isinstance(chain := flow.model, Chain):
        return None
    steps = [step for step in Plateau.of(flow).steps if step.index % 2 == 0]
    heights = np.array([measure_geometry(step.block).aspect_ratio for step in steps])
    # What the cut of the row and the early fits have done to the velocity does not show as a drift.
    error = np.ptp(heights) + heights[-1] * (chain.truncation_error + sum(step.change for step in flow.steps[:4]))
    return velocity_of(Estimate(float(heights[-1]), float(error)), chain)


def nearby_theory(flow: Flow, part: Flow, count: int, columns: int) -> ConformalData | None:
    """`part` holds the steps before `flow` leaves that point. One of its tensors is so many of the user's `columns`.

    The fixed-point equations have no solution off criticality, so the solver finds its way back by itself.
    """
    found = None
    with suppress(FixedPointError), collected_warnings():
        fixed = find_fixed_point(part, starts=2, square=True)
        found = from_spectra(linear_spectrum(fixed, count), radial_spectrum(fixed, count), fixed.pinned_level)
    if found is None:
        if not (linear := linear_spectrum(part, count)).converged:
            return None
        found = from_spectra(linear, linear)
    if velocity := flow_velocity(part):
        found = replace(found, velocity=velocity.value, velocity_error=velocity.error)
    if measured := correlation_length(flow):
        length, error = (x * flow.model.length * columns for x in measured)
        found = replace(found, correlation_length=length, correlation_length_error=error)
    return replace(found, nearby=True)
