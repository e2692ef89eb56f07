"""Known conformal field theories, and the labels that they give to measured data. No solver reads them."""

from ._exponents import Exponents, exponents
from ._identify import Fit, Identification, identify
from ._theory import Level, Theory

__all__ = ["Exponents", "Fit", "Identification", "Level", "Theory", "exponents", "identify"]
