"""The theory of a critical point close to a gapped model."""

from contextlib import suppress
from dataclasses import replace

from ..conformal import ConformalData, linear_spectrum, radial_spectrum
from ..conformal.internal import from_spectra
from ..fixed_point import find_fixed_point
from ..flow import Flow
from ..flow.internal import correlation_length
from ..models import Chain
from ..support import FixedPointError, collected_warnings
from . import _chain_data


def nearby_theory(flow: Flow, part: Flow, count: int, columns: int) -> ConformalData | None:
    """`part` holds the steps before `flow` leaves that point. One of its tensors is so many of the user's `columns`.

    The fixed-point equations have no solution off criticality, so the solver finds its way back by itself.
    """
    found = None
    with suppress(FixedPointError), collected_warnings():
        fixed = find_fixed_point(part, starts=2, square=True)
        found = from_spectra(linear_spectrum(fixed, count), radial_spectrum(fixed, count), None)
    if found is None:
        if not (linear := linear_spectrum(part, count)).converged:
            return None
        found = from_spectra(linear, linear, None)
    if chain := _chain_data.from_flow(part):
        found = replace(found, velocity=chain.velocity, velocity_error=chain.velocity_error)
    if measured := correlation_length(flow):
        length, error = (x * (flow.model.length if isinstance(flow.model, Chain) else columns) for x in measured)
        found = replace(found, correlation_length=length, correlation_length_error=error)
    return replace(found, nearby=True)
