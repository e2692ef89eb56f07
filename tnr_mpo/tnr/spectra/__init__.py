"""Conformal data from the linear and radial transfer matrices of a flow or a fixed point."""

from ._along_flow import spectrum_along_flow
from ._answer import from_spectra, leading_irrelevant, of_spectra
from ._crosscap import Crosscap, crosscap, is_plain_mirror
from ._fields import low_fields, spectrum_for_fields
from ._linear import LinearSpectrum, linear_spectrum
from ._nearby import flow_velocity, nearby_theory
from ._ope import ope_coefficients
from ._radial import RadialSpectrum, radial_spectrum
from ._sectors import Leg, diagonalize
from ._site_operators import SiteOperators, site_operators
from ._spectrum import Spectrum

__all__ = [
    "Crosscap",
    "Leg",
    "LinearSpectrum",
    "RadialSpectrum",
    "SiteOperators",
    "Spectrum",
    "crosscap",
    "diagonalize",
    "flow_velocity",
    "from_spectra",
    "is_plain_mirror",
    "leading_irrelevant",
    "linear_spectrum",
    "low_fields",
    "nearby_theory",
    "of_spectra",
    "ope_coefficients",
    "radial_spectrum",
    "site_operators",
    "spectrum_along_flow",
    "spectrum_for_fields",
]
