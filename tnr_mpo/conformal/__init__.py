"""Conformal data from exact rings, and from linear and radial transfer matrices."""

from .._compatibility import keep_released_names
from ..support import ConformalData
from ._along_flow import spectrum_along_flow
from ._crosscap import Crosscap, crosscap
from ._exact_spectrum import ExactSpectrum, exact_spectrum
from ._expansion import OperatorExpansion, operator_expansion
from ._finite_size import FiniteSizeScaling
from ._linear import LinearSpectrum, linear_spectrum
from ._ope import ope_coefficients
from ._radial import RadialSpectrum, radial_spectrum
from ._spectrum import Spectrum

__all__ = [
    "ConformalData",
    "Crosscap",
    "ExactSpectrum",
    "FiniteSizeScaling",
    "LinearSpectrum",
    "OperatorExpansion",
    "RadialSpectrum",
    "Spectrum",
    "crosscap",
    "exact_spectrum",
    "linear_spectrum",
    "ope_coefficients",
    "operator_expansion",
    "radial_spectrum",
    "spectrum_along_flow",
]


keep_released_names(globals())
