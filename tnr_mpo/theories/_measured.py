"""The measured numbers that theories are compared with, from whatever holds them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..conformal import ConformalData, LinearSpectrum, Spectrum, crosscap, linear_spectrum, radial_spectrum
from ..conformal.internal import from_spectra, is_plain_mirror
from ..fixed_point import FixedPoint
from ..flow import Flow
from ..support import Array

_COARSEST = 0.05
"""A theory may miss by five errors. With a larger relative error than this, that is a quarter of the value."""


@dataclass(frozen=True, eq=False)
class Measured:
    """`spectrum` has the spins and sectors of the same levels, if they are known. `crosscap` is g and its error."""

    cft: ConformalData
    spectrum: Spectrum | None = None
    crosscap: tuple[float, float] | None = None

    @property
    def spins(self) -> Array:
        return self.spectrum.spins if self.spectrum else np.full(len(self.cft.dimensions), np.nan)

    @property
    def doubt(self) -> str:
        """Why these data cannot tell theories apart; empty if they can."""
        cft = self.cft
        if cft.drifting:
            return "the levels drift with the size"
        values, errors = [cft.central_charge, *cft.dimensions[:1]], [cft.central_charge_error, *cft.errors[:1]]
        if len(values) < 2 or not np.all(np.array(errors) < _COARSEST * np.array(values)):
            return "the errors of c or the lowest level are too large to tell theories apart"
        return ""

    @classmethod
    def of(cls, source: Any) -> "Measured":
        if isinstance(source, ConformalData):
            return cls(source)
        if isinstance(source, Flow | LinearSpectrum):
            linear = source if isinstance(source, LinearSpectrum) else linear_spectrum(source)
            if linear.twist or not linear.converged:
                raise ValueError("this spectrum is twisted or has not converged, so it is not that of a theory")
            return cls(from_spectra(linear, linear, None), linear)
        if isinstance(source, FixedPoint):
            radial, found = (
                radial_spectrum(source),
                crosscap(source) if is_plain_mirror(source) else None,
            )
            return cls(
                from_spectra(linear_spectrum(source), radial, None), radial, (found.g, found.error) if found else None
            )
        if not hasattr(source, "cft"):
            raise ValueError(
                f"expected the results of a run, a fixed point or conformal data, got a {type(source).__name__}"
            )
        if source.cft is None:
            raise ValueError("there are no conformal data, so there is no theory to name")
        own = source.cft.source != "rings" and not source.cft.nearby
        spectra = filter(None, (getattr(source, name, None) for name in ("radial", "linear")))
        spectrum = next((x for x in spectra if np.isin(source.cft.dimensions, x.dimensions).all()), None)
        operators = getattr(source, "operators", None)
        known = (
            (operators.crosscap, operators.crosscap_error)
            if own and operators and is_plain_mirror(source.fixed_point)
            else None
        )
        return cls(source.cft, spectrum if own else None, known)
