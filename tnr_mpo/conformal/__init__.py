"""Conformal data from linear and radial transfer matrices."""

from ._along_flow import spectrum_along_flow
from ._answer import ConformalData
from ._crosscap import Crosscap, crosscap
from ._expansion import OperatorExpansion, operator_expansion
from ._linear import LinearSpectrum, linear_spectrum
from ._ope import ope_coefficients
from ._radial import RadialSpectrum, radial_spectrum
from ._spectrum import Spectrum

__all__ = [
    "ConformalData",
    "Crosscap",
    "LinearSpectrum",
    "OperatorExpansion",
    "RadialSpectrum",
    "Spectrum",
    "crosscap",
    "linear_spectrum",
    "ope_coefficients",
    "operator_expansion",
    "radial_spectrum",
    "spectrum_along_flow",
]
