"""Conformal data from linear and radial transfer matrices."""

from ._along_flow import spectrum_along_flow
from ._answer import ConformalData
from ._linear import LinearSpectrum, linear_spectrum
from ._ope import ope_coefficients
from ._radial import RadialSpectrum, radial_spectrum
from ._spectrum import Spectrum

__all__ = [
    "ConformalData",
    "LinearSpectrum",
    "RadialSpectrum",
    "Spectrum",
    "linear_spectrum",
    "ope_coefficients",
    "radial_spectrum",
    "spectrum_along_flow",
]
