"""Conformal data from exact rings, and from linear and radial transfer matrices."""

from .cft import OperatorExpansion, operator_expansion
from .core import ConformalData
from .rings import ExactSpectrum, FiniteSizeScaling
from .tnr.spectra import (
    Crosscap,
    LinearSpectrum,
    RadialSpectrum,
    Spectrum,
    crosscap,
    linear_spectrum,
    ope_coefficients,
    radial_spectrum,
    spectrum_along_flow,
)
from .workflow import exact_spectrum, finite_size_scaling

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
    "finite_size_scaling",
    "linear_spectrum",
    "ope_coefficients",
    "operator_expansion",
    "radial_spectrum",
    "spectrum_along_flow",
]
