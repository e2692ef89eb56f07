"""The conformal data that the spectra of a flow or a fixed point give."""

from dataclasses import replace

import numpy as np

from ...core import ConformalData, Estimate, sectors_of
from ._linear import LinearSpectrum
from ._spectrum import Spectrum

_MARGINAL = 0.1
"""A level this close to two may be a marginal one."""


def from_spectra(linear: LinearSpectrum, levels: Spectrum, pinned_level: int = 0) -> ConformalData:
    """Where the cylinder is sure of another value, the error is at least what is left of the difference.

    A spectrum's own errors come from its descendants, and miss a shift of a whole tower.
    """
    dimensions, source = levels.dimensions, "fixed_point" if linear.step is None else "flow"
    errors = np.maximum(levels.errors, np.abs(dimensions - linear.dimensions) - linear.errors)
    pinned = np.zeros(len(dimensions), bool)
    if "coupling" in levels.pinned and pinned_level < len(dimensions):
        pinned = np.abs(dimensions - dimensions[pinned_level]) <= errors
    data = ConformalData(linear.central_charge, linear.central_charge_error, dimensions, errors, source)
    labels = replace(data, spins=levels.spins, _sectors=sectors_of(levels), pinned=tuple(pinned.tolist()))
    return replace(labels, effective=linear.effective)


def of_spectra(linear: LinearSpectrum | None, radial: Spectrum | None, pinned_level: int) -> ConformalData | None:
    """The radial levels, unless the cylinder resolves more."""
    if not linear or not (linear.step is None or linear.converged):
        return None
    offers = [from_spectra(linear, levels, pinned_level).resolved() for levels in (radial, linear) if levels]
    return max(filter(None, offers), key=lambda data: len(data.dimensions), default=None)


def leading_irrelevant(spectrum: Spectrum) -> Estimate | None:
    """The dimension of the lowest spinless primary above two that keeps the internal symmetry."""
    for k in spectrum.primaries:
        level = Estimate(float(spectrum.dimensions[k]), float(spectrum.errors[k]))
        if spectrum.spins[k] == 0 and sectors_of(spectrum)[k].is_invariant and level.value > 2 + _MARGINAL:
            return level
    return None
